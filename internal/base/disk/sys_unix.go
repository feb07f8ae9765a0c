//go:build unix

package disk

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"golang.org/x/sys/unix"
)

// Bare descriptors, because an os.File costs several more system calls for each of a package's many files.
type (
	handle     = int
	rootHandle = int
)

const createFlags = unix.O_WRONLY | unix.O_CREAT | unix.O_EXCL | unix.O_CLOEXEC

// uninterrupted repeats a system call that a signal interrupted.
func uninterrupted(call func() (int, error)) (int, error) {
	for {
		if n, err := call(); !errors.Is(err, unix.EINTR) {
			return n, err
		}
	}
}

func openAt(root rootHandle, name string, flags int, perm fs.FileMode) (handle, error) {
	return uninterrupted(func() (int, error) { return unix.Openat(root, name, flags|unix.O_CLOEXEC, uint32(perm)) })
}

func openRoot(path string) (rootHandle, error) {
	fd, err := openAt(unix.AT_FDCWD, path, unix.O_RDONLY|unix.O_DIRECTORY, 0)
	return fd, pathError("open", path, err)
}

func closeRoot(root rootHandle) error { return unix.Close(root) }

// closeReadOnly closes a descriptor that nothing was written to, so an error can mean no loss.
func closeReadOnly(fd int) { _ = unix.Close(fd) }

func mkdirIn(root rootHandle, name string) error {
	_, err := uninterrupted(func() (int, error) { return 0, unix.Mkdirat(root, name, 0o777) })
	return err
}

func symlinkIn(root rootHandle, target, name string) error { return unix.Symlinkat(target, root, name) }

func linkIn(from, to *Tree, name string) error {
	_, err := uninterrupted(func() (int, error) { return 0, unix.Linkat(from.root, name, to.root, name, 0) })
	return err
}

func createIn(root rootHandle, name string, perm fs.FileMode) (handle, error) {
	return openAt(root, name, createFlags, perm)
}

func createFile(path string, perm fs.FileMode) (handle, error) {
	fd, err := createIn(unix.AT_FDCWD, path, perm)
	return fd, pathError(OpCreate, path, err)
}

// writeFile writes all of data, although one system call may take only a part.
func writeFile(fd handle, path string, data []byte) (int, error) {
	written := 0
	for written < len(data) {
		n, err := uninterrupted(func() (int, error) { return unix.Write(fd, data[written:]) })
		if err != nil {
			return written, pathError(OpWrite, path, err)
		}
		written += n
	}
	return written, nil
}

func closeFile(fd handle, path string) error { return pathError("close", path, unix.Close(fd)) }

// withDescriptor opens a path and runs a flush on it.
func withDescriptor(path string, call func(fd int) error) error {
	fd, err := openAt(unix.AT_FDCWD, path, unix.O_RDONLY, 0)
	if err == nil {
		_, err = uninterrupted(func() (int, error) { return 0, call(fd) })
		_ = unix.Close(fd) // read-only
	}
	// Some network and FUSE file systems cannot flush a folder.
	if errors.Is(err, unix.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		return nil
	}
	return pathError(OpSync, path, err)
}

func syncPath(path string) error { return withDescriptor(path, unix.Fsync) }

// retry runs the operation once. Only on Windows does another program's open file make it fail for a while.
func (Disk) retry(operation func() error) error { return operation() }

func isSharingViolation(error) bool              { return false }
func explainRename(err error, _, _ string) error { return err }

// ResolveLinks returns the path of an existing file or folder, with all links on the way resolved.
func ResolveLinks(path string) (string, error) { return filepath.EvalSymlinks(path) }

func symlink(target, path string) error { return os.Symlink(target, path) }

// CreatePrivate makes a new file that only this user can read, from the first moment.
func CreatePrivate(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
}

// The access lists of Windows have no counterpart here: owners, modes and POSIX ACLs do their job.
func copyAccessList(_, _ string)                     {}
func describeAccessList(_, _ string) (string, error) { return "", nil }

// IsCrossDevice reports whether a rename failed because it would cross file systems or a container's layers.
func IsCrossDevice(err error) bool { return errors.Is(err, unix.EXDEV) }

// IsFull reports whether a disk or a quota has no room left.
func IsFull(err error) bool { return errors.Is(err, unix.ENOSPC) || errors.Is(err, unix.EDQUOT) }

// IsRefused reports whether the system does not let this user use a path.
func IsRefused(err error) bool { return errors.Is(err, fs.ErrPermission) || errors.Is(err, unix.EROFS) }

// FileID returns a number that follows a file or folder through renames, or 0.
func FileID(info fs.FileInfo) uint64 {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		return stat.Ino
	}
	return 0
}

// OwnedByOtherUser reports whether a file's owner is neither this user nor root.
func OwnedByOtherUser(info fs.FileInfo) bool {
	stat, ok := info.Sys().(*syscall.Stat_t)
	return ok && stat.Uid != 0 && int(stat.Uid) != os.Geteuid()
}

// CheckWritable fails if entries cannot be added to the folder or removed from it.
func CheckWritable(folder string) error {
	return pathError(OpWrite, folder, unix.Access(folder, unix.W_OK|unix.X_OK))
}

// copyOwner gives a copy the owner and the group of the original, as far as this user may.
func copyOwner(info fs.FileInfo, to string) {
	original := ownerOf(info)
	if err := os.Lchown(to, original.uid, original.gid); err != nil {
		_ = os.Lchown(to, -1, original.gid) // only root may give files away, but a member may keep the group
	}
}

// openToRead opens a file for reading. It does not block if someone left a pipe under the file's name.
func openToRead(path string) (handle, error) {
	fd, err := openAt(unix.AT_FDCWD, path, unix.O_RDONLY|unix.O_NONBLOCK, 0)
	return fd, pathError("open", path, err)
}

func readSome(fd handle, path string, buffer []byte) (int, error) {
	n, err := uninterrupted(func() (int, error) { return unix.Read(fd, buffer) })
	return max(n, 0), pathError("read", path, err)
}
