package discovery

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/base/assembly"
	"ext/internal/base/failure"
	"ext/internal/base/quantity"
	"ext/internal/base/textfile"
	"ext/internal/extension"
	"ext/internal/format/addin"
)

// readEmbedded reads the manifests that are embedded in an assembly. It returns nil if the assembly is no add-in, which takes
// either an <Addin> manifest or an [Addin] or [AddinRoot] attribute.
func (r *folderReader) readEmbedded(path string) (*addin.Manifest, error) {
	opened, err := r.assemblySet.Open(path)
	if errors.Is(err, assembly.ErrNotAssembly) {
		return nil, nil
	}
	if err != nil {
		return nil, unreadable(path, err)
	}
	resources, err := manifestResources(opened)
	if err != nil {
		return nil, unreadable(path, err)
	}
	attributes, err := engineAttributes(opened.Attributes())
	if err != nil {
		return nil, unreadable(path, err)
	}
	marked := slices.ContainsFunc(attributes, func(a attribute) bool { return a.name == "Addin" || a.name == "AddinRoot" })
	if !marked && len(resources) == 0 {
		return nil, nil
	}
	manifest, err := addin.ParseEmbedded(path, resources)
	if err != nil {
		return nil, err
	}
	// Fragments alone make no add-in. They count only if their assembly belongs to another add-in's optional module.
	if !marked && manifest.Fragment {
		return nil, nil
	}
	// The assembly imports itself, so that readImports reads its attributes.
	manifest.Main.Assemblies = slices.Insert(manifest.Main.Assemblies, 0, filepath.Base(path))
	return manifest, nil
}

// manifestResources returns the embedded manifests. Together they may be as large as one manifest file.
func manifestResources(opened *assembly.Assembly) ([]addin.Resource, error) {
	all, err := opened.Resources()
	if err != nil {
		return nil, err
	}
	var resources []addin.Resource
	left := int64(textfile.MaxSize)
	for _, resource := range all {
		if !addin.IsManifestName(resource.Name) {
			continue
		}
		content, err := resource.Open()
		if err != nil {
			return nil, err
		}
		left -= content.Size()
		if left < 0 {
			return nil, fmt.Errorf("its embedded manifests are larger than the limit of %s", quantity.Limit(textfile.MaxSize))
		}
		data, err := textfile.ReadAll(content, content.Size())
		if err != nil {
			return nil, err
		}
		resources = append(resources, addin.Resource{Name: resource.Name, Data: data})
	}
	return resources, nil
}

// moduleAssembly is one assembly of a module, whose attributes add to the manifest.
type moduleAssembly struct {
	*assembly.Assembly
	assemblySet *assembly.Set
	at          addin.Position
	manifest    *addin.Manifest
	module      *addin.Module
}

// readImports adds to a manifest all that its imported assemblies declare through attributes and embedded fragments.
func (r *folderReader) readImports(manifest *addin.Manifest, path string) error {
	sources, err := r.readHeaders(manifest, path)
	if err != nil {
		return err
	}
	// The default path of a type's point holds the add-in's id, which is settled only now.
	var main []*assembly.Assembly
	for _, s := range sources {
		if err := s.readExtensions(); err != nil {
			return unreadable(s.at.File, err)
		}
		if s.isMain() {
			main = append(main, s.Assembly)
		}
	}
	completeNodeTypes(manifest, main, r.assemblySet)
	return nil
}

// readHeaders adds the identity, dependencies and imports that the imported assemblies declare, and returns those assemblies.
// They can import further assemblies and modules.
func (r *folderReader) readHeaders(manifest *addin.Manifest, path string) ([]moduleAssembly, error) {
	var sources []moduleAssembly
	seen := map[string]bool{}
	// Both lists can grow during the loop, so their lengths are read anew each time.
	for m := 0; m <= len(manifest.Modules); m++ {
		module := manifest.AllModules()[m]
		for i := 0; i < len(module.Assemblies); i++ {
			file := beside(path, module.Assemblies[i])
			if seen[file] || slices.Contains(module.ScanExcludes, module.Assemblies[i]) || !r.mayRead(file) {
				continue
			}
			seen[file] = true
			opened, err := r.assemblySet.Open(file)
			if errors.Is(err, fs.ErrNotExist) || errors.Is(err, assembly.ErrNotAssembly) {
				continue
			}
			s := moduleAssembly{opened, r.assemblySet, addin.Position{File: file}, manifest, module}
			if err == nil {
				err = s.readAssemblyAttributes()
			}
			if err != nil {
				r.excluded[file] = true
				return nil, unreadable(file, err)
			}
			if err := s.readFragments(); err != nil {
				// The engine loses only this assembly's part of the module.
				r.problems = append(r.problems, err)
				continue
			}
			if r.packed == nil {
				sources = append(sources, s)
			} else {
				// No more is read of a packed assembly, which is held in memory.
				r.assemblySet.Close()
			}
		}
	}
	return sources, manifest.ResolveVariables()
}

// readFragments adds the <ExtensionModel> manifests that an optional module's assembly embeds.
// The engine does not look for them in the assemblies that the main module imports.
func (s moduleAssembly) readFragments() error {
	if s.isMain() {
		return nil
	}
	resources, err := manifestResources(s.Assembly)
	if err != nil {
		return unreadable(s.at.File, err)
	}
	embedded, err := addin.ParseEmbedded(s.at.File, resources)
	if err != nil {
		return err
	}
	declarations := len(embedded.Modules) + len(embedded.Points) + len(embedded.NodeSets) + len(embedded.ConditionTypes)
	if !embedded.Fragment || declarations > 0 {
		return failure.Integrity.Errorf("%s: a module's assembly cannot declare an add-in, a module, an extension point, a node set or a condition type", s.at).
			WithHint("embed an <ExtensionModel> with only dependencies, imports and extensions")
	}
	s.module.Merge(&embedded.Main)
	return nil
}

func (s moduleAssembly) isMain() bool { return s.module == &s.manifest.Main }

func (s moduleAssembly) readAssemblyAttributes() error {
	attributes, err := engineAttributes(s.Attributes())
	for _, a := range attributes {
		s.readModuleAttribute(a)
		if s.isMain() {
			s.readAddinAttribute(a)
		}
	}
	return err
}

// readModuleAttribute applies an attribute that any module's assembly may have.
func (s moduleAssembly) readModuleAttribute(a attribute) {
	file := addin.CleanPath(a.text("FilePath", 0))
	switch a.name {
	case "AddinDependency":
		s.module.Dependencies = append(s.module.Dependencies, addin.Dependency{Position: s.at, ID: a.text("Id", 0), Version: a.text("Version", 1)})
	case "ImportAddinFile":
		s.module.Files = append(s.module.Files, file)
	case "ImportAddinAssembly":
		s.module.Assemblies = append(s.module.Assemblies, file)
		if a.named("Scan") == "false" {
			s.module.ScanExcludes = append(s.module.ScanExcludes, file)
		}
	}
}

// readAddinAttribute applies an attribute that describes the whole add-in, and so counts only in the main module.
func (s moduleAssembly) readAddinAttribute(a attribute) {
	m := s.manifest
	switch a.name {
	case "Addin", "AddinRoot":
		m.LocalID, m.Version = cmp.Or(a.text("Id", 0), m.LocalID), cmp.Or(a.text("Version", 1), m.Version)
		m.Namespace, m.CompatVersion = cmp.Or(a.named("Namespace"), m.Namespace), cmp.Or(a.named("CompatVersion"), m.CompatVersion)
		m.Category, m.URL = cmp.Or(a.named("Category"), m.Category), cmp.Or(a.named("Url"), m.URL)
		m.Root = m.Root || a.name == "AddinRoot"
		m.StartsDisabled = m.StartsDisabled || a.named("EnabledByDefault") == "false"
		m.Flags |= extension.ParseFlags(a.named("Flags"))
	case "AddinFlags":
		m.Flags |= extension.ParseFlags(a.argument("Flags", assembly.EnumValue, 0))
	case "AddinCategory":
		m.Category = cmp.Or(m.Category, a.text("Category", 0))
	case "AddinUrl":
		m.URL = cmp.Or(m.URL, a.text("Url", 0))
	case "AddinName", "AddinDescription":
		name := strings.TrimPrefix(a.name, "Addin")
		m.SetProperty(addin.Property{Name: name, Locale: a.text("Locale", 1), Value: a.text(name, 0)})
	case "AddinAuthor":
		m.Author = strings.TrimPrefix(m.Author+", "+a.text("Name", 0), ", ")
	case "AddinProperty":
		property := addin.Property{Name: a.text("Name", 0), Locale: a.named("Locale"), Value: a.text("Value", len(a.Fixed)-1)}
		if len(a.Fixed) == 3 {
			property.Locale = a.text("Locale", 1)
		}
		m.SetProperty(property)
	case "AddinModule":
		m.Modules = append(m.Modules, &addin.Module{Assemblies: []string{addin.CleanPath(a.text("AssemblyFile", 0))}})
	case "ExtensionPoint":
		s.addPoint(a, a.text("Path", 0), a.namedType("ObjectType"))
	}
}
