//go:build unix

package disk

import "os"

// PathOwnedByOtherUser reports whether a path belongs to someone other than this user or root. For a link, both the link and
// its target count.
func PathOwnedByOtherUser(path string) bool {
	for _, stat := range []func(string) (os.FileInfo, error){os.Lstat, os.Stat} {
		if info, err := stat(path); err == nil && OwnedByOtherUser(info) {
			return true
		}
	}
	return false
}
