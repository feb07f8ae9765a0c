package install

import (
	"ext/internal/catalog"
	"ext/internal/extension"
)

// This file holds what the planner asks of the loaders and of the kind of host.

// refreshHostFiles makes a plan that changes no extension rewrite the loaders' files, if they are out of date.
// They are after another program has enabled or disabled an extension.
func (p Planner) refreshHostFiles(plan *Plan) {
	if len(plan.Changes) > 0 {
		return
	}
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

// warnThatHostStillLoads warns that disabling has no effect on a host that does not read the Status in a manifest.
func (p Planner) warnThatHostStillLoads(plan *Plan) {
	if p.Kind.Name != "" && len(plan.Changes) > 0 {
		plan.warn("%s does not read which extensions ext has disabled; uninstall them to keep it from loading them", p.Kind.Name)
	}
}
