package txn

import (
	"context"
	"errors"
	"os"
	"path/filepath"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
)

// swap is a Step with all that undoing it needs.
//
// Once it is applied, the old content lies in one of three places: at Staged if two folders were exchanged,
// at Aside if it is a file or was renamed, or at asideCopy if it could not be renamed out of a container's lower layer.
type swap struct {
	Path      string   `json:"path"`
	Staged    string   `json:"staged,omitempty"`
	Aside     string   `json:"aside"`
	Backup    string   `json:"keep,omitempty"`
	File      bool     `json:"file,omitempty"`
	HadOld    bool     `json:"hadOld,omitempty"`
	NewParent bool     `json:"newParent,omitempty"`
	Old       identity `json:"old,omitzero"`
	New       identity `json:"new,omitzero"`
	// DiffersAt is a path inside the two folders that tells them apart where their manifests do not.
	DiffersAt string `json:"differsAt,omitempty"`
	// Seen and Written are digests of a single file: of the old content as the caller saw it, and of the new content.
	// Journals of earlier releases have neither.
	Seen    string `json:"seen,omitempty"`
	Written string `json:"written,omitempty"`
	// External is set for a file outside the folder. The first release ignores it, and puts such a file back like any other.
	External *external `json:"external,omitempty"`

	followers []Follower
	// isTrial marks a swap that only finds out whether a folder can be moved: see trial.go.
	isTrial bool
}

// newSwap records the state before a step. The old version of a file is linked aside at once, since replacing it leaves no copy.
func (t *Tx) newSwap(step Step) (s swap, err error) {
	s = swap{Path: step.Path, Staged: step.Staged, Backup: step.Backup, File: step.File, External: step.external, followers: step.Followers}
	if s.Aside, err = t.StagingPathFor(s.Path); err != nil {
		return s, err
	}
	t.folder.keepFileAccess(step)
	if s.File {
		s.Seen, s.Written = step.seen, digest(s.Staged)
	}
	if s.HadOld, err = disk.Exists(s.Path); err != nil {
		return s, err
	}
	switch {
	case !s.HadOld:
	case s.File:
		err = t.folder.Disk.Clone(s.Path, s.Aside)
	case s.Staged != "":
		s.identifySides()
	}
	return s, err
}

// asideCopy returns where the old content is copied to if it cannot be renamed.
func (s swap) asideCopy() string { return s.Aside + ".copy" }

// catchUp lets each follower bring the new folder up to date.
func (s swap) catchUp(ctx context.Context) error {
	for _, follower := range s.followers {
		if err := follower.CatchUp(ctx); err != nil {
			return err
		}
	}
	return nil
}

// apply puts the new content in place. It exchanges folders where it can, and otherwise uses two renames.
func (s swap) apply(d disk.Disk) error {
	if s.NewParent {
		if err := d.MkdirAllWithSyncedParents(filepath.Dir(s.Path)); err != nil {
			return err
		}
	}
	switch {
	case s.isTrial:
		return s.applyTrial(d)
	case s.External != nil:
		return s.applyExternal(d)
	case s.File:
		return s.applyFile(d)
	case !s.HadOld:
		return d.Rename(s.Staged, s.Path)
	case s.Staged == "":
		return s.moveAside(d)
	}
	if err := d.Exchange(s.Staged, s.Path); !errors.Is(err, errors.ErrUnsupported) && !disk.IsCrossDevice(err) {
		return err
	}
	if err := s.moveAside(d); err != nil {
		return err
	}
	return d.Rename(s.Staged, s.Path)
}

// applyFile replaces or removes a single file. An editor may have put another file at the path since the old one was linked aside.
func (s swap) applyFile(d disk.Disk) error {
	switch {
	case !exists(s.Path):
	case !s.HadOld:
		return failure.Failed.Errorf("%s was created while ext was working", s.Path).WithHint("run the command again")
	case !disk.SameContent(s.Path, s.Aside):
		if err := s.renewAside(d); err != nil {
			return err
		}
	}
	if s.Staged == "" {
		return d.Remove(s.Path)
	}
	return d.MoveFile(s.Staged, s.Path)
}

// renewAside makes what a single file holds now its old content.
func (s swap) renewAside(d disk.Disk) error {
	draft := s.Aside + ".draft"
	if err := d.Clone(s.Path, draft); err != nil {
		return err
	}
	if err := d.Sync(draft); err != nil {
		return err
	}
	if err := d.Rename(draft, s.Aside); err != nil {
		return err
	}
	return d.Sync(filepath.Dir(s.Aside))
}

// moveAside takes the old content away from its path.
func (s swap) moveAside(d disk.Disk) error {
	if err := d.Rename(s.Path, s.Aside); !disk.IsCrossDevice(err) {
		return err
	}
	// The copy gets its name only when it is whole and on the disk, for then the original goes.
	draft := s.Aside + ".draft"
	if err := d.Clone(s.Path, draft); err != nil {
		return err
	}
	if err := d.Flush(draft); err != nil {
		return err
	}
	if err := d.Rename(draft, s.asideCopy()); err != nil {
		return err
	}
	if err := d.Sync(filepath.Dir(s.Aside)); err != nil {
		return err
	}
	return d.RemoveAll(s.Path)
}

// undo puts the old content back. It works however far apply, or an earlier undo, has come.
func (s swap) undo(d disk.Disk) error {
	if s.External != nil {
		return s.undoExternal(d)
	}
	if s.File {
		return s.undoFile(d)
	}
	old := s.setAside()
	// New content that was renamed into place goes back to the staging folder, where a second try can use it.
	if s.Staged != "" && !exists(s.Staged) && exists(s.Path) && (!s.HadOld || old != "") {
		if err := d.MkdirAll(filepath.Dir(s.Staged)); err != nil {
			return err
		}
		if err := move(d, s.Path, s.Staged); err != nil {
			return err
		}
	}
	switch {
	case old != "":
		return s.putBack(d, old)
	case s.HadOld && s.Staged != "" && s.wasExchanged():
		err := d.Exchange(s.Staged, s.Path)
		if errors.Is(err, errors.ErrUnsupported) || disk.IsCrossDevice(err) || disk.IsAbsent(err) {
			// The folder was moved to another file system, or into a container's layer, after the crash.
			return s.putBack(d, s.Staged)
		}
		return err
	}
	return s.removeNewParent(d)
}

// putBack moves the old content to its path. Something may be in the way there: what is left of the original that it was
// copied from, the new content, or a folder that the host has made again. BeforeDelete has seen it.
func (s swap) putBack(d disk.Disk, old string) error {
	if exists(s.Path) {
		if err := d.RemoveAll(s.Path); err != nil {
			return err
		}
	}
	return move(d, old, s.Path)
}

// undoFile puts the old version of a single file back, or removes the file if there was none.
func (s swap) undoFile(d disk.Disk) error {
	// If this undo is killed, the next one shows the new file to BeforeDelete again. Without it, more is saved than need be.
	if s.Staged != "" && !exists(s.Staged) && exists(s.Path) && d.MkdirAll(filepath.Dir(s.Staged)) == nil {
		_ = d.Clone(s.Path, s.Staged)
	}
	if s.holdsOldFile() {
		return nil
	}
	if s.HadOld {
		return d.MoveFile(s.Aside, s.Path)
	}
	if exists(s.Path) {
		if err := d.Remove(s.Path); err != nil {
			return err
		}
	}
	return s.removeNewParent(d)
}

// holdsOldFile reports whether a single file was never replaced, or is back already.
func (s swap) holdsOldFile() bool {
	return s.HadOld && (!exists(s.Aside) || digest(s.Aside) == digest(s.Path))
}

// removeNewParent removes the folder that apply made to hold the path, if it is empty.
func (s swap) removeNewParent(d disk.Disk) error {
	if s.NewParent {
		_ = d.RemoveOnce(filepath.Dir(s.Path)) // it stays while another step's content is in it
	}
	return nil
}

// setAside returns where the old content was moved or copied to, or "".
func (s swap) setAside() string {
	for _, path := range []string{s.Aside, s.asideCopy()} {
		if exists(path) {
			return path
		}
	}
	return ""
}

// replaced returns where the old content lies after the commit, or "" if there was none or it has left the staging folder.
func (s swap) replaced() string {
	if !s.HadOld {
		return ""
	}
	old := s.setAside()
	if old == "" && !s.File && s.Staged != "" && exists(s.Staged) {
		return s.Staged
	}
	return old
}

// moveToBackup moves the old content to where it is kept. If it is gone from staging, an earlier try has done so.
func (s swap) moveToBackup(folder Folder) error {
	d := folder.Disk
	old := s.replaced()
	if old == "" {
		return nil
	}
	if err := d.MkdirAll(filepath.Dir(s.Backup)); err != nil {
		return err
	}
	if err := folder.drop(s.Backup); err != nil {
		return err
	}
	return move(d, old, s.Backup)
}

// move renames a file or folder, or copies it where that fails: when recovery finds its work in a container's lower layer, or the
// backups lie on another volume. The source loses its name last, so a second try starts over from it.
func move(d disk.Disk, from, to string) error {
	if err := d.Rename(from, to); !disk.IsCrossDevice(err) {
		return err
	}
	if err := d.RemoveAll(to); err != nil {
		return err
	}
	if err := d.Clone(from, to); err != nil {
		return err
	}
	if err := d.Flush(to); err != nil {
		return err
	}
	if err := d.Rename(from, from+".moved"); !disk.IsCrossDevice(err) {
		return err
	}
	return d.RemoveAll(from)
}

// exists reports whether anything has this name.
// It counts a path that cannot be examined as present, so that the operation on it reports the cause.
func exists(path string) bool {
	_, err := os.Lstat(path)
	return !disk.IsAbsent(err)
}
