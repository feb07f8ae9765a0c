package disk

import (
	"errors"
	"strconv"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"
)

const canSyncFileSystem = true

// syncfs is a variable so that a test can refuse the call, as a sandbox does.
var syncfs = unix.Syncfs

// syncFileSystem flushes the whole file system that a newly written file lies on.
// The error is errors.ErrUnsupported where that cannot be done or cannot be relied on.
func syncFileSystem(file string) error {
	fd, err := openToRead(file)
	if err != nil {
		return errors.ErrUnsupported // flushing it alone reports the cause
	}
	defer closeReadOnly(fd)
	if !honoursSyncfs(fd) {
		return errors.ErrUnsupported
	}
	_, err = uninterrupted(func() (int, error) { return 0, syncfs(fd) })
	if errors.Is(err, unix.EPERM) || errors.Is(err, unix.EINVAL) {
		return errors.ErrUnsupported
	}
	return pathError(OpSync, file, err) // ENOSYS counts as errors.ErrUnsupported
}

// honoursSyncfs reports whether syncfs is known to flush the file system of an open file. On others, such as FUSE, the call
// succeeds and does nothing.
func honoursSyncfs(fd int) bool {
	var stat unix.Statfs_t
	if unix.Fstatfs(fd, &stat) != nil {
		return false
	}
	switch uint32(stat.Type) {
	case unix.EXT4_SUPER_MAGIC, unix.XFS_SUPER_MAGIC, unix.BTRFS_SUPER_MAGIC, unix.F2FS_SUPER_MAGIC, unix.TMPFS_MAGIC:
		return true
	case unix.OVERLAYFS_SUPER_MAGIC:
		// An overlay passes the call to its upper layer, which some 4.x kernels did without the files' data.
		return kernelMajor() >= 5 && hasExtents(fd)
	}
	return false
}

// hasExtents reports whether a file lies on a block device that the kernel itself writes to. A container cannot see
// what its overlay's upper layer is, but the overlay passes FIEMAP on to it, and FUSE does not answer that.
func hasExtents(fd int) bool {
	const fiemap = 0xC020660B // FS_IOC_FIEMAP
	request := struct {
		start, length                 uint64
		flags, mapped, room, reserved uint32
	}{length: 1}
	_, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), fiemap, uintptr(unsafe.Pointer(&request)))
	return errno == 0
}

// kernelMajor returns the first number of the kernel's version, or 0 if that cannot be read.
func kernelMajor() int {
	var name unix.Utsname
	_ = unix.Uname(&name)
	first, _, _ := strings.Cut(unix.ByteSliceToString(name.Release[:]), ".")
	major, _ := strconv.Atoi(first)
	return major
}
