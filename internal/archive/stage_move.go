package archive

import (
	"crypto/sha256"
	"path/filepath"
	"strings"

	"ext/internal/base/disk"
)

// stagedFolder holds the files of a tar under the names that they are stored with.
type stagedFolder struct {
	disk disk.Disk
	path string
	// kinds holds each name in the folder.
	kinds map[string]Kind
}

// stagedFile is a file in the staged folder. The hard links to it share it.
type stagedFile struct {
	name       string
	executable bool
	sha256     [sha256.Size]byte
	status     disk.Status
}

// MoveStaged renames the files that were written while the archive was listed to the folder at path, which must not exist yet.
// Unpack must then be given that folder, and adds what it lacks. If nothing was staged, no folder is made.
func (a *Archive) MoveStaged(path string) error {
	if a.staged == nil {
		return nil
	}
	defer a.dropStaged()
	wrapper, found := a.stagedWrapper()
	if !found {
		return nil
	}
	unwanted := a.staged.kinds
	for _, e := range a.entries {
		name := wrapper + e.Name
		if kind, exists := unwanted[name]; !exists || kind != e.Kind || (kind == KindFile && !a.isStagedAs(e, name)) {
			continue
		}
		delete(unwanted, name)
		e.inPlace = true
		if e.Kind == KindFile {
			e.sha256, e.modified, e.changed = e.staged.sha256, e.staged.status.Modified, e.staged.status.Changed
		}
	}
	for name := range unwanted {
		if strings.HasPrefix(name, wrapper) {
			if err := a.staged.disk.RemoveAll(filepath.Join(a.staged.path, name)); err != nil {
				return err
			}
		}
	}
	return a.staged.disk.Rename(filepath.Join(a.staged.path, wrapper), path)
}

// stagedWrapper returns the folder that the caller has stripped from the names, with its slash, or "" if it has stripped none.
func (a *Archive) stagedWrapper() (wrapper string, found bool) {
	for _, e := range a.entries {
		// A hard link has the staged file of its target, whose name tells nothing.
		if stored, _ := CleanPath(e.Stored); e.staged != nil && e.staged.name == stored {
			wrapper, found = strings.CutSuffix(stored, e.Name)
			return wrapper, found && (wrapper == "" || strings.HasSuffix(wrapper, "/"))
		}
	}
	return "", false
}

// isStagedAs reports whether the staged file of this name is just what Unpack would write for the entry.
func (a *Archive) isStagedAs(e *Entry, name string) bool {
	return e.staged != nil && e.staged.name == name && e.staged.executable == e.executable && !a.isReserved(e)
}

// dropStaged deletes what is left of the staged folder.
func (a *Archive) dropStaged() {
	if a.staged != nil {
		_ = a.staged.disk.RemoveAll(a.staged.path) // what stays is cleared with the folder around it
		a.staged = nil
	}
}
