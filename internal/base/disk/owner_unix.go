//go:build unix

package disk

import (
	"io/fs"
	"path/filepath"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// The account that gets a file can put links into its folders at any moment. So the functions here decide by the
// descriptor of the folder that they create in, and never change the owner of anything that a link leads to.

func ownerOf(info fs.FileInfo) owner {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		return owner{int(stat.Uid), int(stat.Gid)}
	}
	return owner{}
}

// ownerIn returns who gets what root makes in an open folder, or nil if root keeps it.
func (d Disk) ownerIn(folder rootHandle) *owner {
	var here, home unix.Stat_t
	if d.home == "" || unix.Fstat(folder, &here) != nil {
		return nil
	}
	model := &here
	if unix.Stat(d.home, &home) == nil && home.Uid != 0 && home.Uid != here.Uid && liesBelow(folder, &home) {
		model = &home
	}
	// Owning a folder that everyone writes to, such as /tmp, gives no claim to what is made in it.
	const sharedLikeTmp = unix.S_ISVTX | unix.S_IWOTH
	if model.Uid == 0 || model.Mode&sharedLikeTmp == sharedLikeTmp {
		return nil
	}
	if here.Mode&unix.S_ISGID != 0 {
		return &owner{int(model.Uid), -1}
	}
	return &owner{int(model.Uid), int(model.Gid)}
}

// liesBelow reports whether an open folder lies below top. It climbs through "..", so a folder that is only linked from there
// does not count.
func liesBelow(folder rootHandle, top *unix.Stat_t) bool {
	var previous unix.Stat_t
	for up := ".."; ; up += "/.." {
		var stat unix.Stat_t
		if unix.Fstatat(folder, up, &stat, 0) != nil || sameFile(&stat, &previous) {
			return false
		}
		if sameFile(&stat, top) {
			return true
		}
		previous = stat
	}
}

func sameFile(a, b *unix.Stat_t) bool { return a.Dev == b.Dev && a.Ino == b.Ino }

// inParent calls create with the open folder of path, its last name, and who is to get it.
func (d Disk) inParent(path string, create func(folder rootHandle, name string, to *owner) error) error {
	folder, err := openRoot(filepath.Dir(path))
	if err != nil {
		return Cause(err)
	}
	defer closeReadOnly(folder)
	return create(folder, filepath.Base(path), d.ownerIn(folder))
}

// mkdirForOwner makes one folder for the account that ownerIn names.
func (d Disk) mkdirForOwner(path string) error {
	return d.inParent(path, func(folder rootHandle, name string, to *owner) error {
		// A kill between making a folder such as .ext and giving it away would lock the owner out.
		if to != nil {
			made := createAs(*to, func() error { return mkdirIn(folder, name) })
			if made {
				return nil
			}
		}
		return mkdirFor(to, folder, name)
	})
}

// createForOwner makes one file for the account that ownerIn names.
func (d Disk) createForOwner(path string, perm fs.FileMode) (file handle, err error) {
	err = d.inParent(path, func(folder rootHandle, name string, to *owner) (err error) {
		file, err = createFor(to, folder, name, perm)
		return err
	})
	return file, pathError(OpCreate, path, err)
}

// precreate makes an empty file as its owner if it can, and otherwise as root, who then gives it away.
func (d Disk) precreate(path string) (made bool) {
	_ = d.inParent(path, func(folder rootHandle, name string, to *owner) error {
		create := func(to *owner) error {
			file, err := createFor(to, folder, name, 0o666)
			if err != nil {
				return err
			}
			return unix.Close(file)
		}
		if to != nil {
			made = createAs(*to, func() error { return create(nil) })
		}
		if to != nil && !made {
			made = create(to) == nil
		}
		return nil
	})
	return made
}

// mkdirFor makes a folder below root, and gives it to the owner unless that is nil.
func mkdirFor(to *owner, root rootHandle, name string) error {
	if to == nil {
		return mkdirIn(root, name)
	}
	return withoutLinks(root, name, func(folder rootHandle, name string) error {
		if err := mkdirIn(folder, name); err != nil {
			return err
		}
		made, err := openAt(folder, name, realFolderFlags, 0)
		if err != nil {
			return err
		}
		defer closeReadOnly(made)
		return onlyIfFull(unix.Fchown(made, to.uid, to.gid))
	})
}

// createFor makes a file below root, and gives it to the owner unless that is nil.
func createFor(to *owner, root rootHandle, name string, perm fs.FileMode) (file handle, err error) {
	if to == nil {
		return createIn(root, name, perm)
	}
	err = withoutLinks(root, name, func(folder rootHandle, name string) (err error) {
		if file, err = createIn(folder, name, perm); err != nil {
			return err
		}
		if err = onlyIfFull(unix.Fchown(file, to.uid, to.gid)); err != nil {
			_ = unix.Close(file) // nothing was written
		}
		return err
	})
	return file, err
}

// symlinkFor makes a symbolic link below root, and gives it to the owner unless that is nil.
func symlinkFor(to *owner, root rootHandle, target, name string) error {
	if to == nil {
		return symlinkIn(root, target, name)
	}
	return withoutLinks(root, name, func(folder rootHandle, name string) error {
		if err := symlinkIn(folder, target, name); err != nil {
			return err
		}
		return onlyIfFull(unix.Fchownat(folder, name, to.uid, to.gid, unix.AT_SYMLINK_NOFOLLOW))
	})
}

const (
	noFollow        = unix.O_NOFOLLOW
	realFolderFlags = unix.O_RDONLY | unix.O_DIRECTORY | noFollow
)

// withoutLinks calls create with the open folder of a name below root, and fails if a link lies on the way.
func withoutLinks(root rootHandle, name string, create func(folder rootHandle, name string) error) error {
	first, rest, nested := strings.Cut(name, "/")
	if !nested {
		return create(root, name)
	}
	folder, err := openAt(root, first, realFolderFlags, 0)
	if err != nil {
		return err
	}
	defer closeReadOnly(folder)
	return withoutLinks(folder, rest, create)
}

// onlyIfFull filters the error of a change of owner: it returns err if the new owner is over quota, and otherwise nil. A file
// system without owners, or one that does not trust root, refuses every such change, and that must not stop an install.
func onlyIfFull(err error) error {
	if IsFull(err) {
		return err
	}
	return nil
}
