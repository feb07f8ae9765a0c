package discovery

import (
	"cmp"
	"slices"
	"strings"

	"ext/internal/base/assembly"
	"ext/internal/base/xmldoc"
	"ext/internal/format/addin"
)

// defaultNodeName is the name of the engine's TypeExtensionNode.
const defaultNodeName = "Type"

// readExtensions adds the nodes that attributes of the assembly declare, and the points and nodes of its types.
func (s moduleAssembly) readExtensions() error {
	own, err := s.Attributes()
	if err != nil {
		return err
	}
	if err := s.addCustomExtensions(nil, own); err != nil {
		return err
	}
	types, err := s.Types()
	if err != nil {
		return err
	}
	for _, t := range types {
		if err := s.readType(t); err != nil {
			return err
		}
	}
	return nil
}

// readType adds the nodes or extension points that a type's attributes declare. Like the engine, it reads only one kind of
// attribute: [Extension], else [TypeExtensionPoint], else the host's own.
func (s moduleAssembly) readType(t *assembly.Type) error {
	all, err := t.Attributes()
	attributes, err := engineAttributes(all, err)
	if err != nil {
		return err
	}
	extensions, points := withName(attributes, "Extension"), withName(attributes, "TypeExtensionPoint")
	switch {
	case len(extensions) > 0:
		conditions, err := s.conditionsOf(all)
		for _, a := range extensions {
			s.addExtension(t, a, attributes, conditions)
		}
		return err
	case len(points) > 0 && s.isMain():
		for _, a := range points {
			s.addPoint(a, cmp.Or(a.text("Path", 0), "/"+s.manifest.ID()+"/TypeExtensions/"+t.FullName()), t.FullName())
		}
		return nil
	}
	return s.addCustomExtensions(t, all)
}

// addPoint adds the point that an [ExtensionPoint] or a [TypeExtensionPoint] declares.
func (s moduleAssembly) addPoint(a attribute, path, objectType string) {
	allowed := &addin.NodeType{
		Name: a.text("NodeName", 1), Class: a.typeName("NodeType"),
		ObjectType: objectType, AttributeType: a.namedType("ExtensionAttributeType"),
	}
	s.manifest.Points = append(s.manifest.Points, &addin.Point{
		Path: path, DefaultInsertAfter: a.named("DefaultInsertAfter"), DefaultInsertBefore: a.named("DefaultInsertBefore"),
		NodeType: addin.NodeType{Name: a.named("Name"), Description: a.named("Description"), Children: []*addin.NodeType{allowed}},
	})
}

// addExtension adds the node of a class with an [Extension]. Its point is given by a type, by a path or else by the class's
// base types.
func (s moduleAssembly) addExtension(t *assembly.Type, a attribute, siblings []attribute, conditions []*xmldoc.Element) {
	block := addin.Extension{Path: a.text("Path", 0)}
	target := a.typeName("Type")
	if target != "" {
		block = addin.Extension{Types: []string{target}}
	} else if block.Path == "" {
		block.Types = s.baseTypes(t)
	}
	node := classNode(t, a)
	for _, extra := range siblings {
		if extra.name != "ExtensionAttribute" || len(extra.Fixed) < 2 {
			continue
		}
		// Its last two arguments are a name and a value. One before them picks among several extensions.
		pair, path := extra.Fixed[len(extra.Fixed)-2:], extra.named("Path")
		if len(extra.Fixed) == 3 && extra.Fixed[0].Kind == assembly.StringValue {
			path = extra.Fixed[0].Text
		}
		if cmp.Or(path, block.Path) == block.Path && cmp.Or(extra.typeName("Type"), target) == target {
			node.Attrs = append(node.Attrs, xmldoc.Attr{Name: pair[0].Text, Value: pair[1].Text})
		}
	}
	s.addNode(block, underConditions(node, conditions))
}

// baseTypes returns the full names of a class's base classes and then of its interfaces, as far as they can be read.
// Compilers list the interfaces that an interface extends together with it, so those need not be looked up.
func (s moduleAssembly) baseTypes(t *assembly.Type) []string {
	var classes, interfaces []string
	ancestors, _ := s.assemblySet.Ancestors(t)
	for _, ancestor := range ancestors {
		if base := ancestor.Base.FullName(); base != "" && base != "System.Object" {
			classes = append(classes, base)
		}
		listed, _ := ancestor.Interfaces()
		for _, name := range listed {
			interfaces = append(interfaces, name.FullName())
		}
	}
	return slices.Concat(classes, interfaces)
}

// classNode returns the XML node that a manifest would need to say the same as the attribute.
func classNode(t *assembly.Type, a attribute) *xmldoc.Element {
	node := &xmldoc.Element{
		Name:  cmp.Or(a.named("NodeName"), defaultNodeName),
		Attrs: []xmldoc.Attr{{Name: "id", Value: cmp.Or(a.named("Id"), t.FullName())}, {Name: "type", Value: t.FullName()}},
	}
	for _, anchor := range []string{"InsertAfter", "InsertBefore"} {
		if id := a.named(anchor); id != "" {
			node.Attrs = append(node.Attrs, xmldoc.Attr{Name: strings.ToLower(anchor), Value: id})
		}
	}
	return node
}

// addNode adds a node to the module's first block with the same target, as the engine does, or else starts a new block.
func (s moduleAssembly) addNode(block addin.Extension, node *xmldoc.Element) {
	for i, have := range s.module.Extensions {
		if have.Path == block.Path && slices.Equal(have.Types, block.Types) {
			s.module.Extensions[i].Nodes = append(s.module.Extensions[i].Nodes, node)
			return
		}
	}
	block.Position, block.Nodes = s.at, []*xmldoc.Element{node}
	s.module.Extensions = append(s.module.Extensions, block)
}
