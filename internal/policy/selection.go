package policy

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"ext/internal/extension"
)

// Selection says which releases a listing for a target shows.
type Selection struct {
	Policy Policy
	// OnlyFitting leaves out what does not fit.
	OnlyFitting bool
	// Pre admits pre-releases.
	Pre         bool
	AllVersions bool
	// Withdrawn admits withdrawn releases.
	Withdrawn bool
}

// Pick returns one release for the newest version of each extension, or for every build of every version, by id and then newest first.
func (s Selection) Pick(releases []*extension.Release) []*extension.Release {
	releases = slices.DeleteFunc(slices.Clone(releases), func(release *extension.Release) bool {
		return (release.Withdrawn && !s.Withdrawn) || (release.IsPreRelease() && !s.Pre) || (s.OnlyFitting && !s.Policy.Fits(release))
	})
	slices.SortFunc(releases, func(a, b *extension.Release) int {
		if order := strings.Compare(a.ID, b.ID); order != 0 {
			return order
		}
		return cmp.Or(b.Compare(a), s.Policy.Distance(a)-s.Policy.Distance(b), extension.NewestFirst(a, b))
	})
	var picked []*extension.Release
	// The picks from this position on are builds of one version.
	versionStart := 0
	for _, release := range releases {
		switch {
		case len(picked) == 0 || picked[versionStart].ID != release.ID:
			versionStart = len(picked)
		case !s.AllVersions || slices.ContainsFunc(picked[versionStart:], release.IsSameBuild):
			continue
		case picked[versionStart].Compare(release) != 0:
			versionStart = len(picked)
		}
		picked = append(picked, release)
	}
	return picked
}

// Distance orders the releases of one version by how well they suit the target: 0 if a release fits,
// 1 if it is for another host version, and 2 if it is for another platform.
func (p Policy) Distance(release *extension.Release) int {
	switch {
	case p.Fits(release):
		return 0
	case p.Target.Runs(release):
		return 1
	}
	return 2
}

// GuessedBuild returns a warning if the host's version is not known, and one of the releases is a build of the chosen
// version for another host. Otherwise it returns "".
func (p Policy) GuessedBuild(chosen *extension.Release, releases []*extension.Release) string {
	i := slices.IndexFunc(releases, func(other *extension.Release) bool {
		return other.IsOtherBuild(chosen) && !other.Withdrawn && p.Target.Runs(other)
	})
	if i < 0 || !p.Target.Host.IsZero() {
		return ""
	}
	return fmt.Sprintf("%s was chosen without knowing the host's version, and other hosts need %s; pass --host-version to get the build that fits",
		chosen, releases[i].Version)
}
