package catalog

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"ext/internal/base/disk"
	"ext/internal/extension"
)

// Previous is the version of an extension that was backed up, and that a rollback would restore.
type Previous struct {
	Backup
	Release *extension.Release
}

// Previous returns the backup of the extension with this id, or nil if there is none that can be read.
func (c *Catalog) Previous(id string) *Previous {
	backup, recorded := c.State.Backups[id]
	if entry := c.Get(id); !recorded && entry != nil {
		backup = Backup{Slot: entry.Folder, Folder: entry.Folder, Record: c.State.Records[id]}
	}
	if backup.Slot == "" {
		return nil
	}
	release := c.Layout.readBackup(backup)
	if release == nil && recorded && !IsAbsentOrEmpty(c.Layout.BackedUp(backup.Slot).Files) {
		release = namedAfter(backup.Folder)
	}
	if release == nil || release.ID != id {
		return nil
	}
	return &Previous{backup, release}
}

// AllPrevious returns the release in each recorded backup that can be read, sorted by id. It
// includes the backups of uninstalled extensions.
func (c *Catalog) AllPrevious() []*extension.Release {
	var releases []*extension.Release
	for _, id := range slices.Sorted(maps.Keys(c.State.Backups)) {
		if previous := c.Previous(id); previous != nil {
			releases = append(releases, previous.Release)
		}
	}
	return releases
}

// readBackup returns the release that a backup holds, from its manifest or else its receipt, or nil.
func (l Layout) readBackup(backup Backup) *extension.Release {
	place := l.BackedUp(backup.Slot)
	if target, err := os.Readlink(place.Files); err == nil && !filepath.IsAbs(target) {
		place.Files = filepath.Join(l.Dir, target) // the link was made for the extensions folder
	}
	if !disk.Found(place.Record) {
		place.Record = ""
	}
	if manifest, err := readManifest(nil, place.Manifest()); err == nil {
		Localize(&manifest.Release, place.Files, "")
		manifest.Complete(backup.Folder, extension.Version{})
		return &manifest.Release
	}
	// A damaged manifest was backed up as it was.
	if receipt, _ := ReadReceipt(place.Receipt); receipt != nil && !IsAbsentOrEmpty(place.Files) {
		receipt.Release.Disabled = backup.Record.Disabled
		return receipt.Release
	}
	foreign := l.recognize(place.Files, backup.Folder)
	if foreign != nil {
		foreign.Disabled = backup.Record.Disabled
	}
	return foreign
}

// ReadRelease reads the manifest in a folder, and returns nil if that fails. If the manifest has no id, name is used.
func ReadRelease(folder, name string) *extension.Release {
	manifest, err := readManifest(nil, filepath.Join(folder, extension.ManifestFile))
	if err != nil {
		return nil
	}
	Localize(&manifest.Release, folder, "")
	manifest.Complete(name, extension.Version{})
	return &manifest.Release
}

// FreeSlot returns a name in the backup folder for a backup of folder: that folder's name, or else name~2 and so on. It
// reuses the slot of the same extension's earlier backup, and never one that holds anything else or is in taken. Pass an
// empty id for files that are not an extension.
func (c *Catalog) FreeSlot(folder, id string, taken map[string]bool) string {
	for n := 1; ; n++ {
		slot := folder
		if n > 1 {
			slot += "~" + strconv.Itoa(n)
		}
		if taken[slot] {
			continue
		}
		// A slot that cannot be examined is used too: the transaction then reports why.
		if !disk.Found(c.Layout.BackedUp(slot).Files) {
			return slot
		}
		if held := c.Layout.readBackup(Backup{Slot: slot, Folder: folder}); held != nil && held.ID == id {
			return slot
		}
	}
}
