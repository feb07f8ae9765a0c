package discovery

import (
	"cmp"
	"slices"
	"strings"

	"ext/internal/base/assembly"
	"ext/internal/base/xmldoc"
	"ext/internal/format/addin"
)

// This file reads the attributes that a host derives from the engine's CustomExtensionAttribute and CustomConditionAttribute.

// pathKey is the name under which the engine keeps a custom attribute's Path.
const pathKey = "__path"

// customAttribute is one use of a host's own extension or condition attribute, with its arguments under the names that the
// engine gives them.
type customAttribute struct {
	class  assembly.TypeName
	values []xmldoc.Attr
}

// addCustomExtensions adds a node for each custom extension attribute of a class, or of the assembly if t is nil.
func (s moduleAssembly) addCustomExtensions(t *assembly.Type, attributes []assembly.Attribute) error {
	customs, err := s.derivedFrom("CustomExtensionAttribute", attributes)
	if err != nil || len(customs) == 0 {
		return err
	}
	var conditions []*xmldoc.Element
	if t != nil {
		if conditions, err = s.conditionsOf(attributes); err != nil {
			return err
		}
	}
	for _, custom := range customs {
		node := &xmldoc.Element{Name: defaultNodeName, Attrs: custom.values}
		block := addin.Extension{Path: node.Attr(pathKey)}
		if block.Path == "" {
			block.Types = []string{custom.class.FullName()}
		}
		node.Attrs = slices.DeleteFunc(node.Attrs, func(a xmldoc.Attr) bool { return a.Name == pathKey })
		if t != nil {
			node.Attrs = withAttr(node.Attrs, "type", t.FullName())
			node.Attrs = withAttr(node.Attrs, "id", cmp.Or(node.Attr("id"), t.FullName()))
		}
		s.addNode(block, underConditions(node, conditions))
	}
	return nil
}

// conditionsOf returns a <Condition> for each custom condition attribute. Its id is the attribute's name without the usual suffixes.
func (s moduleAssembly) conditionsOf(attributes []assembly.Attribute) ([]*xmldoc.Element, error) {
	customs, err := s.derivedFrom("CustomConditionAttribute", attributes)
	var conditions []*xmldoc.Element
	for _, custom := range customs {
		id, hadSuffix := strings.CutSuffix(custom.class.Name, "ConditionAttribute")
		if !hadSuffix {
			id = strings.TrimSuffix(id, "Attribute")
		}
		attrs := []xmldoc.Attr{{Name: "id", Value: id}}
		for _, value := range custom.values {
			attrs = withAttr(attrs, value.Name, value.Value)
		}
		conditions = append(conditions, &xmldoc.Element{Name: "Condition", Attrs: attrs})
	}
	return conditions, err
}

// underConditions wraps a node as a manifest would, so that it counts only while all the conditions hold.
func underConditions(node *xmldoc.Element, conditions []*xmldoc.Element) *xmldoc.Element {
	switch len(conditions) {
	case 0:
		return node
	case 1:
		return &xmldoc.Element{Name: "Condition", Attrs: conditions[0].Attrs, Children: []*xmldoc.Element{node}}
	}
	return &xmldoc.Element{Name: "ComplexCondition", Children: []*xmldoc.Element{{Name: "And", Children: conditions}, node}}
}

// derivedFrom decodes the attributes whose class derives from this class of the engine.
func (s moduleAssembly) derivedFrom(base string, attributes []assembly.Attribute) ([]customAttribute, error) {
	var customs []customAttribute
	for _, raw := range attributes {
		// Most attributes are the framework's, and this spares looking for them.
		if strings.HasPrefix(raw.Type.Namespace+".", "System.") {
			continue
		}
		// An attribute whose class cannot be read is taken for one that has nothing to do with the engine.
		class, _ := s.assemblySet.Find(s.Assembly, raw.Type)
		classes, _ := s.assemblySet.Ancestors(class)
		if !slices.ContainsFunc(classes, func(t *assembly.Type) bool { return t.Base.FullName() == engine+"."+base }) {
			continue
		}
		values, err := valuesOf(raw, classes)
		if err != nil {
			return nil, err
		}
		customs = append(customs, customAttribute{raw.Type, values})
	}
	return customs, nil
}

// valuesOf names an attribute's arguments. One of the constructor has its parameter's name, and a property or field counts
// only if it is a [NodeAttribute], which may also rename either. classes are the attribute's class and its ancestors.
func valuesOf(raw assembly.Attribute, classes []*assembly.Type) ([]xmldoc.Attr, error) {
	arguments, err := raw.Arguments()
	if err != nil {
		return nil, err
	}
	parameters, err := classes[0].ConstructorOf(raw)
	if err != nil {
		return nil, err
	}
	var values []xmldoc.Attr
	add := func(name string, value assembly.Value) {
		if text, ok := valueText(value); ok && name != "" {
			values = withAttr(values, name, text)
		}
	}
	for i, parameter := range parameters[:min(len(parameters), len(arguments.Fixed))] {
		add(cmp.Or(nodeAttributeName(parameter), parameter.Name), arguments.Fixed[i])
	}
	for _, argument := range arguments.Named {
		add(memberName(argument.Name, classes), argument.Value)
	}
	return values, nil
}

// memberName returns the node attribute that a property or field stands for, or "".
func memberName(member string, classes []*assembly.Type) string {
	for _, class := range classes {
		if slot, _ := class.FindSlot(member); slot != nil && nodeAttributeName(*slot) != "" {
			return nodeAttributeName(*slot)
		}
	}
	// These are inherited from the engine, whose assembly need not be in any folder that is read.
	switch member {
	case "Id", "InsertAfter", "InsertBefore":
		return strings.ToLower(member)
	case "Path":
		return pathKey
	}
	return ""
}

// nodeAttributeName returns the name that a [NodeAttribute] gives a slot, or "" if it has none.
func nodeAttributeName(slot assembly.Slot) string {
	attributes, _ := engineAttributes(slot.Attributes, nil) // one that cannot be decoded names nothing
	if marks := withName(attributes, "NodeAttribute"); len(marks) > 0 {
		return cmp.Or(marks[0].text("Name", 0), slot.Name)
	}
	return ""
}

// valueText spells an argument as the engine stores it. A null and an array are not stored.
func valueText(value assembly.Value) (text string, stored bool) {
	switch value.Kind {
	case assembly.NullValue, assembly.ArrayValue:
		return "", false
	case assembly.BoolValue:
		return addin.BoolText(value.Text == "true"), true
	case assembly.TypeValue:
		return withoutAssembly(value.Text), true
	default:
		return value.Text, true
	}
}

// withAttr sets an XML attribute. If the list already has one of that name, its value is replaced.
func withAttr(attrs []xmldoc.Attr, name, value string) []xmldoc.Attr {
	if i := slices.IndexFunc(attrs, func(a xmldoc.Attr) bool { return a.Name == name }); i >= 0 {
		attrs[i].Value = value
		return attrs
	}
	return append(attrs, xmldoc.Attr{Name: name, Value: value})
}
