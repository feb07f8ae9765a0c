package assembly

import (
	"cmp"
	"strings"
)

const (
	interfaceFlag = 0x20
	abstractFlag  = 0x80
	maxNesting    = 64
)

// TypeName names a type. An instance of a generic type has the name of its definition, such as Base`1.
// The zero value is no type.
type TypeName struct {
	// Assembly is the name of the assembly that holds the type, as far as the referring one knows.
	Assembly  string
	Namespace string
	// Name is Outer+Inner for a nested type.
	Name string
}

// FullName returns the name as System.Type.FullName spells it.
func (n TypeName) FullName() string {
	if n.Namespace == "" {
		return n.Name
	}
	return n.Namespace + "." + n.Name
}

// SimpleName returns the name without its namespace and its enclosing types.
func (n TypeName) SimpleName() string { return n.Name[strings.LastIndexByte(n.Name, '+')+1:] }

// Type is a type that an assembly defines.
type Type struct {
	TypeName
	// Base is zero for an interface and for System.Object.
	Base      TypeName
	Abstract  bool
	Interface bool

	owner           *Assembly
	token           token
	fields, methods span
}

// Types returns every type that the assembly defines, nested ones too, in the order of the file.
func (a *Assembly) Types() ([]*Type, error) { return checked(a, a.definedTypes()) }

// FindType returns the type with this full name, or nil.
func (a *Assembly) FindType(fullName string) (*Type, error) { return checked(a, a.findType(fullName)) }

// Interfaces returns the interfaces that the type itself lists. Its base classes may have more.
func (t *Type) Interfaces() ([]TypeName, error) {
	var names []TypeName
	for _, r := range t.owner.owned(interfaceImplTable, t.token) {
		names = append(names, t.owner.typeName(decode(typeDefOrRef, r[1]), 0))
	}
	return checked(t.owner, names)
}

// findType returns the type with this full name, or nil. It builds an index on first use.
func (a *Assembly) findType(fullName string) *Type {
	if a.typesByName == nil {
		a.typesByName = map[string]*Type{}
		for _, t := range a.definedTypes() {
			a.typesByName[a.budgeted(t.FullName())] = t
			if a.file.err != nil {
				break
			}
		}
	}
	return a.typesByName[fullName]
}

// definedTypes reads the TypeDef table once. A row says only where its fields and methods start: they end where the next
// row's start.
func (a *Assembly) definedTypes() []*Type {
	if a.types != nil {
		return a.types
	}
	for number, r := range a.all(typeDefTable) {
		t := &Type{
			Abstract: r[0]&abstractFlag != 0, Interface: r[0]&interfaceFlag != 0,
			owner: a, token: token{typeDefTable, number}, fields: span{r[4], maxRows + 1}, methods: span{r[5], maxRows + 1},
		}
		t.TypeName, t.Base = a.typeName(t.token, 0), a.typeName(decode(typeDefOrRef, r[3]), 0)
		if len(a.types) > 0 {
			previous := a.types[len(a.types)-1]
			// An empty list may be written as 0.
			t.fields.first, t.methods.first = cmp.Or(r[4], previous.fields.first), cmp.Or(r[5], previous.methods.first)
			previous.fields.end, previous.methods.end = t.fields.first, t.methods.first
			if t.fields.first < previous.fields.first || t.methods.first < previous.methods.first {
				a.file.damaged("the members of two types overlap")
			}
		}
		a.types = append(a.types, t)
	}
	return a.types
}

// typeName names the type that a token points to. depth ends the cycle that a damaged file can have.
func (a *Assembly) typeName(t token, depth int) TypeName {
	if name, ok := a.typeNames[t]; ok || t.row == 0 || a.file.err != nil {
		return name
	}
	var name TypeName
	switch {
	case depth > maxNesting:
		a.file.damaged("a type is nested in itself")
	case t.table == typeDefTable:
		name = a.definedName(t, depth)
	case t.table == typeRefTable:
		name = a.referredName(t, depth)
	case t.table == typeSpecTable:
		// Of all constructed types, only an instance of a generic type can be a base class or an interface.
		signature := a.blob(a.row(typeSpecTable, t.row)[0], 8)
		if signature.skip(genericInstanceElement) && (signature.skip(classElement) || signature.skip(valueTypeElement)) {
			name = a.typeName(decode(typeDefOrRef, signature.compressed()), depth+1)
		}
	}
	a.typeNames[t] = name
	return name
}

// definedName names a type of this assembly.
func (a *Assembly) definedName(t token, depth int) TypeName {
	r := a.row(typeDefTable, t.row)
	if nesting := a.owned(nestedClassTable, t); len(nesting) > 0 {
		return a.nested(a.typeName(token{typeDefTable, nesting[0][1]}, depth+1), a.name(r[1]))
	}
	return TypeName{a.Name, a.name(r[2]), a.name(r[1])}
}

// referredName names a type reference. Its scope is the enclosing type, or the assembly that holds it.
func (a *Assembly) referredName(t token, depth int) TypeName {
	r := a.row(typeRefTable, t.row)
	name := TypeName{a.Name, a.name(r[2]), a.name(r[1])}
	switch scope := decode(resolutionScope, r[0]); scope.table {
	case typeRefTable:
		return a.nested(a.typeName(scope, depth+1), name.Name)
	case assemblyRefTable:
		name.Assembly = a.name(a.row(assemblyRefTable, scope.row)[6])
	}
	return name
}

func (a *Assembly) nested(outer TypeName, name string) TypeName {
	outer.Name = a.budgeted(outer.Name + "+" + name)
	return outer
}
