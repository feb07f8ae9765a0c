package store

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/base/jsondoc"
)

// maxLockFileSize is generous, because a lock file lists every file of every package.
const maxLockFileSize = 64 << 20

// mergeLibraries adds the libraries of a lock file that no earlier one has. An unreadable file is only a warning.
func (r *Result) mergeLibraries(lockFile string) {
	doc, err := readObject(lockFile, maxLockFileSize)
	if err != nil {
		r.Warnings = append(r.Warnings, fmt.Sprintf("%s: %v", lockFile, err))
		return
	}
	for name, library := range jsondoc.Field(doc, "libraries").ForEach {
		if name.Str != "" && r.Libraries[name.Str] == nil {
			r.Libraries[name.Str] = json.RawMessage(library.Raw)
		}
	}
}

// FindAssembly sets Assembly to the file in the first store that has it. The name may leave out .dll, and arch is .NET's, such as x64.
func (r *Result) FindAssembly(name, arch string) error {
	var probed []string
	for _, store := range r.stores {
		places := []string{store.path}
		if store.policy.nupkgLayout {
			places = []string{store.file(arch), store.file("pkgs")}
		}
		for _, place := range places {
			r.Assembly = findFile(place, name, store.policy.nupkgLayout)
			if r.Assembly != "" {
				return nil
			}
		}
		probed = append(probed, store.path)
	}
	return failure.NotFound.Errorf("no store has the assembly %s (probed: %s)", name, cmp.Or(strings.Join(probed, ", "), "none")).
		WithHint("check the name, and the layout in each store's %s", policyFileName)
}

// findFile returns the path of an assembly in place, or "". With deep it searches the subfolders too. It takes a reference
// assembly, which lies in a package's ref/ and cannot run, only if there is no other.
func findFile(place, name string, deep bool) string {
	if place == "" {
		return ""
	}
	var found, reference string
	// What cannot be listed cannot be loaded either, so the walk skips errors.
	_ = fs.WalkDir(os.DirFS(place), ".", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil || path == ".":
		case entry.IsDir():
			if !deep {
				return fs.SkipDir
			}
		case !strings.EqualFold(entry.Name(), name) && !strings.EqualFold(entry.Name(), name+".dll"):
		case strings.Contains("/"+path, "/ref/"):
			reference = cmp.Or(reference, filepath.Join(place, path))
		default:
			found = filepath.Join(place, path)
			return fs.SkipAll
		}
		return nil
	})
	return cmp.Or(found, reference)
}
