// Package addin is the .mpack format of Mono.Addins. It reads and writes manifests, addin.info and repository indexes,
// and gathers an add-in's files for packing, which is the only part that looks at the disk.
//
// Ids, versions and dependencies mean what they mean to the Mono.Addins engine: a release has extension.CompatScheme.
package addin

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/base/xmldoc"
	"ext/internal/extension"
)

// InfoFile is the name of an .mpack's own description.
const InfoFile = "addin.info"

// noVersion is the version of an add-in that states none.
const noVersion = "0.0.0"

// Manifest describes an add-in. Its values are as written, with variables expanded.
type Manifest struct {
	// Position is that of the root element.
	Position

	Namespace, LocalID     string
	Version, CompatVersion string
	Name, Description      string
	Author, Category       string
	URL, Copyright         string
	Flags                  extension.Flags
	Root, StartsDisabled   bool
	// Fragment is set if no document had an <Addin> as its root. Only an assembly's attributes can then make it an add-in.
	Fragment bool
	// Properties are the children of <Header> that have no field above.
	Properties []Property

	Main    Module
	Modules []*Module

	Points         []*Point
	NodeSets       []*NodeType
	ConditionTypes []ConditionType

	// stem stands in for a missing id.
	stem      string
	variables variables
}

// Position is a place in a file. Line is 0 for what an assembly's attributes declare.
type Position struct {
	File string
	Line int
}

func (p Position) String() string {
	if p.Line == 0 {
		return p.File
	}
	return fmt.Sprintf("%s:%d", p.File, p.Line)
}

// Property is a value of the header, perhaps for one locale.
type Property struct{ Name, Locale, Value string }

// Module is the main part of an add-in, or an optional one.
type Module struct {
	// Assemblies, Files and ScanExcludes are relative to the manifest, with forward slashes.
	Assemblies, Files, ScanExcludes []string
	Dependencies                    []Dependency
	Extensions                      []Extension
}

// Merge adds what a fragment that is embedded in one of the module's assemblies declares.
func (m *Module) Merge(fragment *Module) {
	m.Assemblies = append(m.Assemblies, fragment.Assemblies...)
	m.Files = append(m.Files, fragment.Files...)
	m.ScanExcludes = append(m.ScanExcludes, fragment.ScanExcludes...)
	m.Dependencies = append(m.Dependencies, fragment.Dependencies...)
	m.Extensions = append(m.Extensions, fragment.Extensions...)
}

// Dependency names another add-in as a manifest spells it, with an id that may be relative to the namespace.
// Manifest.Requirements turns it into a full id and a range.
type Dependency struct {
	Position
	ID, Version string
}

// Extension is one block of nodes for a path.
type Extension struct {
	Position
	Path  string
	Nodes []*xmldoc.Element
	// Types stand in for the path of a class's nodes: its base types, or the custom attribute that it carries.
	Types []string
}

// Point is an extension point. Its NodeType gives its display name and description, and what it allows.
type Point struct {
	NodeType
	Path                                    string
	DefaultInsertAfter, DefaultInsertBefore string
	ConditionTypes                          []ConditionType
}

// NodeType is an <ExtensionNode>, or an <ExtensionNodeSet> with its id as Name.
type NodeType struct {
	Name, Description string
	// Class implements the node. ObjectType is what the classes that such nodes name must derive from,
	// and AttributeType is the custom attribute that declares such a node.
	Class, ObjectType, AttributeType string
	// Children and the node sets that Sets names are the nodes allowed inside.
	Children []*NodeType
	Sets     []string
	// Open marks a node that allows any children.
	Open bool
}

// ConditionType declares a condition.
type ConditionType struct{ ID, Class, Description string }

// IsManifestName reports whether a file or an embedded resource of that name is an add-in manifest. A package's addin.info does
// not count.
func IsManifestName(name string) bool { return manifestSuffix(name) != "" }

// IsAssemblyName reports whether a file of that name may be an add-in of its own.
func IsAssemblyName(name string) bool {
	suffix := strings.ToLower(path.Ext(name))
	return suffix == ".dll" || suffix == ".exe"
}

func manifestSuffix(name string) string {
	for _, suffix := range []string{".addin.xml", ".addin"} {
		if len(name) >= len(suffix) && strings.EqualFold(name[len(name)-len(suffix):], suffix) {
			return suffix
		}
	}
	return ""
}

// stemOf returns a file's name without its folder and suffix, which is the id of an add-in that gives none.
func stemOf(fileName string) string {
	name := path.Base(CleanPath(fileName))
	return name[:len(name)-len(cmp.Or(manifestSuffix(name), path.Ext(name)))]
}

// CleanPath spells a path from a manifest, which may have been written on Windows, with forward slashes.
func CleanPath(name string) string {
	return path.Clean(strings.ReplaceAll(strings.TrimSpace(name), `\`, "/"))
}

// ID returns the full id.
func (m *Manifest) ID() string { return fullID(m.Namespace, cmp.Or(m.LocalID, m.stem)) }

// fullID puts the namespace before an id, unless "::" marks the id as complete.
func fullID(namespace, id string) string {
	if absolute, ok := strings.CutPrefix(id, "::"); ok || namespace == "" {
		return absolute
	}
	return namespace + "." + id
}

// AllModules returns the main module, then the optional ones.
func (m *Manifest) AllModules() []*Module { return append([]*Module{&m.Main}, m.Modules...) }

// Imports returns the files and assemblies of all modules, each once, relative to the manifest and with forward slashes.
// They come from outside: one may be absolute or leave the folder.
func (m *Manifest) Imports() []string {
	var names []string
	for _, module := range m.AllModules() {
		names = slices.Concat(names, module.Assemblies, module.Files)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Release returns the add-in as the catalog knows it. Without a version it is 0.0.0.
func (m *Manifest) Release() (*extension.Release, error) {
	release := &extension.Release{
		ID: m.ID(), Name: m.ID(), DisplayName: m.Name, Description: m.Description, Publisher: m.Author,
		Platforms: extension.AllPlatforms, Format: packageSuffix, Scheme: extension.CompatScheme, StartsDisabled: m.StartsDisabled && !m.Root,
		Flags: m.Flags, Properties: m.releaseProperties(),
	}
	if cmp.Or(m.LocalID, m.stem) == "" || release.ID == "" {
		return nil, failure.Integrity.Errorf("%s: the add-in has no id", m.Position).WithHint("give <Addin> an id attribute")
	}
	for category := range strings.SplitSeq(m.Category, ",") {
		category = strings.TrimSpace(category)
		if category != "" {
			release.Categories = append(release.Categories, category)
		}
	}
	var err error
	if release.Version, err = parseVersion(m.Position, "version", cmp.Or(m.Version, noVersion)); err != nil {
		return nil, err
	}
	if release.Compat, err = parseVersion(m.Position, "compatVersion", m.CompatVersion); err != nil {
		return nil, err
	}
	if release.Requires, err = m.Requirements(&m.Main); err != nil {
		return nil, err
	}
	return release, nil
}

// Requirements returns a module's own dependencies, with full ids. One without a version takes any.
func (m *Manifest) Requirements(module *Module) ([]extension.Requirement, error) {
	var requirements []extension.Requirement
	seen := map[string]bool{}
	for _, dependency := range module.Dependencies {
		if strings.TrimPrefix(dependency.ID, "::") == "" {
			return nil, failure.Integrity.Errorf("%s: a dependency has no id", dependency.Position).
				WithHint(`write it as <Addin id="Core" version="1.0"/>`)
		}
		requirement := extension.Requirement{ID: fullID(m.Namespace, dependency.ID)}
		version, err := parseVersion(dependency.Position, "the dependency on "+requirement.ID, dependency.Version)
		if err != nil {
			return nil, err
		}
		if !version.IsZero() {
			requirement.Range = extension.CompatRange(version)
		}
		if !seen[requirement.String()] {
			seen[requirement.String()] = true
			requirements = append(requirements, requirement)
		}
	}
	return requirements, nil
}

// parseVersion reads an optional version. what names the value in the error.
func parseVersion(at Position, what, text string) (extension.Version, error) {
	if text == "" {
		return extension.Version{}, nil
	}
	version, err := extension.ParseVersion(text)
	if err != nil {
		return version, failure.Integrity.Errorf("%s: %s: %w", at, what, err).
			WithHint("write up to four numbers with dots between them, or define the variable in <Variables>")
	}
	return version, nil
}
