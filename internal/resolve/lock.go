package resolve

import (
	"cmp"
	"context"
	"fmt"
	"reflect"
	"slices"

	"golang.org/x/sync/errgroup"

	"ext/internal/base/failure"
	"ext/internal/catalog"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/lockfile"
	"ext/internal/platform"
	"ext/internal/policy"
)

// LockOptions say how a new lock file may differ from the resolver's Options.Locked.
type LockOptions struct {
	// MayMove reports whether a locked extension may get another version although the locked one still fits. It may be nil.
	MayMove func(id string) bool
	// Prefer are versions to try first for the extensions that are not locked yet, or that may move.
	Prefer []*extension.Release
	// Keep are versions that count as locked, in the place of what the lock file has for their extensions.
	Keep []lockfile.Entry
	// MayStayUnfit reports whether the packages of a locked or preferred version are a misfit that may stay as it is,
	// if there is no solution otherwise. It may be nil.
	MayStayUnfit func(packages []*extension.Release) bool
	// Refresh asks the registry about every version that stays, and not only about those that lack a platform.
	Refresh bool
}

// Lock returns the lock file for a project, without writing it. The file holds the packages of every platform for each
// chosen version, and all of them have been inspected. It serves each platform of lockfile.Project.OnEachPlatform.
func (r *Resolver) Lock(ctx context.Context, project lockfile.Project, options LockOptions) (locked *lockfile.File, err error) {
	if project.Items, err = r.UseAddresses(ctx, project.Items, options.MayMove); err != nil {
		return nil, err
	}
	// A command that installs what it locks may know the host's version only from the folder.
	project.Policy.Target.Host = r.options.Policy.Target.Host
	options.MayMove = r.withAddressesMovable(options.MayMove)
	kept, platforms := r.keptVersions(options), project.OnEachPlatform()
	refreshErr := r.refresh(ctx, kept, platforms, options)
	err = r.settle(ctx, func() ([]Choice, error) {
		if locked, err = r.lockOnce(ctx, project, kept, options); err != nil {
			return nil, err
		}
		return fromRegistry(r.packagesToInspect(locked, options)), nil
	})
	if err == nil && refreshErr != nil {
		err = r.tolerateFailedRefresh(refreshErr, locked, platforms, options)
	}
	if err == nil && !slices.ContainsFunc(locked.Extensions, options.isMisfit) {
		// The solver has not seen what only another build of a version needs, and a platform may get that build.
		err = project.CheckPlatforms(locked)
	}
	if err != nil {
		return nil, err
	}
	r.warnOfUnknownAges(Problem{}, fromRegistry(locked.Packages()))
	return locked, nil
}

// Contradiction inspects releases of a lock file, and describes the first whose package differs from what the file records.
// It returns "" if none does. Lock takes what was found into account.
func (r *Resolver) Contradiction(ctx context.Context, locked []*extension.Release) (string, error) {
	if err := r.settle(ctx, func() ([]Choice, error) { return fromRegistry(locked), nil }); err != nil {
		return "", err
	}
	for _, release := range locked {
		// A signature that lies beside the package need not be recorded for the package to be installed.
		actual := new(*r.inspections.view(release))
		if actual.Signature = release.Signature; reflect.DeepEqual(actual, release) {
			continue
		}
		if misfit := r.options.Policy.Check(policy.Listed(actual), policy.Contract).Refusal(actual); misfit != nil {
			return "the locked " + misfit.Error(), nil
		}
		for _, need := range actual.Requires {
			if !slices.ContainsFunc(release.Requires, func(recorded extension.Requirement) bool { return recorded.String() == need.String() }) {
				return fmt.Sprintf("the package of %s needs %s, which the lock file does not record", release, need), nil
			}
		}
		return fmt.Sprintf("the package of %s differs from what the lock file records", release), nil
	}
	return "", nil
}

// fromRegistry returns a choice for each release, whose package comes from its own registry or URL.
func fromRegistry(releases []*extension.Release) []Choice {
	choices := make([]Choice, len(releases))
	for i, release := range releases {
		choices[i] = Choice{Release: release, Origin: catalog.OriginOf(release)}
	}
	return choices
}

// lockOnce makes a lock file from what is known so far.
func (r *Resolver) lockOnce(ctx context.Context, project lockfile.Project, kept []lockfile.Entry, options LockOptions) (*lockfile.File, error) {
	rules, previous := r.options.Policy.OnAnyPlatform(), r.options.Locked
	versions := &versionRegistry{registry: r.registry, rules: rules, packages: map[*extension.Release][]*extension.Release{}}
	stays := func(id string) bool {
		return previous.Entry(id) != nil && (options.MayMove == nil || !options.MayMove(id))
	}

	problem := Problem{Verb: "lock"}
	for _, spec := range project.Items.Specs() {
		problem.Requests = append(problem.Requests, Request{Requirement: spec})
	}
	stated := r.forSolver(problem, rules)
	// The solver sees versions here, and not the packages that a download needs.
	stated.Prefetch = nil
	for _, on := range project.OnEachPlatform() {
		stated.Platforms = append(stated.Platforms, versions.platformOf(on))
	}
	for _, version := range kept {
		stated.Preferred = append(stated.Preferred, versions.add(r.inspections.viewAll(version.Packages))...)
	}
	stated.Preferred = append(stated.Preferred, versions.published(ctx, slices.DeleteFunc(slices.Clone(options.Prefer),
		func(release *extension.Release) bool { return stays(release.ID) }))...)
	solution, err := deps.Solve(ctx, versions, stated)
	if err != nil && isDeadEnd(err) && options.MayStayUnfit != nil {
		stated = r.withMisfitsKept(stated, versions, options)
		solution, err = deps.Solve(ctx, versions, stated)
	}
	if err != nil {
		return nil, err
	}
	locked := project.NewFile()
	for _, version := range solution.Releases {
		locked.Add(versions.packagesOf(version))
	}
	return locked, r.addNeedsOfOtherBuilds(ctx, locked, versions, stated)
}

// published returns the registry's releases of these versions. One that is withdrawn or cannot be found is left out,
// and so is no longer preferred. If the solver needs that id, it reports any error itself.
func (v *versionRegistry) published(ctx context.Context, versions []*extension.Release) []*extension.Release {
	found := make([][]*extension.Release, len(versions))
	var group errgroup.Group
	group.SetLimit(queriesAtOnce)
	for i, wanted := range versions {
		group.Go(func() error {
			releases, _ := deps.ReleasesOfVersion(ctx, v, wanted.ID, wanted.Version)
			found[i] = slices.DeleteFunc(releases, func(release *extension.Release) bool {
				return release.ID != wanted.ID || release.Compare(wanted) != 0 || v.isWithdrawn(release)
			})
			return nil
		})
	}
	_ = group.Wait() // No query returns an error.
	return slices.Concat(found...)
}

// addNeedsOfOtherBuilds locks the extensions that only the builds for other hosts need.
//
// A version may have one build for each host, such as 2.0.0+host5 and 2.0.0+host6. The solver chooses the build for the
// project's host, and the lock file records the others too, so that it serves every host that the version does.
// A lock file has one version of each extension. If a build needs another version of one, the file does not serve that
// build's host, and a sync there finds it out of date.
func (r *Resolver) addNeedsOfOtherBuilds(ctx context.Context, locked *lockfile.File, versions *versionRegistry, problem deps.Problem) error {
	isNotLocked := func(requirement extension.Requirement) bool { return locked.Entry(requirement.ID) == nil }
	// The list grows meanwhile, since what is added may have builds too.
	for i := 0; i < len(locked.Extensions); i++ {
		builds := lockfile.ByBuild(locked.Extensions[i].Packages)
		if len(builds) == 1 {
			continue
		}
		for _, packages := range builds {
			build := lockfile.Merged(packages, policy.Policy{})
			if !slices.ContainsFunc(build.Requires, isNotLocked) {
				continue
			}
			if err := r.addNeedsOf(ctx, locked, build, versions, problem); err != nil {
				return err
			}
		}
	}
	locked.Sort()
	return nil
}

// addNeedsOf resolves one build for its own host, and locks what is new if that agrees with the rest of the file.
func (r *Resolver) addNeedsOf(ctx context.Context, locked *lockfile.File, build *extension.Release, versions *versionRegistry, problem deps.Problem) error {
	host, _ := extension.ParseVersion(cmp.Or(build.MinHost, build.MaxHost)) // Without a bound, any host will do.
	rules := policy.Policy{Target: platform.Target{Host: host}}
	limits := r.limitsOf(Problem{Preferred: append(locked.Packages(), build)})
	problem.Check = func(release *extension.Release) deps.Verdict { return verdict(rules, limits, release) }
	problem.Requests, problem.Platforms = []deps.Request{{Requirement: extension.Requirement{ID: build.ID}, Only: build}}, nil
	problem.Preferred = slices.DeleteFunc(slices.Clone(problem.Preferred), func(other *extension.Release) bool { return locked.Entry(other.ID) != nil })
	for _, entry := range locked.Extensions {
		problem.Preferred = append(problem.Preferred, versions.add(entry.Packages)...)
	}
	solution, err := deps.Solve(ctx, versions, problem)
	if kind := failure.KindOf(err); kind == failure.Unresolvable || kind == failure.NotFound {
		return nil
	}
	if err != nil {
		return err
	}
	var added []*extension.Release
	for _, release := range solution.Releases {
		entry := locked.Entry(release.ID)
		if entry == nil {
			added = append(added, release)
		} else if entry.Packages[0].Compare(release) != 0 {
			return nil
		}
	}
	for _, version := range added {
		locked.Add(versions.packagesOf(version))
	}
	return nil
}
