package config

import (
	"fmt"
	"os"
	"path/filepath"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/catalog"
)

// otherFileName is the other common spelling of ext.yaml. It is read only if the folder has no ext.yaml.
const otherFileName = "ext.yml"

// FileIn returns the path of a folder's settings file, or "" if it has none.
func FileIn(folder string) string {
	for _, name := range []string{FileName, otherFileName} {
		if _, err := os.Stat(filepath.Join(folder, name)); err == nil {
			return filepath.Join(folder, name)
		}
	}
	return ""
}

// findProject reads the settings file of the current folder, or else that of the nearest parent that has one.
func (l *layers) findProject() (*file, error) {
	path := FileIn(l.cwd)
	if path == "" {
		path = fileInParent(l.cwd)
		if path == "" {
			return nil, nil
		}
		// A script that names its own folder or registry must go on working when someone starts a project above it.
		if reason := l.reasonToStay(); reason != "" {
			l.notes, l.unusedParent = append(l.notes, fmt.Sprintf("Not using %s, because %s", path, reason)), path
			return nil, nil
		}
		if disk.PathOwnedByOtherUser(path) {
			return nil, failure.Usage.Errorf("%s belongs to another user, and its hooks would run commands as you", path).
				WithHint("if you trust it, run ext in its folder with --config %s; to ignore it, run `ext init` here", filepath.Base(path))
		}
		l.projectDir = filepath.Dir(path)
	}
	if other := filepath.Join(filepath.Dir(path), otherFileName); other != path && disk.Found(other) && !disk.SameContent(path, other) {
		l.notes = append(l.notes, fmt.Sprintf("Not using %s, because there is an %s beside it", other, FileName))
	}
	return readIfOwned(path)
}

// reasonToStay returns why the settings file of a parent folder must be ignored, or "" if it applies. It is ignored if the
// command names its own folder or registry, or if the current folder has an extensions folder.
func (l *layers) reasonToStay() string {
	for _, name := range []string{"dir", "server"} {
		if from := l.origin(name); from.rank < rankFile {
			return from.label + " is set"
		}
	}
	if own := l.key("dir").Default; disk.IsFolder(filepath.Join(l.cwd, own)) {
		return "the current folder has its own " + own + string(filepath.Separator)
	}
	return ""
}

// fileInParent returns the settings file of the nearest parent that has one, or "".
func fileInParent(folder string) string {
	// As for git, the parents are those of the real folder, and not of a link that leads to it.
	folder = disk.RealPath(folder)
	var found string
	for parent := filepath.Dir(folder); parent != folder; folder, parent = parent, filepath.Dir(parent) {
		// A file inside an installed extension, parked or not, came with its package, and packages never get to name hooks.
		layout := catalog.Layout{Dir: parent, CatalogDir: parent}
		if folder == layout.Own() || disk.Found(layout.Installed(filepath.Base(folder)).Receipt) {
			found = ""
		}
		if found == "" {
			found = FileIn(parent)
		}
	}
	return found
}

// ProjectFile returns the path of the project's settings file, or "" if there is none.
func (s *Settings) ProjectFile() string {
	if s.layers.project == nil {
		return ""
	}
	return s.layers.project.path
}

// NewProjectFile returns the path at which to create the project's settings file if there is none yet.
func (s *Settings) NewProjectFile() string { return filepath.Join(s.layers.cwd, FileName) }

// CheckNoParentProject fails if a parent folder has a settings file that is being ignored. Call it before creating a
// settings file, so that a command does not start a second project inside the first just because, say, EXT_SERVER is set.
// With --isolated no file was looked for, so one must be named.
func (s *Settings) CheckNoParentProject() error {
	if s.layers.project == nil && isIsolated(s.layers.flags) {
		return failure.Usage.Errorf("with --isolated there is no settings file to edit").WithHint("name it with --config")
	}
	if s.layers.unusedParent == "" {
		return nil
	}
	return failure.Usage.Errorf("there is no %s here to edit, and the one in %s is not in use", FileName, filepath.Dir(s.layers.unusedParent)).
		WithHint("run the command in that folder, or start a separate project here with `ext init`")
}

// UnusedFiles returns a sentence for each settings file that the user might expect to apply, and that does not.
func (s *Settings) UnusedFiles() []string { return s.layers.notes }
