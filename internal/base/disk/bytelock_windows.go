package disk

import (
	"errors"
	"os"

	"golang.org/x/sys/windows"
)

// TryShare takes a shared lock on the range without waiting. The file need only be open for reading.
func (r ByteRange) TryShare(file *os.File) error { return r.try(file, 0) }

// TryLock takes an exclusive lock on the range without waiting.
func (r ByteRange) TryLock(file *os.File) error { return r.try(file, windows.LOCKFILE_EXCLUSIVE_LOCK) }

// Unlock releases the range.
func (r ByteRange) Unlock(file *os.File) error {
	return windows.UnlockFileEx(windows.Handle(file.Fd()), 0, r.Length, 0, &windows.Overlapped{Offset: r.Start})
}

func (r ByteRange) try(file *os.File, flags uint32) error {
	err := windows.LockFileEx(windows.Handle(file.Fd()), flags|windows.LOCKFILE_FAIL_IMMEDIATELY, 0, r.Length, 0, &windows.Overlapped{Offset: r.Start})
	if errors.Is(err, windows.ERROR_LOCK_VIOLATION) {
		return ErrLocked
	}
	return err
}
