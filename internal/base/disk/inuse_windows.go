package disk

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/windows"
)

// retryFor outlasts a virus scanner's or an indexer's look at a new file.
const retryFor = 2 * time.Second

// retry repeats a rename or a removal for a short while if it is refused, as it is while another program has the file open.
// A deleted file that is still open can also keep its folder from being empty.
func (d Disk) retry(operation func() error) error {
	if d.NoWait {
		return operation()
	}
	return retryWhile(func(err error) bool { return IsRefused(err) || errors.Is(err, windows.ERROR_DIR_NOT_EMPTY) }, operation)
}

// retryWhile repeats an operation for a short while, as long as its error is a temporary one.
func retryWhile(isTemporary func(error) bool, operation func() error) error {
	deadline := time.Now().Add(retryFor)
	for pause := time.Millisecond; ; pause = min(2*pause, 100*time.Millisecond) {
		err := operation()
		if !isTemporary(err) || time.Now().After(deadline) {
			return err
		}
		time.Sleep(pause)
	}
}

func isSharingViolation(err error) bool {
	return errors.Is(err, windows.ERROR_SHARING_VIOLATION) || errors.Is(err, windows.ERROR_LOCK_VIOLATION)
}

// explainRename marks the error of a rename with ErrInUse if another program is the cause. NTFS answers "access denied" not only
// to a user who lacks a right, but also if the file to be replaced is open, or any file below the folder to be renamed.
func explainRename(err error, from, to string) error {
	if !errors.Is(err, windows.ERROR_ACCESS_DENIED) && !isSharingViolation(err) {
		return err
	}
	inUse := func(path string) error { return pathError(OpRename, path, fmt.Errorf("%w (%w)", ErrInUse, Cause(err))) }
	const addSubfolder = windows.FILE_APPEND_DATA
	source, target := tryAccess(from, windows.DELETE), tryAccess(to, windows.DELETE)
	switch {
	case isSharingViolation(source):
		return inUse(from)
	case isSharingViolation(target):
		return inUse(to)
	case source == nil && IsAbsent(target) && IsFolder(from) && tryAccess(filepath.Dir(to), addSubfolder) == nil:
		return inUse(from)
	}
	return err
}

// tryAccess opens a file or folder with the given rights and closes it again, to see whether that is allowed.
func tryAccess(path string, rights uint32) error {
	file, err := openWithRights(path, rights)
	if err != nil {
		return err
	}
	return file.Close()
}

// openWithRights opens a file, a folder or a link itself, and keeps no other program from using it.
func openWithRights(path string, rights uint32) (*os.File, error) {
	return openHandle(path, rights, nil, windows.OPEN_EXISTING, windows.FILE_FLAG_BACKUP_SEMANTICS|windows.FILE_FLAG_OPEN_REPARSE_POINT)
}
