package disk

import (
	"os"
	"path/filepath"
	"strings"
)

// FindInAnyCase returns the path of the entry of a folder that Windows would open for this name, or "" if there is none.
// An entry that is spelled exactly so goes before one in another case. A folder that cannot be listed has no entries.
func FindInAnyCase(folder, name string) string {
	entries, _ := os.ReadDir(folder)
	found := ""
	for _, entry := range entries {
		if entry.Name() == name || (found == "" && strings.EqualFold(entry.Name(), name)) {
			found = filepath.Join(folder, entry.Name())
		}
	}
	return found
}
