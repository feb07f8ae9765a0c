package disk

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// KeepAccess gives a freshly unpacked folder the owner, group, mode and ACLs of the folder old, which it is to replace.
// All that it holds gets that owner and group and old's default ACL, and becomes readable for those who may read old.
// Nothing happens unless both are real folders. If only permission is lacking, the error is ErrAccessNotKept.
func KeepAccess(old, staged string) error { return keepAccess(old, staged, nil) }

// KeepAccessOfClone gives a clone of a folder that was in use the owner, group, mode and ACLs of the folder old. The files in
// the clone keep their modes, because the operator may have chosen them. Only those that fromPackage accepts change their
// owner; it gets names with forward slashes.
func KeepAccessOfClone(old, staged string, fromPackage func(name string) bool) error {
	return keepAccess(old, staged, fromPackage)
}

// keepAccess changes the content first and the folder itself last. A lack of permission for one entry does not stop the
// others.
func keepAccess(old, staged string, fromPackage func(string) bool) error {
	oldInfo, err := os.Lstat(old)
	if err != nil || !oldInfo.IsDir() || !hasOwners {
		return nil // replacing it reports any error
	}
	info, err := os.Lstat(staged)
	if err != nil || !info.IsDir() {
		return err
	}
	c := accessChange{have: accessOf(staged, info), want: accessOf(old, oldInfo), fromPackage: fromPackage}
	if c.want.acl == "" && c.want.defaultACL == "" {
		c.want.acl, c.want.defaultACL = c.have.acl, c.have.defaultACL // the parent's default ACL still applies
	}
	var contentErr error
	if c.affectsContent() {
		contentErr = c.changeContent(staged, info)
	}
	if contentErr != nil && !errors.Is(contentErr, ErrAccessNotKept) {
		return contentErr
	}
	return cmp.Or(editAccess(staged, func(access) access { return c.want }), contentErr)
}

// accessChange is a change to a folder's access, from which that of its content follows.
type accessChange struct {
	have, want access
	// fromPackage is nil unless the folder is a clone.
	fromPackage func(name string) bool
}

// gained returns what the folder gains of setgid, and of reading and searching for the group and others.
func (c accessChange) gained() fs.FileMode {
	return c.want.mode &^ c.have.mode & (fs.ModeSetgid | 0o055)
}

func (c accessChange) newDefaultACL() bool {
	return c.want.defaultACL != "" && c.want.defaultACL != c.have.defaultACL
}

// affectsContent reports whether anything inside the folder must change, so that the usual update need not walk it.
func (c accessChange) affectsContent() bool {
	if c.have.owner != c.want.owner {
		return true
	}
	return c.fromPackage == nil && (c.gained() != 0 || c.newDefaultACL())
}

// changeContent works through an os.Root, so that no link can lead it out of the folder.
func (c accessChange) changeContent(folder string, info fs.FileInfo) error {
	root, err := os.OpenRoot(folder)
	if err != nil {
		return err
	}
	defer func() { _ = root.Close() }() // nothing is written through it
	if opened, err := root.Stat("."); err != nil || !os.SameFile(info, opened) {
		return cmp.Or(err, ErrAccessNotKept)
	}
	var notKept error
	err = filepath.WalkDir(folder, func(path string, entry fs.DirEntry, err error) error {
		name, _ := Below(folder, path)
		if err != nil || name == "." || (c.fromPackage != nil && !c.fromPackage(name)) {
			return err
		}
		err = c.changeEntry(root, name, entry)
		if errors.Is(err, ErrAccessNotKept) {
			notKept, err = err, nil
		}
		return err
	})
	return cmp.Or(err, notKept)
}

// changeEntry gives one file or folder the new owner, and the permissions that its folder gained.
func (c accessChange) changeEntry(root *os.Root, name string, entry fs.DirEntry) error {
	if !entry.IsDir() && !entry.Type().IsRegular() {
		_ = root.Lchown(name, c.want.uid, c.want.gid) // a link can be used whoever owns it
		return nil
	}
	file, err := root.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return ErrAccessNotKept
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	have := access{owner: ownerOf(info), mode: info.Mode() & modeBits}
	if have.uid != c.have.uid {
		return nil // someone chose another owner for it
	}
	// A change to a file with other names would also reach the cache, the backup and other installs.
	if status, err := StatusOf(filepath.Join(root.Name(), name)); err == nil && status.Regular && status.Shared() {
		if file, err = unshare(root, name, file, info); err != nil {
			return err
		}
		defer file.Close()
	}
	want := have
	want.owner = c.want.owner
	if c.fromPackage != nil {
		return have.change(file, want)
	}
	// A file becomes executable for others only if it is so for its owner.
	allowed := fs.FileMode(0o666)
	if info.IsDir() {
		allowed = fs.ModeSetgid | 0o777
	} else if have.mode&0o100 != 0 {
		allowed = 0o777
	}
	want.mode |= c.gained() & allowed
	if c.newDefaultACL() {
		// As for a file that is made under a default ACL, the list takes the place of the umask.
		if writeACL(file, accessACL, c.want.defaultACL) != nil {
			return ErrAccessNotKept
		}
		if info, err = file.Stat(); err != nil {
			return err
		}
		have.mode = info.Mode() & modeBits
		want.mode = (have.mode | c.gained()&fs.ModeSetgid) & allowed
		if info.IsDir() {
			want.defaultACL = c.want.defaultACL
		}
	}
	return have.change(file, want)
}

// unshare replaces a file with a copy that has the same mode and mtime, and returns the copy, open.
// The folder is a staged one, so it does no harm that the name is absent for a moment.
func unshare(root *os.Root, name string, original *os.File, info fs.FileInfo) (*os.File, error) {
	if err := root.Remove(name); err != nil {
		return nil, err
	}
	copied, err := root.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return nil, err
	}
	_, err = io.Copy(copied, original)
	_ = copied.Chown(ownerOf(info).uid, ownerOf(info).gid) // the change that follows reports what is not allowed
	err = errors.Join(err, copied.Chmod(info.Mode()), copied.Close(), root.Chtimes(name, info.ModTime(), info.ModTime()))
	if err != nil {
		return nil, err
	}
	return root.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
}
