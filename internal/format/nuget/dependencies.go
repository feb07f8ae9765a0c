package nuget

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"ext/internal/base/xmldoc"
	"ext/internal/extension"
	"ext/internal/platform"
)

// Dependency is one <dependency> of a nuspec.
type Dependency struct {
	extension.Requirement
	// Lowest is the lower end of the range, or zero if it has none.
	Lowest extension.Version
	// Floats is set for a range such as 1.*, which asks for its highest version, and can do with any above.
	Floats bool
	// Excluded are the files that the package does not want of it, nor of what it depends on in turn.
	Excluded extension.Assets
}

// Admits reports whether a version satisfies the dependency.
func (d Dependency) Admits(version extension.Version) bool {
	return d.Range.Contains(version) || (d.Floats && version.Compare(d.Lowest) >= 0)
}

// dependencies returns those of the group that is nearest to a framework, and an error for each that cannot be read.
// For platform.FamilyAny it takes the group of the newest framework.
func (s *Spec) dependencies(framework platform.Framework, target extension.Platforms) (found []Dependency, flaws []error) {
	// An old nuspec has one plain list, which counts only if there are no groups.
	list := s.metadata.Child("dependencies")
	if groups, frameworks := s.groups(); len(groups) > 0 {
		i := framework.Nearest(frameworks)
		if framework.Family == platform.FamilyAny {
			i = newest(frameworks, target)
		}
		if i < 0 {
			return nil, nil
		}
		list = groups[i]
	}
	for element := range list.All("dependency") {
		dependency, err := readDependency(element)
		if err != nil {
			flaws = append(flaws, fmt.Errorf("dependency %q: %w", dependency.ID, err))
		} else {
			found = append(found, dependency)
		}
	}
	return found, flaws
}

// contracts returns the dependencies for a framework that are the contracts of known hosts.
func (s *Spec) contracts(framework platform.Framework, target extension.Platforms) (needs []extension.Requirement) {
	dependencies, _ := s.dependencies(framework, target) // Their flaws are reported with the other dependencies.
	for _, dependency := range dependencies {
		if isHostContract(dependency.ID) {
			needs = append(needs, dependency.Requirement)
		}
	}
	return needs
}

// groups returns the dependency groups, and the framework of each.
func (s *Spec) groups() (groups []*xmldoc.Element, frameworks []platform.Framework) {
	for group := range s.metadata.Child("dependencies").All("group") {
		groups, frameworks = append(groups, group), append(frameworks, platform.FrameworkNamed(group.Attr("targetFramework")))
	}
	return groups, frameworks
}

// dependencyIDs returns the ids that are named for any framework.
func (s *Spec) dependencyIDs() []string {
	groups, _ := s.groups()
	var ids []string
	for _, list := range append(groups, s.metadata.Child("dependencies")) {
		for element := range list.All("dependency") {
			ids = append(ids, strings.TrimSpace(element.Attr("id")))
		}
	}
	return ids
}

func readDependency(element *xmldoc.Element) (d Dependency, err error) {
	d.ID = strings.TrimSpace(element.Attr("id"))
	if d.ID == "" {
		return d, errors.New("it has no id")
	}
	if d.Range, err = ParseInterval(element.Attr("version")); err != nil {
		return d, err
	}
	d.Lowest = lowerEnd(element.Attr("version"))
	d.Floats = strings.HasSuffix(strings.TrimSpace(element.Attr("version")), "*") && !d.Range.NamesPreRelease()
	d.Excluded = assetsNamed(element.Attr("exclude"))
	if include := strings.TrimSpace(element.Attr("include")); include != "" {
		d.Excluded |= extension.AllAssets &^ assetsNamed(include)
	}
	return d, nil
}

// lowerEnd returns the version that an interval starts at, or zero.
func lowerEnd(interval string) extension.Version {
	low, _, _ := strings.Cut(strings.Trim(interval, "[]() "), ",")
	spelled, _ := bound(low)
	version, _ := ParseVersion(spelled) // An open end is no version.
	return version
}

// assetsNamed reads a list such as "Build,Analyzers", of which only the kinds that are needed at run time matter.
func assetsNamed(list string) (assets extension.Assets) {
	for word := range strings.FieldsFuncSeq(strings.ToLower(list), func(r rune) bool { return r == ',' || r == ';' || r == ' ' }) {
		switch word {
		case "all":
			assets |= extension.AllAssets
		case "runtime":
			assets |= extension.ManagedAssets
		case "native":
			assets |= extension.NativeAssets
		}
	}
	return assets
}

// isPartOfDotnet guesses from its name whether a package comes with the runtime. The guess is needed only where the host's
// framework is not known, since otherwise ext has a list of what the framework provides.
func isPartOfDotnet(id string) bool {
	id = strings.ToLower(id) + "."
	return slices.ContainsFunc([]string{
		"netstandard.library.", "system.", "runtime.", "microsoft.netcore.", "microsoft.netframework.", "microsoft.aspnetcore.app.",
		"microsoft.windowsdesktop.app.", "microsoft.win32.", "microsoft.bcl.", "microsoft.csharp.", "microsoft.visualbasic.",
	}, func(prefix string) bool { return strings.HasPrefix(id, prefix) })
}

// isHostContract reports whether a package is one that every extension of Verso or Next Design is built against. The host
// brings it, so it is never installed.
func isHostContract(id string) bool {
	return slices.Contains([]string{"verso.abstractions", "nextdesign.core", "nextdesign.desktop"}, strings.ToLower(id))
}
