package txn

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"path/filepath"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/textfile"
)

// external is what a swap knows of a file that is the user's and not the folder's, such as a project's settings.
// The folder's lock keeps nobody from editing it, so it is replaced and put back only while it holds what is expected.
type external struct {
	// Old and New are digests. Old is empty for a file that did not exist.
	Old string `json:"old,omitempty"`
	New string `json:"new"`
	// FromRoot leads from the root up to the file, if the root lies below the file's folder.
	// A project that was moved or copied after a crash then recovers its own file, and not the original's.
	FromRoot string `json:"fromRoot,omitempty"`
	// InPlace is set for a file that is overwritten and not replaced: see disk.UserFile.
	InPlace bool `json:"inPlace,omitempty"`
}

// StageExternal returns the step that gives a file of the user's new content, as part of the transaction.
// The transaction fails unless the file still holds old then, or data already, where nil stands for no file.
func (t *Tx) StageExternal(path string, old, data []byte) (Step, error) {
	found, err := disk.FindUserFile(path)
	if err != nil {
		return Step{}, err
	}
	path, root := found.Path, disk.RealPath(t.folder.Root)
	file := &external{New: digestOf(data), InPlace: found.InPlace}
	if old != nil {
		file.Old = digestOf(old)
	}
	if _, inside := disk.Below(filepath.Dir(path), root); inside {
		fromRoot, _ := filepath.Rel(root, path) // Both are absolute, and on one drive.
		file.FromRoot = filepath.ToSlash(fromRoot)
	}
	staged, err := t.StageFile(data)
	return Step{Path: path, Staged: staged, File: true, external: file}, err
}

// digestOf returns the short hash by which the journal recognises the content of a file.
func digestOf(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:16])
}

// locateExternal corrects the paths of a journal that was read, in case the project is no longer where it was.
func (j *journal) locateExternal() {
	for i, s := range j.Swaps {
		if s.External != nil && s.External.FromRoot != "" {
			j.Swaps[i].Path = filepath.Join(disk.RealPath(j.folder.Root), filepath.FromSlash(s.External.FromRoot))
		}
	}
}

// applyExternal gives a file of the user's its new content, unless someone has edited it since it was read.
func (s swap) applyExternal(d disk.Disk) error {
	// Two commands that share a project but not a folder may both write the same lock file.
	if now := digest(s.Path); now != s.External.Old && now != s.External.New {
		return failure.Failed.Errorf("%s was changed while ext was working", s.Path).WithHint("nothing was changed by ext; run the command again")
	}
	if !s.External.InPlace {
		return s.moveOverExternal(d, s.Staged)
	}
	// What was set aside may be a hard link to the file, which would change along with it.
	if err := d.Duplicate(s.Aside, s.asideCopy()); err != nil {
		return err
	}
	if err := d.Sync(s.asideCopy()); err != nil {
		return err
	}
	if err := d.Rename(s.asideCopy(), s.Aside); err != nil {
		return err
	}
	return s.overwriteExternal(d, s.Staged)
}

// undoExternal puts a file of the user's back.
// It leaves a file alone that was never replaced, that is back already, or that someone has edited since.
func (s swap) undoExternal(d disk.Disk) error {
	if exists(s.externalDraft()) {
		if err := d.Remove(s.externalDraft()); err != nil {
			return err
		}
	}
	switch {
	case digest(s.Path) != s.External.New && !s.isHalfOverwritten():
		return nil
	case !s.HadOld:
		return d.Remove(s.Path)
	case !exists(s.Aside):
		return nil
	case s.External.InPlace:
		return s.overwriteExternal(d, s.Aside)
	}
	return s.moveOverExternal(d, s.Aside)
}

// overwriteExternal writes the file in place. That is not atomic, so a marker tells recovery that it was under way.
func (s swap) overwriteExternal(d disk.Disk, from string) error {
	data, err := textfile.ReadRecord(from)
	if err == nil && !exists(s.overwriteMarker()) {
		err = d.WriteFile(s.overwriteMarker(), nil)
	}
	if err == nil {
		err = d.Sync(filepath.Dir(s.Aside))
	}
	if err == nil {
		err = d.Overwrite(s.Path, data)
	}
	if err != nil {
		return err
	}
	return d.Remove(s.overwriteMarker())
}

// overwriteMarker returns the path of the file that exists while overwriteExternal is under way.
func (s swap) overwriteMarker() string { return s.Aside + ".writing" }

// isHalfOverwritten tells what a crash left of a write in place from an edit that someone has made since.
func (s swap) isHalfOverwritten() bool {
	if !exists(s.overwriteMarker()) {
		return false
	}
	now, nowErr := textfile.ReadRecord(s.Path)
	old, oldErr := textfile.ReadRecord(s.Aside)
	staged, stagedErr := textfile.ReadRecord(s.Staged)
	return errors.Join(nowErr, oldErr, stagedErr) == nil && !bytes.Equal(now, old) && disk.IsHalfOverwritten(now, old, staged)
}

// moveOverExternal replaces the file in one step. Unlike Disk.MoveFile it keeps the owner and the mode across
// file systems, since the file may hold a token, and its temporary file has a name that recovery knows.
func (s swap) moveOverExternal(d disk.Disk, from string) error {
	if err := d.Rename(from, s.Path); !disk.IsCrossDevice(err) {
		return err
	}
	if err := d.Clone(from, s.externalDraft()); err != nil {
		return err
	}
	if err := d.Sync(s.externalDraft()); err != nil {
		return err
	}
	return d.Rename(s.externalDraft(), s.Path)
}

// externalDraft returns the path of the temporary file beside the user's, for a move between file systems.
func (s swap) externalDraft() string {
	transaction := filepath.Base(filepath.Dir(s.Aside))
	return filepath.Join(filepath.Dir(s.Path), "."+filepath.Base(s.Path)+"."+transaction+".tmp")
}
