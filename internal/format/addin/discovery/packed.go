package discovery

import (
	"cmp"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/base/assembly"
	"ext/internal/format/addin"
)

// Packed reads, from the files of an .mpack, the add-in that the engine will find in the place of the one that info
// describes. The result has the header, dependencies and imports, but not what the assemblies' types declare.
//
// It opens as few assemblies as it can, since each must be decompressed. The error is that of the first file that could
// not be read, and is returned only if no other file holds the add-in.
func Packed(files addin.Files, info *addin.Manifest) (*addin.Manifest, error) {
	open := func(path string) (*assembly.Assembly, error) { return files.OpenAssembly(filepath.ToSlash(path)) }
	r := folderReader{listing: listPacked(files), assemblySet: assembly.NewSet(open)}
	imported := func(path string) bool { return slices.Contains(info.Main.Assemblies, filepath.ToSlash(path)) }
	others := slices.DeleteFunc(slices.Clone(r.assemblies), imported)
	own := slices.DeleteFunc(r.assemblies, func(path string) bool { return !imported(path) })

	// renamed is an add-in of another id in a file that addin.info vouches for. It counts if none has the id.
	var renamed *addin.Manifest
	var firstErr error
	for _, path := range slices.Concat(r.manifests, own, others) {
		if r.isExcluded(path) {
			continue
		}
		found, err := r.readHeader(path)
		firstErr = cmp.Or(firstErr, err)
		if found == nil {
			continue
		}
		if found.ID() == info.ID() {
			return found, nil
		}
		isTopManifest := addin.IsManifestName(path) && filepath.Dir(path) == "."
		if renamed == nil && (isTopManifest || imported(path)) {
			renamed = found
		}
		for _, name := range found.Imports() {
			r.excluded[beside(path, name)] = true
		}
	}
	if renamed != nil || firstErr != nil {
		return renamed, firstErr
	}
	// No file is an add-in of its own, but the imported assemblies may still have attributes.
	return r.readHeader(addin.InfoFile)
}

// readHeader reads the add-in whose main file is at path, without its types. It returns nil for an assembly that is no add-in.
func (r *folderReader) readHeader(path string) (*addin.Manifest, error) {
	defer r.assemblySet.Close()
	manifest, err := r.readManifest(path)
	if manifest == nil {
		return nil, err
	}
	if _, err := r.readHeaders(manifest, path); err != nil {
		return nil, err
	}
	return manifest, nil
}

// listPacked lists the manifests and assemblies among the files of an archive, and applies its .addins files. Those nearest to
// the top come first.
func listPacked(files addin.Files) *listing {
	l := newListing()
	l.packed = files
	names := files.Names()
	slices.SortStableFunc(names, func(a, b string) int { return strings.Count(a, "/") - strings.Count(b, "/") })
	for _, name := range names {
		switch path := filepath.FromSlash(name); {
		case strings.Contains("/"+name, "/."):
		case strings.EqualFold(filepath.Ext(path), ".addins"):
			l.readDirectives(path)
		case addin.IsManifestName(path):
			l.manifests = append(l.manifests, path)
		case addin.IsAssemblyName(path):
			l.assemblies = append(l.assemblies, path)
		}
	}
	return l
}
