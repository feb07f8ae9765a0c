package publish

import (
	"cmp"
	"slices"

	"ext/internal/base/disk"
	"ext/internal/base/textfile"
	"ext/internal/extension"
	"ext/internal/format/addin"
)

// repositoryIndexes returns the .mrep files to write. A folder that has never held add-ins gets none.
func (f *Folder) repositoryIndexes(listing *Listing, releases []*extension.Release) []addin.IndexFile {
	hasAddins := slices.ContainsFunc(releases, (*extension.Release).HasCompatScheme)
	if !hasAddins && !f.has(RepositoryFile) {
		return nil
	}
	indexes := addin.Reindex(withoutWithdrawn(releases), listing.folders(), f.readIfPresent)
	// A main.mrep that stands alone in a folder without add-ins is someone else's, unless ext listed add-ins here before.
	hadAddins := slices.ContainsFunc(listing.index.releases, (*extension.Release).HasCompatScheme)
	if !hasAddins && !hadAddins && len(indexes) == 1 {
		return nil
	}
	return indexes
}

func (l *Listing) folders() []string {
	var folders []string
	for _, folder := range l.scanned.Folders {
		folders = append(folders, folder.Name)
	}
	return folders
}

// readIfPresent returns the content of a file in the folder. The result is nil if it does not exist, and empty but not nil if
// it cannot be read.
func (f *Folder) readIfPresent(name string) []byte {
	data, err := textfile.ReadRecord(f.path(name))
	if err != nil && !disk.IsAbsent(err) {
		return []byte{}
	}
	return data
}

func marshalRepository(releases []*extension.Release) []byte {
	return addin.WriteRepository(withoutWithdrawn(releases))
}

// withoutWithdrawn returns the releases to list in an .mrep file, which has no way to mark one as withdrawn.
func withoutWithdrawn(releases []*extension.Release) []*extension.Release {
	return slices.DeleteFunc(slices.Clone(releases), func(release *extension.Release) bool { return release.Withdrawn })
}

// withPackageFacts returns the release that an index lists, with what an add-in's package says beyond it.
// The index may have been made from addin.info alone.
func withPackageFacts(listed, own *extension.Release) *extension.Release {
	if !own.HasCompatScheme() {
		return listed
	}
	release, enriched := *cmp.Or(addin.Corrected(listed, own), listed), listed.Enriched(own)
	release.Flags, release.Properties = enriched.Flags, enriched.Properties
	return &release
}
