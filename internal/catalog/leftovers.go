package catalog

import (
	"path/filepath"
	"slices"

	"ext/internal/base/disk"
	"ext/internal/extension"
)

// wasUninstalled reports whether another program has uninstalled the extension in this folder and left its files. With a
// separate catalog, GeneralUpdate uninstalls by deleting only the extension's folder in that catalog. If just the manifest
// is gone, or the whole catalog is, that is damage and not an uninstall.
func (l Layout) wasUninstalled(folder string) bool {
	if !l.SeparateCatalog() || !disk.IsFolder(l.CatalogDir) {
		return false
	}
	present, err := disk.Exists(filepath.Join(l.CatalogDir, folder))
	return !present && err == nil
}

// FindLeftover returns the leftover files of the extension that a typed name stands for, or nil.
func (c *Catalog) FindLeftover(name string) *Entry {
	id, _ := extension.MatchID(name, ReleasesOf(c.Leftovers)) // an ambiguous name finds nothing
	if i := slices.IndexFunc(c.Leftovers, func(e *Entry) bool { return e.ID == id }); i >= 0 {
		return c.Leftovers[i]
	}
	return nil
}
