package disk

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

// owner is a user and a group. A gid of -1 leaves the group as the system chose it.
type owner struct{ uid, gid int }

// For returns a Disk that works on behalf of whoever owns the folder home, which need not exist yet.
// What root makes in or below home then belongs to that account, and what it makes elsewhere
// belongs to the owner of the folder that it lies in. For any other user nothing changes.
func (d Disk) For(home string) Disk {
	if os.Geteuid() == 0 {
		d.home = home
	}
	return d
}

// Precreate makes an empty file that belongs to the folder's owner, and reports whether it did. Call it before a library opens
// the path with O_CREATE, which under root would make a file that the owner cannot write. It does nothing for other users, and
// leaves any error for that library to meet.
func (d Disk) Precreate(path string) bool {
	if d.home == "" {
		return false
	}
	return d.precreate(path)
}

// OpenOrCreate opens a file with the given flags, and creates it with mode 0666 less the umask if it is missing. What root
// creates belongs to the folder's owner.
func (d Disk) OpenOrCreate(path string, flags int) (*os.File, error) {
	if d.Precreate(path) {
		flags = flags&^os.O_EXCL | noFollow
	}
	return os.OpenFile(path, flags|os.O_CREATE, 0o666)
}

// mkdirAllForOwner makes the folders one by one, since each gets its owner from the one above it.
func (d Disk) mkdirAllForOwner(path string) error {
	missing := MissingFolders(path)
	for _, folder := range slices.Backward(missing) {
		if err := d.mkdirForOwner(folder); err != nil && !errors.Is(err, fs.ErrExist) {
			return pathError(OpMkdir, folder, err)
		}
	}
	if IsFolder(path) {
		return nil
	}
	if len(missing) > 0 {
		return pathError(OpMkdir, path, fs.ErrNotExist) // another process removed it again
	}
	return os.Mkdir(path, 0o777) // this names what is in the way
}

// MissingFolders returns path and those of its parents that do not exist, innermost first.
func MissingFolders(path string) []string {
	var missing []string
	for path = filepath.Clean(path); path != filepath.Dir(path); path = filepath.Dir(path) {
		if _, err := os.Lstat(path); !errors.Is(err, os.ErrNotExist) {
			break
		}
		missing = append(missing, path)
	}
	return missing
}
