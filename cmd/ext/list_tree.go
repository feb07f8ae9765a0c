package main

import (
	"slices"

	"ext/internal/catalog"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/resolve"
	"ext/internal/ui"
)

// dependencyTree draws each extension's dependencies once, so that its size stays that of the graph.
type dependencyTree struct {
	installed *catalog.Catalog
	host      resolve.Host
	graph     *deps.Graph
	status    func(*catalog.Catalog, *catalog.Entry) []string
	// expanded holds the ids whose dependencies have been drawn.
	expanded map[string]bool
	lines    []ui.Text
}

func newDependencyTree(installed *catalog.Catalog, host resolve.Host, status func(*catalog.Catalog, *catalog.Entry) []string) *dependencyTree {
	return &dependencyTree{installed: installed, host: host, graph: deps.NewGraph(installed.Releases()), status: status, expanded: map[string]bool{}}
}

// draw returns the lines of the tree. Its roots are the extensions that nothing depends on.
func (t *dependencyTree) draw(entries []*catalog.Entry) []ui.Text {
	for _, entry := range entries {
		if len(t.graph.NeededBy(entry.ID)) == 0 {
			t.add(entry, extension.Range{}, "", "")
		}
	}
	// What is left lies on a cycle, or below an extension that is filtered out.
	for _, entry := range entries {
		if !t.expanded[entry.ID] {
			t.add(entry, extension.Range{}, "", "")
		}
	}
	return t.lines
}

// add draws an extension and its dependencies. required is the range that its parent asks for. branch starts the extension's
// own line, and indent starts the lines below it.
func (t *dependencyTree) add(entry *catalog.Entry, required extension.Range, branch, indent string) {
	style := ui.Plain
	notes := slices.DeleteFunc(t.status(t.installed, entry), func(note string) bool { return note == "dependency" && branch != "" })
	if entry.Disabled {
		style, notes = ui.Yellow, append(notes, "disabled")
	}
	if !required.Admits(entry.Release) {
		style, notes = ui.Red, append(notes, required.String()+" is needed")
	}
	repeated := t.expanded[entry.ID]
	if repeated && len(entry.Requires) > 0 {
		notes = append(notes, "see above")
	}
	t.lines = append(t.lines, style.Text(withNotes(branch+entry.String(), notes)))
	t.expanded[entry.ID] = true
	if repeated {
		return
	}
	for i, requirement := range entry.Requires {
		branch, below := indent+"├── ", indent+"│   "
		if i == len(entry.Requires)-1 {
			branch, below = indent+"└── ", indent+"    "
		}
		switch found := t.graph.Find(requirement.ID); {
		case found != nil:
			t.add(t.installed.Get(found.ID), requirement.Range, branch, below)
		case t.installed.GetAny(requirement.ID) != nil:
			t.lines = append(t.lines, ui.Red.Text(branch+requirement.ID+" (damaged)"))
		case t.isBuiltIn(requirement):
			t.lines = append(t.lines, ui.Dim.Text(branch+requirement.ID+" (built in)"))
		case requirement.Range.IsCompat() && t.host == nil:
			t.lines = append(t.lines, ui.Dim.Text(branch+requirement.ID+" (not installed; the host may have it)"))
		default:
			t.lines = append(t.lines, ui.Red.Text(branch+requirement.String()+" (missing)"))
		}
	}
}

func (t *dependencyTree) isBuiltIn(requirement extension.Requirement) bool {
	if t.host == nil {
		return false
	}
	provided, _ := resolve.Provided(t.host)(requirement) // one in the wrong version counts as missing
	return provided
}
