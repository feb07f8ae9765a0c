package disk

import (
	"errors"

	"golang.org/x/sys/unix"
)

const canSyncFileSystem = false

// exchange swaps two paths atomically. Some file systems refuse the flag.
func exchange(a, b string) error {
	err := unix.RenamexNp(a, b, unix.RENAME_SWAP)
	if errors.Is(err, unix.EINVAL) {
		return errors.ErrUnsupported
	}
	return err
}

func syncFileSystem(string) error { return errors.ErrUnsupported }

func unwrittenBytes() int64 { return 0 }

// drainDrive empties the drive's own cache, which fsync does not do on macOS. One call covers all files that were flushed
// before it.
func drainDrive(path string) error {
	err := withDescriptor(path, func(fd int) error {
		_, err := unix.FcntlInt(uintptr(fd), unix.F_FULLFSYNC, 0)
		return err
	})
	if IsAbsent(err) {
		return nil
	}
	return err
}

func startWriteback(handle) {}
