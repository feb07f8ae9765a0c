package install

import (
	"os"
	"slices"
	"strings"

	"ext/internal/extension"
	"ext/internal/policy"
)

// HostKind holds the rules by which one particular host finds extensions. The zero value has none.
type HostKind struct {
	// Name is what messages call the host. It is "" unless host.kind names one. No host with a name reads the Status in a manifest,
	// so its disabled extensions are parked.
	Name string
	// Rules are the host's checks of a release, which belong into the policy.
	Rules []policy.Rule
	// Place, if set, looks at an unpacked package, whose manifest may be nil, and says where the host needs its files.
	Place func(release *extension.Release, folder string, manifest []byte) (Placement, error)
	// IsVersionFolder is set for a host that looks in a folder named after the id, and keeps one folder for each version there.
	// The host may have put versions of its own beside the one that ext installs. They stay through every update.
	IsVersionFolder func(name string) bool
	// NotebookEntry is set for a host that loads only the extensions which a notebook requires. It spells a release as that list must.
	NotebookEntry func(release *extension.Release) string
	// UniqueNames is set if the host tells extensions apart by the name in their own manifest.
	UniqueNames bool
	// ManifestWarning, if set, sees the manifest that the host will read of an arriving extension, and returns a warning or "".
	ManifestWarning func(release *extension.Release, manifest []byte) string
}

// Placement says where a package's files belong.
type Placement struct {
	// LoadDir becomes extension.Release.LoadDir. While the extension is parked, that folder stays behind with catalog.EmptyDLL
	// in it. Without a LoadDir nothing stays.
	LoadDir  string
	Warnings []string
}

// hasVersionFolders reports whether the host keeps a folder for each version inside the folder of an extension.
func (k HostKind) hasVersionFolders() bool { return k.IsVersionFolder != nil }

// holdsOnlyVersions reports whether a folder that ext does not know is one that the host has made.
func (k HostKind) holdsOnlyVersions(folder string) bool {
	if info, err := os.Lstat(folder); err != nil || !info.IsDir() || !k.hasVersionFolders() {
		return false
	}
	entries, err := os.ReadDir(folder)
	return err == nil && !slices.ContainsFunc(entries, func(entry os.DirEntry) bool {
		// File managers leave hidden files wherever they have been.
		return !strings.HasPrefix(entry.Name(), ".") && (!entry.IsDir() || !k.IsVersionFolder(entry.Name()))
	})
}
