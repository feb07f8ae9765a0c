//go:build unix

package disk

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// TryShare takes a shared lock on the range without waiting. The file need only be open for reading.
func (r ByteRange) TryShare(file *os.File) error { return r.set(file, unix.F_RDLCK) }

// TryLock takes an exclusive lock on the range without waiting. The file must be open for writing.
func (r ByteRange) TryLock(file *os.File) error { return r.set(file, unix.F_WRLCK) }

// Unlock releases the range.
func (r ByteRange) Unlock(file *os.File) error { return r.set(file, unix.F_UNLCK) }

func (r ByteRange) set(file *os.File, kind int16) error {
	err := unix.FcntlFlock(file.Fd(), unix.F_SETLK, &unix.Flock_t{Type: kind, Start: int64(r.Start), Len: int64(r.Length)})
	if errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.EACCES) {
		return ErrLocked
	}
	return err
}
