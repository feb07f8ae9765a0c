package deps

import (
	"slices"
	"strings"

	"ext/internal/extension"
)

// Graph holds the dependencies within a fixed set of releases. It tolerates missing ones and cycles.
type Graph struct {
	// The releases are sorted by id, and a node is a position among them.
	*index
	needs, neededBy [][]int
}

// NewGraph links releases, of which the newest stands for each id. Names resolve as in extension.MatchID.
func NewGraph(releases []*extension.Release) *Graph {
	g := unlinkedGraph(releases)
	g.link(func(_ int, requirement extension.Requirement) (int, bool) { return g.find(requirement.ID) })
	return g
}

// unlinkedGraph returns a graph with the newest release of each id, and no edges until link is called.
func unlinkedGraph(releases []*extension.Release) *Graph {
	sorted := slices.Clone(releases)
	slices.SortFunc(sorted, byID)
	sorted = slices.CompactFunc(sorted, func(a, b *extension.Release) bool { return a.ID == b.ID })
	return &Graph{index: newIndex(sorted)}
}

// byID orders releases by id, and those of one id newest first.
func byID(a, b *extension.Release) int {
	if order := strings.Compare(a.ID, b.ID); order != 0 {
		return order
	}
	return extension.NewestFirst(a, b)
}

// link adds an edge for each requirement that resolve finds a node for.
func (g *Graph) link(resolve func(node int, requirement extension.Requirement) (target int, found bool)) {
	g.needs = make([][]int, len(g.releases))
	for node, release := range g.releases {
		needs := make([]int, 0, len(release.Requires))
		for _, requirement := range release.Requires {
			if target, found := resolve(node, requirement); found && target != node {
				needs = append(needs, target)
			}
		}
		slices.Sort(needs)
		g.needs[node] = slices.Compact(needs)
	}
	g.neededBy = reversed(g.needs)
}

// reversed turns every edge around. The lists come out sorted.
func reversed(edges [][]int) [][]int {
	counts, total := make([]int, len(edges)), 0
	for _, targets := range edges {
		total += len(targets)
		for _, target := range targets {
			counts[target]++
		}
	}
	// All lists share one allocation, which matters in a folder with thousands of extensions.
	back, space := make([][]int, len(edges)), make([]int, total)
	for node, count := range counts {
		back[node], space = space[:0:count], space[count:]
	}
	for node, targets := range edges {
		for _, target := range targets {
			back[target] = append(back[target], node)
		}
	}
	return back
}

// Find returns the release that name stands for, or nil if there is none or several.
func (g *Graph) Find(name string) *extension.Release {
	if node, found := g.find(name); found {
		return g.releases[node]
	}
	return nil
}

// Needs returns the sorted ids of the direct dependencies of id that are in the graph, id itself left out.
func (g *Graph) Needs(id string) []string { return g.neighbours(g.needs, id) }

// NeededBy returns the sorted ids of the other releases that depend directly on id.
func (g *Graph) NeededBy(id string) []string { return g.neighbours(g.neededBy, id) }

func (g *Graph) neighbours(edges [][]int, id string) []string {
	if node, found := g.exact[id]; found {
		return g.ids(edges[node])
	}
	return nil
}

func (g *Graph) ids(nodes []int) []string {
	ids := slices.Grow([]string(nil), len(nodes))
	for _, node := range nodes {
		ids = append(ids, g.releases[node].ID)
	}
	return ids
}

// Order returns the releases, dependencies first: it repeatedly takes the smallest ready id.
// When none is ready, it breaks a cycle at its smallest id.
func (g *Graph) Order() []*extension.Release {
	order := make([]*extension.Release, 0, len(g.releases))
	for _, node := range topological(g.needs, g.neededBy) {
		order = append(order, g.releases[node])
	}
	return order
}

func pop[T any](stack *[]T) T {
	last := (*stack)[len(*stack)-1]
	*stack = (*stack)[:len(*stack)-1]
	return last
}

// Reachable returns the nodes that the starts lead to along edges, the starts included. Graph.Needs and Graph.NeededBy are such edges.
func Reachable[Node comparable](edges func(Node) []Node, starts ...Node) map[Node]bool {
	reached := map[Node]bool{}
	for open := slices.Clone(starts); len(open) > 0; {
		if node := pop(&open); !reached[node] {
			reached[node] = true
			open = append(open, edges(node)...)
		}
	}
	return reached
}

// IDs returns the ids of those extensions in the graph that the requirements name.
func (g *Graph) IDs(requirements []extension.Requirement) []string {
	var ids []string
	for _, requirement := range requirements {
		if release := g.Find(requirement.ID); release != nil {
			ids = append(ids, release.ID)
		}
	}
	return ids
}
