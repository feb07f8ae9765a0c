package addin

import (
	"cmp"
	"context"
	"fmt"
	"path"
	"path/filepath"
	"slices"

	"ext/internal/extension"
	"ext/internal/format/contents"
)

// An add-in is described up to three times: by a registry's listing, by the addin.info of its package, and by its own
// manifest and assemblies. The engine reads only the last, so this file corrects each of the others with the next.

// correctInfo adds to a package's addin.info what the add-in itself declares.
func (f Format) correctInfo(ctx context.Context, p *contents.Package, info *Manifest) error {
	files := newPackedFiles(ctx, p.Archive, p.Scratch)
	found, err := f.ReadPacked(files, info)
	if files.err != nil {
		return p.Tolerate(files.err)
	}
	if found != nil {
		// The add-in's dependencies must be readable to take the place of the others.
		_, err = found.Release()
	}
	if err != nil {
		p.Warn(fmt.Sprintf("only the dependencies in %s are known: %v", InfoFile, err))
		return nil
	}
	if found == nil {
		return nil
	}
	info.takeHeader(found)
	info.takeDependencies(found)
	if path.Dir(filepath.ToSlash(found.File)) == "." {
		info.Main.Files = append(info.Main.Files, found.Imports()...)
	}
	// A package keeps the identity that registries list it under.
	if info.ID() != found.ID() || (found.Version != "" && info.Version != found.Version) {
		p.Warn(fmt.Sprintf("%s says %s %s, but the host will find %s %s in %s", InfoFile, info.ID(), info.Version, found.ID(), found.Version, found.File))
	}
	return nil
}

// takeHeader copies from the add-in's own manifest the values that addin.info leaves out, or gives only as a variable.
func (m *Manifest) takeHeader(found *Manifest) {
	for _, field := range []struct {
		own   *string
		found string
	}{
		{&m.Version, found.Version}, {&m.Name, found.Name}, {&m.Description, found.Description}, {&m.Author, found.Author},
		{&m.Category, found.Category}, {&m.URL, found.URL}, {&m.Copyright, found.Copyright},
	} {
		*field.own = cmp.Or(withoutVariable(*field.own), field.found, *field.own)
	}
	// mautil writes no id at all for an assembly that embeds only fragments.
	if m.ID() == "" || hasVariable(m.ID()) {
		m.Namespace, m.LocalID = found.Namespace, found.LocalID
	}
	m.CompatVersion = cmp.Or(found.CompatVersion, m.CompatVersion)
	m.Flags |= found.Flags
	m.StartsDisabled = m.StartsDisabled || found.StartsDisabled
	m.variables = found.variables
	for _, property := range found.Properties {
		m.SetProperty(property)
	}
}

// takeDependencies replaces the dependencies of addin.info with those of the add-in's own manifest. One of addin.info stays
// only if the add-in says nothing of that id.
func (m *Manifest) takeDependencies(found *Manifest) {
	var dependencies []Dependency
	named := map[string]bool{}
	for _, dependency := range found.Main.Dependencies {
		dependency.ID = "::" + fullID(found.Namespace, dependency.ID)
		dependencies, named[dependency.ID] = append(dependencies, dependency), true
	}
	for _, dependency := range m.Main.Dependencies {
		if !named["::"+fullID(m.Namespace, dependency.ID)] && !hasVariable(dependency.ID) {
			dependencies = append(dependencies, dependency)
		}
	}
	m.Main.Dependencies = dependencies
	if found.Namespace == m.Namespace && len(found.Modules) > 0 {
		m.Modules = nil
		for _, module := range found.Modules {
			m.Modules = append(m.Modules, &Module{Dependencies: module.Dependencies})
		}
	}
}

// Correct returns the listed release with the dependencies that the package really has, or nil if the listing is right. They
// can differ because mautil lists only those of addin.info.
func (Format) Correct(p *contents.Package, listed *extension.Release) *extension.Release {
	if p.Manifest == nil || len(p.Manifest.Flaws) > 0 {
		return nil
	}
	return Corrected(listed, &p.Manifest.Release)
}

// Corrected returns a copy of listed with the dependencies and the compatVersion of own, or nil if it has them already.
// A listed dependency on an id that own does not name stays, since a registry may add one on purpose.
func Corrected(listed, own *extension.Release) *extension.Release {
	corrected := *listed
	corrected.Scheme, corrected.Requires = extension.CompatScheme, slices.Clone(own.Requires)
	for _, need := range listed.Requires {
		if !slices.ContainsFunc(own.Requires, func(other extension.Requirement) bool { return other.ID == need.ID }) {
			corrected.Requires = append(corrected.Requires, need)
		}
	}
	if !own.Compat.IsZero() {
		corrected.Compat = own.Compat
	}
	if corrected.Compat.String() == listed.Compat.String() && extension.SameRequirements(corrected.Requires, listed.Requires) {
		return nil
	}
	return &corrected
}
