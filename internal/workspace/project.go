package workspace

import (
	"os"
	"path/filepath"

	"ext/internal/base/textfile"
	"ext/internal/base/yamllist"
	"ext/internal/extension"
	"ext/internal/lockfile"
)

// listKey is the key of the project's list in a settings file.
const listKey = "extensions"

// Project is the `extensions:` list of a settings file.
type Project struct {
	// SettingsFile and Specs are zero if no file has a list.
	SettingsFile string
	Specs        []extension.Requirement
	// SaveTo is the file that add and --save edit. It need not exist.
	SaveTo string
	// Seen is how SettingsFile looked just before Specs were read. If it is nil, the list is never read again.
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
	list, specs, err := parseList(data)
	if err != nil || !list.HasList() {
		return Project{SaveTo: p.SaveTo}
	}
	p.Specs, p.Seen = specs, now
	return p
}

// parseList reads the list of a settings file. The specs have the same positions as the list's items.
func parseList(data []byte) (*yamllist.File, []extension.Requirement, error) {
	list, err := yamllist.Parse(data, listKey)
	if err != nil {
		return nil, nil, err
	}
	specs := []extension.Requirement{}
	for _, item := range list.Items() {
		spec, err := extension.ParseRequirement(item)
		if err != nil {
			return nil, nil, err
		}
		specs = append(specs, spec)
	}
	return list, specs, nil
}

// List returns the project's specs, with the name by which messages call their file.
func (p Project) List() List {
	return List{FileName: filepath.Base(p.SettingsFile), Specs: p.Specs}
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
