package monoaddins

import (
	"fmt"
	"maps"
	"slices"

	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/format/addin/discovery"
)

// activation says which add-ins contribute to the tree. known holds the chosen copy of every id, and active those that
// contribute.
type activation struct {
	known, active map[string]*foundAddin
}

// activate works out which add-ins contribute to the tree: each enabled one, once all its dependencies do. The add-ins of a
// cycle therefore stay out.
func activate(known map[string]*foundAddin) activation {
	r := activation{known, map[string]*foundAddin{}}
	for grown := true; grown; {
		grown = false
		for id, m := range known {
			if m.enabled && r.active[id] == nil && r.allMet(m.Release.Requires) {
				r.active[id], grown = m, true
			}
		}
	}
	return r
}

// met reports whether an active add-in meets a requirement.
func (r activation) met(requirement extension.Requirement) bool {
	provider := r.active[requirement.ID]
	return provider != nil && requirement.Range.Admits(provider.Release)
}

func (r activation) allMet(requirements []extension.Requirement) bool {
	return !slices.ContainsFunc(requirements, func(requirement extension.Requirement) bool { return !r.met(requirement) })
}

// activeParts returns the main module, and the optional ones whose dependencies are met.
func (r activation) activeParts(m *foundAddin) []discovery.Part {
	parts := m.Parts[:1:1]
	for _, part := range m.Parts[1:] {
		if r.allMet(part.Requires) {
			parts = append(parts, part)
		}
	}
	return parts
}

// leftOut explains each enabled add-in that contributes nothing.
func (r activation) leftOut() []string {
	var reasons []string
	for _, id := range slices.Sorted(maps.Keys(r.known)) {
		if m := r.known[id]; m.enabled && r.active[id] == nil {
			first := slices.IndexFunc(m.Release.Requires, func(requirement extension.Requirement) bool { return !r.met(requirement) })
			reasons = append(reasons, fmt.Sprintf("%s is left out: it %s", id, r.whyUnmet(m.Release.Requires[first])))
		}
	}
	return reasons
}

// whyUnmet explains an unmet requirement, in words that follow the add-in's id.
func (r activation) whyUnmet(requirement extension.Requirement) string {
	provider := r.known[requirement.ID]
	switch {
	case provider == nil:
		return fmt.Sprintf("needs %s, which is neither built in nor installed", requirement.ID)
	case !requirement.Range.Admits(provider.Release) && provider.Release.Compat.IsZero():
		return fmt.Sprintf("needs %s, but the version is %s", requirement, provider.Release.Version)
	case !requirement.Range.Admits(provider.Release):
		return fmt.Sprintf("needs %s, but version %s serves only %s to %[2]s", requirement, provider.Release.Version, provider.Release.Compat)
	case !provider.enabled:
		return fmt.Sprintf("needs %s, which is disabled or does not fit the host", requirement.ID)
	}
	return fmt.Sprintf("needs %s, which is left out too", requirement.ID)
}

// inOrder returns the active add-ins, dependencies first and otherwise by id, as the load plan orders extensions.
func (r activation) inOrder() []*foundAddin {
	ids := slices.Sorted(maps.Keys(r.active))
	after := r.precedence(ids)
	// The graph must see the dependencies of the optional modules too, which an add-in's own release leaves out.
	releases := make([]*extension.Release, len(ids))
	for i, id := range ids {
		releases[i] = &extension.Release{ID: id, Requires: after[id]}
	}
	var order []*foundAddin
	for _, release := range deps.NewGraph(releases).Order() {
		order = append(order, r.active[release.ID])
	}
	return order
}

// precedence maps each id to those that go before it. A module's dependency counts unless it would close a cycle:
// two add-ins may well each have a module for the other.
func (r activation) precedence(ids []string) map[string][]extension.Requirement {
	after := map[string][]extension.Requirement{}
	add := func(id string, parts []discovery.Part) {
		for _, part := range parts {
			for _, requirement := range part.Requires {
				if r.active[requirement.ID] != nil && !reaches(after, requirement.ID, id, map[string]bool{}) {
					after[id] = append(after[id], requirement)
				}
			}
		}
	}
	for _, id := range ids {
		add(id, r.active[id].Parts[:1])
	}
	for _, id := range ids {
		add(id, r.active[id].Parts[1:])
	}
	return after
}

// reaches reports whether edges lead from one id to another.
func reaches(edges map[string][]extension.Requirement, from, to string, seen map[string]bool) bool {
	if seen[from] {
		return false
	}
	seen[from] = true
	return from == to || slices.ContainsFunc(edges[from], func(next extension.Requirement) bool {
		return reaches(edges, next.ID, to, seen)
	})
}
