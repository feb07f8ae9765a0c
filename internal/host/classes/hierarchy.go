package classes

import (
	"slices"
	"strings"

	"ext/internal/base/assembly"
)

// hierarchy is a class followed by its base classes, as far as they can be found.
type hierarchy []ancestor

// ancestor is one class of a hierarchy, with what it declares itself.
type ancestor struct {
	*assembly.Type
	interfaces []assembly.TypeName
	methods    []assembly.Method
}

// hierarchyOf reads the interfaces and methods of a class and of those of its base classes that are in the set.
func hierarchyOf(class *assembly.Type, set *assembly.Set) (hierarchy, error) {
	types, err := set.Ancestors(class)
	if err != nil {
		return nil, err
	}
	h := make(hierarchy, len(types))
	for i, t := range types {
		h[i].Type = t
		if h[i].interfaces, err = set.Interfaces(t); err != nil {
			return nil, err
		}
		if h[i].methods, err = t.Methods(); err != nil {
			return nil, err
		}
	}
	return h, nil
}

// implementer returns the position of the first class that lists the interface, or -1.
func (h hierarchy) implementer(interfaceName string) int {
	return slices.IndexFunc(h, func(a ancestor) bool {
		return slices.ContainsFunc(a.interfaces, func(name assembly.TypeName) bool { return name.SimpleName() == interfaceName })
	})
}

// literal returns what a call of the interface's getter would give, or nil if only running it would tell.
func (h hierarchy) literal(interfaceName, getter string) (*string, error) {
	method, found := h.dispatch(interfaceName, getter)
	if !found {
		return nil, nil
	}
	text, known, err := method.Literal()
	if !known {
		return nil, err
	}
	return &text, nil
}

// dispatch finds the method that the runtime calls for an interface's getter. From the class that lists the interface upward,
// it takes an explicit implementation or else a public getter, and then the overrides of that getter. A getter that merely
// hides it does not count.
func (h hierarchy) dispatch(interfaceName, getter string) (assembly.Method, bool) {
	for i := h.implementer(interfaceName); i < len(h); i++ {
		if method, found := h[i].explicit(interfaceName, getter); found {
			return method, true
		}
		method, found := h[i].plain(getter)
		if !found {
			continue
		}
		for _, derived := range slices.Backward(h[:i]) {
			if other, found := derived.plain(getter); found && other.Overrides {
				method = other
			} else if found && other.Virtual {
				break
			}
		}
		return method, true
	}
	return assembly.Method{}, false
}

// explicit finds an explicit implementation of the interface's getter, by its name or by what it says it implements.
func (a ancestor) explicit(interfaceName, getter string) (assembly.Method, bool) {
	return a.method(func(m assembly.Method) bool {
		return strings.HasSuffix("."+m.Name, "."+interfaceName+"."+getter) || slices.ContainsFunc(m.Implements, func(declared assembly.Member) bool {
			return declared.Name == getter && declared.Type.SimpleName() == interfaceName
		})
	})
}

// plain finds a public instance method of that name without parameters: a getter or a constructor.
func (a ancestor) plain(name string) (assembly.Method, bool) {
	return a.method(func(m assembly.Method) bool { return m.Name == name && m.Public && !m.Static && m.Parameters == 0 })
}

func (a ancestor) method(matches func(assembly.Method) bool) (assembly.Method, bool) {
	if i := slices.IndexFunc(a.methods, matches); i >= 0 {
		return a.methods[i], true
	}
	return assembly.Method{}, false
}
