package workspace

import (
	"os"
	"path/filepath"
	"slices"

	"ext/internal/base/textfile"
	"ext/internal/base/yamllist"
	"ext/internal/lockfile"
	"ext/internal/platform"
	"ext/internal/projectlist"
)

// Project is the `extensions:` list of a settings file.
type Project struct {
	// SettingsFile and Items are zero if no file has a list.
	SettingsFile string
	Items        projectlist.Items
	// Platforms are those that the lock file must serve besides the one in use.
	Platforms platform.List
	// SaveTo is the file that add and --save edit. It need not exist.
	SaveTo string
	// Seen is how SettingsFile looked just before Items were read. If it is nil, the list is never read again.
	Seen os.FileInfo
}

// Current reads the list again if its file has changed. The settings are read before the folder is locked, and in between
// another `ext add` may have finished, or recovery may have undone one. Acting on the old list would revert that.
func (p Project) Current() Project {
	if p.Seen == nil || !p.Seen.Mode().IsRegular() {
		return p
	}
	now, err := os.Stat(p.SettingsFile)
	if err == nil && os.SameFile(now, p.Seen) && now.ModTime().Equal(p.Seen.ModTime()) && now.Size() == p.Seen.Size() {
		return p
	}
	// A file that can no longer be read has no list, so that no command takes it for an empty one.
	data, _ := textfile.ReadFile(p.SettingsFile)
	list, items, err := parseList(p.SettingsFile, data)
	if err != nil || !list.HasList() {
		return Project{SaveTo: p.SaveTo, Platforms: p.Platforms}
	}
	p.Items, p.Seen = items, now
	return p
}

// parseList reads the list of a settings file, both as text that can be edited and as items. The two have the same positions.
func parseList(path string, data []byte) (*yamllist.File, projectlist.Items, error) {
	list, err := yamllist.Parse(data, projectlist.Key, projectlist.SpecKey)
	if err != nil {
		return nil, nil, err
	}
	items, err := projectlist.Reader{Path: path}.Items(list.Nodes())
	return list, items, err
}

// List returns the project's specs, with the name by which messages call their file.
func (p Project) List() List {
	items := p.Items
	// Only the lock file tells which extension a URL stands for.
	if slices.ContainsFunc(items, func(item projectlist.Item) bool { return item.ID == item.URL }) {
		locked, _ := p.readLockFile() // The commands that need the file report what is wrong with it.
		items = items.WithPackages(locked.PackageAt)
	}
	return newList(filepath.Base(p.SettingsFile), items.Specs())
}

// LockPath returns the path of the lock file, which lies beside the settings file.
func (p Project) LockPath() string {
	return filepath.Join(filepath.Dir(p.SettingsFile), lockfile.FileName)
}

// readLockFile returns nil if there is no lock file, as outside a project.
func (p Project) readLockFile() (*lockfile.File, error) {
	if p.SettingsFile == "" {
		return nil, nil
	}
	return lockfile.Read(p.LockPath())
}
