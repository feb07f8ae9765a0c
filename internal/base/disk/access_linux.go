package disk

import (
	"os"
	"runtime"

	"golang.org/x/sys/unix"
)

// createAs runs create with the file system ids of an owner, so that what it makes is never root's, not even for a moment.
// It reports whether that worked. The ids belong to one thread.
func createAs(to owner, create func() error) bool {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	gid, gidErr := unix.SetfsgidRetGid(to.gid)
	uid, uidErr := unix.SetfsuidRetUid(to.uid)
	if gidErr == nil {
		defer func() { _ = unix.Setfsgid(gid) }() // going back to one's own id is always allowed
	}
	if uidErr == nil {
		defer func() { _ = unix.Setfsuid(uid) }()
	}
	// These calls report no refusal. An id of -1 changes nothing and returns the one in force.
	now, _ := unix.SetfsuidRetUid(-1)
	if now != to.uid {
		return false
	}
	return create() == nil
}

// readACL returns a path's access control list in the kernel's encoding, or "" if it has none.
func readACL(path string, kind aclKind) string {
	size, err := unix.Getxattr(path, string(kind), nil)
	if err != nil || size == 0 {
		return ""
	}
	acl := make([]byte, size)
	if size, err = unix.Getxattr(path, string(kind), acl); err != nil {
		return ""
	}
	return string(acl[:size])
}

// writeACL sets an open file's access control list, or removes it if acl is "".
func writeACL(file *os.File, kind aclKind, acl string) error {
	if acl == "" {
		return unix.Fremovexattr(int(file.Fd()), string(kind))
	}
	return unix.Fsetxattr(int(file.Fd()), string(kind), []byte(acl), 0)
}
