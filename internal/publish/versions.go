package publish

import (
	"slices"
	"strings"

	"ext/internal/extension"
)

// versionIndex finds releases by id and version with a binary search, since one id can have thousands of versions.
type versionIndex []*extension.Release

func newVersionIndex(releases []*extension.Release) versionIndex {
	return slices.SortedStableFunc(slices.Values(releases), byIDAndVersion)
}

func byIDAndVersion(a, b *extension.Release) int {
	if order := strings.Compare(a.ID, b.ID); order != 0 {
		return order
	}
	return a.Version.Compare(b.Version)
}

// sameVersion returns the releases that have the id and version of a release, for any platform and host.
func (x versionIndex) sameVersion(release *extension.Release) []*extension.Release {
	var found []*extension.Release
	for i, _ := slices.BinarySearchFunc(x, release, byIDAndVersion); i < len(x) && byIDAndVersion(x[i], release) == 0; i++ {
		if x[i].Compare(release) == 0 {
			found = append(found, x[i])
		}
	}
	return found
}

// sameIdentity returns the first release that has the identity of a release, or nil.
func (x versionIndex) sameIdentity(release *extension.Release) *extension.Release {
	for _, other := range x.sameVersion(release) {
		if extension.SameIdentity(other, release) {
			return other
		}
	}
	return nil
}
