package catalog

import (
	"cmp"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"ext/internal/base/disk"
)

// RetainedKind tells a backup from saved files.
type RetainedKind string

// The kinds, as JSON output spells them.
const (
	KindBackup RetainedKind = "backup"
	KindSaved  RetainedKind = "saved"
)

// Retained describes a backup or a folder of saved files, which is no longer in use but still takes up space.
type Retained struct {
	Kind RetainedKind
	Name string
	// Version is set for a backup that can be read.
	Version string
	Path    string
	// Slot is its name in the backup folder, or "" if it lies in the folder of saved files.
	Slot  string
	Files int
	Bytes int64
	// Time is when it was put there.
	Time time.Time
}

// ListRetained returns the backups and then the saved files, each sorted by name and then from old to new. Anything in the
// backup folder that is not an extension's backup, such as the files that --force moved away, counts as saved files.
func (c *Catalog) ListRetained() ([]Retained, error) {
	all, err := c.listBackupFolder()
	if err != nil {
		return nil, err
	}
	names, err := entryNames(c.Layout.SavedDir())
	if err != nil {
		return nil, err
	}
	for _, name := range names {
		for _, path := range c.Layout.SavedFolders(name) {
			item := Retained{Kind: KindSaved, Name: name, Path: path}
			if info, err := os.Lstat(path); err == nil {
				item.Time = info.ModTime()
			}
			item.measure(path)
			all = append(all, item)
		}
	}
	slices.SortStableFunc(all, func(a, b Retained) int {
		return cmp.Or(cmp.Compare(a.Kind, b.Kind), strings.Compare(a.Name, b.Name), a.Time.Compare(b.Time))
	})
	return all, nil
}

// listBackupFolder describes each slot of the backup folder, and each backup of which only the private data is left.
func (c *Catalog) listBackupFolder() ([]Retained, error) {
	slots, err := entryNames(c.Layout.BackedUp("").Files)
	if err != nil {
		return nil, err
	}
	isBackup := map[string]bool{}
	for _, backup := range c.State.Backups {
		isBackup[backup.Slot] = true
		// Its private data may be all that is left of a backup.
		if !slices.Contains(slots, backup.Slot) && !IsAbsentOrEmpty(c.Layout.BackedUp(backup.Slot).Data) {
			slots = append(slots, backup.Slot)
		}
	}
	for _, entry := range c.Entries {
		if previous := c.Previous(entry.ID); previous != nil {
			isBackup[previous.Slot] = true
		}
	}
	var all []Retained
	for _, slot := range slots {
		place := c.Layout.BackedUp(slot)
		item := Retained{Kind: KindSaved, Name: slot, Path: place.Files, Slot: slot, Time: movedAt(place.Files)}
		if disk.Found(place.Receipt) || isBackup[slot] {
			item.Kind = KindBackup
			if release := c.Layout.readBackup(Backup{Slot: slot, Folder: slot}); release != nil {
				item.Name, item.Version = release.ID, release.Version.String()
			}
		}
		if item.Time.IsZero() {
			item.Path, item.Time = place.Data, movedAt(place.Data)
		}
		item.measure(place.Files)
		item.measure(place.Data)
		all = append(all, item)
	}
	return all, nil
}

// movedAt returns when a folder was renamed, which sets its ctime, or the zero time if it is absent.
func movedAt(path string) time.Time {
	status, err := disk.StatusOf(path)
	if err != nil {
		return time.Time{}
	}
	return time.Unix(0, cmp.Or(status.Changed, status.Modified))
}

// measure adds the number and size of the files below root to the totals. It skips what it cannot read.
func (r *Retained) measure(root string) {
	_ = filepath.WalkDir(root, func(_ string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return nil
		}
		if info, err := entry.Info(); err == nil {
			r.Files++
			r.Bytes += info.Size()
		}
		return nil
	})
}

// SavedFolders returns the folders of files that were saved under this name, from old to new.
func (l Layout) SavedFolders(name string) []string {
	parent := filepath.Join(l.SavedDir(), name)
	names, _ := entryNames(parent) // saving to it reports the error
	for i, name := range names {
		names[i] = filepath.Join(parent, name)
	}
	return names
}

// entryNames returns the names in a folder, except those that IsReserved rejects. An absent folder has none.
func entryNames(dir string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	if err != nil && !disk.IsAbsent(err) {
		return nil, err
	}
	var names []string
	for _, entry := range entries {
		if !IsReserved(entry.Name()) {
			names = append(names, entry.Name())
		}
	}
	return names, nil
}
