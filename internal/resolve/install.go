package resolve

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"ext/internal/base/failure"
	"ext/internal/catalog"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/policy"
	"ext/internal/remote"
)

// Install solves the requests of an install. What is installed, satisfies them and fits stays.
//
// ID@latest for an installed extension is first tried as the number of the newest version, so that its dependents move up too.
// If that cannot be met, the extension goes as far as it can, and the solution warns of what holds it back.
func (r *Resolver) Install(ctx context.Context, problem Problem) (*Solution, error) {
	asFarAsPossible, exact := problem, problem
	asFarAsPossible.Requests, exact.Requests = slices.Clone(problem.Requests), slices.Clone(problem.Requests)
	var targets []*extension.Release
	var atNewest []*catalog.Entry
	for i, request := range problem.Requests {
		if !request.Latest {
			continue
		}
		asFarAsPossible.Requests[i].Newest, exact.Requests[i].Newest = true, true
		entry, _ := r.options.Folder.Find(request.ID) // It need not be installed.
		if entry == nil {
			continue
		}
		latest, err := r.Latest(ctx, entry.Release)
		if err != nil {
			return nil, err
		}
		if latest.Compare(entry.Release) <= 0 {
			atNewest = append(atNewest, entry)
			continue
		}
		targets, exact.NoDowngrade = append(targets, latest), true
		// The dependents should move up for the newest version that min_age allows.
		if len(r.options.Policy.Check(policy.Listed(latest), policy.Age)) > 0 {
			if latest, err = r.newestWithout(ctx, entry.Release, policy.Withdrawal|policy.Age); err != nil {
				return nil, err
			}
		}
		if !r.options.Folder.State.Records[entry.ID].Pinned {
			exact.Requests[i].Range = extension.Exactly(latest.Version.WithoutBuild())
		}
	}
	solved := exact
	solution, err := r.Solve(ctx, solved)
	if len(targets) > 0 && err != nil && failure.KindOf(err) == failure.Unresolvable {
		solved = asFarAsPossible
		solution, err = r.Solve(ctx, solved)
	}
	if err != nil {
		return nil, err
	}
	if solution, err = r.replaceMisfits(ctx, solved, solution); err != nil {
		return nil, err
	}
	// A version may only seem to be the newest because the registry no longer offers it. Failing to find out costs only this warning.
	withdrawals, _ := r.Withdrawals(ctx, atNewest)
	for _, withdrawal := range withdrawals {
		solution.Warnings = append(solution.Warnings, withdrawal.Advice())
	}
	r.warnOfGuessedBuilds(ctx, solution)
	return solution, r.warnOfHeldBack(ctx, solved, solution, targets)
}

// warnOfHeldBack says, for each of the newest versions that the solution does not reach, what is in its way.
func (r *Resolver) warnOfHeldBack(ctx context.Context, problem Problem, solution *Solution, newest []*extension.Release) error {
	if len(newest) == 0 {
		return nil
	}
	chosen, obstacles := deps.NewGraph(solution.Releases()), r.Obstacles(problem)
	for _, latest := range newest {
		if chosen.Find(latest.ID).Compare(latest) >= 0 {
			continue
		}
		latest = r.inspections.view(latest)
		reason, err := obstacles.WhyNot(ctx, latest)
		if err != nil {
			return err
		}
		if unfit := verdict(r.options.Policy, r.limitsOf(problem), latest).Unfit; unfit != nil && unfit.Error() == reason {
			reason = "it " + reason
		}
		solution.Warnings = append(solution.Warnings, fmt.Sprintf("%s is the newest version, but is held back: %s", latest, reason))
	}
	return nil
}

// Update solves the requests of an update. Nothing is downgraded unless the user asked for an older version.
func (r *Resolver) Update(ctx context.Context, problem Problem) (*Solution, error) {
	solution, err := r.solveUpdate(ctx, problem)
	if err == nil {
		r.warnOfGuessedBuilds(ctx, solution)
	}
	return solution, err
}

// solveUpdate first allows no downgrade. If that fails it allows them, but takes the result only if the user asked for an
// older version, whose dependencies may have to go back too.
func (r *Resolver) solveUpdate(ctx context.Context, problem Problem) (*Solution, error) {
	problem.NoDowngrade = true
	solution, strictErr := r.Solve(ctx, problem)
	if strictErr == nil || failure.KindOf(strictErr) != failure.Unresolvable {
		return solution, strictErr
	}
	problem.NoDowngrade = false
	solution, err := r.Solve(ctx, problem)
	if err != nil {
		return nil, err
	}
	chosen := deps.NewGraph(solution.Releases())
	for _, request := range problem.Requests {
		if entry := r.options.Folder.Get(request.ID); !request.Range.Admits(entry.Release) && chosen.Find(request.ID).Compare(entry.Release) < 0 {
			return solution, nil
		}
	}
	return nil, strictErr
}

// packageToReinstall finds the package of an installed version: the registry's, else the one that its receipt names.
func (r *Resolver) packageToReinstall(ctx context.Context, entry *catalog.Entry) (*extension.Release, catalog.Origin, error) {
	receipt, err := r.options.Folder.CurrentReceipt(entry)
	if err != nil {
		return nil, catalog.Origin{}, err
	}
	releases, err := deps.ReleasesOfVersion(ctx, r.registry, entry.ID, entry.Version)
	if err != nil && (receipt == nil || !errors.Is(err, remote.ErrNoServer)) {
		return nil, catalog.Origin{}, err
	}
	target := r.options.Policy.Target
	for _, release := range releases {
		if release.ID == entry.ID && release.IsSameBuild(entry.Release) && target.Runs(release) {
			return release, catalog.Origin{Registry: release.Source}, nil
		}
	}
	if receipt == nil {
		return nil, catalog.Origin{}, failure.NotFound.Errorf("%s cannot be reinstalled: the registry has no such version for %s", entry.Release, target).
			WithHint("name its package file, or another version with `ext install %s@VERSION`", entry.ID)
	}
	return r.inspections.view(receipt.Release), receipt.Origin, nil
}

// warnOfGuessedBuilds warns of each new release of a solution that is one of several builds for different hosts,
// if the host's version is not known.
func (r *Resolver) warnOfGuessedBuilds(ctx context.Context, solution *Solution) {
	// Where the folder remembers a version, only the lock file is made without it, and that holds every build.
	if folder := r.options.Folder; !r.options.Policy.Target.Host.IsZero() || (folder != nil && folder.State.HostVersion != "") {
		return
	}
	for _, choice := range solution.Choices {
		if choice.Stays || choice.MinHost+choice.MaxHost == "" || choice.Origin != (catalog.Origin{Registry: choice.Source}) {
			continue
		}
		// Only a warning depends on this, and the solver has usually asked already.
		releases, _ := deps.ReleasesOfVersion(ctx, r.registry, choice.ID, choice.Version)
		if choice.Request != nil {
			releases = slices.DeleteFunc(releases, func(other *extension.Release) bool { return !choice.Request.Range.Admits(other) })
		}
		if warning := r.options.Policy.GuessedBuild(choice.Release, releases); warning != "" {
			solution.Warnings = append(solution.Warnings, warning)
		}
	}
}

// Latest returns the newest release that the registry offers of an extension, whether or not it fits, or current if there is none newer.
func (r *Resolver) Latest(ctx context.Context, current *extension.Release) (*extension.Release, error) {
	return r.newestWithout(ctx, current, policy.Withdrawal)
}

// newestWithout returns the newest release of an extension that has no finding of the given kinds, or current if there is none newer.
func (r *Resolver) newestWithout(ctx context.Context, current *extension.Release, kinds policy.Kind) (*extension.Release, error) {
	rules, pre := r.options.Policy, r.options.Pre
	mayBeLatest := extension.WantFrom(current.Version)
	mayBeLatest.Version = func(version extension.Version) bool {
		return pre || !version.IsPreRelease() || version.FollowsPreRelease(current.Version)
	}
	isOffered := func(release *extension.Release) bool {
		isAllowed := pre || !release.IsPreRelease() || release.Version.FollowsPreRelease(current.Version)
		return isAllowed && len(rules.Check(policy.Listed(release), kinds)) == 0
	}
	releases, err := deps.ReleasesUntil(ctx, r.registry, current.ID, mayBeLatest, isOffered)
	latest := current
	for _, release := range releases {
		if release.ID != current.ID || !isOffered(release) {
			continue
		}
		order := release.Compare(latest)
		// Of one version's packages, the one for this platform and host explains best why the version is held back.
		fitsBetter := order == 0 && latest != current && rules.Distance(release) < rules.Distance(latest)
		if order > 0 || fitsBetter {
			latest = release
		}
	}
	return latest, err
}

// Obstacles returns what explains why releases of installed extensions are not chosen in a problem.
// It should be asked only once the problem has been solved, since it goes by the packages that were inspected until then.
func (r *Resolver) Obstacles(problem Problem) *deps.Obstacles {
	return deps.NewObstacles(r.registry, r.forSolver(problem, r.options.Policy))
}
