package workspace

import (
	"fmt"
	"maps"
	"slices"

	"ext/internal/catalog"
	"ext/internal/deps"
	"ext/internal/policy"
)

// LoadOrder returns the extensions that the host should load, dependencies first: those that are enabled and fit, and whose
// dependencies are met and load too. It also returns a warning for each enabled one that it leaves out.
func LoadOrder(installed *catalog.Catalog, rules policy.Policy, unmetOf func(*catalog.Entry) []catalog.Unmet) (order []*catalog.Entry, warnings []string) {
	reasons := map[string]string{}
	for _, entry := range installed.All() {
		if entry.Disabled {
			reasons[entry.ID] = "is disabled"
		} else if entry.Damage != catalog.Undamaged {
			reasons[entry.ID] = "has a damaged manifest"
		} else if misfit := rules.Check(policy.InFolder(installed, entry), policy.Fit).Err(); misfit != nil {
			reasons[entry.ID] = misfit.Error()
		} else if unmet := unmetOf(entry); len(unmet) > 0 {
			reasons[entry.ID] = unmet[0].String()
		}
	}
	graph := deps.NewGraph(catalog.ReleasesOf(installed.All()))
	leftOut := deps.Reachable(graph.NeededBy, slices.Collect(maps.Keys(reasons))...)
	for _, release := range graph.Order() {
		entry, reason := installed.GetAny(release.ID), reasons[release.ID]
		if !leftOut[entry.ID] {
			order = append(order, entry)
			continue
		}
		if reason == "" {
			needs := graph.Needs(entry.ID)
			reason = "needs " + needs[slices.IndexFunc(needs, func(id string) bool { return leftOut[id] })] + ", which does not load"
		}
		if !entry.Disabled {
			warnings = append(warnings, fmt.Sprintf("%s is left out, because it %s", release, reason))
		}
	}
	return order, warnings
}
