package disk

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"ext/internal/base/parallel"
)

// Clone makes to a copy of the file, link or folder at from, with its modes and, where allowed, its owners. Files become
// hard links where the file system has them, so no file on either side may be changed in place while both are needed. It
// refuses a folder with a mount point.
func (d Disk) Clone(from, to string) error {
	if err := refuseMounts("copy", from); err != nil {
		return err
	}
	return d.clone(from, to)
}

// clone copies one file, link or folder, and what lies below it. A folder gets its mode last, since that may forbid writing to
// it.
func (d Disk) clone(from, to string) error {
	info, err := os.Lstat(from)
	if err != nil {
		return err
	}
	switch {
	case info.IsDir():
		err = d.cloneFolder(from, to)
	case isLink(from, info):
		err = d.cloneLink(from, to)
		if err == nil {
			copyOwner(info, to)
		}
		return err
	default:
		// A hard link shares the owner, mode and times, so nothing is left to do. Without one, the file is copied.
		err = d.guard(OpLink, to)
		if err == nil {
			err = os.Link(from, to)
		}
		if err == nil || !info.Mode().IsRegular() {
			return nil // A socket or a pipe holds no data to copy.
		}
		err = d.copyFile(from, to)
	}
	if err != nil {
		return err
	}
	return copyMetadata(from, info, to)
}

// copyMetadata gives a copy the mode and the time of the original and, where allowed, its owner and ACLs.
func copyMetadata(from string, info fs.FileInfo, to string) error {
	copyOwner(info, to)
	copyACLs(from, info, to)
	if !info.IsDir() {
		copyAccessList(from, to)
	}
	return errors.Join(os.Chmod(to, info.Mode()), os.Chtimes(to, info.ModTime(), info.ModTime()))
}

func (d Disk) cloneFolder(from, to string) error {
	entries, err := os.ReadDir(from)
	if err != nil {
		return err
	}
	if err := d.MkdirAll(to); err != nil {
		return err
	}
	return parallel.Each(context.Background(), len(entries), func(i int) error {
		return d.clone(filepath.Join(from, entries[i].Name()), filepath.Join(to, entries[i].Name()))
	})
}

func (d Disk) cloneLink(from, to string) error {
	target, err := os.Readlink(from)
	if err != nil {
		return err
	}
	return d.Symlink(target, to)
}

// Symlink makes a symbolic link at path that leads to target. Where Windows does not allow that, it makes a junction.
func (d Disk) Symlink(target, path string) error {
	if err := d.guard(OpLink, path); err != nil {
		return err
	}
	return symlink(target, path)
}

// copyFile copies a file's content to a new file. That is private to its owner until the caller gives it the original's mode.
func (d Disk) copyFile(from, to string) error {
	file, err := d.create(to, 0o600)
	if err != nil {
		return err
	}
	return errors.Join(CopyFrom(from)(file), file.Close())
}

// CopyFrom returns a function for Replace that writes the content of the file at path.
func CopyFrom(path string) func(io.Writer) error {
	return func(w io.Writer) error {
		source, err := os.Open(path)
		if err != nil {
			return err
		}
		defer source.Close()
		_, err = io.Copy(w, source)
		return err
	}
}
