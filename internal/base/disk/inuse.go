package disk

import (
	"errors"
	"io/fs"
	"os"
)

// ErrInUse marks a change that was refused because another program has the file open, or a file below the folder.
// Only Windows refuses for that reason, but a Guard can on any system.
var ErrInUse = errors.New("another program is using it")

// IsInUse reports whether an operation failed because another program has a file open.
func IsInUse(err error) bool { return errors.Is(err, ErrInUse) || isSharingViolation(err) }

// PathInUse returns the file or folder that another program kept an operation from using, or "" for any other error.
func PathInUse(err error) string {
	if !IsInUse(err) {
		return ""
	}
	if located, ok := errors.AsType[*fs.PathError](err); ok {
		return located.Path
	}
	if located, ok := errors.AsType[*os.LinkError](err); ok {
		return located.Old
	}
	return ""
}
