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
	"ext/internal/format/addin/discovery"
	"ext/internal/install"
)

// An <Exclude> keeps the engine only from scanning a folder. An add-in that it has scanned before stays in its registry,
// and is loaded for as long as its files exist. The engine does, however, load only the newest version of an id.
// So each disabled add-in also gets a stub: a manifest with its id and the highest possible version, which adds nothing.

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
	wanted := map[string][]byte{}
	for id, needs := range l.disabledAddins(contents) {
		wanted[stubName(id)] = stubManifest(id, needs)
	}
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
		case wanted[name] == nil && !l.mayBeDisabledBuiltIn(contents, name):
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

// mayBeDisabledBuiltIn reports whether a stub may be that of a disabled built-in add-in, while the host's folder is not known.
// Such a stub must stay, since the command could not write it again.
func (l Loader) mayBeDisabledBuiltIn(contents install.Contents, name string) bool {
	for id, enabled := range contents.BuiltIns {
		if l.Host == nil && !enabled && stubName(id) == name {
			return true
		}
	}
	return false
}

// disabledAddins returns the dependencies of each add-in that has no enabled copy, by id.
func (l Loader) disabledAddins(contents install.Contents) map[string][]extension.Requirement {
	disabled := map[string][]extension.Requirement{}
	for _, placed := range contents.Extensions {
		if !placed.Disabled || placed.Files == "" {
			continue
		}
		for _, found := range discovery.Package(placed.Files).Addins {
			// The engine makes up an id for an add-in that has none, and may give the same one to another.
			if found.Manifest.LocalID == "" {
				continue
			}
			var needs []extension.Requirement
			for _, part := range found.Parts {
				needs = append(needs, part.Requires...)
			}
			disabled[found.Release.ID] = needs
		}
	}
	if len(disabled)+len(contents.BuiltIns) > 0 {
		for _, builtIn := range l.builtInAddins() {
			if builtIn.Enabled(contents.BuiltIns) {
				delete(disabled, builtIn.ID)
			} else if _, chosen := contents.BuiltIns[builtIn.ID]; chosen {
				disabled[builtIn.ID] = append(disabled[builtIn.ID], builtIn.Requires...)
			}
		}
	}
	for _, placed := range contents.Extensions {
		if !placed.Disabled {
			delete(disabled, placed.Release.ID)
		}
	}
	return disabled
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
