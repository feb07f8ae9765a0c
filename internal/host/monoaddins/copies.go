package monoaddins

import (
	"cmp"

	"ext/internal/extension"
)

// copyRank holds what decides which of several copies of one add-in counts.
type copyRank struct {
	release *extension.Release
	// hostRoot marks a root add-in in the host's own folder, which is part of the application.
	hostRoot, enabled, builtIn bool
}

// beats reports whether copy a counts in place of copy b. The host's root add-in wins, then an enabled copy, then a newer one,
// then an installed one. The extension tree and the load plan both go by this rule.
func (a copyRank) beats(b copyRank) bool {
	return cmp.Or(
		compareFlags(a.hostRoot, b.hostRoot),
		compareFlags(a.enabled, b.enabled),
		a.release.Compare(b.release),
		compareFlags(b.builtIn, a.builtIn),
	) > 0
}

// Replaces reports whether an installed copy, which must be enabled and fit the host, counts in place of a built-in add-in.
func Replaces(installed *extension.Release, builtIn extension.BuiltIn, switched map[string]bool) bool {
	hosts := copyRank{release: builtIn.Release, hostRoot: builtIn.Essential, enabled: builtIn.Enabled(switched), builtIn: true}
	return builtIn.HasCompatScheme() && installed.ID == builtIn.ID && copyRank{release: installed, enabled: true}.beats(hosts)
}

func (m *foundAddin) rank() copyRank {
	return copyRank{release: m.Release, hostRoot: m.builtIn && m.Manifest.Root, enabled: m.enabled, builtIn: m.builtIn}
}

// chooseCopies keeps one copy of each id. It also returns the others that are enabled, so that the user can be told of them.
func chooseCopies(copies []*foundAddin) (chosen map[string]*foundAddin, unused []*foundAddin) {
	chosen = map[string]*foundAddin{}
	for _, next := range copies {
		loser := next
		if have := chosen[next.id()]; have == nil || next.rank().beats(have.rank()) {
			chosen[next.id()] = next
			loser = have
		}
		if loser != nil && loser.enabled {
			unused = append(unused, loser)
		}
	}
	return chosen, unused
}

// compareFlags orders false before true.
func compareFlags(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return 1
	}
	return -1
}
