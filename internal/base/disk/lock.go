package disk

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/gofrs/flock"

	"ext/internal/base/failure"
)

// ErrLocked is returned in the place of waiting for a lock.
var ErrLocked = errors.New("another process holds the lock")

// ByteRange is a part of a file that can be locked against other processes. It may lie past the file's end.
// The locks last until the process closes the file or ends. On Unix, closing any other descriptor of that file ends them too.
type ByteRange struct{ Start, Length uint32 }

// TryLockFile makes a lock file, and its folder if need be, and locks it without waiting. Releasing the lock deletes the file.
func (d Disk) TryLockFile(path string) (release func(), err error) {
	lock := flock.New(path, flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o666))
	d.Precreate(path)
	locked, err := lock.TryLock()
	if errors.Is(err, fs.ErrNotExist) {
		err = d.MkdirAll(filepath.Dir(path))
		if err == nil {
			d.Precreate(path)
			locked, err = lock.TryLock()
		}
	}
	if err != nil {
		return nil, LockError(path, err)
	}
	if !locked {
		return nil, ErrLocked
	}
	// The holder before may have deleted this very file, and a third process have made and locked a new one.
	held, heldErr := lock.Stat()
	named, namedErr := os.Stat(path)
	if heldErr != nil || namedErr != nil || !os.SameFile(held, named) {
		_ = lock.Unlock() // closing the file releases it in any case
		return nil, ErrLocked
	}
	return func() {
		// Unix must delete while it holds the lock. Windows can only afterwards, and refuses while another process has the file open.
		err := Disk{}.RemoveOnce(path)
		_ = lock.Unlock()
		if err != nil {
			_ = Disk{}.RemoveOnce(path)
		}
	}, nil
}

// LockError adds the path, which the system leaves out, and the next step to an error from opening or locking a lock file.
func LockError(path string, err error) error {
	hint := "check that it is an ordinary file on a working disk, and try again"
	switch {
	case err == nil:
		return nil
	case errors.Is(err, syscall.ENOLCK), errors.Is(err, errors.ErrUnsupported):
		hint = "its file system grants no locks: use a folder on a local disk, or on NFS start the lock service (rpc.statd)"
	case IsRefused(err):
		hint = "run ext as a user who may write to that file and its folder, or change their owner"
	case IsFull(err):
		hint = "free some space there, and try again"
	}
	return failure.Failed.Errorf("cannot lock %s: %w", path, Cause(err)).WithHint("%s", hint)
}
