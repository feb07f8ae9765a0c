package install

import (
	"path/filepath"
	"slices"

	"ext/internal/base/failure"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/resolve"
)

// AddToStore plans to put each release of a solution into <Id>/<normalised version>, beside what the store holds.
func (p Planner) AddToStore(solution *resolve.Solution, stored catalog.Store) (*Plan, error) {
	plan := &Plan{State: p.Catalog.State.Clone(), destination: storeFolder{}}
	plan.Warnings = slices.Clone(solution.Warnings)
	planned := map[string]bool{}
	for _, choice := range solution.Choices {
		if !extension.IsPlainName(choice.ID, NamingRules(p.Policy.Target)) {
			return nil, failure.Integrity.Errorf("the id %q is not a plain folder name", choice.ID).WithHint("the publisher must choose another id")
		}
		change := replacing(stored.FolderOf(choice.Release), choice.Release)
		change.Named, change.Origin = choice.Request != nil, choice.Origin
		change.folder = filepath.Join(choice.ID, choice.FolderVersion().String())
		if change.From != nil {
			change.folder = change.From.Folder
		}
		switch {
		case planned[change.folder]:
		case !choice.Stays:
			plan.warnIfInner(change.Origin)
			plan.Changes, planned[change.folder] = append(plan.Changes, change), true
		case change.Named && choice.Request.Given != nil:
			plan.warn("%s is in the store already; pass --force to replace it with %s", choice.Release, choice.Request.Given.FileName)
		}
	}
	return plan, nil
}

// RemoveFromStore plans to take exact versions out of a store. A version without a label stands for all of its builds.
func (p Planner) RemoveFromStore(specs []extension.Requirement, stored catalog.Store) (*Plan, error) {
	plan := &Plan{State: p.Catalog.State.Clone(), destination: storeFolder{}}
	going := map[*catalog.Entry]bool{}
	for _, spec := range specs {
		entry := stored.Find(spec)
		if entry == nil {
			return nil, failure.NotFound.Errorf("%s is not in the store %s", spec, p.Catalog.Layout.Dir).WithHint("`ext store list` shows what the store holds")
		}
		for _, build := range stored.Named(entry.ID) {
			isNamed := build == entry || (build.ID == entry.ID && build.IsOtherBuild(entry.Release) && spec.Range.Admits(build.Release))
			if isNamed && !going[build] {
				plan.Changes, going[build] = append(plan.Changes, Change{Action: Uninstall, From: build, Named: true}), true
			}
		}
	}
	staying := stored.Without(func(e *catalog.Entry) bool { return going[e] })
	for _, entry := range staying.Entries {
		for _, need := range entry.Requires {
			if staying.Find(need) == nil && stored.Find(need) != nil {
				plan.warn("%s still needs %s; `ext store add %s@%s` brings it back", entry.Release, need, entry.ID, entry.Version)
			}
		}
	}
	return plan, nil
}
