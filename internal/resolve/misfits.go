package resolve

import (
	"context"
	"fmt"
	"slices"

	"ext/internal/base/failure"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/lockfile"
	"ext/internal/policy"
)

// A misfit is an installed or locked release that the host cannot load, usually because the host was upgraded. Several
// misfits must be mended one at a time, so none may block a change to another extension. A command first tries to solve
// its problem as usual. Only if that fails, the misfits stay as they are, and accept any version of what they need.

// Misfit returns why the host, which may be nil, cannot load a release, or nil. Besides the policy's findings, the reason may be
// that the release needs another version of a part of the host. The message continues a sentence that starts with the release's name.
func Misfit(rules policy.Policy, host Host, release *extension.Release) error {
	if err := rules.Misfit(release); err != nil || host == nil {
		return err
	}
	for _, need := range release.Requires {
		if _, err := Provided(host)(need); failure.KindOf(err) == failure.Unresolvable {
			return fmt.Errorf("needs %s, but %w", need, err)
		}
	}
	return nil
}

// withAnyVersions returns a copy of a release that needs those of the others which it needs today, but in whatever version.
func withAnyVersions(release *extension.Release, others *deps.Graph) *extension.Release {
	relaxed := *release
	relaxed.Requires = nil
	for _, id := range others.IDs(release.Requires) {
		relaxed.Requires = append(relaxed.Requires, extension.Requirement{ID: id})
	}
	return &relaxed
}

// solveAroundMisfits runs the solver, and warns of each requirement of an installed misfit that the solution had to break.
func (r *Resolver) solveAroundMisfits(ctx context.Context, problem deps.Problem) (_ *deps.Solution, warnings []string, _ error) {
	solved, strictErr := deps.Solve(ctx, r.registry, problem)
	if strictErr == nil || failure.KindOf(strictErr) != failure.Unresolvable {
		return solved, nil, strictErr
	}
	var before []*extension.Release
	for _, installed := range problem.Installed {
		before = append(before, installed.Release)
	}
	was, originals := deps.NewGraph(before), map[*extension.Release]*extension.Release{}
	problem.Installed = slices.Clone(problem.Installed)
	for i, release := range before {
		isNamed := func(request deps.Request) bool { return was.Find(request.ID) == release }
		if Misfit(r.options.Policy, r.options.Host, release) != nil && !slices.ContainsFunc(problem.Requests, isNamed) {
			problem.Installed[i].Release = withAnyVersions(release, was)
			originals[problem.Installed[i].Release] = release
		}
	}
	if len(originals) == 0 {
		return nil, nil, strictErr
	}
	solved, err := deps.Solve(ctx, r.registry, problem)
	if err != nil {
		return nil, nil, err
	}
	now := deps.NewGraph(solved.Releases)
	for i, release := range solved.Releases {
		misfit := originals[release]
		if misfit == nil {
			continue
		}
		solved.Releases[i] = misfit
		for _, need := range misfit.Requires {
			if found := now.Find(need.ID); found != nil && found != was.Find(need.ID) && !need.Range.Admits(found) {
				warnings = append(warnings, fmt.Sprintf("%s needs %s, but the host cannot load it anyway, so it does not hold back %s", misfit, need, found))
			}
		}
	}
	return solved, warnings, nil
}

// isMisfit reports whether an entry of a lock file is a misfit that may stay.
func (o LockOptions) isMisfit(entry lockfile.Entry) bool {
	return o.MayStayUnfit != nil && o.MayStayUnfit(entry.Packages)
}

// withMisfitsKept returns the problem of a lock file in which the preferred versions that are misfits may stay.
func (r *Resolver) withMisfitsKept(problem deps.Problem, versions *versionRegistry, options LockOptions) deps.Problem {
	known, kept := deps.NewGraph(slices.Concat(problem.Preferred, r.options.Locked.Releases())), map[*extension.Release]bool{}
	problem.Preferred = slices.Clone(problem.Preferred)
	for i, build := range problem.Preferred {
		packages := versions.packagesOf(build)
		if entry := r.options.Locked.Entry(build.ID); entry != nil && entry.Packages[0].Compare(build) == 0 {
			packages = entry.Packages
		}
		if options.MayStayUnfit(packages) {
			relaxed := withAnyVersions(build, known)
			problem.Preferred[i], kept[relaxed], versions.packages[relaxed] = relaxed, true, packages
		}
	}
	check := problem.Check
	problem.Check = func(release *extension.Release) deps.Verdict {
		if kept[release] {
			return deps.Verdict{}
		}
		return check(release)
	}
	problem.Platforms = slices.Clone(problem.Platforms)
	for i, platform := range problem.Platforms {
		problem.Platforms[i].Package = func(release *extension.Release) (*extension.Release, error) {
			chosen, err := platform.Package(release)
			if kept[release] && err != nil {
				return &extension.Release{ID: release.ID}, nil
			}
			return chosen, err
		}
	}
	return problem
}

// packagesToInspect returns the packages of a new lock file, but for those of a misfit that it takes over unchanged.
// Their libraries could not be resolved for a framework that they do not fit.
func (r *Resolver) packagesToInspect(locked *lockfile.File, options LockOptions) (packages []*extension.Release) {
	for _, entry := range locked.Extensions {
		if previous := r.options.Locked.Entry(entry.ID); previous == nil || !slices.Equal(previous.Packages, entry.Packages) || !options.isMisfit(entry) {
			packages = append(packages, entry.Packages...)
		}
	}
	return packages
}
