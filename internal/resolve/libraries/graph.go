package libraries

import (
	"cmp"
	"maps"
	"math/big"
	"slices"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/format/nuget"
)

// Real packages stay far below these limits. They end the walk of a feed that makes up dependencies without end.
const (
	mostPackages = 5000
	mostRounds   = 200
)

// packageSource answers the two questions that resolving asks. It is asked the same many times, and must answer the same.
type packageSource interface {
	// choose returns the version that a dependency gets on its own.
	choose(need nuget.Dependency) (*extension.Release, error)
	// dependencies returns what a library needs in turn.
	dependencies(release *extension.Release) ([]nuget.Dependency, error)
}

// node is one version of a package in the graph.
type node struct {
	release *extension.Release
	// parents are the packages through which it was reached, the nearest to the extension first. The extension has none.
	parents []*node
	edges   []*edge
	// err is why its dependencies could not be read.
	err error
	// depth is the number of dependencies between the extension and it.
	depth int
	// decided has a bit for each id that something nearer to the extension asks for on every path to this package.
	// What this package asks of those ids is overruled. Nodes share these sets, so none is changed in place.
	decided *big.Int
}

// edge is a dependency of a node.
type edge struct {
	nuget.Dependency
	key  string
	from *node
	// chosen is the version that it would get on its own, and err is why there is none. Both are nil while it is overruled.
	chosen *extension.Release
	err    error
}

func (e *edge) isOverruled() bool { return e.chosen == nil && e.err == nil }

// compare is positive if e asks for more than other does. What was asked counts before what was found: 1.2 finds 2.0.0
// where 1.5-beta finds 1.5.0-beta, and only the second is the lowest version that suits both.
func (e *edge) compare(other *edge) int {
	return cmp.Or(e.asksFor().Compare(other.asksFor()), e.chosen.Compare(other.chosen))
}

func (e *edge) asksFor() extension.Version {
	if e.Floats {
		return e.chosen.Version
	}
	return e.Lowest
}

// losesTo reports whether the edge's version cannot win against other, which may be nil.
func (e *edge) losesTo(other *edge) bool {
	return other != nil && e.compare(other) < 0 && e.chosen.Compare(other.chosen) != 0
}

// String spells who needs what: "App 1.0.0 -> Charts 2.1.0 needs Json >=1.0.0".
func (e *edge) String() string {
	return strings.TrimSpace(e.from.path() + " needs " + e.ID + " " + e.Range.String())
}

// graph is the result of one walk from the extension.
type graph struct {
	// nodes are in the order of their distance from the extension, which is the first.
	nodes []*node
	// winners holds the dependency that asks for most of each id, by the id in lower case.
	winners map[string]*edge
	// askers holds the package whose dependency has won, and those that have asked for less since.
	askers map[string][]*node
	// bits holds the position of each id in the nodes' decided sets.
	bits map[string]int
}

func (g *graph) bitOf(key string) int {
	if _, found := g.bits[key]; !found {
		g.bits[key] = len(g.bits)
	}
	return g.bits[key]
}

// resolveGraph chooses one version of each library by the rules in the package comment.
//
// NuGet builds a tree of all paths, which can be exponentially large. This walks the graph instead, and does so again until
// the versions stay the same: a version that loses takes its own dependencies with it, which may change other winners.
func resolveGraph(source packageSource, root *extension.Release, needs []nuget.Dependency) (*graph, error) {
	winners := map[string]*edge{}
	for range mostRounds {
		g, err := walk(source, root, needs, winners)
		if err != nil {
			return nil, err
		}
		if maps.EqualFunc(g.winners, winners, func(a, b *edge) bool { return a.compare(b) == 0 }) {
			return g, g.check()
		}
		winners = g.winners
	}
	return nil, failure.Unresolvable.Errorf("the libraries of %s depend on each other in a cycle, so no versions can be chosen", root).WithHint(hintPublisher)
}

// walk follows the dependencies that are not overruled. It does not enter a version that loses to one that it has seen,
// in this walk or in the one before. A package that cannot be had is only noted, since its version may yet lose.
func walk(source packageSource, root *extension.Release, needs []nuget.Dependency, earlier map[string]*edge) (*graph, error) {
	first := newNode(root, needs, big.NewInt(1))
	g := &graph{nodes: []*node{first}, winners: map[string]*edge{}, askers: map[string][]*node{}, bits: map[string]int{keyOf(root.ID): 0}}
	known := map[string]*node{}
	for queue := []*node{first}; len(queue) > 0; queue = queue[1:] {
		from := queue[0]
		decided := new(big.Int).Set(from.decided)
		for _, e := range from.edges {
			decided.SetBit(decided, g.bitOf(e.key), 1)
		}
		if err := g.checkLimits(from); err != nil {
			return nil, err
		}
		for _, e := range from.edges {
			if g.overrules(e) {
				continue
			}
			e.chosen, e.err = source.choose(e.Dependency)
			if failure.KindOf(e.err) == failure.Interrupted {
				return nil, e.err
			}
			if e.err != nil || !g.enter(e, earlier[e.key]) {
				continue
			}
			name := e.key + "/" + strings.ToLower(e.chosen.Version.Normalized())
			to := known[name]
			if to == nil {
				needs, err := source.dependencies(e.chosen)
				to = newNode(e.chosen, needs, decided)
				to.err, to.depth = err, from.depth+1
				known[name], g.nodes, queue = to, append(g.nodes, to), append(queue, to)
			} else if to.narrow(decided) {
				queue = append(queue, to)
			}
			to.parents = append(to.parents, from)
		}
	}
	return g, nil
}

// checkLimits fails if the walk may not go on from a node. Ids count as soon as they are named, before any is looked up.
func (g *graph) checkLimits(from *node) error {
	root := g.nodes[0].release
	if max(len(g.nodes), len(g.bits))-1 > mostPackages {
		return failure.Unresolvable.Errorf("the number of libraries of %s passes the limit of %d", root, mostPackages).WithHint(hintPublisher)
	}
	if from.depth > deps.MaxDepth {
		return failure.Unresolvable.Errorf("the chain of libraries from %s to %s passes the limit of %d levels", root, from.release, deps.MaxDepth).
			WithHint(hintPublisher)
	}
	return nil
}

// overrules reports whether a package nearer to the extension has decided a dependency's version.
// As in NuGet, one whose own choice has given way to another path's no longer holds down the packages below it.
func (g *graph) overrules(e *edge) bool {
	if e.from.decided.Bit(g.bitOf(e.key)) == 0 {
		return false
	}
	winner := g.winners[e.key]
	if winner == nil || e.Lowest.Compare(winner.asksFor()) <= 0 {
		return true
	}
	above := deps.Reachable(func(n *node) []*node { return n.parents }, e.from.parents...)
	return slices.ContainsFunc(g.askers[e.key], func(n *node) bool { return above[n] })
}

// enter notes that a dependency has chosen a version, and reports whether that version may still win.
func (g *graph) enter(e, earlier *edge) bool {
	best := g.winners[e.key]
	if best == nil || e.compare(best) >= 0 {
		g.winners[e.key], g.askers[e.key] = e, nil
	}
	g.askers[e.key] = append(g.askers[e.key], e.from)
	return !e.losesTo(best) && !e.losesTo(earlier)
}

func newNode(release *extension.Release, needs []nuget.Dependency, decided *big.Int) *node {
	n := &node{release: release, decided: decided}
	for _, need := range needs {
		n.edges = append(n.edges, &edge{Dependency: need, key: keyOf(need.ID), from: n})
	}
	return n
}

// keyOf is equal for the spellings of one id.
func keyOf(id string) string { return strings.ToLower(id) }

// narrow takes a further path to the node into account, and reports whether that frees any of its ids.
func (n *node) narrow(decided *big.Int) bool {
	before := n.decided
	n.decided = new(big.Int).And(before, decided)
	return n.decided.Cmp(before) != 0
}

// path spells how the extension comes to need the node: "App 1.0.0 -> Charts 2.1.0".
func (n *node) path() string {
	if len(n.parents) == 0 {
		return n.release.String()
	}
	return n.parents[0].path() + " -> " + n.release.String()
}

// byKey returns the nodes by id. Once the versions are settled there is one for each.
func (g *graph) byKey() map[string]*node {
	nodes := make(map[string]*node, len(g.nodes))
	for _, n := range g.nodes {
		nodes[keyOf(n.release.ID)] = n
	}
	return nodes
}

// wanted returns the kinds of files that are needed of each package: those that some path to it excludes nowhere.
func (g *graph) wanted() map[*node]extension.Assets {
	nodes := g.byKey()
	wanted := map[*node]extension.Assets{g.nodes[0]: extension.AllAssets}
	for queue := []*node{g.nodes[0]}; len(queue) > 0; queue = queue[1:] {
		for _, e := range queue[0].edges {
			to := nodes[e.key]
			if more := wanted[queue[0]] &^ e.Excluded &^ wanted[to]; more != 0 {
				wanted[to] |= more
				queue = append(queue, to)
			}
		}
	}
	return wanted
}
