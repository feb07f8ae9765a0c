package disk

import (
	"io/fs"
	"time"

	"golang.org/x/sys/unix"
)

// cloneIn makes a copy of a file that shares its blocks with the original. It needs APFS, which gives the clone the original's
// mode.
func cloneIn(from, to *Tree, name string, _ fs.FileMode) error {
	return unix.Clonefileat(from.root, name, to.root, name, unix.CLONE_NOFOLLOW)
}

// BootTime returns when this machine last started, or the present if that cannot be told.
func BootTime() time.Time {
	boot, err := unix.SysctlTimeval("kern.boottime")
	if err != nil {
		return time.Now()
	}
	return time.Unix(boot.Unix())
}
