package monoaddins

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"html"
	"maps"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/base/textfile"
	"ext/internal/extension"
	"ext/internal/format/addin"
	"ext/internal/install"
)

// The files of a built-in add-in are not ext's to move, so it cannot be parked. It is disabled by a stub instead: a manifest
// with its id and the highest possible version, which adds nothing. The engine prefers that to the built-in one.

const (
	// stubFolder lies in the extensions folder. The engine scans it, and ext passes over it for its leading dot.
	stubFolder = ".ext-disabled"
	// stubVersion is the largest number that the engine can compare.
	stubVersion = "2147483647"
	// stubComment starts every stub, and tells it from a file that ext must not delete.
	stubComment = "<!-- Written by ext to keep the host from loading a disabled add-in. `ext enable` removes it. -->\n"
)

// stubChanges returns the stubs to write and to remove.
func (l Loader) stubChanges(contents install.Contents) []install.HostFile {
	wanted := l.wantedStubs(contents)
	var changes []install.HostFile
	others := map[string]bool{}
	entries, _ := os.ReadDir(filepath.Join(contents.Dir, stubFolder)) // it need not exist
	for _, entry := range entries {
		name := path.Join(stubFolder, entry.Name())
		data, _ := textfile.ReadFile(filepath.Join(contents.Dir, name)) // one that cannot be read is no stub
		switch {
		case !isStub(data):
			others[name] = true
		case bytes.Equal(wanted[name], data):
			delete(wanted, name)
		case wanted[name] == nil && !l.mustStay(contents, name):
			changes = append(changes, install.HostFile{Name: name})
		}
	}
	for _, name := range slices.Sorted(maps.Keys(wanted)) {
		changes = append(changes, install.HostFile{Name: name, Data: wanted[name], Displaces: others[name]})
	}
	return changes
}

// isStub reports whether a file is a stub that ext wrote, even if an editor or git has changed its encoding or its line ends.
func isStub(data []byte) bool {
	text, err := textfile.Decode(data)
	return err == nil && bytes.HasPrefix(text, []byte(strings.TrimSpace(stubComment)))
}

// mustStay reports whether a stub that this command would not write is needed all the same. It may be that of a disabled built-in
// add-in while the host's folder is not known, or the one with which an earlier ext disabled an add-in that cannot be parked.
func (l Loader) mustStay(contents install.Contents, name string) bool {
	for id, enabled := range contents.BuiltIns {
		if l.Host == nil && !enabled && stubName(id) == name {
			return true
		}
	}
	return slices.ContainsFunc(contents.NotParked, func(id string) bool { return stubName(id) == name })
}

// wantedStubs returns the stub of each built-in add-in that the operator has disabled, by its name.
// It has none for an id of which an enabled copy is installed.
func (l Loader) wantedStubs(contents install.Contents) map[string][]byte {
	stubs := map[string][]byte{}
	if len(contents.BuiltIns) == 0 {
		return stubs
	}
	for _, builtIn := range l.builtInAddins() {
		if _, chosen := contents.BuiltIns[builtIn.ID]; chosen && !builtIn.Enabled(contents.BuiltIns) {
			stubs[stubName(builtIn.ID)] = stubManifest(builtIn.ID, builtIn.Requires)
		}
	}
	for _, placed := range contents.Extensions {
		if !placed.Disabled {
			delete(stubs, stubName(placed.Release.ID))
		}
	}
	return stubs
}

// stubName returns a file name that is safe whatever the id holds.
func stubName(id string) string {
	const longest = 100
	name := url.QueryEscape(id)
	if len(name) > longest || !extension.IsPlainName(name, extension.AllPlatforms) {
		name = fmt.Sprintf("%x", sha256.Sum256([]byte(id)))
	}
	return path.Join(stubFolder, name+".addin.xml")
}

// stubManifest returns a stub. It names the add-in's dependencies, because when an add-in comes or goes the engine updates
// only those that it names. They are in an optional module, so that the engine does not warn of one that is missing.
func stubManifest(id string, needs []extension.Requirement) []byte {
	var xml strings.Builder
	xml.WriteString(stubComment)
	fmt.Fprintf(&xml, `<Addin id="%s" version="%s" compatVersion="%[2]s" defaultEnabled="false" flags="Hidden">`+"\n", html.EscapeString(id), stubVersion)
	xml.WriteString("  <Module><Dependencies>\n")
	for _, need := range needs {
		// The engine refuses a manifest that has a dependency without a version.
		if version := addin.NeededVersion(need); version != "" {
			fmt.Fprintf(&xml, `    <Addin id="%s" version="%s"/>`+"\n", html.EscapeString(need.ID), html.EscapeString(version))
		}
	}
	xml.WriteString("  </Dependencies></Module>\n</Addin>\n")
	return []byte(xml.String())
}
