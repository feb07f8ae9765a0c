package catalog

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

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

// addLeftoverWithoutReceipt adds a folder to the leftovers if GeneralUpdate has both installed and uninstalled it. The manifest
// among its files tells what it was. A package need not have one, and then the zip that the client leaves beside the folder does.
func (c *Catalog) addLeftoverWithoutReceipt(unknown *Entry) {
	files := c.Path(unknown)
	_, holdsCatalog := disk.Below(files, c.Layout.CatalogDir)
	if info, err := os.Lstat(files); err != nil || !info.IsDir() || holdsCatalog || !c.Layout.wasUninstalled(unknown.Folder) {
		return
	}
	if release := ReadRelease(files, unknown.Folder); release != nil {
		unknown.Release = release
	} else if version, found := c.Layout.newestZip(unknown.Folder); found {
		unknown.Version = version
	} else {
		return
	}
	c.Leftovers = append(c.Leftovers, unknown)
}

// newestZip returns the highest version for which the extensions folder has a file called {folder}_{version}.zip.
func (l Layout) newestZip(folder string) (newest extension.Version, found bool) {
	entries, _ := os.ReadDir(l.Dir) // the folder was found in it
	for _, entry := range entries {
		rest, hasName := strings.CutPrefix(entry.Name(), folder+"_")
		text, isZip := strings.CutSuffix(rest, ".zip")
		if !hasName || !isZip {
			continue
		}
		if version, err := extension.ParseVersion(text); err == nil && (!found || version.Compare(newest) > 0) {
			newest, found = version, true
		}
	}
	return newest, found
}

// LeftoverIn returns what another program's uninstall has left of the extension with this id in the named folder, or nil.
// Without a receipt or an id in its manifest, a leftover is known only by the name of its folder, and may be any extension's.
func (c *Catalog) LeftoverIn(folder, id string) *Entry {
	for _, leftover := range c.Leftovers {
		if leftover.Folder == folder && (leftover.ID == id || (leftover.Damage == KnownByFolder && leftover.ID == folder)) {
			return leftover
		}
	}
	return nil
}

// FindLeftover returns the leftover files of the extension that a typed name stands for, or nil.
func (c *Catalog) FindLeftover(name string) *Entry {
	id, _ := extension.MatchID(name, ReleasesOf(c.Leftovers)) // an ambiguous name finds nothing
	if i := slices.IndexFunc(c.Leftovers, func(e *Entry) bool { return e.ID == id }); i >= 0 {
		return c.Leftovers[i]
	}
	return nil
}
