package disk

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"ext/internal/base/failure"

	"golang.org/x/sys/windows"
)

type (
	handle     = *os.File
	rootHandle = *os.Root
)

const createFlags = os.O_WRONLY | os.O_CREATE | os.O_EXCL

func openRoot(path string) (rootHandle, error) { return os.OpenRoot(path) }
func closeRoot(root rootHandle) error          { return root.Close() }

func mkdirIn(root rootHandle, name string) error { return root.Mkdir(name, 0o777) }

func symlinkIn(root rootHandle, target, name string) error {
	err := root.Symlink(filepath.FromSlash(target), name)
	if mayNotSymlink(err) {
		return failure.Failed.Errorf("the package has a symbolic link, which cannot be made here: %w", Cause(err)).
			WithHint("turn on Developer Mode or run ext as an administrator, and use an NTFS disk; or ask the author for a package without links")
	}
	return err
}

func createIn(root rootHandle, name string, perm fs.FileMode) (handle, error) {
	return root.OpenFile(name, createFlags, perm)
}

func createFile(path string, perm fs.FileMode) (handle, error) {
	return os.OpenFile(path, createFlags, perm)
}

func writeFile(file handle, _ string, data []byte) (int, error) { return file.Write(data) }
func closeFile(file handle, _ string) error                     { return file.Close() }

// openHandle opens a path in the ways that package os does not offer. Other programs may go on using it in every way.
func openHandle(path string, rights uint32, attributes *windows.SecurityAttributes, disposition, flags uint32) (*os.File, error) {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	// Only with this prefix may a path be longer than 260 characters.
	if share, isShare := strings.CutPrefix(absolute, `\\`); !isShare {
		absolute = `\\?\` + absolute
	} else if !strings.HasPrefix(share, `?\`) && !strings.HasPrefix(share, `.\`) {
		absolute = `\\?\UNC\` + share
	}
	name, err := windows.UTF16PtrFromString(absolute)
	if err != nil {
		return nil, pathError("open", path, err)
	}
	const shareAll = windows.FILE_SHARE_READ | windows.FILE_SHARE_WRITE | windows.FILE_SHARE_DELETE
	opened, err := windows.CreateFile(name, rights, shareAll, attributes, disposition, flags, 0)
	if err != nil {
		return nil, pathError("open", path, err)
	}
	return os.NewFile(uintptr(opened), path), nil
}

// syncPath flushes a file. It skips folders, whose changes NTFS logs in order, and the files that cannot be opened for flushing:
// read-only ones, and a new hard link to a library that a host has loaded, which was flushed when it was first installed.
func syncPath(path string) error {
	info, err := os.Stat(path)
	if err != nil || info.IsDir() || info.Mode()&0o200 == 0 {
		return err
	}
	return retryWhile(IsRefused, func() error {
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err == nil {
			return errors.Join(file.Sync(), file.Close())
		}
		if held, openErr := openWithRights(path, 0); openErr == nil {
			defer held.Close()
			if IsInUse(err) && hasOtherNames(held) {
				return nil
			}
		}
		return err
	})
}

// IsCrossDevice reports whether a rename failed because it would cross volumes.
func IsCrossDevice(err error) bool { return errors.Is(err, windows.ERROR_NOT_SAME_DEVICE) }

// IsFull reports whether a disk or a quota has no room left.
func IsFull(err error) bool {
	return errors.Is(err, windows.ERROR_DISK_FULL) || errors.Is(err, windows.ERROR_HANDLE_DISK_FULL)
}

// IsRefused reports whether the system does not let this user use a path, or another program holds it.
func IsRefused(err error) bool {
	return errors.Is(err, fs.ErrPermission) || IsInUse(err)
}

// FileID returns 0: it is needed only where folders can be exchanged.
func FileID(fs.FileInfo) uint64 { return 0 }

// OwnedByOtherUser returns false: on Windows the folder's access list guards a file.
func OwnedByOtherUser(fs.FileInfo) bool { return false }

// CheckWritable returns nil: on Windows only trying tells.
func CheckWritable(string) error { return nil }

func copyOwner(fs.FileInfo, string) {}

// openToRead opens a file for reading, and waits a moment for a program that shares it with nobody.
func openToRead(path string) (file handle, err error) {
	err = retryWhile(IsInUse, func() error {
		file, err = os.Open(path)
		return err
	})
	return file, err
}

func readSome(file handle, _ string, buffer []byte) (int, error) {
	n, err := file.Read(buffer)
	if errors.Is(err, io.EOF) {
		return n, nil
	}
	return n, err
}
