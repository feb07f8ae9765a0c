package classes

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"ext/internal/base/assembly"
)

// examine adds the extension classes of one DLL to result.
func (s *Scanner) examine(path string, result *Result) error {
	a, err := assembly.Open(path)
	if err != nil {
		return err
	}
	defer a.Close()
	references, err := a.References()
	if err != nil {
		return err
	}
	contract := slices.IndexFunc(references, func(r assembly.Identity) bool { return s.isContract(r.Name) })
	// An assembly that does not reference the contract cannot hold an extension.
	if contract < 0 {
		return nil
	}
	classes, err := s.markedClasses(a)
	if err != nil {
		return err
	}
	// A host refuses such an assembly although it is only a library.
	if builtFor := references[contract].Version; len(classes) == 0 && !s.serves(builtFor) {
		return fmt.Errorf("it %s (%s)", s.describeMisfit(builtFor), IncompatibleVersion)
	}
	visible := s.visibleFrom(filepath.Dir(path))
	defer visible.Close()
	for _, class := range classes {
		ancestors, err := hierarchyOf(class, visible)
		if err != nil {
			return err
		}
		if ancestors.implementer(s.settings.Interface) < 0 {
			result.Warnings = append(result.Warnings, s.whyNoExtension(path, ancestors))
			continue
		}
		found, err := s.describe(path, ancestors)
		if err != nil {
			return err
		}
		found.Faults = append(s.validate(found, references[contract].Version), creationFaults(ancestors[0])...)
		result.Extensions = append(result.Extensions, found)
	}
	return nil
}

// visibleFrom returns the assemblies that a DLL in this folder can use. A host loads one assembly of each name: its own
// contract, else the file beside the DLL, else the one in its own folder.
func (s *Scanner) visibleFrom(folder string) *assembly.Set {
	// A folder that cannot be listed offers no assemblies, and a missing base class is reported as such.
	beside, _ := DLLs(folder)
	ofHost, _ := DLLs(s.settings.HostDir)
	visible, taken := assembly.NewSet(assembly.Open), map[string]bool{}
	for _, path := range slices.Concat([]string{s.contractPath}, beside, ofHost) {
		if name := strings.ToLower(assembly.Stem(path)); path != "" && !taken[name] {
			taken[name] = true
			visible.Add(path)
		}
	}
	return visible
}

func (s *Scanner) isContract(assemblyName string) bool {
	return strings.EqualFold(assemblyName, s.settings.Contract)
}

// markedClasses returns the classes that have the marker and are not abstract.
func (s *Scanner) markedClasses(a *assembly.Assembly) ([]*assembly.Type, error) {
	types, err := a.Types()
	if err != nil {
		return nil, err
	}
	var marked []*assembly.Type
	for _, t := range types {
		if t.Abstract || t.Interface || t.Base.FullName() == "System.ValueType" {
			continue
		}
		attributes, err := t.Attributes()
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(attributes, s.isMarker) {
			marked = append(marked, t)
		}
	}
	return marked, nil
}

// isMarker reports whether an attribute is the one that marks extension classes. The setting may leave out the suffix
// "Attribute", as C# does.
func (s *Scanner) isMarker(attribute assembly.Attribute) bool {
	name := attribute.Type.SimpleName()
	return name == s.settings.Marker || name == s.settings.Marker+"Attribute"
}

// whyNoExtension explains a marked class without the extension interface. A base class that was not found may be the cause.
func (s *Scanner) whyNoExtension(path string, h hierarchy) string {
	class := h[0].FullName() + " in " + filepath.Base(path)
	if base := h[len(h)-1].Base; base.Name != "" && base.FullName() != "System.Object" {
		return fmt.Sprintf("%s is marked as an extension, but its base class %s is in %s.dll, which is neither beside it nor in the host's folder",
			class, base.FullName(), base.Assembly)
	}
	return fmt.Sprintf("%s is marked as an extension, but does not implement %s", class, s.settings.Interface)
}

// describe reads a class's id, name, version and capabilities.
func (s *Scanner) describe(path string, h hierarchy) (Extension, error) {
	found := Extension{Assembly: path, Class: h[0].FullName(), Capabilities: s.capabilities(h)}
	var err error
	if found.ID, err = h.literal(s.settings.Interface, "get_ExtensionId"); err != nil {
		return found, err
	}
	if found.Name, err = h.literal(s.settings.Interface, "get_Name"); err != nil {
		return found, err
	}
	found.Version, err = h.literal(s.settings.Interface, "get_Version")
	return found, err
}

// capabilities returns the contract's interfaces that a class implements, beside the extension interface. Verso's contract
// also has interfaces that are no capability, so for it only the known ones count.
func (s *Scanner) capabilities(h hierarchy) []string {
	names := []string{}
	for _, class := range h {
		for _, implemented := range class.interfaces {
			name := capabilityName(implemented.SimpleName())
			if s.isContract(implemented.Assembly) && implemented.SimpleName() != s.settings.Interface &&
				(!s.isContract(VersoContract) || isVersoCapability(name)) {
				names = append(names, name)
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// capabilityName returns an interface's name without its leading I and its count of type parameters.
func capabilityName(name string) string {
	name, _, _ = strings.Cut(name, "`")
	if letters := []rune(name); len(letters) > 1 && letters[0] == 'I' && unicode.IsUpper(letters[1]) {
		return name[1:]
	}
	return name
}

func isVersoCapability(name string) bool {
	switch name {
	case "LanguageKernel", "CellRenderer", "DataFormatter", "CellType", "NotebookSerializer", "Theme", "LayoutEngine", "ToolbarAction",
		"MagicCommand", "NotebookPostProcessor", "ExtensionSettings", "CellPropertyProvider", "CellInteractionHandler",
		"LayoutInteractionHandler", "LayoutLifecycleHandler", "NotebookPanel", "PanelInteractionHandler":
		return true
	}
	return false
}
