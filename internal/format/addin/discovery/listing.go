package discovery

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/base/textfile"
	"ext/internal/base/xmldoc"
	"ext/internal/extension"
	"ext/internal/format/addin"
)

// maxEntries ends the search of a host folder that was set to something like a whole disk.
const maxEntries = 500_000

// listing holds the files below one folder that may be add-ins.
type listing struct {
	manifests, assemblies []string
	problems              []error
	// packageDir is "" for the host, whose files may point anywhere.
	packageDir string
	// packed is set if the files are in an archive. Their paths are then relative to its top.
	packed addin.Files
	// extensionsDir is nil for a package, and if the folder does not exist.
	extensionsDir fs.FileInfo
	// excluded holds the files and folders that a .addins file excludes, or that an add-in imports.
	excluded map[string]bool
	visited  map[string]bool
	entries  int
}

func newListing() *listing {
	return &listing{excluded: map[string]bool{}, visited: map[string]bool{}}
}

// listHost lists the host's folder with all its subfolders, except the installed extensions. The engine searches only the
// subfolders that a .addins file or the host's code names, but ext cannot know what the code names.
func listHost(dir, extensionsDir string) *listing {
	l := newListing()
	if info, err := os.Stat(extensionsDir); err == nil {
		l.extensionsDir = info
	}
	if dir != "" {
		l.walk(filepath.Clean(dir), true)
	}
	if l.entries > maxEntries {
		l.problems = append(l.problems, fmt.Errorf("%s: the search for add-ins stopped after %d files", dir, maxEntries))
	}
	return l
}

// listPackage lists a package with its subfolders, and nothing outside it.
func listPackage(dir string) *listing {
	l := newListing()
	l.packageDir = filepath.Clean(dir)
	l.walk(l.packageDir, true)
	return l
}

// walk lists a folder before its subfolders, so that its .addins files can exclude them.
func (l *listing) walk(dir string, recursive bool) {
	if l.entries > maxEntries || l.isExcluded(dir) || l.isInstalled(dir) {
		return
	}
	// Links can lead to one folder by several paths, and in a circle.
	resolved := disk.RealPath(dir)
	if l.visited[resolved] {
		return
	}
	l.visited[resolved] = true
	entries, err := os.ReadDir(dir)
	if err != nil {
		l.problems = append(l.problems, unreadable(dir, err))
	}
	l.entries += len(entries)
	var named []namedFolder
	var subfolders []string
	for _, entry := range entries {
		path := filepath.Join(dir, entry.Name())
		switch kind := l.kindOf(path, entry); {
		case kind.IsRegular() && strings.EqualFold(filepath.Ext(path), ".addins"):
			named = append(named, l.readDirectives(path)...)
		case strings.HasPrefix(entry.Name(), "."):
		case kind.IsDir() && recursive:
			subfolders = append(subfolders, path)
		case kind.IsRegular() && addin.IsManifestName(path):
			l.manifests = append(l.manifests, path)
		case kind.IsRegular() && addin.IsAssemblyName(path):
			l.assemblies = append(l.assemblies, path)
		}
	}
	for _, path := range subfolders {
		l.walk(path, true)
	}
	for _, folder := range named {
		l.walk(folder.path, folder.recursive)
	}
}

// kindOf returns the type of an entry. It follows a link, or a junction, which is irregular, only if its target may be read.
func (l *listing) kindOf(path string, entry fs.DirEntry) fs.FileMode {
	if entry.Type()&(fs.ModeSymlink|fs.ModeIrregular) != 0 && l.mayRead(path) {
		if target, err := os.Stat(path); err == nil {
			return target.Mode()
		}
	}
	return entry.Type()
}

// readText reads a manifest or a .addins file.
func (l *listing) readText(path string) ([]byte, error) {
	if l.packed != nil {
		return l.packed.ReadText(filepath.ToSlash(path))
	}
	return textfile.ReadFile(path)
}

// mayRead reports whether a file may be opened. For a package that is so only inside its folder, with links resolved.
func (l *listing) mayRead(path string) bool {
	if l.packed != nil {
		return filepath.IsLocal(path)
	}
	if l.packageDir == "" {
		return true
	}
	_, inside := disk.Below(disk.RealPath(l.packageDir), disk.RealPath(path))
	return inside
}

// isExcluded reports whether the path or a folder above it is excluded.
func (l *listing) isExcluded(path string) bool {
	for ; !l.excluded[path]; path = filepath.Dir(path) {
		if path == filepath.Dir(path) {
			return false
		}
	}
	return true
}

// isInstalled reports whether dir is an installed extension, which is never one of the host's own add-ins.
func (l *listing) isInstalled(dir string) bool {
	if l.extensionsDir == nil {
		return false
	}
	if parent, err := os.Stat(filepath.Dir(dir)); err != nil || !os.SameFile(parent, l.extensionsDir) {
		return false
	}
	return isFile(filepath.Join(dir, extension.ManifestFile)) || InstalledByMautil(dir, filepath.Base(dir)) != nil
}

// namedFolder is a <Directory> of a .addins file.
type namedFolder struct {
	path      string
	recursive bool
}

// readDirectives applies the exclusions of a .addins file, and returns the further folders that it names.
func (l *listing) readDirectives(path string) []namedFolder {
	data, err := l.readText(path)
	if err != nil {
		l.problems = append(l.problems, unreadable(path, err))
		return nil
	}
	root, err := xmldoc.Parse(path, data)
	if err != nil {
		l.problems = append(l.problems, err)
	}
	for exclude := range root.All("Exclude") {
		if exclude.Text() != "" {
			l.excluded[beside(path, addin.CleanPath(exclude.Text()))] = true
		}
	}
	var folders []namedFolder
	for directory := range root.All("Directory") {
		dir := beside(path, addin.CleanPath(directory.Text()))
		if l.packed == nil && disk.IsFolder(dir) && l.mayRead(dir) && !isBookkeeping(dir) {
			folders = append(folders, namedFolder{dir, directory.Attr("include-subdirs") == "true"})
		}
	}
	return folders
}

// isBookkeeping reports whether dir is one of ext's own folders, whose backups and staged files are not add-ins of the host.
func isBookkeeping(dir string) bool {
	name := filepath.Base(dir)
	return name == extension.BackupFolder || name == extension.OwnFolder
}
