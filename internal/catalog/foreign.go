package catalog

import (
	"path/filepath"
	"slices"

	"ext/internal/base/disk"
	"ext/internal/extension"
)

// A Recognizer knows the folders that a host's own installer makes, which have no manifest.json.
type Recognizer interface {
	// Recognize returns the release in such a folder, or nil for any other. name is what the folder is called when it is installed.
	Recognize(dir, name string) *extension.Release
	// RecognizeSource returns the release in a developer's folder that is linked, which may have any name, or nil.
	RecognizeSource(dir string) *extension.Release
}

// recognize asks the layout's Recognizer about a folder without a manifest.
func (l Layout) recognize(dir, name string) *extension.Release {
	if l.Recognizer == nil {
		return nil
	}
	if disk.Found(filepath.Join(dir, extension.ManifestFile)) {
		return nil
	}
	return l.Recognizer.Recognize(dir, name)
}

// addForeign enters a folder that has neither a manifest nor a receipt, if it is another installer's.
func (c *Catalog) addForeign(folder string) {
	if release := c.Layout.recognize(c.Layout.Installed(folder).Files, folder); release != nil {
		release.Disabled = c.State.Records[release.ID].Disabled
		c.Entries = append(c.Entries, &Entry{Release: release, Folder: folder, Foreign: true})
	}
}

// withFolders adds the extensions folder's own names to those of a separate catalog, which no other installer writes to.
func (l Layout) withFolders(folders []string) []string {
	if l.Recognizer == nil {
		return folders
	}
	own, _ := listFolders(l.Dir) // it need not exist
	folders = append(folders, own...)
	slices.Sort(folders)
	return slices.Compact(folders)
}

// compareCopies puts the newer of two copies first if either is foreign, since a host that keeps versions side by side loads that one.
func compareCopies(a, b *Entry) int {
	if !a.Foreign && !b.Foreign {
		return 0
	}
	return b.Compare(a.Release)
}
