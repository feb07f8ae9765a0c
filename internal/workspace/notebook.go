package workspace

import (
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/install"
	"ext/internal/resolve"
)

// addNotebookEntries records what a notebook must require to use each extension that the plan brings, and each one that is
// requested: its dependencies, direct or not, and then the extension itself. It does nothing for a host that loads whatever is installed.
func (r *Result) addNotebookEntries(kind install.HostKind, requests []resolve.Request) {
	if kind.NotebookEntry == nil || r.Plan == nil || r.Err != nil {
		return
	}
	after := deps.NewGraph(r.Plan.InstalledAfter(r.Before))
	var ids []string
	for _, request := range requests {
		ids = append(ids, after.IDs([]extension.Requirement{request.Requirement})...)
	}
	for _, change := range r.Plan.Changes {
		// Such a host does not load a linked folder.
		if change.To != nil && change.Origin.Link == "" {
			ids = append(ids, change.ID())
		}
	}
	r.NotebookEntries = map[string][]string{}
	order := after.Order()
	for _, id := range ids {
		var entries []string
		needed := deps.Reachable(after.Needs, id)
		for _, release := range order {
			if needed[release.ID] {
				entries = append(entries, kind.NotebookEntry(release))
			}
		}
		r.NotebookEntries[id] = entries
	}
}
