package catalog

import (
	"path/filepath"
	"slices"

	"ext/internal/base/disk"
	"ext/internal/extension"
)

// A Recognizer identifies the extensions that a host's own installer made, whose folders have no manifest.json.
type Recognizer interface {
	// Recognize returns the release in dir, or nil if the host's installer did not make that folder.
	// name is the folder's name in the extensions folder, which differs from that of dir for a backup.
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

// addForeign adds a folder that has neither a manifest nor a receipt to the catalog, if the host's own installer made it.
// It reports whether it did.
func (c *Catalog) addForeign(unknown *Entry) bool {
	release := c.Layout.recognize(c.Path(unknown), unknown.Folder)
	if release != nil {
		release.Disabled = c.State.Records[release.ID].Disabled
		c.Entries = append(c.Entries, &Entry{Release: release, Folder: unknown.Folder, Foreign: true, Parked: unknown.Parked})
	}
	return release != nil
}

// withFolders adds the folders in the extensions folder to those that a separate catalog folder lists. A host's own
// installer never writes to that catalog, so its extensions would otherwise be missed.
func (l Layout) withFolders(folders []string) []string {
	if l.Recognizer == nil {
		return folders
	}
	own, _ := listFolders(l.Dir) // it need not exist
	folders = append(folders, own...)
	slices.Sort(folders)
	return slices.Compact(folders)
}

// compareCopies orders two folders with the same id. If the host's own installer made either, the newer version comes first,
// since a host that keeps versions side by side loads that one. Otherwise they are equal.
func compareCopies(a, b *Entry) int {
	if !a.Foreign && !b.Foreign {
		return 0
	}
	return b.Compare(a.Release)
}
