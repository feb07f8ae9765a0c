package disk

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"ext/internal/base/failure"
	"ext/internal/base/textfile"
)

// UserFile says how to write a file that belongs to the user, such as a project's settings, so that only its content changes.
// A symbolic link to it stays a link, its other names and mounts show the new content, and it keeps its owner and mode.
type UserFile struct {
	// Path is the file itself, behind any symbolic links. It need not exist.
	Path string
	// InPlace is set if the file must be overwritten, because a rename would fail or would put another file in its place.
	// That is so for a bind mount, a file with several hard links, a colleague's file, and one in a read-only folder.
	InPlace bool
}

// FindUserFile returns how to write the file at path, or fails if this user may not write it.
func FindUserFile(path string) (UserFile, error) {
	file, err := examineUserFile(followLinks(path))
	if err == nil {
		return file, nil
	}
	if info, _ := os.Lstat(path); info != nil && info.Mode()&os.ModeSymlink != 0 {
		path += ", which is a link to " + file.Path
	}
	return file, failure.Failed.Errorf("cannot write %s: %w", path, Cause(err)).
		WithHint("make it a regular file that you may write, in a folder that exists, and try again")
}

// examineUserFile checks that this user may write a path whose links have been followed, and decides whether it must be written
// in place.
func examineUserFile(path string) (UserFile, error) {
	file := UserFile{Path: path}
	info, err := os.Stat(path)
	switch {
	case IsAbsent(err):
		if _, err := os.Stat(filepath.Dir(path)); err != nil {
			return file, err
		}
		return file, CheckWritable(filepath.Dir(path))
	case err != nil:
		return file, err
	case !info.Mode().IsRegular():
		return file, errors.New("it is not a regular file")
	}
	// A rename asks only the folder for permission, but a file that was made read-only is meant to stay as it is.
	opened, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return file, err
	}
	defer opened.Close()
	isColleagues := hasOwners && os.Geteuid() != 0 && ownerOf(info).uid != os.Geteuid()
	file.InPlace = isColleagues || hasOtherNames(opened) || CheckWritable(filepath.Dir(path)) != nil || ReadMounts().Within(path) != ""
	return file, nil
}

// followLinks returns the absolute path that a chain of symbolic links ends at, even if no file exists there yet.
func followLinks(path string) string {
	const mostLinks = 40 // a loop ends here, and using the result reports it
	path = RealPath(path)
	for range mostLinks {
		target, err := os.Readlink(path)
		if err != nil {
			break
		}
		if !filepath.IsAbs(target) {
			target = filepath.Join(filepath.Dir(path), target)
		}
		path = RealPath(target)
	}
	return path
}

// WriteUserFile gives a file of the user's new content, durably, and atomically unless it must be written in place.
func WriteUserFile(path string, data []byte) error {
	file, err := FindUserFile(path)
	if err != nil {
		return err
	}
	d := Disk{}.For(filepath.Dir(file.Path))
	if file.InPlace {
		return d.Overwrite(file.Path, data)
	}
	return d.replaceWith(file.Path, func(temporary string) error {
		return d.Write(temporary, func(w io.Writer) error {
			// The mode comes before the content, which may hold a token.
			d.KeepFileAccess(file.Path, temporary)
			return writing(data)(w)
		})
	})
}

// Overwrite gives an existing text file new content in place, durably. If that fails, it puts the old content back.
func (d Disk) Overwrite(path string, data []byte) error {
	old, err := textfile.ReadRecord(path)
	if err != nil {
		return err
	}
	if err := d.writeOver(path, data, len(old)); err != nil {
		if undoErr := d.writeOver(path, old, len(data)); undoErr != nil {
			return fmt.Errorf("%w; the file may be incomplete now", err)
		}
		return err
	}
	return d.Sync(path)
}

// writeOver writes data over a file of size bytes without ever emptying it. One write covers all of the old content, with blank
// lines where the new content is shorter, so that a process which is killed before it cuts them off leaves a usable file.
func (d Disk) writeOver(path string, data []byte, size int) error {
	if err := d.guard(OpWrite, path); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	_, err = file.Write(append(bytes.Clone(data), bytes.Repeat([]byte{'\n'}, max(size-len(data), 0))...))
	if err == nil {
		err = d.guard(OpWrite, path)
	}
	if err == nil {
		err = file.Truncate(int64(len(data)))
	}
	return errors.Join(err, file.Close())
}

// IsHalfOverwritten reports whether content may be what an interrupted Overwrite left, between a and b in either direction.
// After a power loss, a part that was never written reads as zeros.
func IsHalfOverwritten(content, a, b []byte) bool {
	if len(content) < min(len(a), len(b)) || len(content) > max(len(a), len(b)) {
		return false
	}
	for i, c := range content {
		isPadding := c == 0 || (c == '\n' && i >= min(len(a), len(b)))
		if !isPadding && (i >= len(a) || c != a[i]) && (i >= len(b) || c != b[i]) {
			return false
		}
	}
	return true
}
