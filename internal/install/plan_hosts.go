package install

import (
	"ext/internal/catalog"
	"ext/internal/extension"
)

// This file holds what the planner asks of the loaders and of the kind of host.

// refreshHostFiles makes a plan that changes no extension park what is disabled and rewrite the loaders' files, where
// that is due. It is after an earlier ext or another program has disabled an extension.
func (p Planner) refreshHostFiles(plan *Plan) {
	if len(plan.Changes) > 0 {
		return
	}
	toPark, _ := p.misplaced(p.Catalog, plan)
	plan.staleHostFiles = len(toPark) > 0
	contents := contentsAfter(p.Catalog, plan, plan.State, nil)
	for _, loader := range p.Loaders {
		plan.staleHostFiles = plan.staleHostFiles || len(loader.HostFiles(contents).Changes) > 0
	}
}

// asFound returns an entry's release as its host will find it. The record may lack what only the files say.
func (p Planner) asFound(entry *catalog.Entry) *extension.Release {
	release := entry.Release
	if entry.Folder == "" {
		return release // a built-in one was read from its files
	}
	for _, loader := range p.Loaders {
		release = loader.AsFound(release, p.Catalog.Path(entry))
	}
	return release
}
