// Package nuget is the .nupkg format: what a nuspec says, and which of the package's files make up an extension.
//
// Format.Read sorts a package's files into the folders that NuGet knows (assets.go), chooses a layout from them
// (layout.go, nextdesign.go), and moves the chosen files to the top.
//
// With a Part, the choice is NuGet's for the host's framework and platform, and the dependencies are private libraries.
// A Folder then puts the files of the extension and of its libraries together, and writes their deps.json.
// Without one, the newest framework is taken, and its dependencies are other extensions.
package nuget

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"ext/internal/base/xmldoc"
	"ext/internal/extension"
	"ext/internal/platform"
)

// Spec is a parsed .nuspec.
type Spec struct{ metadata *xmldoc.Element }

// IsSpecName reports whether an entry of that name is a package's nuspec.
func IsSpecName(name string) bool {
	return !strings.Contains(name, "/") && !strings.HasPrefix(name, "._") && strings.HasSuffix(strings.ToLower(name), ".nuspec")
}

// Parse reads a nuspec. An error starts with fileName.
func Parse(fileName string, data []byte) (*Spec, error) {
	root, err := xmldoc.Parse(fileName, data)
	if err != nil {
		return nil, err
	}
	if root.Name != "package" || root.Child("metadata") == nil {
		return nil, fmt.Errorf("%s: it has no <package> with <metadata>", fileName)
	}
	return &Spec{root.Child("metadata")}, nil
}

// ID returns the package's id, or "".
func (s *Spec) ID() string { return s.text("id") }

// ProjectURL returns the address of the package's home page, or "".
func (s *Spec) ProjectURL() string { return s.text("projectUrl") }

// Readme returns the path of the package's README, or "".
func (s *Spec) Readme() string { return s.text("readme") }

func (s *Spec) text(name string) string { return s.metadata.Child(name).Text() }

// manifest returns what the package says of itself, without the nuspec's dependencies. inner is the manifest.json among its
// files, or nil. The nuspec gives the id and the version, and whatever inner leaves out.
func (s *Spec) manifest(inner *extension.Manifest) *extension.Manifest {
	m := extension.Manifest{Release: extension.Release{Platforms: extension.AllPlatforms}}
	if inner != nil {
		m = *inner
		m.Flaws, m.Requires = slices.Clone(inner.Flaws), slices.Clone(inner.Requires)
	}
	m.Release = *m.Enriched(&extension.Release{
		DisplayName: s.text("title"), Description: cmp.Or(s.text("description"), s.text("summary")),
		Publisher: s.text("authors"), License: s.license(),
		Categories: strings.FieldsFunc(s.text("tags"), func(r rune) bool { return r == ',' || r == ';' || unicode.IsSpace(r) }),
	})
	m.ID = cmp.Or(s.ID(), m.ID)
	if text := s.text("version"); text != "" {
		var err error
		if m.Version, err = ParseVersion(text); err != nil {
			m.Flaws = append(m.Flaws, fmt.Errorf("version: %w", err))
		}
	}
	return &m
}

// license prefers an SPDX expression, then the name of a license file, then the older licenseUrl.
func (s *Spec) license() string {
	if license := s.metadata.Child("license"); license.Text() != "" && license.Attr("type") != "file" {
		return license.Text()
	}
	return cmp.Or(s.text("license"), s.text("licenseUrl"))
}

// requireDependencies makes the nuspec's dependencies for a framework required extensions of m, for a package that gets no
// private libraries. A range that m already has for an id wins. Ids match in any case.
func (s *Spec) requireDependencies(m *extension.Manifest, framework platform.Framework, target extension.Platforms) {
	position := map[string]int{}
	for i, known := range m.Requires {
		position[strings.ToLower(known.ID)] = i
	}
	dependencies, flaws := s.dependencies(framework, target)
	m.Flaws = append(m.Flaws, flaws...)
	for _, dependency := range dependencies {
		id := strings.ToLower(dependency.ID)
		if isPartOfDotnet(id) || isHostContract(id) {
			continue
		}
		if i, seen := position[id]; !seen {
			position[id] = len(m.Requires)
			m.Requires = append(m.Requires, dependency.Requirement)
		} else if m.Requires[i].Range.IsAny() {
			m.Requires[i].Range = dependency.Range
		}
	}
}

// ParseVersion reads the version of a NuGet package, whose pre-release label compares without case.
func ParseVersion(text string) (extension.Version, error) {
	version, err := extension.ParseVersion(text)
	return version.IgnoringCase(), err
}
