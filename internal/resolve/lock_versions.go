package resolve

import (
	"context"
	"slices"
	"sync"

	"ext/internal/base/failure"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/lockfile"
	"ext/internal/policy"
)

// versionRegistry is the solver's registry while it makes a lock file. For each build of each version it shows one
// release, which needs whatever the package of any platform needs.
type versionRegistry struct {
	registry deps.Provider
	rules    policy.Policy

	mutex sync.Mutex
	// packages holds what is locked if the solver chooses a release.
	packages map[*extension.Release][]*extension.Release
}

// Query implements deps.Provider.
func (v *versionRegistry) Query(ctx context.Context, name string, query extension.Query) (versions []*extension.Release, all bool, err error) {
	releases, all, err := v.registry.Query(ctx, name, query)
	for _, packages := range lockfile.ByVersion(slices.SortedFunc(slices.Values(releases), extension.NewestFirst)) {
		var offered []*extension.Release
		for _, build := range lockfile.ByBuild(packages) {
			offered = append(offered, v.onePerPlatform(build)...)
		}
		versions = append(versions, v.add(offered)...)
	}
	return versions, all, err
}

func (v *versionRegistry) isWithdrawn(release *extension.Release) bool {
	return len(v.rules.Check(policy.Listed(release), policy.Withdrawal)) > 0
}

// onePerPlatform returns one package of a build for each platform, and the withdrawn ones only if there are no others.
func (v *versionRegistry) onePerPlatform(build []*extension.Release) []*extension.Release {
	if offered := slices.DeleteFunc(slices.Clone(build), v.isWithdrawn); len(offered) > 0 {
		return slices.CompactFunc(offered, func(a, b *extension.Release) bool { return a.PlatformLabel() == b.PlatformLabel() })
	}
	return build
}

// add takes the packages of one version, and returns the release that stands for each of its builds.
// Choosing a build locks its own packages, and those of the version's other builds that are still offered.
func (v *versionRegistry) add(version []*extension.Release) []*extension.Release {
	v.mutex.Lock()
	defer v.mutex.Unlock()
	var builds []*extension.Release
	for _, own := range lockfile.ByBuild(version) {
		build := lockfile.Merged(own, v.rules)
		// The order stays, since a machine gets the first package that fits.
		packages := slices.DeleteFunc(slices.Clone(version), func(other *extension.Release) bool {
			isTwin := func(release *extension.Release) bool { return extension.SameIdentity(release, other) }
			return !slices.Contains(own, other) && (v.isWithdrawn(other) || slices.ContainsFunc(own, isTwin))
		})
		v.packages[build], builds = packages, append(builds, build)
	}
	return builds
}

// packagesOf returns the packages behind a release that the solver has chosen.
func (v *versionRegistry) packagesOf(build *extension.Release) []*extension.Release {
	v.mutex.Lock()
	defer v.mutex.Unlock()
	return v.packages[build]
}

// platformOf tells the solver what a project needs on one platform, and which package of each version goes there.
func (v *versionRegistry) platformOf(project lockfile.Project) deps.Platform {
	rules, target := v.rules, project.Policy.Target
	rules.Target.OS, rules.Target.Arch = target.OS, target.Arch
	return deps.Platform{Roots: project.Items.Specs(), Package: func(build *extension.Release) (*extension.Release, error) {
		release, err := lockfile.PackageFor(v.packagesOf(build), rules)
		if err != nil {
			return nil, failure.Unresolvable.Errorf("%w", err).WithHint("if an entry of `extensions:` is not meant for %s, "+
				"name its platforms, as in {spec: ID, platforms: [...]}; `ext info %s` shows the platforms of each version", target, build.ID)
		}
		return release, nil
	}}
}
