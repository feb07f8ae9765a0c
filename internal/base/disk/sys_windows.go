package disk

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/windows"
)

type (
	handle     = *os.File
	rootHandle = *os.Root
)

const (
	createFlags = os.O_WRONLY | os.O_CREATE | os.O_EXCL
	// retryFor outlasts a virus scanner's or an indexer's look at a new file.
	retryFor = 2 * time.Second
)

func openRoot(path string) (rootHandle, error) { return os.OpenRoot(path) }
func closeRoot(root rootHandle) error          { return root.Close() }

func mkdirIn(root rootHandle, name string) error { return root.Mkdir(name, 0o777) }

func symlinkIn(root rootHandle, target, name string) error {
	return root.Symlink(filepath.FromSlash(target), name)
}

func createIn(root rootHandle, name string, perm fs.FileMode) (handle, error) {
	return root.OpenFile(name, createFlags, perm)
}

func createFile(path string, perm fs.FileMode) (handle, error) {
	return os.OpenFile(path, createFlags, perm)
}

func writeFile(file handle, _ string, data []byte) (int, error) { return file.Write(data) }
func closeFile(file handle, _ string) error                     { return file.Close() }

// syncPath flushes a file. It skips folders, whose changes NTFS logs in order, and read-only files, which cannot be opened for
// flushing.
func syncPath(path string) error {
	info, err := os.Stat(path)
	if err != nil || info.IsDir() || info.Mode()&0o200 == 0 {
		return err
	}
	return retry(func() error {
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		return errors.Join(file.Sync(), file.Close())
	})
}

// retry repeats an operation for a short while if it is refused, as it is while another program has the file open.
func retry(operation func() error) error {
	deadline := time.Now().Add(retryFor)
	for pause := time.Millisecond; ; pause = min(2*pause, 100*time.Millisecond) {
		err := operation()
		if !IsRefused(err) || time.Now().After(deadline) {
			return err
		}
		time.Sleep(pause)
	}
}

// IsCrossDevice reports whether a rename failed because it would cross volumes.
func IsCrossDevice(err error) bool { return errors.Is(err, windows.ERROR_NOT_SAME_DEVICE) }

// IsFull reports whether a disk or a quota has no room left.
func IsFull(err error) bool {
	return errors.Is(err, windows.ERROR_DISK_FULL) || errors.Is(err, windows.ERROR_HANDLE_DISK_FULL)
}

// IsRefused reports whether the system does not let this user use a path, or another program holds it.
func IsRefused(err error) bool {
	return errors.Is(err, fs.ErrPermission) || errors.Is(err, windows.ERROR_SHARING_VIOLATION)
}

// FileID returns 0: it is needed only where folders can be exchanged.
func FileID(fs.FileInfo) uint64 { return 0 }

// OwnedByOtherUser returns false: on Windows the folder's access list guards a file.
func OwnedByOtherUser(fs.FileInfo) bool { return false }

// CheckWritable returns nil: on Windows only trying tells.
func CheckWritable(string) error { return nil }

func copyOwner(fs.FileInfo, string) {}

func openToRead(path string) (handle, error) { return os.Open(path) }

func readSome(file handle, _ string, buffer []byte) (int, error) {
	n, err := file.Read(buffer)
	if errors.Is(err, io.EOF) {
		return n, nil
	}
	return n, err
}
