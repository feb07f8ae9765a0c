package disk

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
)

// aclKind is the extended attribute in which Linux keeps a POSIX access control list.
type aclKind string

const (
	accessACL  aclKind = "system.posix_acl_access"
	defaultACL aclKind = "system.posix_acl_default"

	hasOwners = runtime.GOOS != "windows"
	modeBits  = fs.ModePerm | fs.ModeSetuid | fs.ModeSetgid | fs.ModeSticky
)

// ErrAccessNotKept says that this user, or the file system, could not give a path the owner, group or mode that it should have.
var ErrAccessNotKept = errors.New("the owner, group or mode could not be kept")

// access is who may do what with a file or folder.
type access struct {
	owner
	mode            fs.FileMode
	acl, defaultACL string
}

// accessOf reads the access of the file that info describes.
func accessOf(path string, info fs.FileInfo) access {
	a := access{owner: ownerOf(info), mode: info.Mode() & modeBits, acl: readACL(path, accessACL)}
	if info.IsDir() {
		a.defaultACL = readACL(path, defaultACL)
	}
	return a
}

// change turns the access of an open file from have into want, as far as it is allowed to.
func (have access) change(file *os.File, want access) error {
	var errs []error
	if have.gid != want.gid {
		errs = append(errs, file.Chown(-1, want.gid)) // apart from the owner, since a member of the group may do this much
	}
	if have.uid != want.uid {
		errs = append(errs, file.Chown(want.uid, -1))
	}
	if have.defaultACL != want.defaultACL {
		errs = append(errs, writeACL(file, defaultACL, want.defaultACL))
	}
	if have.acl != want.acl {
		errs = append(errs, writeACL(file, accessACL, want.acl))
	}
	if have.mode != want.mode || have.acl != want.acl {
		errs = append(errs, file.Chmod(want.mode))
	}
	if errors.Join(errs...) != nil {
		return ErrAccessNotKept
	}
	return nil
}

// editAccess changes the access of a file or folder, and of nothing that a link at path leads to.
func editAccess(path string, edit func(access) access) error {
	info, err := os.Lstat(path)
	if err != nil || (!info.IsDir() && !info.Mode().IsRegular()) {
		return err
	}
	have := accessOf(path, info)
	want := edit(have)
	if want == have {
		return nil
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	// The path could have been swapped for a link since it was examined.
	if opened, err := file.Stat(); err != nil || !os.SameFile(info, opened) {
		return cmp.Or(err, ErrAccessNotKept)
	}
	return have.change(file, want)
}

// copyACLs gives the path to the access control lists of the path from. It ignores failures, since the file system of the copy
// may have no such lists.
func copyACLs(from string, info fs.FileInfo, to string) {
	original := accessOf(from, info)
	_ = editAccess(to, func(a access) access {
		a.acl, a.defaultACL = original.acl, original.defaultACL
		return a
	})
}

// InheritFrom makes new files in folder get the group and the default ACL that they would get in model. It ignores failures,
// since only root and the members of a group may pass that group on.
func InheritFrom(model, folder string) {
	info, err := os.Stat(model)
	if err != nil || !hasOwners {
		return
	}
	_ = editAccess(folder, func(a access) access {
		a.mode = a.mode&^fs.ModeSetgid | info.Mode()&fs.ModeSetgid
		if info.Mode()&fs.ModeSetgid != 0 {
			a.gid = ownerOf(info).gid
		}
		a.defaultACL = readACL(model, defaultACL)
		return a
	})
}

// KeepFileAccess gives a staged file the owner, group and mode of the file at path, which it is to replace, or on Windows its
// access list. If there is no such file and ext runs as root, the staged file goes to the owner of the folder that it will lie in.
// Failures are ignored.
func (d Disk) KeepFileAccess(path, staged string) {
	if !hasOwners {
		copyAccessList(path, staged)
		return
	}
	if old, err := os.Lstat(path); err == nil && old.Mode().IsRegular() {
		_ = editAccess(staged, func(access) access { return accessOf(path, old) })
		return
	}
	missing := MissingFolders(path)
	if d.home == "" || len(missing) == 0 {
		return
	}
	if folder, err := os.Stat(filepath.Dir(missing[len(missing)-1])); err == nil {
		_ = editAccess(staged, func(a access) access {
			a.owner = ownerOf(folder)
			return a
		})
	}
}
