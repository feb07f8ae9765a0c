package assembly

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
)

// These limits end the endless chains that a damaged assembly can describe.
const (
	maxBaseClasses = 100
	maxInterfaces  = 1000
)

// Set follows the names of types from one assembly into others. It knows the assemblies by their file names, and opens
// one only when a type is looked for in it. It is not safe for concurrent use.
type Set struct {
	open func(path string) (*Assembly, error)
	// paths holds the files that may be an assembly, by its name in lower case and in the order in which they were added.
	paths  map[string][]string
	opened map[string]*Assembly
}

// NewSet returns an empty set that opens its files with open, which is Open for files on disk.
func NewSet(open func(path string) (*Assembly, error)) *Set {
	return &Set{open: open, paths: map[string][]string{}, opened: map[string]*Assembly{}}
}

// Stem returns a file's name without its folder and its last suffix. .NET expects a file to hold the assembly of that name.
func Stem(path string) string { return strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)) }

// Add makes files known without opening them. Files of one name are searched in the order in which they were added.
func (s *Set) Add(paths ...string) {
	for _, path := range paths {
		name := strings.ToLower(Stem(path))
		s.paths[name] = append(s.paths[name], path)
	}
}

// Open returns the assembly at path, which need not have been added. It stays open until the set is closed.
func (s *Set) Open(path string) (*Assembly, error) {
	if a, ok := s.opened[path]; ok {
		return a, nil
	}
	a, err := s.open(path)
	if err == nil {
		s.opened[path] = a
	}
	return a, err
}

// Close releases the open files. The set can still be used, and opens them again when it needs them.
func (s *Set) Close() {
	for _, a := range s.opened {
		a.Close()
	}
	clear(s.opened)
}

// Find returns the definition of a type that the assembly from refers to. It returns nil if no file of the set has the
// type, which is usual for the types of .NET itself. It then also returns an error if a file that might have it is unreadable.
func (s *Set) Find(from *Assembly, name TypeName) (*Type, error) {
	if strings.EqualFold(name.Assembly, from.Name) {
		return from.FindType(name.FullName())
	}
	var firstErr error
	for _, path := range s.paths[strings.ToLower(name.Assembly)] {
		var found *Type
		holder, err := s.Open(path)
		if err == nil {
			found, err = holder.FindType(name.FullName())
		}
		if found != nil {
			return found, nil
		}
		if err != nil && !errors.Is(err, ErrNotAssembly) {
			firstErr = cmp.Or(firstErr, fmt.Errorf("it needs %s: %w", path, err))
		}
	}
	return nil, firstErr
}

// Ancestors returns a class followed by its base classes, nearest first, up to the first that is not in the set.
// With an error it still returns those that it has found. A nil class has none.
func (s *Set) Ancestors(class *Type) (types []*Type, err error) {
	for t := class; t != nil; t, err = s.Find(t.owner, t.Base) {
		if len(types) == maxBaseClasses {
			return types, fmt.Errorf("%w: %s derives from itself", ErrDamaged, class.FullName())
		}
		types = append(types, t)
	}
	return types, err
}

// Interfaces returns the interfaces that a type lists, followed by those that they extend.
func (s *Set) Interfaces(t *Type) ([]TypeName, error) {
	all, err := t.Interfaces()
	for i := 0; i < min(len(all), maxInterfaces) && err == nil; i++ {
		var definition *Type
		if definition, err = s.Find(t.owner, all[i]); definition == nil {
			continue
		}
		var extended []TypeName
		extended, err = definition.Interfaces()
		for _, name := range extended {
			if len(all) < maxInterfaces && !slices.Contains(all, name) {
				all = append(all, name)
			}
		}
	}
	return all, err
}
