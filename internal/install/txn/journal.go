package txn

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/textfile"
)

const journalFormat = 1

// journal is a batch as it is written down. Its paths are relative to the root where they lie
// below it, so that a folder which was moved or copied after a crash still recovers.
type journal struct {
	folder        Folder
	Format        int      `json:"format"`
	Swaps         []swap   `json:"swaps"`
	Discard       []string `json:"discard,omitempty"`
	Purge         []string `json:"purge,omitempty"`
	RemoveIfEmpty []string `json:"tidy,omitempty"`
}

// prepare puts the staged content and then the journal on the disk.
func (t *Tx) prepare(batch Batch) (*journal, error) {
	j := &journal{folder: t.folder, Format: journalFormat, Discard: slices.Clone(batch.Discard), Purge: batch.Purge, RemoveIfEmpty: batch.RemoveIfEmpty}
	seen, seenParents := make(map[string]bool, len(batch.Steps)), map[string]bool{}
	for _, step := range batch.Steps {
		// Undoing could not tell which of the two had happened.
		if seen[step.Path] {
			return nil, fmt.Errorf("the plan would change %s twice", step.Path)
		}
		seen[step.Path] = true
		s, err := t.newSwap(step)
		if err != nil {
			return nil, err
		}
		// The first swap into a missing folder makes it, and as the last to be undone removes it again.
		if parent := filepath.Dir(s.Path); !s.HadOld && s.Staged != "" && !seenParents[parent] {
			s.NewParent, seenParents[parent] = !exists(parent), true
		}
		if s.HadOld || s.Staged != "" {
			j.Swaps = append(j.Swaps, s)
		}
	}
	err := t.addTrials(j)
	if err == nil {
		err = j.checkBackupFolders()
	}
	if err == nil {
		err = t.writeJournal(j)
	}
	if err != nil {
		j.removeEmptyFolders()
	}
	return j, err
}

// writeJournal flushes all that is staged, and only then gives the journal its name.
func (t *Tx) writeJournal(j *journal) error {
	data, err := json.Marshal(j.mapPaths(t.folder.relative))
	if err != nil {
		return err
	}
	draft, err := t.StageFile(data)
	if err != nil {
		return err
	}
	if err := t.staging.flush(); err != nil {
		return err
	}
	return t.folder.Disk.Rename(draft, t.folder.pendingPath())
}

// checkBackupFolders makes the folders that the old content will move to, so that a problem with them shows before the commit.
func (j *journal) checkBackupFolders() error {
	kept, checked := map[string]bool{}, map[string]bool{}
	for _, s := range j.Swaps {
		if !s.HadOld || s.Backup == "" {
			continue
		}
		kept[s.Backup] = true
		if parent := filepath.Dir(s.Backup); !checked[parent] {
			checked[parent] = true
			j.RemoveIfEmpty = append(j.RemoveIfEmpty, parent)
			if err := j.folder.Disk.MkdirAll(parent); err != nil {
				return err
			}
			if err := disk.CheckWritable(parent); err != nil {
				return err
			}
		}
	}
	j.Discard = slices.DeleteFunc(j.Discard, func(path string) bool { return kept[path] })
	return nil
}

// run does everything up to and including the commit. It records in moved where each folder goes.
func (j *journal) run(ctx context.Context, moved map[string]string, check func() error) error {
	d := j.folder.Disk
	if err := d.Sync(j.folder.Own, j.folder.stagingPath(), j.folder.Root); err != nil {
		return err
	}
	for _, s := range j.Swaps {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := s.catchUp(ctx); err != nil {
			return err
		}
		if err := s.apply(d); err != nil {
			return err
		}
		if !s.File && !s.isTrial {
			moved[s.Path], moved[s.Staged] = s.replaced(), s.Path
		}
		if err := s.catchUp(ctx); err != nil {
			return err
		}
	}
	if err := d.Sync(j.touchedFolders()...); err != nil {
		return err
	}
	if err := check(); err != nil {
		return err
	}
	return d.Rename(j.folder.pendingPath(), j.folder.committedPath())
}

// undo puts back the old content of every step, and removes the journal.
func (j *journal) undo() error {
	d := j.folder.Disk
	if err := j.beforeDelete(j.deletedByUndo()); err != nil {
		return err
	}
	// One stuck path must not keep the others from going back.
	var stuck error
	for _, s := range slices.Backward(j.Swaps) {
		if err := s.undo(d); stuck == nil {
			stuck = err
		}
	}
	if stuck != nil {
		return stuck
	}
	if err := d.Sync(j.touchedFolders()...); err != nil {
		return err
	}
	return j.remove(j.folder.pendingPath())
}

// finish moves or deletes the old content after the commit, and removes the journal.
// The commit is flushed first: were it lost, recovery would undo with the old content gone.
func (j *journal) finish() error {
	d := j.folder.Disk
	if err := d.Sync(j.folder.Own); err != nil {
		return err
	}
	if err := j.beforeDelete(j.deletedByFinish()); err != nil {
		return err
	}
	var backupFolders []string
	for _, s := range j.Swaps {
		if s.HadOld && s.Backup != "" {
			if err := s.moveToBackup(j.folder); err != nil {
				return err
			}
			backupFolders = append(backupFolders, filepath.Dir(s.Backup))
		}
	}
	for _, path := range slices.Concat(j.Discard, j.Purge) {
		// A backup that has come into use since its trial stays for a later `ext clean`.
		if err := j.folder.drop(path); err != nil && !disk.IsInUse(err) {
			return err
		}
	}
	if err := d.Sync(unique(backupFolders)...); err != nil {
		return err
	}
	return j.remove(j.folder.committedPath())
}

// drop moves what is no longer needed into staging, where it is deleted last. A file that cannot be deleted yet,
// such as a library that a host still has loaded, then holds up no later transaction.
func (f Folder) drop(path string) error {
	if !exists(path) {
		return nil
	}
	if err := f.Disk.Rename(path, filepath.Join(f.stagingPath(), newStagingName())); err == nil || disk.IsInUse(err) {
		return err
	}
	return f.Disk.RemoveAll(path)
}

// remove deletes the journal durably. That must come before any change to the staging folder that it describes.
func (j *journal) remove(path string) error {
	j.removeEmptyFolders()
	if err := j.folder.Disk.Remove(path); err != nil {
		return err
	}
	return j.folder.Disk.Sync(j.folder.Own)
}

// removeEmptyFolders removes those folders of RemoveIfEmpty that are empty.
func (j *journal) removeEmptyFolders() {
	for _, folder := range j.RemoveIfEmpty {
		if info, err := os.Lstat(folder); err == nil && info.IsDir() {
			_ = j.folder.Disk.RemoveOnce(folder) // it stays unless it is empty
		}
	}
}

// touchedFolders returns the folders whose entries the swaps change.
func (j *journal) touchedFolders() []string {
	var folders []string
	for _, s := range j.Swaps {
		folders = append(folders, filepath.Dir(s.Path), filepath.Dir(s.Aside))
		if s.NewParent {
			folders = append(folders, filepath.Dir(filepath.Dir(s.Path)))
		}
	}
	return unique(folders)
}

// unique sorts paths in place, and drops the repeated ones.
func unique(paths []string) []string {
	slices.Sort(paths)
	return slices.Compact(paths)
}

// mapPaths returns a copy of the journal with every path converted.
func (j *journal) mapPaths(convert func(string) string) *journal {
	out := &journal{folder: j.folder, Format: j.Format}
	for _, s := range j.Swaps {
		s.Path, s.Staged, s.Aside, s.Backup = convert(s.Path), convert(s.Staged), convert(s.Aside), convert(s.Backup)
		out.Swaps = append(out.Swaps, s)
	}
	for _, path := range j.Discard {
		out.Discard = append(out.Discard, convert(path))
	}
	for _, path := range j.Purge {
		out.Purge = append(out.Purge, convert(path))
	}
	for _, path := range j.RemoveIfEmpty {
		out.RemoveIfEmpty = append(out.RemoveIfEmpty, convert(path))
	}
	return out
}

// relative returns a path as the journal stores it: relative to the root if it lies below that, and else unchanged.
func (f Folder) relative(path string) string {
	if below, inside := disk.Below(f.Root, path); inside {
		return below
	}
	return path
}

// absolute returns the full path for one that the journal has stored.
func (f Folder) absolute(path string) string {
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(f.Root, filepath.FromSlash(path))
}

// readJournal reads the journal at path, and returns nil if there is none.
func (f Folder) readJournal(path string) (*journal, error) {
	data, err := textfile.ReadRecord(path)
	if errors.Is(err, os.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	j := &journal{folder: f}
	err = json.Unmarshal(data, j)
	if j.Format > journalFormat {
		return nil, failure.Failed.Errorf("%s was left by a newer ext (format %d)", path, j.Format).
			WithHint("run any command of that version to finish its work")
	}
	if err == nil && j.Format != journalFormat {
		err = fmt.Errorf("unknown format %d", j.Format)
	}
	if err != nil {
		return nil, failure.Failed.Errorf("%s is damaged: %w", path, err).
			WithHint("take what you need from %s, delete the journal, and run `ext verify`", f.stagingPath())
	}
	j = j.mapPaths(f.absolute)
	j.locateExternal()
	return j, nil
}
