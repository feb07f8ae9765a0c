package txn

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
)

// ErrNotUndone marks a failure that has left the folder for the next command to put back.
var ErrNotUndone = errors.New("restoring the extensions folder failed too")

// Folder is a place that transactions change.
type Folder struct {
	// Root is the folder itself, and Own the one below it that holds the lock, the journal and the staging.
	Root, Own string
	Disk      disk.Disk
	// Volumes are folders below Own at which another file system may be mounted. Their content is then staged on it.
	Volumes []string
	// BeforeDelete, if set, sees all that is about to be deleted for good, and copies out what must not be lost.
	// Recovery calls it too, perhaps again for the same deletion. If it fails, nothing is deleted.
	BeforeDelete func(Deletion) error
}

func (f Folder) lockPath() string      { return filepath.Join(f.Own, "lock") }
func (f Folder) pendingPath() string   { return filepath.Join(f.Own, "journal.json") }
func (f Folder) committedPath() string { return filepath.Join(f.Own, "committed.json") }
func (f Folder) stagingPath() string   { return filepath.Join(f.Own, "staging") }

// Step gives one path new content, or removes it.
type Step struct {
	Path string
	// Staged is a path from Tx.StagingPath. If it is empty, Path is removed.
	Staged string
	// Backup is where the old content goes once the transaction is committed. If it is empty, that is deleted.
	Backup string
	// File marks a regular file, which unlike a folder can be replaced atomically on any file system.
	File bool
	// Followers keep a staged folder up to date until it is in place.
	Followers []Follower

	// external is set by Tx.StageExternal.
	external *external
	// seen is set by FileStep.
	seen string
}

// FileStep returns the step that replaces one file with a staged one, or removes it if staged is "". The caller answers for
// what the file holds now. If that has changed by the time that it is deleted, BeforeDelete sees it.
func FileStep(path, staged string) Step {
	return Step{Path: path, Staged: staged, File: true, seen: digest(path)}
}

// A Follower copies into a staged folder what another program writes elsewhere while the transaction runs.
type Follower interface {
	// Follows reports whether CatchUp may change this name in the folder. The name has forward slashes.
	Follows(name string) bool
	// CatchUp is called just before the folder is swapped into place, and just after. Tx.Locate says where the folders lie then.
	CatchUp(ctx context.Context) error
}

// Batch is all that one transaction changes. No path may appear in two steps.
type Batch struct {
	Steps []Step
	// Discard is deleted after the commit, unless a step's old content is kept there.
	Discard []string
	// Purge is deleted after the commit without asking BeforeDelete. It is for what the user has ordered deleted.
	Purge []string
	// RemoveIfEmpty lists folders that are removed at the end if they are empty.
	RemoveIfEmpty []string
}

// Tx is a transaction. It holds the folder's lock from Begin to Close, and hands out the paths for new content.
type Tx struct {
	folder  Folder
	lock    *lock
	staging *staging
	// unfinished is set while a journal on disk still needs the staging folder.
	unfinished bool
	// hasLeftovers is set if the staging folder holds what an earlier command could not delete, and recovery could not either.
	hasLeftovers bool
	// moved says where each folder lies that Apply has moved, by the path that it had before.
	moved map[string]string
}

// Begin takes the lock and recovers from any interrupted transaction. Read the folder's state only afterwards.
func (f Folder) Begin(ctx context.Context, wait Wait) (*Tx, error) {
	held, err := f.acquire(ctx, wait)
	if err != nil {
		return nil, err
	}
	if err := f.recoverLocked(); err != nil {
		held.release()
		return nil, err
	}
	return &Tx{folder: f, lock: held, staging: f.newStaging(), hasLeftovers: disk.OpenFilesStay && exists(f.stagingPath())}, nil
}

// StagingPath returns an unused path in the staging folder. It is safe for concurrent use.
func (t *Tx) StagingPath() (string, error) { return t.StagingPathFor(t.folder.Root) }

// StagingPathFor returns an unused path from which content can be renamed to destination.
// If that lies on one of the folder's volumes, so does the path.
func (t *Tx) StagingPathFor(destination string) (string, error) {
	return t.staging.pathFor(destination)
}

// StageFile stages a file with this content.
func (t *Tx) StageFile(data []byte) (string, error) {
	path, err := t.StagingPath()
	if err != nil {
		return "", err
	}
	return path, t.folder.Disk.WriteFile(path, data)
}

// StageClone stages a copy of the file or folder at from, which shares its files with the original where it can.
func (t *Tx) StageClone(from string) (string, error) {
	path, err := t.StagingPath()
	if err != nil {
		return "", err
	}
	return path, t.folder.Disk.Clone(from, path)
}

// Locate returns where the folder lies at this moment that was at path when Apply began. It is for a Follower, and for the check.
func (t *Tx) Locate(path string) string { return cmp.Or(t.moved[path], path) }

// Apply makes the batch's changes, calls check with all of them in place, and commits if that passes.
// After an error the folder is as it was, staged folders are back in staging, and Apply may be called again.
// Trouble after the commit cannot fail the transaction: it is returned as a warning, and the next command finishes.
func (t *Tx) Apply(ctx context.Context, batch Batch, check func() error) (warning, err error) {
	if t.unfinished {
		return nil, errors.New("an earlier change to the folder is still unfinished")
	}
	j, err := t.prepare(batch)
	if err != nil {
		return nil, err
	}
	t.unfinished, t.moved = true, map[string]string{}
	defer clear(t.moved)
	if err := j.run(ctx, t.moved, check); err != nil {
		if undoErr := j.undo(); undoErr != nil {
			return nil, failure.Failed.Errorf("%v; %w: %w", err, ErrNotUndone, undoErr).
				WithHint("fix the problem; the next ext command then restores the extensions folder")
		}
		t.unfinished = false
		return nil, err
	}
	if err := j.finish(); err != nil {
		return fmt.Errorf("the change is complete, but the next ext command will finish cleaning up: %w", err), nil
	}
	t.unfinished = false
	return nil, nil
}

// Close removes the staging folder, then any files that were needed only while it existed, and releases the lock.
// Its error is only worth a warning.
func (t *Tx) Close(alsoRemove ...string) error {
	defer t.lock.release()
	if t.unfinished {
		return nil
	}
	if t.hasLeftovers {
		// They are still in use, as a rule. Every command would wait for them, and repeat the warning of the first.
		t.folder.Disk.NoWait = true
		_ = t.folder.clearStaging()
		return nil
	}
	if err := t.folder.clearStaging(); err != nil {
		return err
	}
	for _, path := range alsoRemove {
		if err := t.folder.Disk.Remove(path); err != nil {
			return err
		}
	}
	return nil
}
