// Package discovery finds the Mono.Addins add-ins in folders and packages: manifest files, manifests embedded in assemblies, and
// attributes.
//
// It runs no code and writes nothing. It reads no file outside a package's folder on behalf of that package, whatever its
// links and imports say. A file that cannot be read is a problem of its folder, and does not end the search.
package discovery

import (
	"os"
	"path/filepath"
	"slices"

	"ext/internal/base/assembly"
	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/extension"
	"ext/internal/format/addin"
)

// Addin is an add-in as found, with what its assemblies declare merged into its manifest.
type Addin struct {
	Manifest *addin.Manifest
	Release  *extension.Release
	// Path is the main file: the manifest, or the assembly that stands for it.
	Path string
	// Parts are the main module, then the optional ones.
	Parts []Part
}

// Part is a module with its own dependencies.
type Part struct {
	*addin.Module
	Requires []extension.Requirement
}

// Folder is what one folder holds.
type Folder struct {
	Addins []*Addin
	// Problems name their file. One that cannot be read is left out of Addins; an add-in that only lacks an import stays.
	Problems []error
}

// Package scans one extension's folder and its subfolders, and reads nothing outside it.
func Package(dir string) Folder {
	return NewSearch("", "", []string{dir}).Package(0)
}

// Manifest reads the add-in whose main file is at path, with what its assemblies declare.
// It returns nil for an assembly that is no add-in.
func Manifest(path string) (*addin.Manifest, error) {
	r := folderReader{listing: newListing(), assemblySet: assembly.NewSet(assembly.Open)}
	defer r.assemblySet.Close()
	manifest, err := r.readManifest(path)
	if manifest == nil {
		return nil, err
	}
	// Only now, since pack asks about every assembly of a folder.
	r.listing = listPackage(filepath.Dir(path))
	r.assemblySet.Add(r.assemblies...)
	return manifest, r.readImports(manifest, path)
}

// Search finds the add-ins of a host and of several packages. It takes their folders together because a class may
// derive from one in any of them. A folder's files are read only when it is asked for, and each is asked for once.
type Search struct {
	// listings holds the host's folder, then those of the packages.
	listings    []*listing
	assemblySet *assembly.Set
}

// NewSearch lists the host's folder, which may be "", and the packages' folders.
// What is installed in extensionsDir is never the host's own.
func NewSearch(hostDir, extensionsDir string, packageDirs []string) *Search {
	listings := []*listing{listHost(hostDir, extensionsDir)}
	for _, dir := range packageDirs {
		listings = append(listings, listPackage(dir))
	}
	set := assembly.NewSet(assembly.Open)
	for _, files := range listings {
		set.Add(files.assemblies...)
	}
	return &Search{listings, set}
}

// Host reads the host's own add-ins.
func (s *Search) Host() Folder { return s.read(0) }

// Package reads the add-ins in packageDirs[i].
func (s *Search) Package(i int) Folder { return s.read(1 + i) }

func (s *Search) read(i int) Folder {
	r := folderReader{listing: s.listings[i], assemblySet: s.assemblySet}
	return r.read()
}

// folderReader reads the add-ins among the files of one listing.
type folderReader struct {
	*listing
	assemblySet *assembly.Set
	found       []*Addin
}

// read returns the add-ins of the listing. It reads manifests before assemblies, since an assembly that a manifest imports is
// no add-in of its own.
func (r *folderReader) read() Folder {
	for _, path := range slices.Concat(r.manifests, r.assemblies) {
		if !r.isExcluded(path) {
			r.readFile(path)
		}
	}
	// The addin.info of an unpacked .mpack counts only if the package has nothing better.
	if info := filepath.Join(r.packageDir, addin.InfoFile); r.packageDir != "" && len(r.found)+len(r.problems) == 0 && isFile(info) {
		r.readFile(info)
	}
	return Folder{r.found, r.problems}
}

// readFile adds the add-in whose main file is at path, if it is one, and excludes the files that it imports.
func (r *folderReader) readFile(path string) {
	// A large host has more assemblies than a process may keep open.
	defer r.assemblySet.Close()
	found, err := r.readAddin(path)
	if err != nil {
		r.problems = append(r.problems, err)
	}
	if found == nil {
		return
	}
	for _, part := range found.Parts {
		for _, name := range slices.Concat(part.Assemblies, part.Files, part.ScanExcludes) {
			r.excluded[beside(path, name)] = true
		}
	}
	// An assembly that was taken for an add-in earlier may turn out to be an import of this one.
	r.found = slices.DeleteFunc(r.found, func(earlier *Addin) bool {
		return slices.ContainsFunc(found.Manifest.Main.Assemblies, func(name string) bool { return beside(path, name) == earlier.Path })
	})
	r.found = append(r.found, found)
}

// readAddin reads the add-in whose main file is at path, with all that it imports. It returns nil for an assembly that is no
// add-in.
func (r *folderReader) readAddin(path string) (*Addin, error) {
	manifest, err := r.readManifest(path)
	if manifest == nil {
		return nil, err
	}
	if err := r.readImports(manifest, path); err != nil {
		return nil, err
	}
	found := &Addin{Manifest: manifest, Path: path}
	if found.Release, err = manifest.Release(); err != nil {
		return nil, err
	}
	for _, module := range manifest.AllModules() {
		requires, err := manifest.Requirements(module)
		if err != nil {
			return nil, err
		}
		found.Parts = append(found.Parts, Part{module, requires})
	}
	r.checkImports(manifest, path)
	return found, nil
}

// readManifest reads a manifest file, or the manifests embedded in an assembly. It returns nil for an assembly that is no
// add-in.
func (r *folderReader) readManifest(path string) (*addin.Manifest, error) {
	if addin.IsAssemblyName(path) {
		return r.readEmbedded(path)
	}
	data, err := r.readText(path)
	if err != nil {
		return nil, unreadable(path, err)
	}
	return addin.ParseUnresolved(path, data)
}

// checkImports records each imported file that is absent or outside the package.
func (r *folderReader) checkImports(manifest *addin.Manifest, path string) {
	for _, name := range manifest.Imports() {
		problem := ""
		if !r.mayRead(beside(path, name)) {
			problem = "is outside the package"
		} else if _, err := os.Stat(beside(path, name)); err != nil {
			problem = "is absent"
		}
		if problem != "" {
			r.problems = append(r.problems, failure.Integrity.Errorf("%s: the imported file %s %s", manifest.Position, name, problem).
				WithHint("put the file beside the manifest, or remove its <Import>"))
		}
	}
}

// beside resolves a path that is written in a file, relative to that file's folder.
func beside(file, name string) string {
	name = filepath.FromSlash(name)
	if filepath.IsAbs(name) {
		return filepath.Clean(name)
	}
	return filepath.Join(filepath.Dir(file), name)
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

func unreadable(path string, err error) error {
	return failure.Integrity.Errorf("%s: %w", path, disk.Cause(err))
}
