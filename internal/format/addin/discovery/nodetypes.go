package discovery

import (
	"cmp"
	"slices"
	"strings"

	"ext/internal/base/assembly"
	"ext/internal/format/addin"
)

// typeNodeClass is the class of a node type that names none.
const typeNodeClass = engine + ".TypeExtensionNode"

// nodeClassReader adds to an add-in's node types what their classes say of themselves.
type nodeClassReader struct {
	manifest    *addin.Manifest
	assemblySet *assembly.Set
	// assemblies are where classes are looked for: the main module's, and those of the classes found so far.
	assemblies []*assembly.Assembly
	// childSets holds the ids of the node sets that were made for the children of a class.
	childSets map[string]bool
}

// completeNodeTypes gives each node type the name, description, custom attribute and children that its class declares.
func completeNodeTypes(manifest *addin.Manifest, assemblies []*assembly.Assembly, set *assembly.Set) {
	r := nodeClassReader{manifest, set, assemblies, map[string]bool{}}
	var pending []*addin.NodeType
	for _, nodeSet := range manifest.NodeSets {
		pending = append(pending, nodeSet.Children...)
	}
	for _, point := range manifest.Points {
		pending = append(pending, point.Children...)
	}
	for ; len(pending) > 0; pending = pending[1:] {
		added := r.complete(pending[0])
		pending = slices.Concat(pending, pending[0].Children, added)
	}
}

// complete fills in one node type. It returns the node types of its class's children, the first time that it meets the class.
func (r *nodeClassReader) complete(nodeType *addin.NodeType) []*addin.NodeType {
	name := withoutAssembly(nodeType.Class)
	switch name {
	case "", typeNodeClass:
		nodeType.Name = cmp.Or(nodeType.Name, defaultNodeName)
		return nil
	case engine + ".ExtensionNode":
		nodeType.Name = cmp.Or(nodeType.Name, "ExtensionNode")
		return nil
	}
	class := r.findClass(name)
	if class == nil {
		return nil // The engine too then takes nodes of any name.
	}
	var marks, children []attribute
	fallback := class.SimpleName()
	ancestors, _ := r.assemblySet.Ancestors(class) // Those that cannot be read say nothing.
	for _, ancestor := range ancestors {
		attributes, _ := engineAttributes(ancestor.Attributes()) // those that cannot be decoded say nothing
		marks = append(marks, withName(attributes, "ExtensionNode")...)
		children = append(children, withName(attributes, "ExtensionNodeChild")...)
		// The engine's class has an [ExtensionNode] of its own, which is inherited.
		if strings.HasPrefix(ancestor.Base.FullName(), typeNodeClass) {
			fallback = defaultNodeName
		}
		if !slices.Contains(r.assemblies, ancestor.Assembly()) {
			r.assemblies = append(r.assemblies, ancestor.Assembly())
		}
	}
	if len(marks) == 0 {
		nodeType.Name = cmp.Or(nodeType.Name, fallback)
	} else {
		nodeType.Name = cmp.Or(nodeType.Name, marks[0].text("NodeName", 0))
		nodeType.Description = cmp.Or(nodeType.Description, marks[0].text("Description", 1))
		nodeType.AttributeType = cmp.Or(nodeType.AttributeType, marks[0].namedType("ExtensionAttributeType"))
	}
	return r.allowChildren(nodeType, class, children)
}

// findClass looks for a class that is named without its assembly: first in r.assemblies, then in those that they refer to.
// An assembly that cannot be read only leaves the class unknown, and the result is then nil.
func (r *nodeClassReader) findClass(fullName string) *assembly.Type {
	for _, own := range r.assemblies {
		if found, _ := own.FindType(fullName); found != nil {
			return found
		}
	}
	for _, own := range r.assemblies {
		references, _ := own.References()
		for _, reference := range references {
			if found, _ := r.assemblySet.Find(own, assembly.TypeName{Assembly: reference.Name, Name: fullName}); found != nil {
				return found
			}
		}
	}
	return nil
}

// allowChildren puts a class's children into a node set, since a class may be its own child.
func (r *nodeClassReader) allowChildren(nodeType *addin.NodeType, class *assembly.Type, children []attribute) []*addin.NodeType {
	if len(children) == 0 {
		return nil
	}
	nodeSet := &addin.NodeType{Name: r.manifest.ID() + "/" + class.FullName()}
	nodeType.Sets = append(nodeType.Sets, nodeSet.Name)
	if r.childSets[nodeSet.Name] {
		return nil
	}
	r.childSets[nodeSet.Name] = true
	for _, child := range children {
		nodeSet.Children = append(nodeSet.Children, &addin.NodeType{Name: child.text("NodeName", 0), Class: child.typeName("ExtensionNodeType")})
	}
	r.manifest.NodeSets = append(r.manifest.NodeSets, nodeSet)
	return nodeSet.Children
}
