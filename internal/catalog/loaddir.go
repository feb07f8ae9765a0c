package catalog

import (
	"path/filepath"
	"strings"

	"ext/internal/base/textfile"
	"ext/internal/extension"
)

// LoadDir returns the folder that holds the files of an extension's package, which for most hosts is the extension's own folder.
func (c *Catalog) LoadDir(entry *Entry) string {
	return filepath.Join(c.Path(entry), filepath.FromSlash(entry.LoadDir))
}

// Below returns a copy of the receipt that lists only the files below dir, with paths relative to dir. If dir is "" or the
// receipt is nil, it returns the receipt itself.
func (r *Receipt) Below(dir string) *Receipt {
	if r == nil || dir == "" {
		return r
	}
	part := *r
	part.Files, part.byPath = nil, nil
	for _, file := range r.Files {
		if name, inside := strings.CutPrefix(file.Path, dir+"/"); inside {
			file.Path = name
			part.Files = append(part.Files, file)
		}
	}
	return &part
}

// Localize replaces the %Key% values of a release with the texts in the locale files of parent/folder. Only the release in
// memory changes: the installed manifest keeps the keys, since the host translates them into its own language.
func Localize(release *extension.Release, parent, folder string) {
	release.Localize(func(name string) []byte {
		data, _ := textfile.ReadFile(filepath.Join(parent, folder, name)) // without the file, the key is shown
		return data
	})
}
