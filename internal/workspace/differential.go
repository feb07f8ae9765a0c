package workspace

import (
	"strings"
	"sync"

	"ext/internal/catalog"
	"ext/internal/extension"
)

// offerInstalledPackages lets each download build on the package of a version that is installed.
func (w Workspace) offerInstalledPackages(installed *catalog.Catalog, entries []*catalog.Entry) {
	if w.Fetcher.Remote != nil {
		// A command that downloads nothing need not read any receipt.
		w.Fetcher.Remote.SetInstalled(sync.OnceValue(func() map[string]string { return packageHashes(installed, entries) }))
	}
}

// packageHashes returns the hashes of the packages that the entries and their libraries came from, by id.
// Where a store has several versions of an id, the newest counts.
func packageHashes(installed *catalog.Catalog, entries []*catalog.Entry) map[string]string {
	newest := map[string]*extension.Release{}
	for _, entry := range entries {
		release := entry.Release
		// Only the receipt lists the libraries, and has the hash of a version in a store.
		if entry.PrivateLibraries || entry.Hash == "" {
			if receipt, _ := installed.CurrentReceipt(entry); receipt != nil {
				release = receipt.Release
			}
		}
		for _, candidate := range append(release.Libraries.Releases(), release) {
			if known := newest[candidate.ID]; known == nil || candidate.Version.Compare(known.Version) > 0 {
				newest[candidate.ID] = candidate
			}
		}
	}
	hashes := make(map[string]string, len(newest))
	for id, release := range newest {
		hashes[id] = release.Hash
	}
	return hashes
}

// offerPackageForFile guesses which installed extension a file that is yet to be downloaded will replace, and returns its id or "".
// It takes the longest id or name that the file's name starts with. A wrong guess only leads to the plain download.
func (w Workspace) offerPackageForFile(fileName string) (id string) {
	installed, err := catalog.Read(w.Layout)
	if err != nil {
		return "" // Opening the folder will report it.
	}
	w.offerInstalledPackages(installed, installed.All())
	longest := 0
	for _, entry := range installed.All() {
		for _, name := range []string{entry.ID, entry.Name} {
			if len(name) > longest && strings.HasPrefix(strings.ToLower(fileName), strings.ToLower(name)) {
				id, longest = entry.ID, len(name)
			}
		}
	}
	return id
}
