package loadplan

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"ext/internal/base/assembly"
	"ext/internal/host/classes"
)

// chooser decides which copy of each library an extension gets.
type chooser struct {
	*planner
	// hostPaths and hostFiles are indexed by the assembly's key. A file is read when an extension first needs it.
	hostPaths map[string]string
	hostFiles map[string]*managedFile
	assets    map[*candidate]*assets
	shared    map[string]*share
}

// newChooser reads the assets of all extensions that load. That must come before any choice, because any of them can supply a
// shared library to the others.
func (p *planner) newChooser(loaded []*candidate) (*chooser, error) {
	ch := &chooser{p, map[string]string{}, map[string]*managedFile{}, map[*candidate]*assets{}, map[string]*share{}}
	if p.Host.HostDir != "" {
		paths, err := classes.DLLs(p.Host.HostDir)
		if err != nil {
			return nil, err
		}
		for _, path := range paths {
			ch.hostPaths[key(assembly.Stem(path))] = path
		}
	}
	for _, c := range loaded {
		if !c.builtIn {
			ch.assets[c] = p.assetsOf(c)
			ch.offerShared(c)
		}
	}
	return ch, nil
}

// hostCopy returns the host's own copy of an assembly, or nil if it has none. Each is read only once.
func (ch *chooser) hostCopy(name string) *managedFile {
	file, read := ch.hostFiles[key(name)]
	if path := ch.hostPaths[key(name)]; !read && path != "" {
		file, _ = ch.open(path)
		ch.hostFiles[key(name)] = file
	}
	return file
}

// librariesOf returns an extension's managed, native and resource libraries, each group sorted by name.
func (ch *chooser) librariesOf(c *candidate) []Library {
	if c.builtIn {
		if host := ch.hostCopy(assembly.Stem(c.Path)); host != nil && host.path == c.Path {
			return []Library{host.library(FromHost, "built in")}
		}
		return []Library{}
	}
	own := ch.assets[c]
	managed := ch.managedOf(c)
	libraries := []Library{}
	for _, group := range [][]Library{managed, own.native, ch.resourcesOf(own.satellites, managed)} {
		slices.SortFunc(group, func(a, b Library) int { return strings.Compare(key(a.Name), key(b.Name)) })
		libraries = append(libraries, group...)
	}
	return libraries
}

// managedOf returns the managed libraries that an extension gets: those that it brings, and the host's and the shared ones that
// they reference.
func (ch *chooser) managedOf(c *candidate) []Library {
	own := ch.assets[c]
	pending := slices.Sorted(maps.Keys(own.managed))
	for _, path := range own.leftOut {
		name := key(assembly.Stem(path))
		if file, _ := ch.choose(c, name); file == nil {
			ch.warnOfAbsence(c, path)
		}
		pending = append(pending, name)
	}
	var libraries []Library
	seen := map[string]bool{}
	for ; len(pending) > 0; pending = pending[1:] {
		name := pending[0]
		if seen[name] {
			continue
		}
		seen[name] = true
		file, library := ch.choose(c, name)
		if file == nil {
			continue
		}
		libraries = append(libraries, library)
		ch.warnOfSharing(c, file, library.From)
		// The host resolves the references of its own libraries.
		if library.From != FromHost {
			for _, reference := range file.references {
				pending = append(pending, key(reference.Name))
			}
		}
	}
	return libraries
}

// choose picks the copy of one library, and gives the reason. The first case that applies wins. The file is nil for a
// library that nobody brings, such as one of the framework.
func (ch *chooser) choose(c *candidate, name string) (*managedFile, Library) {
	own, host, shared := ch.assets[c].managed[name], ch.hostCopy(name), ch.shared[name]
	file, from, reason := own, FromExtension, ""
	switch {
	case shared != nil:
		file, from, reason = shared.file, FromShared, shared.reason(c, own)
	case own == nil && host == nil:
		return nil, Library{}
	case host == nil:
		reason = "the host has none"
	case name == key(ch.Host.Contract):
		file, from, reason = host, FromHost, "the contract is always the host's"
	case own == nil:
		file, from, reason = host, FromHost, "it brings no copy"
	case ch.Libraries == Isolated:
		reason = fmt.Sprintf("isolated from the host's %s", host.Version)
	case own.Version.Compare(host.Version) > 0:
		reason = fmt.Sprintf("newer than the host's %s", host.Version)
	case own.Version == host.Version:
		file, from, reason = host, FromHost, "same version as its own"
	default:
		file, from, reason = host, FromHost, fmt.Sprintf("newer than its own %s", own.Version)
	}
	return file, file.library(from, reason)
}
