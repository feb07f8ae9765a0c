package monoaddins

import (
	"fmt"
	"slices"
	"strings"

	"ext/internal/base/suggest"
	"ext/internal/base/xmldoc"
	"ext/internal/format/addin"
	"ext/internal/format/addin/discovery"
)

// Tree is the merged extension tree of a host.
type Tree struct {
	schema
	// notices are about whole add-ins, findings about what one of them adds.
	notices  []string
	findings []finding
}

// node is an extension node, or the root of a point.
type node struct {
	// element is nil for a point.
	element   *xmldoc.Element
	at        addin.Position
	id, addin string
	// types are what the node can be, and so say which children it allows.
	types     []*addin.NodeType
	condition *condition
	children  []*node
	depth     int
}

// finding is something wrong in what one add-in adds to the tree.
type finding struct {
	addin, message string
	// missing marks something that does not exist, and that another add-in could bring.
	missing bool
	// harmless marks something that the engine may well accept.
	harmless bool
}

// Load merges the extensions of all enabled add-ins whose dependencies are met.
// A file that cannot be read is a warning of the tree, and no error.
func Load(setup Setup) (*Tree, error) {
	copies, problems, err := setup.find()
	if err != nil {
		return nil, err
	}
	known, unused := chooseCopies(copies)
	r := activate(known)
	tree := build(r)
	for _, problem := range problems {
		tree.notices = append(tree.notices, problem.Error())
	}
	for _, m := range unused {
		used := known[m.id()]
		tree.notices = append(tree.notices, fmt.Sprintf("%s: %s is left out for version %s in %s", m.Path, m.Release, used.Release.Version, used.Path))
	}
	tree.notices = append(tree.notices, r.leftOut()...)
	return tree, nil
}

// build merges the active add-ins. All points are declared before the first node is inserted.
func build(r activation) *Tree {
	t := &Tree{schema: schema{points: map[string]*point{}, nodeSets: map[string][]*addin.NodeType{}}}
	order := r.inOrder()
	for _, m := range order {
		t.declare(m)
	}
	for _, m := range order {
		t.checkDeclarations(m)
		var blocks []*block
		for _, part := range r.activeParts(m) {
			blocks = append(blocks, t.blocksOf(m, part)...)
		}
		// A path sorts before those below it, so a module can extend a node that it adds itself.
		slices.SortStableFunc(blocks, func(a, b *block) int { return strings.Compare(a.path, b.path) })
		for _, b := range blocks {
			t.insertBlock(m.id(), b)
		}
	}
	return t
}

// fault records a mistake in what the add-in with this id adds to the tree.
func (t *Tree) fault(id string, at addin.Position, format string, args ...any) {
	t.findings = append(t.findings, finding{addin: id, message: fmt.Sprintf("%s: %s %s", at, id, fmt.Sprintf(format, args...))})
}

// missing records a fault that installing another add-in could cure.
func (t *Tree) missing(id string, at addin.Position, format string, args ...any) {
	t.fault(id, at, format, args...)
	t.findings[len(t.findings)-1].missing = true
}

// doubt records something that looks like a mistake, but that does not keep the engine from loading the add-in.
func (t *Tree) doubt(id string, at addin.Position, format string, args ...any) {
	t.fault(id, at, format, args...)
	t.findings[len(t.findings)-1].harmless = true
}

// didYouMean returns a suggestion to append to a message, or "".
func didYouMean(word string, known []string) string {
	if near := suggest.Near(word, known); len(near) > 0 {
		return " (did you mean " + near[0] + "?)"
	}
	return ""
}

// checkDeclarations finds points without a path, and uses of node sets that do not exist.
func (t *Tree) checkDeclarations(m *foundAddin) {
	pending := slices.Clone(m.Manifest.NodeSets)
	for _, p := range m.Manifest.Points {
		if trimPath(p.Path) == "" {
			t.fault(m.id(), m.Manifest.Position, "declares an extension point without a path")
		}
		pending = append(pending, &p.NodeType)
	}
	for ; len(pending) > 0; pending = append(pending[1:], pending[0].Children...) {
		for _, id := range pending[0].Sets {
			if t.nodeSets[id] == nil {
				t.missing(m.id(), m.Manifest.Position, "uses the node set %q, which no add-in declares", id)
			}
		}
	}
}

// dependenciesOf lists the add-in itself, its dependencies and those of the part.
func dependenciesOf(m *foundAddin, part discovery.Part) []string {
	dependencies := []string{m.id()}
	for _, requirement := range slices.Concat(m.Release.Requires, part.Requires) {
		dependencies = append(dependencies, requirement.ID)
	}
	return dependencies
}

// blocksOf returns one block for each path that a module extends.
func (t *Tree) blocksOf(m *foundAddin, part discovery.Part) []*block {
	var blocks []*block
	byPath := map[string]*block{}
	dependencies := dependenciesOf(m, part)
	for _, extension := range part.Extensions {
		if extension.Path == "" {
			t.resolvePath(m.id(), &extension, dependencies)
		}
		if extension.Path == "" {
			continue
		}
		path := trimPath(extension.Path)
		if first := byPath[path]; first != nil {
			first.merge(entriesOf(extension))
			continue
		}
		byPath[path] = &block{extension.Position, path, entriesOf(extension), dependencies}
		blocks = append(blocks, byPath[path])
	}
	return blocks
}

// resolvePath finds the point of an extension that names types instead of a path, and sets the path. If there is no such
// point, it records why and leaves the path empty.
func (t *Tree) resolvePath(id string, extension *addin.Extension, dependencies []string) {
	p, nodeType := t.pointForTypes(extension.Types, dependencies)
	switch {
	// Only an extension from an XML manifest has a line. The others come from attributes.
	case p == nil && extension.Line > 0:
		t.fault(id, extension.Position, "has an <Extension> without a path")
	case p == nil:
		for _, class := range withoutConditions(extension.Nodes) {
			t.missing(id, extension.Position, "%s", describeUnplaced(class, extension.Types))
		}
	default:
		extension.Path = p.Path
		if nodeType.Name != "" && slices.Contains(extension.Types, nodeType.AttributeType) {
			for _, class := range withoutConditions(extension.Nodes) {
				class.Name = nodeType.Name
			}
		}
	}
}

// withoutConditions returns the nodes that attributes declare, each taken out of the condition around it.
func withoutConditions(nodes []*xmldoc.Element) []*xmldoc.Element {
	inner := slices.Clone(nodes)
	for i, n := range nodes {
		if len(n.Children) > 0 {
			inner[i] = n.Children[len(n.Children)-1]
		}
	}
	return inner
}

// describeUnplaced explains a node that no point takes, in words that follow the add-in's id.
func describeUnplaced(n *xmldoc.Element, types []string) string {
	if class := n.Attr("type"); class != "" {
		return fmt.Sprintf("offers the class %s, but no extension point of its dependencies accepts its base types", class)
	}
	return fmt.Sprintf("has the attribute %s, but no extension point of its dependencies accepts it", strings.Join(types, ", "))
}

// insertBlock inserts a block's nodes, if its path exists and the add-in may extend it.
func (t *Tree) insertBlock(id string, b *block) {
	p, chain := t.locate(b.path)
	switch {
	case chain == nil:
		t.missing(id, b.Position, "extends %s, which does not exist%s", b.path, didYouMean(b.path, t.pathsNear(b.path)))
	case !p.isOpenTo(b.dependencies):
		t.fault(id, b.Position, "extends %s without a dependency on %s, which declares it", b.path, p.owners[0])
	default:
		c := t.newCursor(id, p, b.path, chain[len(chain)-1])
		for _, e := range b.entries {
			c.add(e, nil)
		}
	}
}

// locate returns the nodes from a path's point down to the path itself, or nil.
func (t *Tree) locate(path string) (*point, []*node) {
	p, ids := t.pointAbove(path)
	if p == nil {
		return nil, nil
	}
	chain := []*node{p.root}
	for _, id := range ids {
		parent := chain[len(chain)-1]
		i := parent.indexOf(id)
		if i < 0 {
			return p, nil
		}
		chain = append(chain, parent.children[i])
	}
	return p, chain
}

// pathsNear returns the points, and the nodes beside the last element of path.
func (t *Tree) pathsNear(path string) []string {
	var paths []string
	for _, p := range t.pointOrder {
		paths = append(paths, p.Path)
	}
	parent := path[:max(strings.LastIndexByte(path, '/'), 0)]
	if _, chain := t.locate(parent); chain != nil {
		for _, id := range chain[len(chain)-1].childIDs() {
			paths = append(paths, parent+"/"+id)
		}
	}
	return paths
}

// indexOf returns the position of the first child with this id, or -1. A node without an id cannot be referred to.
func (n *node) indexOf(id string) int {
	if id == "" {
		return -1
	}
	return slices.IndexFunc(n.children, func(child *node) bool { return child.id == id })
}

func (n *node) childIDs() []string {
	var ids []string
	for _, child := range n.children {
		if child.id != "" {
			ids = append(ids, child.id)
		}
	}
	return ids
}
