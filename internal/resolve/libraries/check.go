package libraries

import (
	"fmt"
	"slices"
	"strings"

	"ext/internal/base/failure"
)

// check fails where `dotnet restore` would: for a library that cannot be had, a cycle, a conflict or a downgrade.
func (g *graph) check() error {
	nodes := g.byKey()
	if err := findCycle(g.nodes[0], nodes, map[*node]bool{}, nil); err != nil {
		return err
	}
	for _, n := range g.nodes {
		if n.err != nil {
			return fmt.Errorf("%s needs %s: %w", n.parents[0].path(), n.release, n.err)
		}
		for _, e := range n.edges {
			if winner := g.winners[e.key]; e.err != nil && (winner == nil || !e.Admits(winner.chosen.Version)) {
				return fmt.Errorf("%s: %w", e, e.err)
			}
		}
	}
	for _, e := range g.unmet() {
		winner := g.winners[e.key]
		if !e.isOverruled() {
			return failure.Unresolvable.Errorf("no version of the library %s suits both: %s, and %s", winner.chosen.ID, e, winner).WithHint(hintPublisher)
		}
		// A range without a lower end is taken as leave to go below what others need.
		if winner.asksFor().Compare(e.Lowest) < 0 && !winner.Lowest.IsZero() {
			return failure.Unresolvable.Errorf("%s, but gets %s, because %s", e, winner.chosen.Version, winner).WithHint(hintPublisher)
		}
	}
	return nil
}

// unmet returns the dependencies that do not admit the version that has won.
func (g *graph) unmet() []*edge {
	var unmet []*edge
	for _, n := range g.nodes {
		for _, e := range n.edges {
			if winner := g.winners[e.key]; winner != nil && !e.Admits(winner.chosen.Version) {
				unmet = append(unmet, e)
			}
		}
	}
	return unmet
}

// findCycle looks for a package that depends on one through which it was reached. trail holds those, and done the nodes already searched.
// Like NuGet, it passes over a dependency on an older version of such a package, which has simply lost.
func findCycle(n *node, nodes map[string]*node, done map[*node]bool, trail []*node) error {
	trail = append(trail, n)
	done[n] = true
	for _, e := range n.edges {
		to := nodes[e.key]
		if at := slices.Index(trail, to); at >= 0 && (to == n || e.Lowest.Compare(to.release.Version) >= 0) {
			var names []string
			for _, member := range trail[at:] {
				names = append(names, member.release.ID)
			}
			return failure.Unresolvable.Errorf("the packages of %s depend on each other in a cycle: %s -> %s",
				trail[0].release, strings.Join(names, " -> "), to.release.ID).WithHint(hintPublisher)
		}
		if to != nil && !done[to] && !e.isOverruled() {
			if err := findCycle(to, nodes, done, trail); err != nil {
				return err
			}
		}
	}
	return nil
}

// warnings names each library that gets a version of another which it does not admit, because a nearer package has decided so.
func (g *graph) warnings() []string {
	var warnings []string
	for _, e := range g.unmet() {
		winner := g.winners[e.key]
		warnings = append(warnings, fmt.Sprintf("%s, but gets %s, because %s", e, winner.chosen.Version, winner))
	}
	return warnings
}
