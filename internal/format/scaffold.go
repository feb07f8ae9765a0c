package format

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/jsondoc"
	"ext/internal/extension"
	"ext/internal/format/contents"
	"ext/internal/platform"
)

// starterManifest has the keys that most authors fill in, in the types that the GeneralUpdate client reads too.
type starterManifest struct {
	ID             string `json:"Id"`
	Name           string
	Version        string
	Description    string
	Publisher      string
	License        string
	MinHostVersion string `json:",omitempty"`
	Dependencies   string
}

// StarterVersion is the version of a new extension.
const StarterVersion = "0.1.0"

// Scaffold makes dir the source folder of a new extension that is named after it, and returns the extension's id.
// id, minHost and target may be zero. The folder may exist, as a checkout does. No file in it is replaced, and one with a manifest is refused.
func Scaffold(dir, id, minHost string, target platform.Target) (string, error) {
	// Windows would turn a name such as aux into the path of a device, so only a path without a name is made absolute.
	name := filepath.Base(filepath.Clean(dir))
	if name == "." || name == ".." {
		absolute, err := filepath.Abs(dir)
		if err != nil {
			return "", err
		}
		name = filepath.Base(absolute)
	}
	id = cmp.Or(id, name)
	if err := checkNewName(name, id); err != nil {
		return "", err
	}
	if info, err := os.Stat(dir); err == nil && !info.IsDir() {
		return "", failure.Failed.Errorf("%s exists already, and is a file", dir).WithHint("choose another name")
	}
	if (Options{}).HasManifest(dir) {
		return "", failure.Failed.Errorf("%s holds an extension already", dir).WithHint("choose another name, or edit its manifest")
	}
	manifest, err := jsondoc.Marshal(starterManifest{ID: id, Name: name, Version: StarterVersion, MinHostVersion: minHost})
	if err == nil && target.OS != 0 {
		manifest, err = extension.SetPlatform(manifest, target.OS, target.Arch)
	}
	if err != nil {
		return "", err
	}
	var out disk.Disk
	if err := out.MkdirAll(dir); err != nil {
		return "", err
	}
	// The manifest comes last, so that a run which was cut short can be repeated.
	for _, file := range []struct{ name, content string }{
		{"README.md", fmt.Sprintf("# %s\n\nSay here what this extension does and how to use it.\n", name)},
		{ignoreFile, "# Files that `ext pack` leaves out, written as in .gitignore.\n.gitignore\n/dist/\n/ext.yaml\n"},
		{extension.ManifestFile, string(manifest)},
	} {
		path := filepath.Join(dir, file.name)
		present, err := disk.Exists(path)
		if err == nil && !present {
			err = out.ReplaceFile(path, []byte(file.content))
		}
		if err != nil {
			return "", err
		}
	}
	return id, nil
}

// checkNewName refuses what would make trouble later: as a folder on some system, on a command line or in a list of dependencies.
func checkNewName(name, id string) error {
	const hint = "use letters, digits, dots and dashes, as in report or acme.report"
	if !extension.IsPlainName(name, extension.AllPlatforms) || strings.Contains(name, extension.BackupFolder) {
		return failure.Usage.Errorf("%q cannot be the name of an extension's folder on every system and host", name).WithHint(hint)
	}
	if !extension.IsPlainName(id, 0) || strings.ContainsAny(id, "@,;") || strings.HasPrefix(id, "-") || extension.PackageSuffix(id) != "" {
		return failure.Usage.Errorf("%q cannot be an id, since it would be read as a file, a flag, a version or a list", id).WithHint(hint)
	}
	return nil
}

// HasManifest reports whether a folder describes an extension itself, in any format.
func (o Options) HasManifest(dir string) bool {
	children, _ := os.ReadDir(dir) // a folder that cannot be read shows none
	for _, child := range children {
		if contents.ManifestRank(child.Name()) > 0 {
			return true
		}
	}
	for _, format := range o.formats() {
		if packer, ok := format.(Packer); ok {
			// Several main files are an error, which packing reports.
			if mainName, err := packer.FindSource(dir); mainName != "" || failure.KindOf(err) == failure.Integrity {
				return true
			}
		}
	}
	return false
}
