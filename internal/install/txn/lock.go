package txn

import (
	"context"
	"errors"
	"os"
	"time"

	"github.com/gofrs/flock"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/pause"
)

const (
	pollInterval = 20 * time.Millisecond
	maxRetries   = 100
)

// Wait says how a writer waits for another process.
type Wait struct {
	Timeout time.Duration
	// Notify, if set, is called once when the waiting starts.
	Notify func()
}

// lock is the folder's lock while this process holds it.
type lock struct {
	folder Folder
	file   *flock.Flock
	// made lists the folders that were created to hold the lock, innermost first.
	made []string
}

// acquire takes the lock, and waits for another process that has it for as long as wait allows.
func (f Folder) acquire(ctx context.Context, wait Wait) (*lock, error) {
	held := &lock{folder: f, made: disk.MissingFolders(f.Own)}
	deadline := time.Now().Add(wait.Timeout)
	for waited, vanished := false, 0; ; {
		err := f.makeOwn()
		if err == nil {
			held.file, err = f.tryLock()
		}
		switch {
		case held.file != nil:
			return held, nil
		case errors.Is(err, os.ErrNotExist) && vanished < maxRetries:
			vanished++ // another process that changed nothing took its empty folder away
			continue
		case err != nil:
			held.removeMade()
			return nil, err
		case time.Now().After(deadline):
			return nil, failure.Busy.Errorf("another ext is changing %s, and did not finish within %s", f.Root, wait.Timeout).
				WithHint("try again when it is done, or raise --lock-timeout")
		case !waited && wait.Notify != nil:
			waited = true
			wait.Notify()
		}
		if err := pause.For(ctx, pollInterval); err != nil {
			return nil, err
		}
	}
}

// makeOwn makes the folder for the lock. A power loss must not take away a new root, and with it all that was committed there.
func (f Folder) makeOwn() error {
	if exists(f.lockPath()) {
		return nil
	}
	// A root without a lock may be just as new, although something else made it.
	if exists(f.Root) {
		if err := f.Disk.SyncParents(f.Root); err != nil {
			return err
		}
	}
	return f.Disk.MkdirAllWithSyncedParents(f.Own)
}

// tryLock takes the lock without waiting. It returns nil if another process has it.
func (f Folder) tryLock() (*flock.Flock, error) {
	f.Disk.Precreate(f.lockPath())
	file := flock.New(f.lockPath(), flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o666))
	if locked, err := file.TryLock(); !locked {
		return nil, disk.LockError(f.lockPath(), err)
	}
	// The holder before us may have removed the file between our opening and our locking it.
	mine, err := file.Stat()
	if current, statErr := os.Stat(f.lockPath()); err != nil || statErr != nil || !os.SameFile(mine, current) {
		return nil, disk.LockError(f.lockPath(), errors.Join(err, file.Unlock()))
	}
	return file, nil
}

// release unlocks the folder. If the lock is all that this run created, it removes that and its folders too.
func (l *lock) release() {
	unused := false
	if len(l.made) > 0 {
		entries, err := os.ReadDir(l.folder.Own)
		unused = err == nil && len(entries) == 1
	}
	// Unix must unlink while it holds the lock. Windows can only afterwards, and refuses if another process has the file open.
	removed := unused && l.folder.Disk.RemoveOnce(l.folder.lockPath()) == nil
	_ = l.file.Unlock() // the kernel drops the lock with the process at the latest
	if unused && !removed && disk.OpenFilesStay {
		_ = l.folder.Disk.RemoveOnce(l.folder.lockPath())
	}
	if unused {
		l.removeMade()
	}
}

// removeMade removes the folders that were created to hold the lock, as far as they are empty.
func (l *lock) removeMade() {
	for _, path := range l.made {
		if l.folder.Disk.RemoveOnce(path) != nil {
			return // someone is using it
		}
	}
}
