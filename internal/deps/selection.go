package deps

import (
	"slices"

	"ext/internal/extension"
)

// selection is the graph of the variables that the chosen candidates lead to from some roots, nearest first.
type selection struct {
	variables []*variable
	nodes     map[*variable]int
	edges     [][]int
}

// selectFrom walks the chosen candidates breadth first. It leaves out roots that were not chosen, which only repairs can be.
func selectFrom(roots []*variable) *selection {
	sel := &selection{nodes: make(map[*variable]int, len(roots))}
	for _, root := range roots {
		if !root.domain().has(absent) {
			sel.node(root)
		}
	}
	for len(sel.edges) < len(sel.variables) {
		needs := sel.variables[len(sel.edges)].chosen().needs
		targets := make([]int, len(needs))
		for i, requirement := range needs {
			targets[i] = sel.node(requirement)
		}
		sel.edges = append(sel.edges, targets)
	}
	return sel
}

// node returns the number of a variable's node, and adds the node if it is new.
func (sel *selection) node(v *variable) int {
	if !sel.has(v) {
		sel.nodes[v] = len(sel.variables)
		sel.variables = append(sel.variables, v)
	}
	return sel.nodes[v]
}

func (sel *selection) has(v *variable) bool {
	_, found := sel.nodes[v]
	return found
}

// checkSelection checks what only a whole selection shows: cycles, pre-releases that nothing opts in to, and releases that
// lack a package for a platform that needs them. It adds an incompatibility for each that it finds.
func (s *solver) checkSelection() {
	sel := selectFrom(s.roots)
	s.forbidPreReleases(sel)
	for _, platform := range s.problem.Platforms {
		s.forbidUnserved(sel, platform)
	}
	if len(s.unchecked) == 0 {
		s.forbidCycles(sel)
	}
}

// forbidCycles rules out one new cycle in each strongly connected component.
func (s *solver) forbidCycles(sel *selection) {
	all := make([]int, len(sel.variables))
	for node := range all {
		all[node] = node
	}
	for _, members := range newComponentFinder(sel.edges).components(all) {
		path := s.newCycle(sel, members)
		if path == nil {
			continue
		}
		// The cycle is reported from the extension nearest to the roots.
		first := slices.Index(path, slices.Min(path))
		path = slices.Concat(path[first:], path[:first])
		cycle := make([]term, len(path))
		for i, node := range path {
			v, next := sel.variables[node], sel.variables[path[(i+1)%len(path)]]
			// Every version that has the same link is ruled out at once, so that they need not be tried one by one.
			cycle[i] = term{v, v.where(func(c *candidate) bool {
				return slices.Contains(c.needs, next) || (c.published && s.dependsOn(c.Release, next))
			})}
		}
		s.addFact(&fact{kind: dependencyCycle, subject: cycle[0].variable, cycle: cycle}, slices.Clone(cycle)...)
	}
}

// newCycle returns a cycle within a component that has a link which the folder does not have today, or nil.
func (s *solver) newCycle(sel *selection, members []int) []int {
	for _, from := range members {
		v := sel.variables[from]
		for _, to := range sel.edges[from] {
			if _, inside := slices.BinarySearch(members, to); inside && (v.installed == nil || !s.dependsOn(v.installed, sel.variables[to])) {
				return shortestPath(sel.edges, members, to, from)
			}
		}
	}
	return nil
}

// dependsOn reports whether a release has a requirement on target.
func (s *solver) dependsOn(release *extension.Release, target *variable) bool {
	return slices.ContainsFunc(release.Requires, func(requirement extension.Requirement) bool { return s.knownVariable(requirement) == target })
}

// shortestPath finds a path within the sorted members of a component.
func shortestPath(edges [][]int, members []int, from, to int) []int {
	before := map[int]int{from: from}
	for open := []int{from}; len(open) > 0; open = open[1:] {
		for _, next := range edges[open[0]] {
			_, seen := before[next]
			if _, inside := slices.BinarySearch(members, next); inside && !seen {
				before[next] = open[0]
				open = append(open, next)
			}
		}
	}
	path := []int{to}
	for ; to != from; to = before[to] {
		path = append(path, before[to])
	}
	slices.Reverse(path)
	return path
}

// incomingRequirement is a candidate's requirement on some variable.
type incomingRequirement struct {
	by       *variable
	position int
	versions extension.Range
}

// isChosen reports whether the candidate that has the requirement is part of the selection.
func (m incomingRequirement) isChosen(sel *selection) bool {
	return sel.has(m.by) && m.by.domain().has(m.position)
}

// forbidPreReleases rules out each chosen pre-release that no chosen release opts in to.
func (s *solver) forbidPreReleases(sel *selection) {
	var incoming map[*variable][]incomingRequirement
	for _, v := range sel.variables {
		release := v.chosen()
		if !release.needsOptIn || v.optedInWithin(sel, release.Release) {
			continue
		}
		if incoming == nil {
			incoming = s.incomingRequirements()
		}
		s.forbidPreRelease(sel, v, incoming)
	}
}

func (v *variable) optedInWithin(sel *selection, release *extension.Release) bool {
	return slices.ContainsFunc(v.optIns, func(f *fact) bool { return sel.has(f.subject) && f.optsInNow(release) })
}

// incomingRequirements lists, for each variable, the requirements that the candidates known so far have on it.
func (s *solver) incomingRequirements() map[*variable][]incomingRequirement {
	incoming := map[*variable][]incomingRequirement{}
	for _, v := range s.variables {
		for position, c := range v.each(everything()) {
			for _, requirement := range c.Requires {
				if target := s.knownVariable(requirement); target != nil {
					incoming[target] = append(incoming[target], incomingRequirement{v, position, requirement.Range})
				}
			}
		}
	}
	return incoming
}

// forbidPreRelease adds that v's pre-release needs a selected extension to change: either to a candidate that opts in, or to
// one that depends, however indirectly, on such a candidate. So nothing is installed merely to opt in.
func (s *solver) forbidPreRelease(sel *selection, v *variable, incoming map[*variable][]incomingRequirement) {
	release := v.chosen().Release
	naming := slices.DeleteFunc(slices.Clone(incoming[v]), func(m incomingRequirement) bool { return !m.versions.NamesPreRelease() })
	// If no known requirement names a pre-release, the same holds for all of them.
	forbidden := v.where(func(c *candidate) bool { return c.needsOptIn && (len(naming) == 0 || c.Release == release) })
	open := slices.DeleteFunc(naming, func(m incomingRequirement) bool { return !m.versions.Admits(release) })
	// A requirement that is left unmet was never added as a fact, but it opts in all the same.
	if slices.ContainsFunc(open, func(m incomingRequirement) bool { return m.isChosen(sel) }) {
		return
	}
	// Walk from the requirements that would opt in up to the selected extensions. Each of those adds the term "it is none of
	// the candidates that would help".
	terms, termOf := []term{{v, forbidden}}, map[*variable]int{v: 0}
	for seen := map[*variable]bool{}; len(open) > 0; {
		m := pop(&open)
		switch {
		case m.isChosen(sel):
		// An installed release repairs its requirements only if something else brings it in.
		case sel.has(m.by) && (!m.by.stay.has(m.position) || !m.by.domain().intersects(m.by.leavesUnmet)):
			if _, found := termOf[m.by]; !found {
				termOf[m.by] = len(terms)
				terms = append(terms, term{m.by, everything()})
			}
			t := &terms[termOf[m.by]]
			t.values = t.values.without(setOf(m.position))
		case !seen[m.by]:
			seen[m.by] = true
			open = append(open, incoming[m.by]...)
		}
	}
	s.addFact(&fact{kind: notOptedIn, subject: v, versions: forbidden}, terms...)
}
