package monoaddins

import (
	"cmp"
	"slices"
	"strings"

	"ext/internal/format/addin"
)

// point is an extension point, merged from all its declarations.
type point struct {
	addin.Point
	// owners are the add-ins that declared it independently. One that depends on an owner only adds to what the point
	// allows.
	owners []string
	root   *node
}

// schema is what the active add-ins declare.
type schema struct {
	points         map[string]*point
	pointOrder     []*point
	nodeSets       map[string][]*addin.NodeType
	conditionTypes []addin.ConditionType
}

// declare adds an add-in's node sets, condition types and points. Its dependencies must have been declared before.
func (s *schema) declare(m *foundAddin) {
	for _, set := range m.Manifest.NodeSets {
		s.nodeSets[set.Name] = append(s.nodeSets[set.Name], set)
	}
	s.conditionTypes = append(s.conditionTypes, m.Manifest.ConditionTypes...)
	dependencies := dependenciesOf(m, m.Parts[0])
	for _, declared := range m.Manifest.Points {
		path := trimPath(declared.Path)
		if path == "" {
			continue
		}
		p := s.points[path]
		if p == nil {
			p = &point{Point: addin.Point{Path: path}}
			p.root = &node{types: []*addin.NodeType{&p.NodeType}}
			s.points[path] = p
			s.pointOrder = append(s.pointOrder, p)
		}
		if !p.isOpenTo(dependencies) {
			p.owners = append(p.owners, m.id())
		}
		p.merge(declared)
	}
}

func trimPath(path string) string { return strings.TrimRight(path, "/") }

// merge adds a further declaration of the point. Lists grow, and of single values the first stays.
func (p *point) merge(declared *addin.Point) {
	p.Name, p.Description = cmp.Or(p.Name, declared.Name), cmp.Or(p.Description, declared.Description)
	p.DefaultInsertAfter = cmp.Or(p.DefaultInsertAfter, declared.DefaultInsertAfter)
	p.DefaultInsertBefore = cmp.Or(p.DefaultInsertBefore, declared.DefaultInsertBefore)
	p.Children = append(p.Children, declared.Children...)
	p.Sets = append(p.Sets, declared.Sets...)
	p.ConditionTypes = append(p.ConditionTypes, declared.ConditionTypes...)
}

// isOpenTo reports whether an add-in with these dependencies may extend the point.
func (p *point) isOpenTo(dependencies []string) bool {
	return slices.ContainsFunc(p.owners, func(owner string) bool { return slices.Contains(dependencies, owner) })
}

// pointAbove returns the nearest point at or above path, or nil, and the ids of the nodes that lead on from it.
func (s *schema) pointAbove(path string) (found *point, ids []string) {
	for _, p := range s.pointOrder {
		rest, ok := strings.CutPrefix(path, p.Path)
		if ok && (rest == "" || rest[0] == '/') && (found == nil || len(p.Path) > len(found.Path)) {
			found, ids = p, strings.Split(rest, "/")[1:]
		}
	}
	return found, ids
}

// pointForTypes returns the point that takes a class with these base types or this custom attribute, and the node
// type there. Of several the engine takes the last.
func (s *schema) pointForTypes(types, dependencies []string) (*point, *addin.NodeType) {
	for _, name := range slices.Backward(types) {
		for _, p := range slices.Backward(s.pointOrder) {
			for _, allowed := range p.Children {
				if (allowed.ObjectType == name || allowed.AttributeType == name) && p.isOpenTo(dependencies) {
					return p, allowed
				}
			}
		}
	}
	return nil, nil
}

// allowedIn returns the node types that parents nest, directly or through node sets.
func (s *schema) allowedIn(parents []*addin.NodeType) []*addin.NodeType {
	var allowed []*addin.NodeType
	seen := map[string]bool{}
	for pending := slices.Clone(parents); len(pending) > 0; pending = pending[1:] {
		parent := pending[0]
		allowed = append(allowed, parent.Children...)
		for _, id := range parent.Sets {
			if !seen[id] {
				seen[id] = true
				pending = append(pending, s.nodeSets[id]...)
			}
		}
		if parent.Open || childrenUnknown(parent) {
			allowed = append(allowed, &addin.NodeType{Open: true})
		}
	}
	return allowed
}

// childrenUnknown reports whether a node type names only a class of the host. That class then decides the node's name and
// children, which cannot be read here.
func childrenUnknown(t *addin.NodeType) bool {
	return t.Name == "" && len(t.Children)+len(t.Sets) == 0 && t.Class != "" && !strings.HasPrefix(t.Class, "Mono.Addins.")
}

// typesNamed returns the allowed types that a node of this name can have: the first type with that name, else all that take any
// name.
func typesNamed(allowed []*addin.NodeType, name string) []*addin.NodeType {
	var nameless []*addin.NodeType
	for _, t := range allowed {
		switch t.Name {
		case name:
			return []*addin.NodeType{t}
		case "":
			nameless = append(nameless, t)
		}
	}
	return nameless
}

// conditionTypesAt returns the point's own condition types, and those that are declared for all points.
func (s *schema) conditionTypesAt(p *point) []addin.ConditionType {
	return slices.Concat(p.ConditionTypes, s.conditionTypes)
}
