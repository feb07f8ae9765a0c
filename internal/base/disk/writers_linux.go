package disk

import (
	"errors"

	"golang.org/x/sys/unix"
)

// IsOpenForWriting reports whether any process has a file open for writing. It is false if that cannot be told.
// Linux refuses a read lease on such a file, and grants one only to root and to the file's owner.
func IsOpenForWriting(path string) bool {
	handle, err := unix.Open(path, unix.O_RDONLY|unix.O_NOFOLLOW|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return false
	}
	defer func() { _ = unix.Close(handle) }() // which also ends the lease
	_, err = unix.FcntlInt(uintptr(handle), unix.F_SETLEASE, unix.F_RDLCK)
	return errors.Is(err, unix.EAGAIN)
}
