package workspace

import (
	"fmt"
	"slices"
	"strings"

	"ext/internal/catalog"
	"ext/internal/extension"
)

// List is what a project's settings file asks for. It is zero outside a project.
type List struct {
	// FileName is how messages call the file, such as ext.yaml.
	FileName string
	Specs    []extension.Requirement
	// positions says where in Specs each name is, whatever its case.
	positions map[string][]int
}

func newList(fileName string, specs []extension.Requirement) List {
	list := List{FileName: fileName, Specs: specs, positions: make(map[string][]int, len(specs))}
	for i, spec := range specs {
		name := extension.FoldName(spec.ID)
		list.positions[name] = append(list.positions[name], i)
	}
	return list
}

// standsFor reports whether a name in the list means a release's extension. As on the command line it may be the release's
// id or name in any case, unless it is the exact id of another installed extension.
func standsFor(name string, release *extension.Release, installed *catalog.Catalog) bool {
	if name == release.ID {
		return true
	}
	return (strings.EqualFold(name, release.ID) || strings.EqualFold(name, release.Name)) && installed.Get(name) == nil
}

// For returns the specs that name a release's extension.
func (l List) For(release *extension.Release, installed *catalog.Catalog) []extension.Requirement {
	var specs []extension.Requirement
	positions := slices.Concat(l.positions[extension.FoldName(release.ID)], l.positions[extension.FoldName(release.Name)])
	slices.Sort(positions)
	for _, i := range slices.Compact(positions) {
		if standsFor(l.Specs[i].ID, release, installed) {
			specs = append(specs, l.Specs[i])
		}
	}
	return specs
}

// Check returns nil if the list's ranges admit a release. An error continues a sentence that starts with the release's name.
func (l List) Check(release *extension.Release, installed *catalog.Catalog) error {
	for _, spec := range l.For(release, installed) {
		if !spec.Range.Admits(release) {
			return fmt.Errorf("is outside the range %s in %s", spec.Range, l.FileName)
		}
	}
	return nil
}

// Limit returns a limit for the solver that keeps it from choosing a new version outside the list's ranges.
//
// The ranges then count like the host's bounds, and not like requests. So an extension that is outside its range already
// is neither downgraded nor an error, and a range that nothing published lies in stops no other update.
func (l List) Limit(installed *catalog.Catalog) func(*extension.Release) error {
	return func(release *extension.Release) error { return l.Check(release, installed) }
}
