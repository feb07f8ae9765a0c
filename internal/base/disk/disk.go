// Package disk holds every operation that changes the extensions folder, and the quirks of each system.
//
// Changes go through a Disk, whose Guard lets a test fail or stop any one of them. A new file never overwrites another: it
// is written under a new name and then renamed. Nothing is durable until Sync or Flush has returned, but for what Replace
// writes. No deletion follows a link or reaches into a mounted volume.
package disk

import (
	"errors"
	"io/fs"
	"os"
	"runtime"
	"syscall"
)

// OpenFilesStay is true where a file cannot be deleted while any process has it open.
const OpenFilesStay = runtime.GOOS == "windows"

// Op is a kind of change to the disk.
type Op string

// The changes that a Guard sees.
const (
	OpMkdir    Op = "mkdir"
	OpCreate   Op = "create"
	OpWrite    Op = "write"
	OpLink     Op = "link"
	OpRename   Op = "rename"
	OpExchange Op = "exchange"
	OpRemove   Op = "remove"
	OpSync     Op = "sync"
)

// Disk performs file operations. Its zero value is the real disk, with durable writes.
type Disk struct {
	// NoSync gives up durability against power loss.
	NoSync bool
	// Contended says that other programs have much data waiting to be written, which a flush should not wait for.
	Contended bool
	// NoWait makes a rename or a removal fail at once where Windows would be given time to let go of the file.
	NoWait bool
	// Guard, if set, sees each change first and can fail it. That is how a full disk,
	// a crash or a file system without exchange is simulated. It is called from many goroutines.
	Guard func(op Op, path string) error

	// home is set by For, and only for root.
	home string
	// early is set by New, unless flushing is off or would wait for other programs.
	early *earlyFlusher
}

// New returns the real disk. Call it before writing anything, since it looks at how much others have written.
func New(noSync bool) Disk {
	const muchData = 256 << 20
	d := Disk{NoSync: noSync, Contended: !noSync && unwrittenBytes() > muchData}
	if canSyncFileSystem && !d.NoSync && !d.Contended {
		d.early = &earlyFlusher{}
	}
	return d
}

// guard asks the Guard, if there is one, whether a change may go ahead.
func (d Disk) guard(op Op, path string) error {
	if d.Guard == nil {
		return nil
	}
	return pathError(op, path, d.Guard(op, path))
}

// pathError adds the operation and the path to an error, and returns nil for nil.
func pathError(op Op, path string, err error) error {
	if err == nil {
		return nil
	}
	return &fs.PathError{Op: string(op), Path: path, Err: err}
}

// Exists reports whether anything has this name, a broken link included.
func Exists(path string) (bool, error) {
	_, err := os.Lstat(path)
	if IsAbsent(err) {
		return false, nil
	}
	return err == nil, err
}

// Found reports whether anything has this name, and counts a path that cannot be examined as absent.
// Where that mistake could overwrite or lose a file, call Exists and handle its error.
func Found(path string) bool {
	found, _ := Exists(path)
	return found
}

// IsAbsent reports whether err says that a path, or a folder on the way to it, does not exist.
func IsAbsent(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
}

// MkdirAll makes a folder and its parents, with 0777 less the umask.
func (d Disk) MkdirAll(path string) error {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return nil
	}
	if err := d.guard(OpMkdir, path); err != nil {
		return err
	}
	if d.home != "" {
		return d.mkdirAllForOwner(path)
	}
	return os.MkdirAll(path, 0o777)
}

// Rename moves a file or folder within one file system. A file in the way is replaced.
func (d Disk) Rename(from, to string) error {
	err := d.guard(OpRename, from)
	if err == nil {
		err = d.retry(func() error { return os.Rename(from, to) })
	}
	return explainRename(err, from, to)
}

// MoveFile puts a file in place atomically, also on another file system.
func (d Disk) MoveFile(from, to string) error {
	if err := d.Rename(from, to); !IsCrossDevice(err) {
		return err
	}
	if err := d.Replace(to, CopyFrom(from)); err != nil {
		return err
	}
	return d.Remove(from)
}

// Exchange swaps two paths in one step. Where that cannot be done, the error is errors.ErrUnsupported.
func (d Disk) Exchange(a, b string) error {
	if err := d.guard(OpExchange, b); err != nil {
		return err
	}
	return pathError(OpExchange, b, exchange(a, b))
}

// Remove deletes a file, a link or an empty folder. One that is absent is no error.
func (d Disk) Remove(path string) error {
	if err := d.guard(OpRemove, path); err != nil {
		return err
	}
	if err := d.retry(func() error { return os.Remove(path) }); !IsAbsent(err) {
		return err
	}
	return nil
}

// RemoveOnce tries once to delete a file or an empty folder that may well be in use. Remove would wait on Windows for the other
// program to close it.
func (d Disk) RemoveOnce(path string) error {
	if err := d.guard(OpRemove, path); err != nil {
		return err
	}
	return os.Remove(path)
}
