package addin

import (
	"cmp"
	"maps"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/base/quantity"
	"ext/internal/base/textfile"
	"ext/internal/base/xmldoc"
)

// maxExpansion bounds what variables may add to a manifest.
const maxExpansion = textfile.MaxSize

// variables expands $(name). An unknown name stays, since hosts have variables of their own.
type variables struct {
	values map[string]string
	added  int
}

// define records the variables of a document: the children of <Variables>, and those of <Header> that have another name. A
// value may use those before it.
func (v *variables) define(root *xmldoc.Element) {
	if v.values == nil {
		v.values = map[string]string{}
	}
	own := map[string]bool{}
	for _, section := range []string{"Variables", "Header"} {
		for list := range root.All(section) {
			for _, variable := range list.Children {
				if !own[variable.Name] && variable.Attr("locale") == "" {
					own[variable.Name] = true
					v.values[variable.Name] = v.expand(variable.Text())
				}
			}
		}
	}
}

// exhausted reports whether the limit is passed. Variables that repeat each other could otherwise fill the memory.
func (v *variables) exhausted() bool { return v.added > maxExpansion }

// expand replaces each known $(name) in text. It stops once the limit is passed, which the caller must check with exhausted.
func (v *variables) expand(text string) string {
	if !strings.Contains(text, "$(") {
		return text
	}
	var out strings.Builder
	for !v.exhausted() {
		before, rest, _ := strings.Cut(text, "$(")
		name, after, closed := strings.Cut(rest, ")")
		if !closed {
			break
		}
		value, known := v.values[name]
		if known {
			v.added += len(value)
		} else {
			value = "$(" + name + ")"
		}
		out.WriteString(before)
		out.WriteString(value)
		text = after
	}
	return out.String() + text
}

// expandAttributes expands the variables in the attributes of an element and of all below it. It skips extensions and extension
// points, whose paths and nodes the engine takes as they are written.
func (v *variables) expandAttributes(element *xmldoc.Element) {
	if strings.HasPrefix(element.Name, "Extension") && element.Name != "ExtensionModel" {
		return
	}
	for i, attribute := range element.Attrs {
		element.Attrs[i].Value = v.expand(attribute.Value)
	}
	for _, child := range element.Children {
		v.expandAttributes(child)
	}
}

func expandedTooFar(at Position) error {
	return failure.Integrity.Errorf("%s: its variables expand past the limit of %s", at, quantity.Limit(maxExpansion)).
		WithHint("correct the add-in's <Variables>")
}

// ResolveVariables expands the built-in variables, such as $(Version), where the engine does: in the header and in the
// dependencies. It is a step of its own because an assembly's attributes can both set these values and use them.
func (m *Manifest) ResolveVariables() error {
	identity := []*string{&m.Namespace, &m.LocalID, &m.Version, &m.CompatVersion}
	others := []*string{&m.Name, &m.Description, &m.Author, &m.Category, &m.URL, &m.Copyright}
	for i := range m.Properties {
		others = append(others, &m.Properties[i].Value)
	}
	for _, module := range m.AllModules() {
		for i := range module.Dependencies {
			others = append(others, &module.Dependencies[i].ID, &module.Dependencies[i].Version)
		}
	}
	// The identity is expanded first, since its values are the variables of the rest.
	for _, texts := range [][]*string{identity, others} {
		all := m.allVariables()
		for _, text := range texts {
			*text = all.expand(*text)
		}
		if all.exhausted() {
			return expandedTooFar(m.Position)
		}
	}
	return nil
}

// allVariables returns every variable that the manifest can use. Its own definitions win over the built-in variables, and those
// over the header's properties.
func (m *Manifest) allVariables() variables {
	values := map[string]string{}
	for _, property := range m.Properties {
		if property.Locale == "" {
			values[property.Name] = property.Value
		}
	}
	maps.Copy(values, m.variables.values)
	for name, value := range map[string]string{
		"Id": m.LocalID, "Namespace": m.Namespace, "Version": m.Version, "CompatVersion": m.CompatVersion,
		"DefaultEnabled": BoolText(!m.StartsDisabled), "IsRoot": BoolText(m.Root), "Flags": cmp.Or(m.Flags.String(), "None"),
	} {
		if _, own := m.variables.values[name]; !own {
			values[name] = value
		}
	}
	return variables{values: values}
}

// BoolText spells a truth value as .NET does.
func BoolText(value bool) string {
	if value {
		return "True"
	}
	return "False"
}
