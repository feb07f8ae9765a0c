package catalog

import (
	"slices"

	"ext/internal/extension"
)

// Store holds the versions that lie side by side in a store. It does not change once made.
type Store struct {
	// Entries are the versions. The Folder of each is <Id>/<Version>.
	Entries []*Entry
	byName  extension.NameIndex[*Entry]
}

// NewStore indexes the entries.
func NewStore(entries []*Entry) Store { return Store{entries, indexByName(entries)} }

func indexByName(entries []*Entry) extension.NameIndex[*Entry] {
	return extension.IndexByName(entries, func(entry *Entry) *extension.Release { return entry.Release })
}

// Named returns the stored versions that have this id or name, in any case.
func (s Store) Named(name string) []*Entry { return s.byName.Named(name) }

// Without returns a store of the entries for which isLeftOut is false.
func (s Store) Without(isLeftOut func(*Entry) bool) Store {
	return NewStore(slices.DeleteFunc(slices.Clone(s.Entries), isLeftOut))
}

// Find returns a stored version that meets a requirement, or nil. An ambiguous name matches nothing.
func (s Store) Find(need extension.Requirement) *Entry {
	fitting := slices.DeleteFunc(slices.Clone(s.Named(need.ID)), func(e *Entry) bool { return !need.Range.Admits(e.Release) })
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
