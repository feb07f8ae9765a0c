package assembly

import (
	"cmp"
	"fmt"
)

// Attribute is a custom attribute. Its arguments are decoded only on request.
type Attribute struct {
	Type TypeName

	owner            *Assembly
	signature, value uint32
}

// Arguments are what was written between an attribute's parentheses.
type Arguments struct {
	// Fixed are the constructor's, in order.
	Fixed []Value
	// Named set properties and fields.
	Named []NamedValue
}

// NamedValue is an argument of the form Name = value.
type NamedValue struct {
	Name string
	Value
}

// Kind is the sort of an argument.
type Kind uint8

// The kinds of arguments.
const (
	NullValue Kind = iota
	StringValue
	BoolValue
	NumberValue
	EnumValue
	TypeValue
	ArrayValue
)

// Value is one argument.
type Value struct {
	Kind Kind
	// Text is a string or a character, "true" or "false", a number or an enum's value in decimal,
	// or a type's full name, which for a type of another assembly goes on with ", Assembly, Version=...".
	Text string
	// Items are an array's.
	Items []Value
}

// Attributes returns the custom attributes of the assembly itself.
func (a *Assembly) Attributes() ([]Attribute, error) { return a.attributes(token{assemblyTable, 1}) }

// Attributes returns the custom attributes that the type carries, without those of its base classes.
func (t *Type) Attributes() ([]Attribute, error) { return t.owner.attributes(t.token) }

func (a *Assembly) attributes(parent token) ([]Attribute, error) {
	var attributes []Attribute
	for _, r := range a.owned(customAttributeTable, parent) {
		constructor, signature := a.member(decode(customAttributeType, r[1]))
		attributes = append(attributes, Attribute{constructor.Type, a, signature, r[2]})
	}
	return checked(a, attributes)
}

// Arguments decodes the attribute's value (II.23.3). If only that fails, the rest of the assembly stays readable.
func (attr Attribute) Arguments() (Arguments, error) {
	a := attr.owner
	signature, value := a.blob(attr.signature, maxBlobSize).data, a.blob(attr.value, maxBlobSize).data
	// The width of another assembly's enum is written nowhere in this one. Nearly all have 32 bits. If the value
	// does not add up so, other widths are tried, and the smallest numbers win: a wrong cut shifts bytes upward.
	var best *decoder
	for guess, guesses := 0, 1; guess < guesses && a.file.err == nil; guess++ {
		d := &decoder{owner: a, signature: cursor{data: signature}, value: cursor{data: value}, guess: guess}
		fits := d.decode()
		if !fits {
			guesses = max(guesses, 1<<(2*len(d.foreignEnums)))
		} else if best == nil || d.enumDigits < best.enumDigits {
			best = d
		}
	}
	if best == nil {
		return Arguments{}, cmp.Or(a.file.err, fmt.Errorf("%w: the arguments of the attribute %s cannot be decoded", ErrDamaged, attr.Type.FullName()))
	}
	return checked(a, best.Arguments)
}
