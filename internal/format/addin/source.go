package addin

import (
	"context"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/archive"
	"ext/internal/base/failure"
	"ext/internal/format/contents"
)

// IsSource reports whether a file of this name may describe an add-in that is yet to be packed.
func (Format) IsSource(name string) bool { return IsManifestName(name) || IsAssemblyName(name) }

// FindSource returns the name of the add-in manifest that describes a folder, else that of an assembly which does, or "".
func (f Format) FindSource(root string) (string, error) {
	children, err := os.ReadDir(root)
	var names, assemblies []string
	for _, child := range children {
		switch name := child.Name(); {
		// A manifest.json makes the folder a plain package.
		case contents.ManifestRank(name) > 0:
			return "", nil
		case child.IsDir():
		case isTopManifest(name):
			names = append(names, name)
		case IsAssemblyName(name):
			assemblies = append(assemblies, name)
		}
	}
	if len(names) == 0 {
		names = slices.DeleteFunc(assemblies, func(name string) bool {
			manifest, _ := f.ReadAssemblies(filepath.Join(root, name)) // One that cannot be read is packed as a plain file.
			return manifest == nil
		})
	}
	if len(names) > 1 {
		return "", failure.Integrity.Errorf("it holds several add-ins: %s", strings.Join(names, ", ")).WithHint("name the one to use")
	}
	return strings.Join(names, ""), err
}

// ListSource gathers what mautil pack would: the main file, the files that it names, and an addin.info.
func (f Format) ListSource(ctx context.Context, p *contents.Package, root, mainName string) error {
	if err := p.AddFollowed(mainName); err != nil {
		return err
	}
	if len(p.Listed) == 0 {
		return nil
	}
	manifest, err := f.readMain(ctx, p, root, p.Listed[0])
	if manifest == nil {
		// Without a manifest there is no telling what the package would hold.
		p.Listed = nil
		return err
	}
	names := addinFiles(root, manifest)
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		if name != mainName && name != InfoFile {
			if err := p.AddFollowed(name); err != nil {
				return err
			}
		}
	}
	p.AddGenerated(InfoFile, manifest.Info())
	return nil
}

// readMain reads a source's manifest or main assembly. After a fault, which it records, it returns nil.
func (f Format) readMain(ctx context.Context, p *contents.Package, root string, main *archive.Entry) (manifest *Manifest, err error) {
	p.ManifestName = main.Name
	if IsManifestName(main.Name) {
		err = p.ReadMetadata(ctx, main, func(data []byte) (err error) {
			manifest, err = ParseManifest(main.Name, data)
			return err
		})
		if manifest == nil {
			return nil, err
		}
		// Only a sound manifest is read again, together with what its assemblies declare.
		if adopt(p, manifest); len(p.Manifest.Flaws) > 0 {
			return manifest, nil
		}
	}
	if manifest, err = f.ReadAssemblies(filepath.Join(root, main.Name)); err != nil {
		return nil, err
	}
	if manifest == nil {
		return nil, failure.Integrity.Errorf("it is not an add-in").WithHint("name the folder that holds the extension's files")
	}
	adopt(p, manifest)
	return manifest, nil
}

// addinFiles returns the files to pack with an add-in: its imports, the files that its header names, such as icons, and the
// places where satellite assemblies may be. Not all of them need exist.
func addinFiles(root string, manifest *Manifest) []string {
	names := manifest.Imports()
	for _, name := range names {
		stem, isAssembly := strings.CutSuffix(path.Base(name), ".dll")
		if !isAssembly || !filepath.IsLocal(name) {
			continue
		}
		cultures, _ := os.ReadDir(filepath.Join(root, path.Dir(name))) // an absent import is reported later
		for _, culture := range cultures {
			if culture.IsDir() {
				names = append(names, path.Join(path.Dir(name), culture.Name(), stem+".resources.dll"))
			}
		}
	}
	for _, property := range manifest.Properties {
		name := CleanPath(property.Value)
		if info, err := os.Stat(filepath.Join(root, name)); err == nil && info.Mode().IsRegular() {
			names = append(names, name)
		}
	}
	return names
}
