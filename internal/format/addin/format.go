package addin

import (
	"context"
	"path"
	"slices"
	"strings"

	"ext/internal/archive"
	"ext/internal/extension"
	"ext/internal/format/contents"
)

const packageSuffix = ".mpack"

// Format is the .mpack format of Mono.Addins. Both of its functions must be set. They belong to package discovery, and
// are passed in because that package imports this one.
type Format struct {
	// ReadAssemblies reads the add-in whose main file is at path, with what its assemblies declare. It returns nil for
	// an assembly that is no add-in.
	ReadAssemblies func(path string) (*Manifest, error)
	// ReadPacked reads, from a package's files, the add-in that its addin.info describes.
	ReadPacked func(files Files, info *Manifest) (*Manifest, error)
}

// Suffix returns ".mpack".
func (Format) Suffix() string { return packageSuffix }

// Match recognises a zip with an addin.info at its top.
func (Format) Match(p *contents.Package) contents.Match {
	if p.Container() == archive.Zip && contents.FindFile(p.Listed, isInfoFile) != nil && p.Claims(packageSuffix) {
		return contents.Certain
	}
	return contents.NoMatch
}

func isInfoFile(name string) bool { return name == InfoFile }

// isTopManifest reports whether an entry is an add-in manifest at the top of a package. The "._" file that macOS may leave
// beside a manifest is none.
func isTopManifest(name string) bool {
	return archive.ParentOf(name) == "" && !strings.HasPrefix(name, "._") && IsManifestName(name)
}

// Read reads addin.info, and corrects it with the add-in's own manifest and assemblies, which are all that the engine reads.
// Every file is installed where it lies, whatever the target.
func (f Format) Read(ctx context.Context, p *contents.Package) error {
	var info *Manifest
	err := p.ReadMetadata(ctx, contents.FindFile(p.Listed, isInfoFile), func(data []byte) (err error) {
		// mautil copies $(variables) into addin.info without their definitions, so they are resolved only once those are known.
		info, err = ParseUnresolved(InfoFile, data)
		return err
	})
	if info == nil {
		return err
	}
	if err := f.correctInfo(ctx, p, info); err != nil {
		return err
	}
	if err := info.ResolveVariables(); err != nil {
		return p.Tolerate(err)
	}
	adopt(p, info)
	return nil
}

// adopt records an add-in's manifest as the package's metadata. A value that cannot be read is recorded as a flaw and is no
// error, so that validation goes on.
func adopt(p *contents.Package, manifest *Manifest) {
	p.Declared = manifest.Imports()
	if m, err := manifest.Release(); err == nil {
		p.Manifest = &extension.Manifest{Release: *m}
	} else {
		p.Manifest = &extension.Manifest{
			Release: extension.Release{ID: manifest.ID(), Platforms: extension.AllPlatforms, Scheme: extension.CompatScheme},
			Flaws:   []error{err},
		}
	}
}

// Check finds absent imports, and reads the manifests that did not describe the package but that the engine will find.
// Mono.Addins scans every folder, so this applies to a package of any format.
func (Format) Check(ctx context.Context, p *contents.Package) error {
	checkImports(p, p.ManifestName, p.Declared)
	for _, e := range p.Entries() {
		// Hidden files are passed over, and so are imported ones, which are data of another add-in.
		if e.Kind != archive.KindFile || e.Unreadable || !IsManifestName(e.Name) || e.Name == p.ManifestName ||
			strings.Contains("/"+e.Name, "/.") || slices.Contains(p.Declared, e.Name) {
			continue
		}
		data, err := p.ReadEntry(ctx, e)
		if err != nil {
			return p.Tolerate(err)
		}
		doc, err := parseDocument(e.Name, data)
		// Other products name files .addin too.
		if doc.root != nil && doc.root.Name != "Addin" && p.Suffix != packageSuffix {
			continue
		}
		var manifest *Manifest
		if err == nil {
			manifest, err = doc.manifest()
		}
		if err != nil {
			p.Refusef("%v", err)
		} else {
			unchecked := slices.DeleteFunc(manifest.Imports(), func(name string) bool { return slices.Contains(p.Declared, name) })
			checkImports(p, e.Name, unchecked)
		}
	}
	return nil
}

// checkImports refuses each of the names, which are relative to the manifest importer, that is unsafe or missing.
func checkImports(p *contents.Package, importer string, names []string) {
	for _, name := range names {
		inPackage := name
		if !path.IsAbs(name) && !archive.HasDrive(name) {
			inPackage = path.Join(archive.ParentOf(importer), name)
		}
		if _, reason := archive.CleanPath(inPackage); reason != "" {
			p.Refusef("%s imports %s, which %s", importer, archive.Quote(name), reason)
		} else if e := p.Lookup(inPackage); e == nil || e.Kind == archive.KindFolder {
			p.Refusef("%s imports %s, which is missing", importer, archive.Quote(name))
		}
	}
}
