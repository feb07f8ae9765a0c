package txn

import (
	"fmt"
	"slices"

	"ext/internal/base/disk"
)

// Recover repairs what a killed command left, but only if the lock is free. Readers call it, so it never waits,
// and touches nothing if there is nothing to repair. Its error is only worth a warning.
func (f Folder) Recover() error {
	leftOver := func(path string) bool {
		present, _ := disk.Exists(path) // what cannot be seen cannot be repaired
		return present
	}
	if !slices.ContainsFunc([]string{f.stagingPath(), f.pendingPath(), f.committedPath()}, leftOver) {
		return nil
	}
	file, err := f.tryLock()
	if err != nil && leftOver(f.pendingPath()) && f.phaseOfJournal() == interrupted {
		return fmt.Errorf("a change to %s was interrupted, and this user cannot recover it: %w", f.Root, err)
	}
	if file == nil {
		return nil
	}
	defer (&lock{folder: f, file: file}).release()
	return f.recoverLocked()
}

// recoverLocked finishes or undoes an interrupted transaction, and clears the staging folder.
func (f Folder) recoverLocked() error {
	for _, stage := range []struct {
		path, verb string
		resume     func(*journal) error
	}{
		{f.committedPath(), "finish", (*journal).finish},
		{f.pendingPath(), "undo", (*journal).undo},
	} {
		j, err := f.readJournal(stage.path)
		if err == nil && j != nil {
			err = stage.resume(j)
		}
		if err != nil {
			return fmt.Errorf("cannot %s an interrupted change: %w", stage.verb, err)
		}
	}
	if err := f.beforeDelete(f.uncheckedLeftovers()); err != nil {
		return fmt.Errorf("cannot finish an interrupted change: %w", err)
	}
	// Left-overs that cannot be deleted, such as a library that a host still has loaded, harm no later transaction.
	f.Disk.NoWait = true
	_ = f.clearStaging()
	return nil
}
