package extension

import (
	"cmp"
	"slices"
	"strings"
)

// A publisher may ship one version as several builds, one for each range of host versions: 2.0.0+host5 and 2.0.0+host6.
// Such builds are equally new, so Compare ties them, but each is a release of its own. This file tells them apart.

// IsHostBuild reports whether a release is a build for certain host versions, which takes both
// a build label and a host bound.
func (r *Release) IsHostBuild() bool {
	return r.Version.Build() != "" && (r.MinHost != "" || r.MaxHost != "")
}

// FolderVersion returns the version that names the release's folder where several versions lie side by side, as in a store.
// It is spelled as Version.Normalized does. A build for certain hosts keeps its build label, since it lies beside the
// version's other builds. A NuGet package never does, because .NET hosts look for it without one.
func (r *Release) FolderVersion() Version {
	text := r.Version.Normalized()
	if r.Format != NuGetSuffix && r.IsHostBuild() {
		text += "+" + r.Version.Build()
	}
	version, _ := ParseVersion(text) // It is made of a version's own parts.
	return version
}

// IsOtherBuild reports whether two releases are builds of one version for different hosts. They must differ in both their
// build labels and their host bounds, because a new label alone would let a publisher change a published version.
func (r *Release) IsOtherBuild(other *Release) bool {
	return r.Version.Build() != other.Version.Build() && r.Compare(other) == 0 && CompareHosts(r, other) != 0
}

// IsSameBuild reports whether two releases of one extension have the same version, and are not builds for different hosts.
// Their platforms may differ.
func (r *Release) IsSameBuild(other *Release) bool {
	return r.Compare(other) == 0 && !r.IsOtherBuild(other)
}

// SameIdentity reports whether two packages have the same id, version, platform and host
// build. A registry may hold only one of them.
func SameIdentity(a, b *Release) bool { return CompareIdentity(a, b) == 0 && !a.IsOtherBuild(b) }

// CompareIdentity orders packages by id, version and platform, so that duplicates are neighbours in a sorted list. Builds
// for different hosts compare as equal.
func CompareIdentity(a, b *Release) int {
	if a.ID != b.ID {
		return strings.Compare(a.ID, b.ID)
	}
	return cmp.Or(a.Compare(b), cmp.Compare(a.Platforms, b.Platforms), slices.Compare(a.Arch, b.Arch))
}

// CompareHosts is positive if a is made for a newer host than b, and 0 if their bounds mean the same.
// Of two with the same minimum, the one with the lower maximum ranks higher: a host that fits both is served better by it.
func CompareHosts(a, b *Release) int {
	if a.MinHost == b.MinHost && a.MaxHost == b.MaxHost {
		return 0
	}
	const noMaximum = "9223372036854775807.0.0"
	return cmp.Or(
		compareBounds(longMin(a.MinHost), longMin(b.MinHost)),
		compareBounds(cmp.Or(longMax(b.MaxHost), noMaximum), cmp.Or(longMax(a.MaxHost), noMaximum)),
	)
}

// compareBounds orders two host bounds. A bound that is absent or cannot be read counts as 0.0.0.
func compareBounds(a, b string) int {
	first, _ := ParseVersion(a)
	second, _ := ParseVersion(b)
	return first.Compare(second)
}
