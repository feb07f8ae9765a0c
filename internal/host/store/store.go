// Package store reads a root of .NET platform extensions, which lie side by side as <Id>/<Version>/.
//
// A version's folder is a store if it holds libraries. It can also redirect to other folders through an extpaths.json, and
// set rules in an extpolicy.json. A request rolls forward to the highest patch of its minor version, and never further. The
// package only reads: adding to a root is an install.
package store

import (
	"cmp"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/base/textfile"
	"ext/internal/catalog"
	"ext/internal/extension"
)

// DefaultRoot returns this system's machine-wide root.
func DefaultRoot(getenv func(string) string) string {
	if runtime.GOOS == "windows" {
		return filepath.Join(cmp.Or(getenv("ProgramFiles(x86)"), getenv("ProgramFiles"), `C:\Program Files (x86)`), "dotnetextensions")
	}
	return "/usr/local/share/dotnetextensions"
}

// Entry is the folder of one version. ID and Version are spelled as on disk, and compare without case.
type Entry struct {
	ID      string
	Version extension.Version
	Path    string
}

// IsEmpty reports whether the folder holds nothing but perhaps a policy, and so does not count as installed.
func (e Entry) IsEmpty() bool {
	entries, err := os.ReadDir(e.Path)
	return err == nil && !slices.ContainsFunc(entries, func(entry fs.DirEntry) bool { return !strings.EqualFold(entry.Name(), policyFileName) })
}

// Release returns the version with the dependencies and host bounds that its manifest names, if it has one.
func (e Entry) Release() *extension.Release {
	release := &extension.Release{ID: e.ID, Name: e.ID, Version: e.Version, Platforms: extension.AllPlatforms}
	data, _ := textfile.ReadFile(filepath.Join(e.Path, extension.ManifestFile)) // other installers write none
	if manifest, err := extension.ParseManifest(data); err == nil {
		release.Requires, release.MinHost, release.MaxHost = manifest.Requires, manifest.MinHost, manifest.MaxHost
		// The folder's name has no build label, which a spec may name.
		if manifest.Version.Matches(e.Version) {
			release.Version = manifest.Version.IgnoringCase()
		}
	}
	return release
}

// List returns what a root holds, by id and then oldest first. A root that does not exist is empty.
func List(root string) ([]Entry, error) {
	ids, err := subfolders(root)
	if err != nil {
		return nil, err
	}
	return versionsOf(root, ids)
}

// versionsOf returns the version folders of these ids, by id and then oldest first. Folders whose names are no version are
// left out.
func versionsOf(root string, ids []string) ([]Entry, error) {
	root, err := filepath.Abs(root)
	if err != nil {
		return nil, err
	}
	var entries []Entry
	for _, id := range ids {
		names, err := subfolders(filepath.Join(root, id))
		if err != nil {
			return nil, err
		}
		for _, name := range names {
			if version, err := extension.ParseVersion(name); err == nil {
				entries = append(entries, Entry{id, version.IgnoringCase(), filepath.Join(root, id, name)})
			}
		}
	}
	slices.SortStableFunc(entries, func(a, b Entry) int {
		return cmp.Or(strings.Compare(strings.ToLower(a.ID), strings.ToLower(b.ID)), a.Version.Compare(b.Version))
	})
	return entries, nil
}

// subfolders returns the names of the folders in a folder, links to folders included. It leaves out hidden ones, where ext
// keeps its journal and backups.
func subfolders(folder string) ([]string, error) {
	entries, err := os.ReadDir(folder)
	if err != nil && !disk.IsAbsent(err) {
		return nil, fmt.Errorf("cannot list the store: %w", err)
	}
	var names []string
	for _, entry := range entries {
		if !catalog.IsReserved(entry.Name()) && (entry.IsDir() || disk.IsFolder(filepath.Join(folder, entry.Name()))) {
			names = append(names, entry.Name())
		}
	}
	return names, nil
}
