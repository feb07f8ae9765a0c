package install

import (
	"slices"

	"ext/internal/catalog"
	"ext/internal/deps"
	"ext/internal/extension"
)

// Planner makes plans for one state of the folder. It asks no registry: versions come to it as a finished resolve.Solution,
// from a lock file, or from what is on disk.
type Planner struct {
	Environment
	Catalog *catalog.Catalog
	// Force allows taking a folder that holds something else, which is then backed up.
	Force bool
	// SharingProject is the settings file of the current project, if that shares the folder with other projects. Otherwise it is "".
	SharingProject string
}

// Unchanged returns the plan that changes nothing. Every other plan starts from it.
func (p Planner) Unchanged() *Plan {
	return &Plan{State: p.Catalog.State.Clone(), destination: extensionsFolder{}}
}

// EditState returns a plan that changes only ext's own state, as a pin does.
func (p Planner) EditState(edit func(*catalog.State)) *Plan {
	plan := p.Unchanged()
	edit(&plan.State)
	return plan
}

// Installed returns the extensions that a solution must keep.
func (p Planner) Installed() []*catalog.Entry {
	return slices.DeleteFunc(slices.Clone(p.Catalog.All()), func(entry *catalog.Entry) bool { return p.installed(entry.ID) == nil })
}

// installed returns the extension with this id, or nil.
// With Force, a folder whose manifest cannot be read and that has no receipt counts as unknown files instead.
func (p Planner) installed(id string) *catalog.Entry {
	if entry := p.Catalog.GetAny(id); entry != nil && (!p.Force || entry.Damage != catalog.KnownByFolder) {
		return entry
	}
	return nil
}

// graph returns the dependencies among the installed extensions.
func (p Planner) graph() *deps.Graph { return deps.NewGraph(catalog.ReleasesOf(p.Catalog.All())) }

// builtIns returns the host's own extensions, with Disabled as the operator has switched them.
func (p Planner) builtIns() ([]extension.BuiltIn, error) {
	if p.Host == nil {
		return nil, nil
	}
	builtIns, err := p.Host.BuiltIns()
	builtIns = slices.Clone(builtIns)
	for i, builtIn := range builtIns {
		release := *builtIn.Release
		release.Disabled = !builtIn.Enabled(p.Catalog.State.BuiltIns)
		builtIns[i].Release = &release
	}
	return builtIns, err
}

// add appends a change that brings a package. A new extension gets a fresh record, so that it inherits no old pin.
func (p Planner) add(plan *Plan, change Change) {
	if p.Catalog.GetAny(change.ID()) == nil {
		plan.State.Edit(change.ID(), func(r *catalog.Record) { *r = catalog.Record{Dependency: !change.Named} })
	}
	plan.Changes = append(plan.Changes, change)
}

// order sorts changes that the solver did not make: removals with dependents first, then arrivals with dependencies first.
func (p Planner) order(plan *Plan) {
	// What is installed now gets a negative rank in reverse order. What stays or arrives then gets its place in the new order.
	rank := map[string]int{}
	for i, release := range p.graph().Order() {
		rank[release.ID] = -1 - i
	}
	for i, release := range deps.NewGraph(plan.outcome(p.Catalog)).Order() {
		rank[release.ID] = i
	}
	slices.SortStableFunc(plan.Changes, func(a, b Change) int { return rank[a.ID()] - rank[b.ID()] })
}
