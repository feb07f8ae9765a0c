package deps

import (
	"slices"
	"sync"

	"ext/internal/extension"
)

// index resolves names as extension.MatchID does, in constant time. It is safe for concurrent use.
type index struct {
	releases []*extension.Release
	exact    map[string]int
	// loose finds a release by its id or name in any case. It is built on first use, since most names are exact.
	loose func() map[string]int
}

// ambiguous is the position of a name that several extensions go by.
const ambiguous = -1

// newIndex takes releases of which several may share an id. The first then stands for it.
func newIndex(releases []*extension.Release) *index {
	x := &index{releases: releases, exact: make(map[string]int, len(releases))}
	for i, release := range slices.Backward(releases) {
		x.exact[release.ID] = i
	}
	x.loose = sync.OnceValue(x.byFoldedName)
	return x
}

// byFoldedName maps each id and name, in one case, to its release, or to ambiguous if several extensions share it.
func (x *index) byFoldedName() map[string]int {
	loose := make(map[string]int, len(x.releases))
	for _, release := range x.releases {
		first := x.exact[release.ID]
		for _, name := range []string{release.ID, release.Name} {
			key := extension.FoldName(name)
			if other, taken := loose[key]; taken && other != first {
				loose[key] = ambiguous
			} else {
				loose[key] = first
			}
		}
	}
	return loose
}

// find returns the position of the release that name stands for.
func (x *index) find(name string) (position int, found bool) {
	if position, found := x.exact[name]; found {
		return position, true
	}
	position, found = x.loose()[extension.FoldName(name)]
	return position, found && position != ambiguous
}
