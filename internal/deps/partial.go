package deps

import (
	"context"
	"slices"

	"ext/internal/extension"
)

// ReleasesOfVersion returns at least the releases of one version in each of its spellings, newest first.
func ReleasesOfVersion(ctx context.Context, provider Provider, name string, version extension.Version) ([]*extension.Release, error) {
	releases, _, err := readUntil(ctx, provider, name, extension.WantOnly(version), func(*extension.Release) bool { return false })
	return releases, err
}

// ReleasesUntil returns releases, newest first, at least down to the first wanted version that has one which is accepted.
// It may leave out the versions that are not wanted.
func ReleasesUntil(ctx context.Context, provider Provider, name string, wanted extension.Wanted, accept func(*extension.Release) bool) ([]*extension.Release, error) {
	releases, _, err := readUntil(ctx, provider, name, wanted, accept)
	return releases, err
}

// readUntil asks for twice as many versions each time, so that a long run of useless ones takes few round trips.
func readUntil(ctx context.Context, provider Provider, name string, wanted extension.Wanted, accept func(*extension.Release) bool) (releases []*extension.Release, all bool, err error) {
	for count := 1; ; count *= 2 {
		releases, all, err = provider.Query(ctx, name, extension.Query{Wanted: wanted, Newest: count})
		releases = slices.SortedFunc(slices.Values(releases), extension.NewestFirst)
		if err != nil || all || countVersions(releases) < count || slices.ContainsFunc(releases, accept) {
			return releases, all, err
		}
	}
}

// countVersions counts the versions in a sorted list.
func countVersions(releases []*extension.Release) int {
	count := 0
	for i, release := range releases {
		if i == 0 || release.Version.Compare(releases[i-1].Version) != 0 {
			count++
		}
	}
	return count
}

// criteria describe the releases that could be chosen for an extension.
type criteria struct {
	// required must all admit a release. So must all the ranges of one of the alternatives, if there are any.
	required     []extension.Range
	alternatives [][]extension.Range
	// optIns are the ranges that may allow a pre-release.
	optIns []extension.Range
}

// hold reports whether the ranges are satisfied, given a test of one range.
func (c criteria) hold(inRange func(extension.Range) bool) bool {
	inAll := func(ranges []extension.Range) bool {
		return !slices.ContainsFunc(ranges, func(r extension.Range) bool { return !inRange(r) })
	}
	return inAll(c.required) && (len(c.alternatives) == 0 || slices.ContainsFunc(c.alternatives, inAll))
}

// exactVersions returns the only versions that can meet the criteria, or nil unless the ranges name each of them.
func (c criteria) exactVersions() []extension.Version {
	var versions []extension.Version
	if i := slices.IndexFunc(c.required, extension.Range.IsExact); i >= 0 {
		return extension.WantIn(c.required[i]).Exact
	}
	for _, ranges := range c.alternatives {
		exact := criteria{required: ranges}.exactVersions()
		if exact == nil {
			return nil
		}
		versions = append(versions, exact...)
	}
	return versions
}

// admit reports whether the ranges hold a release.
func (c criteria) admit(release *extension.Release) bool {
	return c.hold(func(r extension.Range) bool { return r.Admits(release) })
}

// wantsVersion tells from the version alone whether one of its releases could meet the criteria.
func (p *indexedProblem) wantsVersion(c criteria, version extension.Version) bool {
	allows := func(r extension.Range) bool { return r.NamesPreRelease() && r.Contains(version) }
	// Which extension the version belongs to is not known here. Reading one too many does no harm.
	if version.IsPreRelease() && !p.Pre && !slices.ContainsFunc(c.optIns, allows) && !slices.ContainsFunc(p.preReleases, version.FollowsPreRelease) {
		return false
	}
	return c.hold(func(r extension.Range) bool { return r.Contains(version) })
}

// needsOptIn reports whether a release is a pre-release that only a range can allow.
func (p *indexedProblem) needsOptIn(release *extension.Release) bool {
	if !release.IsPreRelease() || p.Pre {
		return false
	}
	installed := p.installed(release.ID)
	return installed == nil || !release.Version.FollowsPreRelease(installed.Version)
}

// accepts reports whether a release meets the criteria, and nothing in the release itself rules it out.
func (p *indexedProblem) accepts(c criteria, release *extension.Release) bool {
	allows := func(r extension.Range) bool { return optsIn(r, release) }
	if p.needsOptIn(release) && !slices.ContainsFunc(c.optIns, allows) {
		return false
	}
	conflictsWithHost := func(requirement extension.Requirement) bool {
		_, err := p.provided(requirement)
		return err != nil
	}
	return c.admit(release) && p.fit(release).usable() && !slices.ContainsFunc(release.Requires, conflictsWithHost)
}

// readFor reads releases until the first choice among them is known.
func (p *indexedProblem) readFor(ctx context.Context, provider Provider, name string, c criteria) (releases []*extension.Release, all bool, err error) {
	wanted := extension.Wanted{
		Version: func(version extension.Version) bool { return p.wantsVersion(c, version) },
		Between: func(low, high extension.Version) bool {
			return c.hold(func(r extension.Range) bool { return r.MayContainBetween(low, high) })
		},
		Exact: c.exactVersions(),
	}
	return readUntil(ctx, provider, name, wanted, func(release *extension.Release) bool { return p.accepts(c, release) })
}

// firstChoice returns the first of some sorted releases that meets the criteria, or nil.
func (p *indexedProblem) firstChoice(releases []*extension.Release, c criteria) *extension.Release {
	for _, release := range releases {
		if p.accepts(c, release) {
			return release
		}
	}
	return nil
}
