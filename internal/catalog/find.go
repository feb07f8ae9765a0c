package catalog

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/suggest"
	"ext/internal/extension"
)

// Get returns the extension with exactly this id, or nil.
func (c *Catalog) Get(id string) *Entry {
	if i, found := slices.BinarySearchFunc(c.Entries, id, func(e *Entry, id string) int { return strings.Compare(e.ID, id) }); found {
		return c.Entries[i]
	}
	return nil
}

// GetAny returns the extension with exactly this id, even if its manifest is damaged. It returns nil if there is none.
func (c *Catalog) GetAny(id string) *Entry {
	entry := c.Get(id)
	if i := slices.IndexFunc(c.Damaged, func(e *Entry) bool { return e.ID == id }); entry == nil && i >= 0 {
		return c.Damaged[i]
	}
	return entry
}

// All returns one entry for each id, with the damaged extensions last. A plan must consider those too, because they still
// occupy folders and take part in dependencies.
func (c *Catalog) All() []*Entry {
	all := slices.Clip(c.Entries)
	for _, damaged := range c.Damaged {
		if c.GetAny(damaged.ID) == damaged {
			all = append(all, damaged)
		}
	}
	return all
}

// named returns the extensions, damaged ones included, that have this id or name in any case.
func (c *Catalog) named(name string) []*Entry {
	c.buildIndex.Do(func() { c.byName = indexByName(c.All()) })
	return c.byName.Named(name)
}

// DataName returns the name of the folder that holds an extension's private data. Usually that is the extension's Name. It
// is the name of its installed folder instead if data already exists under that name, or if Name is not a valid folder name
// or is also used by another extension.
func (c *Catalog) DataName(entry *Entry) string {
	if entry.Name == entry.Folder || !extension.IsPlainName(entry.Name, extension.AllPlatforms) {
		return entry.Folder
	}
	made := disk.Found(c.Layout.Installed(entry.Folder).Data)
	if made || slices.ContainsFunc(c.Entries, func(other *Entry) bool {
		return other != entry && (other.Folder == entry.Name || other.Name == entry.Name)
	}) {
		return entry.Folder
	}
	return entry.Name
}

// DataDir returns the path of the folder that holds an extension's private data.
func (c *Catalog) DataDir(entry *Entry) string { return c.Layout.Installed(c.DataName(entry)).Data }

// Releases returns the metadata of all undamaged entries.
func (c *Catalog) Releases() []*extension.Release { return ReleasesOf(c.Entries) }

// ReleasesOf returns the metadata of these entries.
func ReleasesOf(entries []*Entry) []*extension.Release {
	releases := make([]*extension.Release, len(entries))
	for i, entry := range entries {
		releases[i] = entry.Release
	}
	return releases
}

// Find returns the installed extension that the user means by an id or a name. It fails with a hint if there is none, if
// there are several, or if the extension's manifest is damaged or locked.
func (c *Catalog) Find(name string) (*Entry, error) {
	entry := c.Get(name)
	if entry == nil {
		undamaged := slices.DeleteFunc(slices.Clone(c.named(name)), func(e *Entry) bool { return c.Get(e.ID) != e })
		id, err := extension.MatchID(name, ReleasesOf(undamaged))
		if err != nil {
			return nil, err
		}
		entry = c.Get(id)
	}
	if entry != nil && entry.InUse != nil {
		return nil, entry.InUse
	} else if entry != nil {
		return entry, nil
	}
	if damaged := c.findDamaged(name); damaged != nil {
		return nil, failure.Integrity.Errorf("%s is damaged", c.Place(damaged).Manifest()).
			WithHint("repair it with `ext install %s --force`", damaged.ID)
	}
	if spec, err := extension.ParseRequirement(name); err == nil && c.Get(spec.ID) != nil {
		return nil, failure.Usage.Errorf("%s names a version, but this command takes only an id", name).
			WithHint("write %s; to change its version, run `ext install %s`", spec.ID, name)
	}
	var ids []string
	for _, entry := range c.All() {
		ids = append(ids, entry.ID, entry.Name)
	}
	return nil, failure.NotFound.Errorf("%s is not installed in %s", name, c.Layout.Dir).
		WithHint("%s", suggest.Hint(name, ids, "`ext list` shows what is installed"))
}

// findDamaged returns the damaged extension with this id, name or folder, or nil.
func (c *Catalog) findDamaged(name string) *Entry {
	id, _ := extension.MatchID(name, ReleasesOf(c.Damaged))
	for _, entry := range c.Damaged {
		if entry.ID == id || entry.Folder == name {
			return entry
		}
	}
	return nil
}

// FindAll returns the installed extensions that the user means by several ids or names, each once. It fails at the first
// name that does not stand for exactly one undamaged extension.
func (c *Catalog) FindAll(names []string) ([]*Entry, error) { return findEach(names, c.Find) }

// FindAny returns the installed extension that the user means by an id or a name, even if its manifest is damaged.
func (c *Catalog) FindAny(name string) (*Entry, error) {
	entry, err := c.Find(name)
	if damaged := c.findDamaged(name); err != nil && damaged != nil {
		return damaged, nil
	}
	return entry, err
}

func findEach(names []string, find func(string) (*Entry, error)) ([]*Entry, error) {
	var entries []*Entry
	seen := map[*Entry]bool{}
	for _, name := range names {
		entry, err := find(name)
		if err != nil {
			return nil, err
		}
		if !seen[entry] {
			entries, seen[entry] = append(entries, entry), true
		}
	}
	return entries, nil
}

// DevelopmentCopy describes why an extension looks like someone's work in progress, such as "a git checkout", or returns "".
// It also looks at the extension's duplicates in other folders, if an update would remove them.
func (c *Catalog) DevelopmentCopy(entry *Entry) string {
	if what := c.developmentFolder(entry); what != "" {
		return what
	}
	for _, other := range c.Shadowed {
		if other.ID != entry.ID || (!other.Foreign && !entry.Foreign) {
			continue
		}
		if what := c.developmentFolder(other); what != "" {
			return "also in " + other.Folder + " as " + what
		}
	}
	return ""
}

// developmentFolder returns a description of the entry's folder if it is a link or a git checkout, and otherwise "".
func (c *Catalog) developmentFolder(entry *Entry) string {
	// A junction on Windows can be read like a link.
	if target, err := os.Readlink(c.Path(entry)); err == nil {
		return "a link to " + target
	}
	if entry.Disabled && c.LinkTarget(entry) != "" {
		return "a link to " + c.LinkTarget(entry)
	}
	if !disk.Found(filepath.Join(c.Path(entry), ".git")) {
		return ""
	}
	// A careless publisher may have packed it.
	receipt, _ := c.CurrentReceipt(entry)
	if receipt != nil && slices.ContainsFunc(receipt.Files, func(f extension.File) bool { return strings.HasPrefix(f.Path+"/", ".git/") }) {
		return ""
	}
	return "a git checkout"
}

// Path returns the folder of an entry's files.
func (c *Catalog) Path(entry *Entry) string {
	if entry.Parked {
		return c.Place(entry).Files
	}
	return filepath.Join(c.Layout.Dir, entry.Folder)
}
