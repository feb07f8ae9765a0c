//go:build unix

package disk

import (
	"os"

	"golang.org/x/sys/unix"
)

// hasOtherNames reports whether an open file has more than one hard link.
func hasOtherNames(file *os.File) bool {
	var stat unix.Stat_t
	return unix.Fstat(int(file.Fd()), &stat) == nil && stat.Nlink > 1
}
