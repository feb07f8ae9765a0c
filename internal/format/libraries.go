package format

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"ext/internal/archive"
	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/extension"
	"ext/internal/format/nuget"
	"ext/internal/platform"
)

// File is a package on this machine, and what messages call it.
type File struct{ Path, Name string }

// OpenPart opens one NuGet package of an extension with private libraries, either the extension's own or a library's. It
// chooses the files that part asks for, and records them in part.
func OpenPart(ctx context.Context, file File, part *nuget.Part, options Options) (*Package, error) {
	part.Contract, options.part = options.Contract, part
	p, err := Open(ctx, file.Path, file.Name, options)
	if err != nil {
		return nil, err
	}
	if p.Suffix != extension.NuGetSuffix {
		p.Close()
		return nil, failure.Integrity.Errorf("%s is not a NuGet package: it has no .nuspec at its top", file.Name).
			WithHint("the publisher must correct the package, or the format that the registry lists")
	}
	return p, nil
}

// Library is the package of a private library, and the kinds of its files to leave out.
type Library struct {
	File
	Excluded extension.Assets
}

// OpenWithLibraries opens an extension's package together with those of its private libraries. Where two have a file of one
// name, the newer assembly or else the earlier package keeps it. The result unpacks them all into one folder, with the
// deps.json file that tells the runtime where they are.
func OpenWithLibraries(ctx context.Context, own File, frameworkName string, libraries []Library, options Options) (*Package, error) {
	var framework platform.Framework
	if frameworkName != "" {
		framework = platform.FrameworkNamed(frameworkName)
	}
	part := &nuget.Part{Framework: framework}
	p, err := OpenPart(ctx, own, part, options)
	if err != nil {
		return nil, err
	}
	for _, library := range libraries {
		opened, err := OpenPart(ctx, library.File, &nuget.Part{Framework: framework, Into: part.Folder, Excluded: library.Excluded}, options)
		if err != nil {
			p.Close()
			return nil, err
		}
		p.libraries = append(p.libraries, opened)
		p.Choice.AddRuntimes(p.Target, opened.Choice.Runtimes)
	}
	if p.generated, p.generatedContent, err = part.Folder.DepsFiles(); err != nil {
		p.Close()
		return nil, err
	}
	return p, nil
}

// Describe returns a copy of the libraries that the package was opened with, in which each has the licence and the
// dependencies of its nuspec. It returns nil for nil.
func (p *Package) Describe(libraries *extension.Libraries) *extension.Libraries {
	if libraries == nil {
		return nil
	}
	described, opened := extension.Libraries{Framework: libraries.Framework}, p.libraries
	for _, library := range libraries.Packages {
		if library.Excluded != extension.AllAssets {
			release := *library.Release
			release.License, library.Release, library.Needs = opened[0].Manifest.License, &release, nil
			for _, dependency := range opened[0].options.part.Dependencies {
				library.Needs = append(library.Needs, dependency.ID)
			}
			opened = opened[1:]
		}
		described.Packages = append(described.Packages, library)
	}
	return &described
}

// Libraries returns the packages of the libraries that this one was opened with.
func (p *Package) Libraries() []*Package { return p.libraries }

// GuessesFramework reports whether the package has files or dependencies that were chosen without the host's framework.
func (p *Package) GuessesFramework() bool {
	if p.Suffix != extension.NuGetSuffix || p.options.part != nil || p.Manifest == nil {
		return false
	}
	return len(p.Manifest.Frameworks) > 0 || len(p.Manifest.Requires) > 0
}

// Close releases the package's file, and those of its libraries.
func (p *Package) Close() {
	p.Archive.Close()
	for _, library := range p.libraries {
		library.Close()
	}
}

// FileNames returns the paths that the files of the package and of its libraries are installed at.
func (p *Package) FileNames() []string {
	names := append(p.Archive.FileNames(), p.generated...)
	for _, library := range p.libraries {
		names = append(names, library.FileNames()...)
	}
	return names
}

// UnpackWithLibraries writes the package, its private libraries and the generated files into the tree, and returns all files,
// sorted. reuse returns, for the path of each package, the files that an earlier unpacking left.
func (p *Package) UnpackWithLibraries(ctx context.Context, tree *disk.Tree, workers *archive.Workers, progress func(float64),
	reuse func(path string) archive.Reuse) ([]extension.File, error) {
	files, err := p.UnpackReusing(ctx, tree, workers, progress, reuse(p.path))
	if err != nil || len(p.libraries)+len(p.generated) == 0 {
		return files, err
	}
	ofLibraries, err := p.unpackLibraries(ctx, tree, workers, reuse)
	if err != nil {
		return nil, err
	}
	files = append(files, ofLibraries...)
	for _, name := range p.generated {
		file, err := writeFile(tree, name, p.generatedContent)
		if err != nil {
			return nil, err
		}
		files = append(files, file)
	}
	slices.SortFunc(files, func(a, b extension.File) int { return strings.Compare(a.Path, b.Path) })
	return files, nil
}

// unpackLibraries makes the folders that the libraries share, and then writes their files at the same time.
// No two packages have a file of one name, and none lies below a link: nuget.Folder has seen to that.
func (p *Package) unpackLibraries(ctx context.Context, tree *disk.Tree, workers *archive.Workers,
	reuse func(path string) archive.Reuse) ([]extension.File, error) {
	made := map[string]bool{}
	for _, library := range p.libraries {
		for _, e := range library.Entries() {
			if e.Kind != archive.KindFolder || made[e.Name] || p.Lookup(e.Name) != nil {
				continue
			}
			if err := tree.Mkdir(e.Name); err != nil {
				return nil, err
			}
			made[e.Name] = true
		}
	}
	files := make([][]extension.File, len(p.libraries))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(2 * runtime.GOMAXPROCS(0))
	for i, library := range p.libraries {
		group.Go(func() (err error) {
			files[i], err = library.UnpackFiles(ctx, tree, workers, nil, reuse(library.path))
			return err
		})
	}
	err := group.Wait()
	return slices.Concat(files...), err
}

// writeFile writes a file that ext generated, and returns its size, hash and times, so that the receipt covers it like an
// unpacked one.
func writeFile(tree *disk.Tree, name string, content []byte) (extension.File, error) {
	file, err := tree.Create(name, false)
	if err != nil {
		return extension.File{}, err
	}
	_, err = file.Write(content)
	status, sum := file.Status(), sha256.Sum256(content)
	described := extension.File{Path: name, Size: int64(len(content)), SHA256: hex.EncodeToString(sum[:]), Modified: status.Modified, Changed: status.Changed}
	return described, errors.Join(err, file.Close())
}
