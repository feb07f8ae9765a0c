package workspace

import (
	"slices"
	"strings"
	"sync"

	"ext/internal/catalog"
)

// KnownSpelling returns a function that gives an id as the lock file or else the extensions folder spells it, or "".
// Nothing is read before its first call. What cannot be read is left to the command to report.
func KnownSpelling(layout catalog.Layout, project Project) func(id string) string {
	spellings := sync.OnceValue(func() map[string]string {
		locked, _ := project.readLockFile()
		releases := locked.Releases()
		if installed, err := catalog.Read(layout); err == nil {
			releases = append(releases, catalog.ReleasesOf(installed.All())...)
		}
		byLowerCase := map[string]string{}
		for _, release := range slices.Backward(releases) {
			byLowerCase[strings.ToLower(release.ID)] = release.ID
		}
		return byLowerCase
	})
	return func(id string) string { return spellings()[strings.ToLower(id)] }
}
