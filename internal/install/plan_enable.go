package install

import (
	"maps"
	"slices"

	"ext/internal/base/failure"
	"ext/internal/catalog"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/policy"
)

// toggleSet is all that can be enabled or disabled: what is installed, and the host's built-in extensions.
type toggleSet struct {
	graph *deps.Graph
	// entries holds all of them by id. The entry of a built-in extension has no Folder.
	entries map[string]*catalog.Entry
	// essential are the built-in extensions that the host cannot do without, and named are those that the user asked for.
	essential, named map[string]bool
}

// toggleSet collects all that can be enabled or disabled, and finds the named extensions among it.
func (p Planner) toggleSet(names []string) (*toggleSet, error) {
	set := &toggleSet{entries: map[string]*catalog.Entry{}, essential: map[string]bool{}, named: map[string]bool{}}
	var releases []*extension.Release
	for _, entry := range p.Catalog.All() {
		set.entries[entry.ID] = entry
		releases = append(releases, p.asFound(entry))
	}
	builtIns, err := p.builtIns()
	if err != nil {
		return nil, err
	}
	for _, builtIn := range builtIns {
		if set.entries[builtIn.ID] == nil {
			set.entries[builtIn.ID], set.essential[builtIn.ID] = &catalog.Entry{Release: builtIn.Release}, builtIn.Essential
			releases = append(releases, builtIn.Release)
		}
	}
	set.graph = deps.NewGraph(releases)
	for _, name := range names {
		release := set.graph.Find(name)
		if release == nil || set.entries[release.ID].Damage != catalog.Undamaged || set.entries[release.ID].InUse != nil {
			entry, err := p.Catalog.Find(name)
			if err != nil {
				return nil, err
			}
			release = entry.Release
		}
		set.named[release.ID] = true
	}
	return set, nil
}

// addChanges enters a change for each release that is affected and not yet in the wanted state.
func (s *toggleSet) addChanges(plan *Plan, action Action, order []*extension.Release, affected map[string]bool) {
	for _, release := range order {
		if !affected[release.ID] || release.Disabled == (action == Disable) || s.essential[release.ID] {
			continue
		}
		entry := s.entries[release.ID]
		if entry.Folder == "" {
			plan.State.BuiltIns[entry.ID] = action == Enable
		}
		plan.Changes = append(plan.Changes, Change{Action: action, From: entry, Named: s.named[entry.ID]})
	}
}

// Enable plans to enable extensions and all that they need.
func (p Planner) Enable(names []string) (*Plan, error) {
	set, err := p.toggleSet(names)
	if err != nil {
		return nil, err
	}
	plan := p.Unchanged()
	affected := deps.Reachable(set.graph.Needs, slices.Collect(maps.Keys(set.named))...)
	set.addChanges(plan, Enable, set.graph.Order(), affected)
	for _, release := range set.graph.Order() {
		if affected[release.ID] && (release.Disabled || set.named[release.ID]) {
			subject := policy.Listed(release)
			if entry := set.entries[release.ID]; entry.Folder != "" {
				subject.Installed = &policy.Installed{Catalog: p.Catalog, Entry: entry}
			}
			p.warnIfUnloadable(plan, subject, set.graph)
		}
	}
	p.refreshHostFiles(plan)
	return plan, nil
}

// warnIfUnloadable warns of what would keep a host from loading an extension that is enabled or restored.
func (p Planner) warnIfUnloadable(plan *Plan, subject policy.Subject, graph *deps.Graph) {
	release := subject.Release
	p.warnIfUnfit(plan, subject)
	builtIns, _ := p.builtIns() // without them, a built-in dependency is only reported as missing
	for _, need := range release.Requires {
		found := graph.Find(need.ID)
		if i := slices.IndexFunc(builtIns, func(b extension.BuiltIn) bool { return b.ID == need.ID }); found == nil && i >= 0 {
			found = builtIns[i].Release
		}
		switch {
		case found == nil && need.Range.IsCompat() && p.Host == nil:
			// Under the compat scheme, a dependency may be a part of the host itself.
			plan.warn("%s needs %s, which is not installed; if it is a part of the host, set host.dir so that ext can tell", release.ID, need)
		case found == nil:
			plan.warn("%s needs %s, which is not installed; run `ext install %s`", release.ID, need, release.ID)
		case need.Range.IsCompat() && !need.Range.Admits(found):
			plan.warn("%s needs %s, which %s does not meet, so the host will not load it", release.ID, need, found)
		}
	}
}

// Disable plans to disable extensions, dependents first. Without cascade, it refuses if another enabled extension needs one of them.
func (p Planner) Disable(names []string, cascade bool) (*Plan, error) {
	set, err := p.toggleSet(names)
	if err != nil {
		return nil, err
	}
	named := slices.Sorted(maps.Keys(set.named))
	for _, id := range named {
		if set.essential[id] {
			return nil, failure.Unresolvable.Errorf("cannot disable %s: it is an essential part of the host", id).WithIDs(id).
				WithHint("disable the extensions that build on it instead")
		}
	}
	enabledDependents := func(id string) []string {
		if set.entries[id].Disabled {
			return nil
		}
		return slices.DeleteFunc(slices.Clone(set.graph.NeededBy(id)), func(other string) bool { return set.entries[other].Disabled })
	}
	affected := set.named
	if cascade {
		affected = deps.Reachable(set.graph.NeededBy, named...)
	} else if err := refuseDependents(set.named, enabledDependents, "disable"); err != nil {
		return nil, err
	}
	plan, order := p.Unchanged(), slices.Clone(set.graph.Order())
	slices.Reverse(order)
	plan.disables = set.named
	set.addChanges(plan, Disable, order, affected)
	for _, change := range plan.Changes {
		if err := checkMayDisable(set.graph.Find(change.ID())); err != nil {
			return nil, err
		}
	}
	p.refreshHostFiles(plan)
	return plan, nil
}
