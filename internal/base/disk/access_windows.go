package disk

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"unsafe"

	"golang.org/x/sys/windows"
)

// On Windows a mode hides nothing. A file gets its access list from the folder in which it is made, keeps it when it is
// renamed, and shares it with all its hard links.

// CreatePrivate makes a new file that only this user can read, from the first moment.
func CreatePrivate(path string) (*os.File, error) {
	user, err := windows.GetCurrentProcessToken().GetTokenUser()
	if err != nil {
		return nil, err
	}
	// The list is protected (P) from inherited entries, and allows (A) the user all access (FA).
	descriptor, err := windows.SecurityDescriptorFromString("D:P(A;;FA;;;" + user.User.Sid.String() + ")")
	if err != nil {
		return nil, err
	}
	attributes := &windows.SecurityAttributes{SecurityDescriptor: descriptor}
	attributes.Length = uint32(unsafe.Sizeof(*attributes))
	return openHandle(path, windows.GENERIC_WRITE, attributes, windows.CREATE_NEW, windows.FILE_ATTRIBUTE_NORMAL)
}

// readAccessList returns a security descriptor that holds the access list of a file or folder.
func readAccessList(path string) (*windows.SECURITY_DESCRIPTOR, error) {
	file, err := openWithRights(path, windows.READ_CONTROL)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return windows.GetSecurityInfo(windows.Handle(file.Fd()), windows.SE_FILE_OBJECT, windows.DACL_SECURITY_INFORMATION)
}

// copyAccessList gives the file to the access list of the file from. It ignores failures, since a file system may have no lists.
func copyAccessList(from, to string) {
	descriptor, err := readAccessList(from)
	if err != nil || descriptor == nil {
		return
	}
	file, err := openWithRights(to, windows.WRITE_DAC)
	if err != nil {
		return
	}
	defer file.Close()
	// Without this request, Windows would drop the mark by which the list follows later changes to its folder's.
	if control, _, _ := descriptor.Control(); control&windows.SE_DACL_AUTO_INHERITED != 0 {
		_ = descriptor.SetControl(windows.SE_DACL_AUTO_INHERIT_REQ, windows.SE_DACL_AUTO_INHERIT_REQ)
	}
	// SetSecurityInfo would replace the inherited entries by those of the folder in which the file is staged.
	_ = windows.SetKernelObjectSecurity(windows.Handle(file.Fd()), windows.DACL_SECURITY_INFORMATION, descriptor)
}

// describeAccessList describes the list that new files inherit from a folder, and whether the folder is on the cache's drive.
// Files that had to be copied into the cache have the cache's list, and so must never be linked from there.
func describeAccessList(folder, cache string) (string, error) {
	descriptor, err := readAccessList(folder)
	if err != nil || descriptor == nil {
		return "", err
	}
	sameDrive := strings.EqualFold(filepath.VolumeName(RealPath(folder)), filepath.VolumeName(RealPath(cache)))
	return fmt.Sprintf(" %t %s", sameDrive, descriptor), nil
}
