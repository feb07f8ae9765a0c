package catalog

import (
	"cmp"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/extension"
)

// Some hosts load whatever lies in the extensions folder, and read no Status. The folder of an extension that is disabled for
// such a host is parked: it lies in .ext/parked. Its receipt, its private data and its record in a separate catalog stay where they are.
// A parked extension is disabled, whatever its manifest says.

// EmptyDLL is the file that stays in the load folder of a parked extension, if that has an extension.Release.LoadDir.
// A host with such folders downloads an extension again if it finds no DLL there, and passes over one that is no assembly.
const EmptyDLL = "disabled-by-ext.dll"

// ParkedDir returns the folder that holds the parked extensions.
func (l Layout) ParkedDir() string { return filepath.Join(l.Own(), "parked") }

// PlaceOf returns the paths of the extension with this folder name, with its files where they are if it is parked, or if it is not.
func (l Layout) PlaceOf(folder string, parked bool) Place {
	place := l.Installed(folder)
	if parked {
		place.Files = filepath.Join(l.ParkedDir(), folder)
	}
	return place
}

// Place returns the paths of an installed extension.
func (c *Catalog) Place(entry *Entry) Place { return c.Layout.PlaceOf(entry.Folder, entry.Parked) }

// addParked adds the parked folders to a list of those to read. It passes over one whose place another installer has filled
// with an extension, since that is the one which the host loads.
func (c *Catalog) addParked(reads []manifestRead) []manifestRead {
	folders, _ := listFolders(c.Layout.ParkedDir()) // if it cannot be read, neither can the state file, which is reported
	for _, folder := range folders {
		inPlace := c.Layout.Installed(folder).Files
		if disk.Found(filepath.Join(inPlace, extension.ManifestFile)) || c.Layout.recognize(inPlace, folder) != nil {
			message := "another program has installed " + inPlace + " again, so ext uses that copy"
			c.Problems = append(c.Problems, Problem{c.Layout.PlaceOf(folder, true).Files, message})
		} else if i := slices.IndexFunc(reads, func(read manifestRead) bool { return read.folder == folder }); i >= 0 {
			reads[i].parked = true
		} else {
			reads = append(reads, manifestRead{folder: folder, parked: true})
		}
	}
	return reads
}

// LacksEmptyDLL reports whether a parked extension needs EmptyDLL in its load folder, and that is missing.
func (c *Catalog) LacksEmptyDLL(entry *Entry) bool {
	return entry.Parked && entry.LoadDir != "" &&
		!IsEmptyDLL(filepath.Join(c.Layout.Installed(entry.Folder).Files, filepath.FromSlash(entry.LoadDir), EmptyDLL))
}

// StrayCode returns the files that a host could load in the place of a parked extension, because someone has put them where it was.
// The paths are relative to that place. The folders of other versions do not count, since the host downloads those by itself.
func (c *Catalog) StrayCode(entry *Entry) (names []string) {
	if !entry.Parked {
		return nil
	}
	place := c.Layout.Installed(entry.Folder).Files
	version, _, _ := strings.Cut(entry.LoadDir, "/")
	// The host cannot load what cannot be read, so errors are passed over.
	_ = fs.WalkDir(os.DirFS(place), cmp.Or(version, "."), func(name string, file fs.DirEntry, err error) error {
		suffix := path.Ext(strings.TrimSuffix(strings.ToLower(name), ".xml"))
		isCode := suffix == ".dll" || suffix == ".exe" || suffix == ".addin"
		if err == nil && isCode && !file.IsDir() && !IsEmptyDLL(filepath.Join(place, name)) {
			names = append(names, name)
		}
		return nil
	})
	return names
}

// IsEmptyDLL reports whether the file at path is one that ext has left in the place of a parked extension.
func IsEmptyDLL(path string) bool {
	if filepath.Base(path) != EmptyDLL {
		return false
	}
	status, err := disk.StatusOf(path)
	return err == nil && status.Regular && status.Size == 0
}
