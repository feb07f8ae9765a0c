package extension

import (
	"slices"
	"strings"
	"unicode"
)

// NameIndex finds items by the id or the name of their release, in any case, without a scan of all of them.
type NameIndex[T any] map[string][]T

// IndexByName puts each item under the id and the name of its release.
func IndexByName[T any](items []T, releaseOf func(T) *Release) NameIndex[T] {
	index := make(NameIndex[T])
	for _, item := range items {
		release := releaseOf(item)
		for _, name := range slices.Compact([]string{FoldName(release.ID), FoldName(release.Name)}) {
			index[name] = append(index[name], item)
		}
	}
	return index
}

// IndexReleases puts each release under its id and its name.
func IndexReleases(releases []*Release) NameIndex[*Release] {
	return IndexByName(releases, func(release *Release) *Release { return release })
}

// Named returns the items that a typed name may stand for, in the order in which they were given. MatchID chooses among
// them. The caller must not change the result.
func (x NameIndex[T]) Named(name string) []T { return slices.Clip(x[FoldName(name)]) }

// FoldName returns one spelling for all the names that strings.EqualFold holds equal.
func FoldName(name string) string {
	return strings.Map(func(r rune) rune {
		// Letters that fold to each other form a cycle, for which the lowest stands, in lower case if it is ASCII.
		if r > unicode.MaxASCII {
			for unicode.SimpleFold(r) > r {
				r = unicode.SimpleFold(r)
			}
			r = unicode.SimpleFold(r)
		}
		if r <= unicode.MaxASCII {
			return unicode.ToLower(r)
		}
		return r
	}, name)
}
