package discovery

import (
	"slices"
	"strings"

	"ext/internal/base/assembly"
)

// engine is both the assembly and the namespace of Mono.Addins.
const engine = "Mono.Addins"

// attribute is a decoded attribute of the engine. Its name has no namespace and no Attribute suffix.
type attribute struct {
	name string
	assembly.Arguments
}

// engineAttributes decodes the attributes of Mono.Addins, and skips all others. It takes the two results of a call of
// Attributes.
func engineAttributes(all []assembly.Attribute, err error) ([]attribute, error) {
	if err != nil {
		return nil, err
	}
	var attributes []attribute
	for _, raw := range all {
		if raw.Type.Namespace != engine {
			continue
		}
		arguments, err := raw.Arguments()
		if err != nil {
			return nil, err
		}
		attributes = append(attributes, attribute{strings.TrimSuffix(raw.Type.Name, "Attribute"), arguments})
	}
	return attributes, nil
}

// text returns a string argument, which may be given by its name or as the constructor's nth string.
func (a attribute) text(name string, n int) string { return a.argument(name, assembly.StringValue, n) }

// typeName returns the full name of a typeof argument, which may be given by its name or as the constructor's first type.
func (a attribute) typeName(name string) string {
	return withoutAssembly(a.argument(name, assembly.TypeValue, 0))
}

// withoutAssembly returns a type's full name, without its assembly and its type arguments.
func withoutAssembly(qualified string) string {
	full, _, _ := strings.Cut(qualified, ",")
	full, _, _ = strings.Cut(full, "[")
	return full
}

// named returns an argument that can only be given by its name, or "".
func (a attribute) named(name string) string { return a.text(name, len(a.Fixed)) }

// namedType returns the full name of a typeof argument that can only be given by its name, or "".
func (a attribute) namedType(name string) string {
	return attribute{Arguments: assembly.Arguments{Named: a.Named}}.typeName(name)
}

// argument returns the named argument, else the constructor's nth argument of this kind, else "".
func (a attribute) argument(name string, kind assembly.Kind, n int) string {
	for _, argument := range a.Named {
		if argument.Name == name {
			return argument.Text
		}
	}
	for _, argument := range a.Fixed {
		if argument.Kind != kind {
			continue
		}
		if n == 0 {
			return argument.Text
		}
		n--
	}
	return ""
}

// withName returns the attributes of one kind.
func withName(attributes []attribute, name string) []attribute {
	return slices.DeleteFunc(slices.Clone(attributes), func(a attribute) bool { return a.name != name })
}
