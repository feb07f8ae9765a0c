package workspace

import (
	"ext/internal/catalog"
	"ext/internal/deps"
	"ext/internal/install"
)

// notebookEntries returns, by id, what a notebook must require to use each extension that a plan brings: its dependencies,
// direct or not, and then the extension itself. It returns nil for a host that loads whatever is installed.
func notebookEntries(kind install.HostKind, before *catalog.Catalog, plan *install.Plan) map[string][]string {
	if kind.NotebookEntry == nil || len(plan.Changes) == 0 {
		return nil
	}
	after := deps.NewGraph(plan.InstalledAfter(before))
	order, entries := after.Order(), map[string][]string{}
	for _, change := range plan.Changes {
		// Such a host does not load a linked folder.
		if change.To == nil || change.Origin.Link != "" {
			continue
		}
		needed := deps.Reachable(after.Needs, change.ID())
		for _, release := range order {
			if needed[release.ID] {
				entries[change.ID()] = append(entries[change.ID()], kind.NotebookEntry(release))
			}
		}
	}
	return entries
}
