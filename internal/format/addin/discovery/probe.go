package discovery

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/base/assembly"
	"ext/internal/base/parallel"
	"ext/internal/format/addin"
)

// MayHoldAddin reports whether a folder or its subfolders have a manifest, or an assembly that could be an add-in.
// It reads much less than Package, since it is asked about extensions of every kind.
func MayHoldAddin(dir string) bool {
	hasManifest := false
	var assemblies []string
	// What cannot be read here cannot be read by the engine either.
	_ = fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
		case entry.IsDir() && name != "." && strings.HasPrefix(entry.Name(), "."):
			return fs.SkipDir
		case entry.IsDir():
		case addin.IsManifestName(name):
			hasManifest = true
			return fs.SkipAll
		case addin.IsAssemblyName(name):
			assemblies = append(assemblies, filepath.Join(dir, name))
		}
		return nil
	})
	return hasManifest || parallel.Any(assemblies, mayBeAddin)
}

// mayBeAddin reports whether an assembly refers to the engine or embeds a manifest.
func mayBeAddin(path string) bool {
	opened, err := assembly.Open(path)
	if err != nil {
		return false
	}
	defer opened.Close()
	references, _ := opened.References()
	resources, _ := opened.Resources()
	return slices.ContainsFunc(references, func(r assembly.Identity) bool { return r.Name == engine }) ||
		slices.ContainsFunc(resources, func(r assembly.Resource) bool { return addin.IsManifestName(r.Name) })
}
