package install

import (
	"maps"
	"slices"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/deps"
	"ext/internal/extension"
)

// UninstallOptions say what else goes with the named extensions.
type UninstallOptions struct {
	Cascade  bool
	Prune    bool
	KeepData bool
	// IsListed, if set, keeps Prune from what the project lists, even if that was first installed as a dependency.
	IsListed func(*extension.Release) bool
}

// Uninstall plans the removal of extensions, dependents first.
func (p Planner) Uninstall(names []string, options UninstallOptions) (*Plan, error) {
	plan := p.Unchanged()
	named := map[string]bool{}
	for _, name := range names {
		entry, err := p.Catalog.FindAny(name)
		if leftover := p.Catalog.FindLeftover(name); err != nil && leftover != nil {
			if !slices.ContainsFunc(plan.Changes, func(c Change) bool { return c.From == leftover }) {
				plan.Changes = append(plan.Changes, Change{Action: Uninstall, From: leftover, Named: true, removal: removal{keepData: options.KeepData}})
			}
			continue
		}
		if err != nil {
			return nil, err
		}
		named[entry.ID] = true
	}
	graph := p.graph()
	if !options.Cascade {
		if err := refuseDependents(named, graph.NeededBy, "remove"); err != nil {
			return nil, err
		}
	}
	going := deps.Reachable(graph.NeededBy, slices.Collect(maps.Keys(named))...)
	// What stays is what is wanted for its own sake, and all that this needs.
	var wanted []string
	for _, entry := range p.Catalog.All() {
		record := plan.State.Records[entry.ID]
		isListed := options.IsListed != nil && options.IsListed(entry.Release)
		mayPrune := options.Prune && record.Dependency && !record.Pinned && !isListed && p.mayUninstall(entry)
		if !going[entry.ID] && !mayPrune {
			wanted = append(wanted, entry.ID)
		}
	}
	staying := deps.Reachable(graph.Needs, wanted...)
	for _, release := range slices.Backward(graph.Order()) {
		if !staying[release.ID] {
			plan.Changes = append(plan.Changes, Change{Action: Uninstall, From: p.Catalog.GetAny(release.ID), Named: named[release.ID], removal: removal{keepData: options.KeepData}})
		}
	}
	p.removeDuplicates(plan)
	return plan, p.checkMayUninstall(plan, "leave it installed, as the host may not work without it")
}

// removeDuplicates also removes other folders with the id of a removed extension. Otherwise one of them would take its place.
func (p Planner) removeDuplicates(plan *Plan) {
	for _, entry := range p.Catalog.Shadowed {
		if i := slices.IndexFunc(plan.Changes, func(c Change) bool { return c.Action == Uninstall && c.ID() == entry.ID }); i >= 0 {
			plan.Changes = slices.Insert(plan.Changes, i+1, Change{Action: Uninstall, From: entry, Named: plan.Changes[i].Named, removal: removal{duplicate: true}})
		}
	}
}

// removeSideBySide removes the further copies of an arriving extension that another installer has put beside it,
// or that one of its copies was chosen over. The host would go on loading whichever is the newest.
func (p Planner) removeSideBySide(plan *Plan) {
	for _, entry := range p.Catalog.Shadowed {
		i := slices.IndexFunc(plan.Changes, func(c Change) bool { return c.To != nil && c.From != nil && c.ID() == entry.ID })
		if i >= 0 && (entry.Foreign || plan.Changes[i].From.Foreign) {
			plan.Changes = slices.Insert(plan.Changes, i+1, Change{Action: Uninstall, From: entry, Named: true, removal: removal{duplicate: true}})
		}
	}
}

// refuseDependents fails if an extension outside the named ones needs one of them.
func refuseDependents(named map[string]bool, neededBy func(id string) []string, verb string) error {
	for _, id := range slices.Sorted(maps.Keys(named)) {
		others := slices.DeleteFunc(slices.Clone(neededBy(id)), func(dependent string) bool { return named[dependent] })
		if len(others) > 0 {
			return failure.Unresolvable.Errorf("cannot %s %s: it is needed by %s", verb, id, strings.Join(others, ", ")).
				WithIDs(dependentsOf(named, neededBy)...).
				WithHint("pass --cascade to %s what needs it too", verb)
		}
	}
	return nil
}

// dependentsOf returns the sorted ids of all the other extensions that need one of the named ones, however indirectly.
func dependentsOf(named map[string]bool, neededBy func(id string) []string) []string {
	reached := deps.Reachable(neededBy, slices.Collect(maps.Keys(named))...)
	return slices.DeleteFunc(slices.Sorted(maps.Keys(reached)), func(id string) bool { return named[id] })
}
