// Package monoaddins works out what a Mono.Addins host will load: its built-in add-ins, and the merged extension tree. "The
// engine" in these comments is the Mono.Addins library, whose results the tests compare with.
//
// The tree is made in steps: find the add-ins (package discovery), choose one copy of each (copies.go), activate those whose
// dependencies are met (activate.go), declare their extension points (points.go), and insert their nodes (tree.go,
// blocks.go, cursor.go).
//
// Loader (loader.go) says which files keep the engine from loading removed and disabled add-ins.
//
// The package only reads. A faulty add-in or node is left out with a warning, and never fails the whole tree.
package monoaddins

import (
	"maps"
	"path/filepath"
	"slices"

	"ext/internal/extension"
	"ext/internal/format/addin/discovery"
	"ext/internal/host/classes"
)

// Setup says where a host's add-ins are.
type Setup struct {
	// HostDir may be "". ExtensionsDir may lie inside it: what is installed there is not built in.
	HostDir, ExtensionsDir string
	Installed              []Installed
	// Switched holds the user's choices for built-ins, by full id: true is enabled.
	Switched map[string]bool
}

// Installed is an extension of the catalog, which need not be an add-in.
type Installed struct {
	Dir string
	// Active is whether it is enabled and fits the host. Its manifest's defaultEnabled no longer counts.
	Active bool
}

// BuiltIns returns the add-ins in the host's folder, sorted by id, and a problem for each faulty file. If extensionsDir lies
// inside hostDir, what is installed there does not count as built in.
func BuiltIns(hostDir, extensionsDir string) (builtIns []extension.BuiltIn, problems []error, err error) {
	found, problems, err := Setup{HostDir: hostDir, ExtensionsDir: extensionsDir}.find()
	if err != nil {
		return nil, nil, err
	}
	chosen, _ := chooseCopies(found)
	for _, id := range slices.Sorted(maps.Keys(chosen)) {
		builtIn := builtInOf(chosen[id].Addin)
		if builtIn.Path, err = filepath.Abs(builtIn.Path); err != nil {
			return nil, nil, err
		}
		builtIns = append(builtIns, builtIn)
	}
	return builtIns, problems, nil
}

// builtInOf describes an add-in of the host's folder as a built-in extension. A root add-in is essential, since it is the
// application itself.
func builtInOf(found *discovery.Addin) extension.BuiltIn {
	return extension.BuiltIn{Release: found.Release, Essential: found.Manifest.Root, Path: found.Path}
}

// foundAddin is one copy of an add-in, as a host sees it.
type foundAddin struct {
	*discovery.Addin
	enabled, builtIn bool
}

func (m *foundAddin) id() string { return m.Release.ID }

// find returns every copy of an add-in in the host's folder and among the installed extensions.
func (s Setup) find() (copies []*foundAddin, problems []error, err error) {
	search, err := s.search()
	if err != nil {
		return nil, nil, err
	}
	copies, problems = s.read(search)
	return copies, problems, nil
}

// search lists the files of the host's folder, of the installed extensions, and then of the further package folders in more.
func (s Setup) search(more ...string) (*discovery.Search, error) {
	if err := classes.CheckHostDir(s.HostDir); err != nil {
		return nil, err
	}
	var dirs []string
	for _, installed := range s.Installed {
		dirs = append(dirs, installed.Dir)
	}
	return discovery.NewSearch(s.HostDir, s.ExtensionsDir, append(dirs, more...)), nil
}

// read returns the host's add-ins and then the installed ones, with the problems of their files.
func (s Setup) read(search *discovery.Search) (copies []*foundAddin, problems []error) {
	host := search.Host()
	problems = host.Problems
	for _, found := range host.Addins {
		copies = append(copies, &foundAddin{Addin: found, enabled: builtInOf(found).Enabled(s.Switched), builtIn: true})
	}
	for i, installed := range s.Installed {
		folder := search.Package(i)
		problems = append(problems, folder.Problems...)
		for _, found := range folder.Addins {
			copies = append(copies, &foundAddin{Addin: found, enabled: installed.Active})
		}
	}
	return copies, problems
}
