package disk

import (
	"errors"

	"golang.org/x/sys/unix"
)

const canSyncFileSystem = true

func exchange(a, b string) error {
	err := unix.Renameat2(unix.AT_FDCWD, a, unix.AT_FDCWD, b, unix.RENAME_EXCHANGE)
	if errors.Is(err, unix.EINVAL) { // NFS and others that know no flags
		return errors.ErrUnsupported
	}
	return err
}

func syncFileSystem(path string) error { return withDescriptor(path, unix.Syncfs) }

func drainDrive(string) error { return nil }

func startWriteback(fd handle) {
	_ = unix.SyncFileRange(fd, 0, 0, unix.SYNC_FILE_RANGE_WRITE) // only a head start: the flush reports errors
}
