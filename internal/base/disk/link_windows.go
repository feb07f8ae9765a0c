package disk

import (
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"unicode/utf16"

	"golang.org/x/sys/windows"
)

// ResolveLinks returns the absolute path of an existing file or folder, with all links and junctions on the way resolved.
// filepath.EvalSymlinks fails for every path below a junction.
func ResolveLinks(path string) (string, error) {
	file, err := openHandle(path, 0, nil, windows.OPEN_EXISTING, windows.FILE_FLAG_BACKUP_SEMANTICS)
	if err != nil {
		return "", err
	}
	defer file.Close()
	buffer := make([]uint16, windows.MAX_LONG_PATH)
	if _, err := windows.GetFinalPathNameByHandle(windows.Handle(file.Fd()), &buffer[0], uint32(len(buffer)), 0); err != nil {
		return filepath.EvalSymlinks(path) // some drivers, such as those of RAM disks, cannot name an open file
	}
	resolved := windows.UTF16ToString(buffer)
	if share, isShare := strings.CutPrefix(resolved, `\\?\UNC\`); isShare {
		return `\\` + share, nil
	}
	return strings.TrimPrefix(resolved, `\\?\`), nil
}

// symlink makes a symbolic link, or else a junction, which needs no privilege but can only lead to a folder on a local drive.
func symlink(target, path string) error {
	err := os.Symlink(target, path)
	if err == nil && !Found(path) {
		err = &os.LinkError{Op: "symlink", Old: target, New: path, Err: errors.ErrUnsupported} // Wine reports success and makes nothing
	}
	if info, statErr := os.Stat(target); !mayNotSymlink(err) || (statErr == nil && !info.IsDir()) {
		return err
	}
	if !filepath.IsAbs(target) || len(filepath.VolumeName(target)) != len("C:") {
		return err
	}
	return makeJunction(target, path)
}

// mayNotSymlink reports whether an error says that this user or this disk cannot make symbolic links.
func mayNotSymlink(err error) bool {
	return errors.Is(err, windows.ERROR_PRIVILEGE_NOT_HELD) || errors.Is(err, errors.ErrUnsupported)
}

// makeJunction makes an empty folder, and turns it into a junction.
func makeJunction(target, path string) error {
	if err := os.Mkdir(path, 0o777); err != nil {
		return err
	}
	folder, err := openWithRights(path, windows.GENERIC_WRITE)
	if err == nil {
		data, returned := junctionData(filepath.Clean(target)), uint32(0)
		err = windows.DeviceIoControl(windows.Handle(folder.Fd()), windows.FSCTL_SET_REPARSE_POINT, &data[0], uint32(len(data)), nil, 0, &returned, nil)
		folder.Close()
	}
	if err != nil {
		_ = Disk{}.Remove(path) // the first error is the one to report
	}
	return pathError(OpLink, path, Cause(err))
}

// junctionData returns the REPARSE_DATA_BUFFER of a junction. It holds the target twice, for the kernel and for display,
// each with a final NUL that its length leaves out. All offsets and lengths count bytes.
func junctionData(target string) []byte {
	forKernel, forDisplay := utf16.Encode([]rune(`\??\`+target+"\x00")), utf16.Encode([]rune(target+"\x00"))
	kernelSize, displaySize := uint16(2*len(forKernel)), uint16(2*len(forDisplay))
	const offsetsAndLengths = 8
	header := []uint16{offsetsAndLengths + kernelSize + displaySize, 0, 0, kernelSize - 2, kernelSize, displaySize - 2}
	data := binary.LittleEndian.AppendUint32(nil, windows.IO_REPARSE_TAG_MOUNT_POINT)
	for _, part := range [][]uint16{header, forKernel, forDisplay} {
		data, _ = binary.Append(data, binary.LittleEndian, part) // numbers of a fixed size always encode
	}
	return data
}
