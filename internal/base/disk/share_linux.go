package disk

import (
	"errors"
	"io/fs"
	"time"

	"golang.org/x/sys/unix"
)

// cloneIn makes a copy of a file that shares its blocks with the original. It needs a file system with reflinks, such as btrfs
// or XFS.
func cloneIn(from, to *Tree, name string, perm fs.FileMode) error {
	source, err := openAt(from.root, name, unix.O_RDONLY|unix.O_NONBLOCK|noFollow, 0)
	if err != nil {
		return err
	}
	defer closeReadOnly(source)
	target, err := createIn(to.root, name, perm)
	if err != nil {
		return err
	}
	err = errors.Join(unix.IoctlFileClone(target, source), unix.Close(target))
	if err != nil {
		_ = unix.Unlinkat(to.root, name, 0) // if it stays, the copy that follows reports it
	}
	return err
}

// BootTime returns when this machine last started, or the present if that cannot be told.
func BootTime() time.Time {
	var uptime unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_BOOTTIME, &uptime)
	return time.Now().Add(-time.Duration(uptime.Nano()))
}
