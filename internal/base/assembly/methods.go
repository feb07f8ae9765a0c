package assembly

import "sort"

// Flags of a method (II.23.1.10), and the first byte of its signature.
const (
	accessMask       = 0x07
	publicAccess     = 0x06
	staticFlag       = 0x10
	virtualFlag      = 0x40
	newSlotFlag      = 0x100
	codeTypeMask     = 0x03
	genericSignature = 0x10
)

// Member names a method or a field of some type.
type Member struct {
	Type TypeName
	Name string
}

// Method is a method that a type defines. A property's getter is the method get_Name.
type Method struct {
	Name    string
	Public  bool
	Static  bool
	Virtual bool
	// Overrides is set when the method takes the place of a base class's virtual method of the same name.
	Overrides  bool
	Parameters int
	// Implements lists the methods that this one implements explicitly, whatever its own name is.
	Implements []Member

	owner *Assembly
	// code is the address of the method's IL, or 0.
	code uint32
}

// Methods returns the methods that the type itself defines, without inherited ones.
func (t *Type) Methods() ([]Method, error) {
	a := t.owner
	explicit := map[token][]Member{}
	for _, r := range a.owned(methodImplTable, t.token) {
		body := decode(methodDefOrRef, r[1])
		declaration, _ := a.member(decode(methodDefOrRef, r[2]))
		explicit[body] = append(explicit[body], declaration)
	}
	var methods []Method
	for number := range a.members(methodDefTable, t.methods) {
		r := a.row(methodDefTable, number)
		flags := r[2]
		m := Method{
			Name: a.name(r[3]), Public: flags&accessMask == publicAccess, Static: flags&staticFlag != 0,
			Virtual: flags&virtualFlag != 0, Overrides: flags&(virtualFlag|newSlotFlag) == virtualFlag,
			Parameters: parameterCount(a.blob(r[4], 9)), Implements: explicit[token{methodDefTable, number}], owner: a,
		}
		if r[1]&codeTypeMask == 0 {
			m.code = r[0]
		}
		methods = append(methods, m)
	}
	return checked(a, methods)
}

// parameterCount reads the start of a method's signature (II.23.2.1), and leaves the cursor at the return type.
func parameterCount(signature *cursor) int {
	if signature.next()&genericSignature != 0 {
		signature.compressed()
	}
	return int(signature.compressed())
}

// member resolves a MethodDef or a MemberRef, and also returns where its signature is.
func (a *Assembly) member(t token) (member Member, signature uint32) {
	switch t.table {
	case memberRefTable:
		r := a.row(memberRefTable, t.row)
		return Member{a.typeName(decode(memberRefParent, r[0]), 0), a.name(r[1])}, r[2]
	case methodDefTable:
		r := a.row(methodDefTable, t.row)
		return Member{a.declaringType(t.row), a.name(r[3])}, r[4]
	}
	a.file.damaged("a reference to a method points to something else")
	return Member{}, 0
}

// declaringType finds the type whose run of methods holds this one.
func (a *Assembly) declaringType(method uint32) TypeName {
	position := method
	if a.rows[methodPtrTable] > 0 {
		if pointers := a.ownedNumbers(methodPtrTable, token{methodDefTable, method}); len(pointers) > 0 {
			position = pointers[0]
		}
	}
	types := a.definedTypes()
	i := sort.Search(len(types), func(i int) bool { return types[i].methods.end > position })
	if i == len(types) {
		return TypeName{}
	}
	return types[i].TypeName
}
