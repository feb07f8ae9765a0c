package txn

import (
	"os"
	"path/filepath"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/extension"
)

// Item is a file or folder that a transaction handles.
type Item struct {
	// Path is where it belongs, or "" if that is no longer known. Now is where it lies at this moment.
	Path, Now string
	// MayBeUnused marks a folder that may never have left the staging folder.
	MayBeUnused bool
}

// Overwritten is a single file that is about to be deleted, and that someone else may have written to.
type Overwritten struct {
	Item
	// Successor is where the file that takes its place lies at this moment, or "".
	Successor string
}

// Deletion is what a transaction is about to delete for good.
type Deletion struct {
	// Deleted are the folders, and the paths of Batch.Discard.
	Deleted     []Item
	Overwritten []Overwritten
	// Files are all single files that the transaction handles, whether it deletes them or not.
	Files []Item
	// Remaining are the folders that it handles and does not delete.
	Remaining []string
	// Returning are those of them that an undo is about to put back in place.
	Returning []string
	// StagingPath returns an unused path from which content can be renamed to destination.
	StagingPath func(destination string) (string, error)
}

func (d Deletion) isEmpty() bool { return len(d.Deleted)+len(d.Overwritten) == 0 }

// beforeDelete shows a deletion to the folder's user, with all of the transaction's single files.
// It looks for those only if something is deleted, which spares a first install several system calls for each of them.
func (j *journal) beforeDelete(deletion Deletion) error {
	if !deletion.isEmpty() {
		deletion.Files = j.files()
	}
	return j.folder.beforeDelete(deletion)
}

// beforeDelete lets the folder's user take out what must not be lost.
func (f Folder) beforeDelete(deletion Deletion) error {
	if f.BeforeDelete == nil || deletion.isEmpty() {
		return nil
	}
	deletion.StagingPath = f.newStaging().pathFor
	return f.BeforeDelete(deletion)
}

// addExisting appends an item for each of the places that exists.
func addExisting(items []Item, path string, places ...string) []Item {
	for _, now := range places {
		if now != "" && exists(now) {
			items = append(items, Item{Path: path, Now: now})
		}
	}
	return items
}

// files returns every single file that the transaction handles, in each place where a version of it lies now.
func (j *journal) files() []Item {
	var files []Item
	for _, s := range j.Swaps {
		if s.File {
			files = addExisting(files, s.Path, s.Aside, s.Staged, s.Path, s.Backup)
		}
	}
	for _, path := range j.Discard {
		files = addExisting(files, path, path)
	}
	return files
}

// mayBeEdited reports whether the content of a single file, which lies at now, is other than the digest that the journal has for it.
// Without a digest, only the files below Own count as unedited. An external file is never overwritten once it is edited.
func (j *journal) mayBeEdited(s swap, now, expected string) bool {
	if s.External != nil || !exists(now) {
		return false
	}
	if expected == "" {
		_, isOwn := disk.Below(j.folder.Own, s.Path)
		return !isOwn
	}
	return digest(now) != expected
}

// deletedByFinish returns what finish will delete. It looks at the disk, so it is right even if an earlier finish was cut short.
func (j *journal) deletedByFinish() Deletion {
	var deletion Deletion
	for _, s := range j.Swaps {
		if s.File {
			if s.Backup == "" && j.mayBeEdited(s, s.Aside, s.Seen) {
				deletion.Overwritten = append(deletion.Overwritten, Overwritten{Item{Path: s.Path, Now: s.Aside}, s.Path})
			}
			continue
		}
		if s.Staged != "" {
			deletion.Remaining = append(deletion.Remaining, s.Path)
		}
		old := s.replaced()
		if old == "" {
			continue
		}
		if s.Backup == "" {
			deletion.Deleted = addExisting(deletion.Deleted, s.Path, old)
		} else {
			deletion.Deleted = addExisting(deletion.Deleted, s.Backup, s.Backup)
			deletion.Remaining = append(deletion.Remaining, old)
		}
	}
	for _, path := range j.Discard {
		deletion.Deleted = addExisting(deletion.Deleted, path, path)
	}
	return deletion
}

// deletedByUndo returns what undo will delete, which is the new content that is in place.
// Anyone may have written to it since, above all after a crash.
func (j *journal) deletedByUndo() Deletion {
	deletion := Deletion{Remaining: append([]string(nil), j.Discard...)}
	for _, s := range j.Swaps {
		if s.File {
			if j.mayBeEdited(s, s.Path, s.Written) && !s.holdsOldFile() {
				deletion.Overwritten = append(deletion.Overwritten, Overwritten{Item{Path: s.Path, Now: s.Path}, s.setAside()})
			}
			continue
		}
		if s.Backup != "" {
			deletion.Remaining = append(deletion.Remaining, s.Backup)
		}
		old := s.setAside()
		if old == "" && s.HadOld && s.Staged != "" && s.wasExchanged() {
			old = s.Staged
		}
		if old == "" && s.HadOld {
			deletion.Remaining = append(deletion.Remaining, s.Path) // this step has not happened
			continue
		}
		deletion.Deleted = addExisting(deletion.Deleted, s.Path, s.Path)
		if old != "" {
			deletion.Remaining, deletion.Returning = append(deletion.Remaining, old), append(deletion.Returning, old)
		}
	}
	return deletion
}

// uncheckedLeftovers returns what the first release of ext was deleting when it was killed.
// That release moved old folders into staging without asking BeforeDelete.
func (f Folder) uncheckedLeftovers() Deletion {
	const droppedByFirstRelease = "dropped-"
	var deletion Deletion
	add := func(parent string, entry os.DirEntry, mayBeUnused bool) {
		item := Item{Now: filepath.Join(parent, entry.Name()), MayBeUnused: mayBeUnused}
		if !entry.IsDir() {
			deletion.Files = append(deletion.Files, item)
		} else if !mayBeUnused || exists(filepath.Join(item.Now, extension.ManifestFile)) {
			deletion.Deleted = append(deletion.Deleted, item)
		}
	}
	entries, _ := os.ReadDir(f.stagingPath()) // what cannot be listed cannot be deleted either
	for _, entry := range entries {
		switch name := entry.Name(); {
		case !entry.IsDir(), strings.HasPrefix(name, droppedByFirstRelease):
			add(f.stagingPath(), entry, false)
		case !strings.HasPrefix(name, checkedPrefix):
			transaction := filepath.Join(f.stagingPath(), name)
			staged, _ := os.ReadDir(transaction)
			for _, entry := range staged {
				add(transaction, entry, true)
			}
		}
	}
	return deletion
}
