package monoaddins

import (
	"cmp"
	"maps"
	"slices"

	"ext/internal/base/failure"
	"ext/internal/base/jsondoc"
	"ext/internal/base/suggest"
	"ext/internal/format/addin"
)

// View is a part of the tree, as `ext host tree --json` prints it.
type View struct {
	// Nodes are a path's children. Without a path they are the points, each with its path as its id.
	Nodes []Node `json:"nodes"`
	// Points describes the points in the order of Nodes, and is there only without a path.
	Points []Point `json:"points,omitzero"`
}

// Node is an extension node, with the full id of the add-in that gave it.
type Node struct {
	ID    *string `json:"id"`
	Name  string  `json:"name"`
	Addin string  `json:"addin"`
	// Attributes are all but the id.
	Attributes map[string]string `json:"attributes"`
	// Condition leaves out those of the node's parents, as far as the view shows them.
	Condition *string `json:"condition"`
	Children  []Node  `json:"children"`
}

// Point documents an extension point.
type Point struct {
	Path           string          `json:"path"`
	Name           string          `json:"name"`
	Description    string          `json:"description"`
	Addin          string          `json:"addin"`
	Allowed        []NodeType      `json:"allowed"`
	ConditionTypes []ConditionType `json:"conditionTypes"`
}

// NodeType is a kind of node that a point allows.
type NodeType struct {
	// Name is null where any name will do.
	Name        *string `json:"name"`
	Type        string  `json:"type"`
	Description string  `json:"description"`
	// TopLevel is false for one that is allowed only inside another.
	TopLevel bool `json:"topLevel"`
	// Children names the nodes allowed inside, with * for any.
	Children []string `json:"children"`
}

// ConditionType is a condition that extensions of a point may use.
type ConditionType struct {
	ID          string `json:"id"`
	Type        string `json:"type"`
	Description string `json:"description"`
}

// View returns the nodes at a point or a node that are visible under when, or all points if path is "" or "/".
// Its warnings are those of the whole tree.
func (t *Tree) View(path string, when When) (*View, error) {
	path = trimPath(path)
	if path == "" {
		return t.viewPoints(when), nil
	}
	_, chain := t.locate(path)
	if chain == nil {
		_, chain = t.locate("/" + path)
	}
	if chain == nil {
		return nil, failure.NotFound.Errorf("there is no extension point or node %s", path).
			WithHint("%s", suggest.Hint(path, t.pathsNear(path), "`ext host tree` lists the extension points of the add-ins in host.dir and of those installed"))
	}
	// The view does not show the ancestors, so their conditions are added to those of its top nodes.
	var inherited *condition
	for _, ancestor := range chain {
		inherited = both(inherited, ancestor.condition)
	}
	return &View{Nodes: chain[len(chain)-1].viewChildren(inherited, when)}, nil
}

// Warnings says what was left out of the tree, and why.
func (t *Tree) Warnings() []string {
	warnings := append([]string{}, t.notices...)
	for _, f := range t.findings {
		warnings = append(warnings, f.message)
	}
	return slices.Compact(warnings)
}

// viewChildren returns the children that are visible under when, with their own children.
func (n *node) viewChildren(inherited *condition, when When) []Node {
	views := []Node{}
	for _, child := range n.children {
		applies := both(inherited, child.condition)
		if len(when) > 0 && !applies.holds(when) {
			continue
		}
		view := Node{
			ID: jsondoc.OrNull(child.id), Name: child.element.Name, Addin: child.addin,
			Attributes: map[string]string{}, Children: child.viewChildren(nil, when),
		}
		for _, attribute := range child.element.Attrs {
			view.Attributes[attribute.Name] = attribute.Value
		}
		delete(view.Attributes, idAttribute)
		if applies != nil {
			view.Condition = new(applies.String())
		}
		views = append(views, view)
	}
	return views
}

// viewPoints returns every point with its nodes, sorted by path.
func (t *Tree) viewPoints(when When) *View {
	view := &View{Nodes: []Node{}, Points: []Point{}}
	for _, path := range slices.Sorted(maps.Keys(t.points)) {
		p := t.points[path]
		described := Point{path, p.Name, p.Description, p.owners[0], t.describeAllowed(p), []ConditionType{}}
		for _, declared := range t.conditionTypesAt(p) {
			described.ConditionTypes = append(described.ConditionTypes, ConditionType{declared.ID, declared.Class, declared.Description})
		}
		view.Points = append(view.Points, described)
		view.Nodes = append(view.Nodes, Node{
			ID: &path, Name: "ExtensionPoint", Addin: p.owners[0], Attributes: map[string]string{}, Children: p.root.viewChildren(nil, when),
		})
	}
	return view
}

// describeAllowed returns the node types that a point allows, at any depth. It lists each once, since node sets may be
// recursive.
func (t *Tree) describeAllowed(p *point) []NodeType {
	described := []NodeType{}
	types := t.allowedIn(p.root.types)
	topLevel := len(types)
	for i := 0; i < len(types); i++ {
		view := NodeType{jsondoc.OrNull(types[i].Name), types[i].Class, types[i].Description, i < topLevel, []string{}}
		for _, child := range t.allowedIn(types[i : i+1]) {
			view.Children = append(view.Children, nameOrAny(child))
			if !slices.Contains(types, child) && (child.Name != "" || child.Class != "") {
				types = append(types, child)
			}
		}
		described = append(described, view)
	}
	return described
}

func nameOrAny(t *addin.NodeType) string { return cmp.Or(t.Name, "*") }
