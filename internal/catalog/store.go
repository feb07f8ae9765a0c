package catalog

import (
	"slices"

	"ext/internal/extension"
)

// Store lists the versions that lie side by side in a store. The Folder of each is <Id>/<Version>.
type Store []*Entry

// Find returns a stored version that meets a requirement, or nil. An ambiguous name matches nothing.
func (s Store) Find(need extension.Requirement) *Entry {
	fitting := slices.DeleteFunc(slices.Clone(s), func(e *Entry) bool { return !need.Range.Admits(e.Release) })
	id, _ := extension.MatchID(need.ID, ReleasesOf(fitting))
	if i := slices.IndexFunc(fitting, func(e *Entry) bool { return e.ID == id }); i >= 0 {
		return fitting[i]
	}
	return nil
}

// FolderOf returns the stored version whose folder a release would go into, or nil.
func (s Store) FolderOf(release *extension.Release) *Entry {
	return s.Find(extension.Requirement{ID: release.ID, Range: extension.Exactly(release.FolderVersion())})
}
