package deps

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/extension"
)

// maxLines bounds an explanation. Its start and its end say the most.
const maxLines = 14

// explanation turns the facts of a proof into lines of text, from the requests to the conflict.
type explanation struct {
	problem  *indexedProblem
	sections map[*variable]*section
	lines    []string
	hints    map[hintKind]string
}

// section holds the facts about one extension.
type section struct {
	*variable
	// incoming are the requirements on it, and own the facts whose subject it is.
	incoming, own []*fact
	// relevant holds the candidates that the explanation is about. Others are not named, although a fact may cover them.
	relevant set
	// node is the section's number in inOrder, and -1 until it has one.
	node int
}

// explain turns the proof that there is no solution into an error.
func (s *solver) explain(failureProof *proof) error {
	facts := failureProof.facts
	// The headline names the requests that take part in the proof.
	var requests []*fact
	for _, f := range facts {
		switch f.kind {
		case requested:
			requests = append(requests, f)
		case givenAsFile:
			requests = append(requests, &fact{kind: requested, requirement: f.subject.requests[0].Requirement, target: f.subject})
		default:
		}
	}
	slices.SortStableFunc(requests, func(a, b *fact) int { return strings.Compare(a.requirement.String(), b.requirement.String()) })
	requests = slices.CompactFunc(requests, func(a, b *fact) bool { return a.requirement.String() == b.requirement.String() })
	for _, f := range requests {
		if only := onlyPreReleases(f); only != nil {
			facts, requests = []*fact{f, only}, []*fact{f}
			break
		}
	}
	ex := s.describe(withoutCycleLinks(facts), term{})
	lines := ex.lines
	if len(lines) > maxLines {
		gap := fmt.Sprintf("... %d more steps ...", len(lines)-maxLines+1)
		lines = slices.Concat(lines[:maxLines/2], []string{gap}, lines[len(lines)-maxLines/2+1:])
	}
	text := " " + strings.Join(lines, "")
	if len(lines) > 1 {
		text = "\n  " + strings.Join(lines, "\n  ")
	}
	return failure.Unresolvable.Errorf("%s:%s", headline(s.problem.Verb, requests), text).WithIDs(ex.obstacles(requests)...).WithHint("%s", ex.hint())
}

// obstacles returns the sorted ids of the extensions that take part in the conflict. The only one that was asked for is not
// in its own way, unless no other takes part.
func (ex *explanation) obstacles(requests []*fact) []string {
	var ids []string
	for v := range ex.sections {
		if len(requests) != 1 || v != requests[0].target || len(ex.sections) == 1 {
			ids = append(ids, v.id)
		}
	}
	slices.Sort(ids)
	return ids
}

// onlyPreReleases returns a notOptedIn fact if a request's range holds only pre-releases, else nil. The user must settle
// that first, so whatever else is wrong with those releases is left out.
func onlyPreReleases(request *fact) *fact {
	v := request.target
	admitted := v.admitted(request.requirement.Range)
	forbidden := admitted.and(v.where(func(c *candidate) bool { return c.needsOptIn && c.usable() }))
	others := admitted.and(v.where(func(c *candidate) bool { return !c.needsOptIn && !c.withdrawn }))
	if forbidden.isEmpty() || !others.isEmpty() || len(v.optIns) > 0 {
		return nil
	}
	return &fact{kind: notOptedIn, subject: v, versions: forbidden}
}

// withoutCycleLinks drops the dependencies that a cycle's path shows anyway.
func withoutCycleLinks(facts []*fact) []*fact {
	links := map[[2]*variable]set{}
	for _, f := range facts {
		for i, t := range f.cycle {
			links[[2]*variable{t.variable, f.cycle[(i+1)%len(f.cycle)].variable}] = t.values
		}
	}
	return slices.DeleteFunc(slices.Clone(facts), func(f *fact) bool {
		return f.kind == depends && f.requirement.Range.IsAny() && f.versions.subsetOf(links[[2]*variable{f.subject, f.target}])
	})
}

// headline says which requests failed. Unless purpose is set, the verb is "update" only if all of them are updates.
func headline(purpose string, requests []*fact) string {
	verb := "update"
	var names []string
	for _, f := range requests {
		if !f.target.newest || f.target.installed == nil {
			verb = "install"
		}
		names = append(names, f.requirement.String())
	}
	verb = cmp.Or(purpose, verb)
	if len(names) > 1 {
		return fmt.Sprintf("cannot %s %s together", verb, enumerate(names))
	}
	return fmt.Sprintf("cannot %s %s", verb, enumerate(names))
}

// describe writes the lines for some facts. If focus has a variable, the explanation starts there and is about its values.
func (s *solver) describe(facts []*fact, focus term) *explanation {
	ex := &explanation{problem: s.problem, sections: map[*variable]*section{}, hints: map[hintKind]string{}}
	var all []*section
	sectionOf := func(v *variable) *section {
		if ex.sections[v] == nil {
			ex.sections[v] = &section{variable: v, node: -1}
			all = append(all, ex.sections[v])
		}
		return ex.sections[v]
	}
	seen := map[*fact]bool{}
	for _, f := range facts {
		if f.subject != nil && !seen[f] {
			sectionOf(f.subject).own = append(sectionOf(f.subject).own, f)
		}
		if f.target != nil && !seen[f] {
			sectionOf(f.target).incoming = append(sectionOf(f.target).incoming, f)
		}
		seen[f] = true
	}
	for _, c := range all {
		c.findRelevant()
		if c.variable == focus.variable {
			c.relevant = focus.values
		}
	}
	slices.SortStableFunc(all, func(a, b *section) int {
		return cmp.Or(cmp.Compare(a.startRank(focus), b.startRank(focus)), strings.Compare(a.id, b.id))
	})
	for _, c := range ex.inOrder(all) {
		ex.describeObstacles(c)
		ex.describeDependencies(c)
	}
	for _, f := range facts {
		if f.kind == dependencyCycle {
			ex.describeCycle(f)
		}
	}
	return ex
}

// startRank ranks a section as the start of an explanation. The lowest rank comes first.
func (c *section) startRank(focus term) int {
	switch {
	case c.variable == focus.variable:
		return 0
	case slices.ContainsFunc(c.incoming, func(f *fact) bool { return f.kind == requested }):
		return 1
	case len(c.incoming) == 0:
		return 2
	}
	return 3
}

// findRelevant sorts the incoming requirements, and works out which candidates they ask for. A request sorts first and
// decides alone.
func (c *section) findRelevant() {
	slices.SortStableFunc(c.incoming, func(a, b *fact) int {
		if a.subject == nil && b.subject == nil {
			return strings.Compare(a.requirement.String(), b.requirement.String())
		}
		return strings.Compare(sourceOf(a), sourceOf(b))
	})
	for _, f := range c.incoming {
		c.relevant = c.relevant.or(c.admitted(f.requirement.Range))
		if f.kind == requested {
			return
		}
	}
	if len(c.incoming) == 0 || c.installed != nil {
		c.relevant = everything()
	}
}

// sourceOf returns the id that has a requirement, or "" for the user.
func sourceOf(f *fact) string {
	if f.subject == nil {
		return ""
	}
	return f.subject.id
}

// focused narrows versions to those that the explanation is about, if there are any.
func (c *section) focused(versions set) set {
	if versions.intersects(c.relevant) {
		return versions.and(c.relevant)
	}
	return versions
}

// inOrder sorts the sections so that each chain of dependencies is followed as far as possible, but an extension comes only
// after all that depend on it.
func (ex *explanation) inOrder(all []*section) []*section {
	var byNode []*section
	var needs [][]int
	var visit func(c *section) int
	visit = func(c *section) int {
		if c.node < 0 {
			c.node = len(byNode)
			byNode = append(byNode, c)
			needs = append(needs, nil)
			slices.SortStableFunc(c.own, func(a, b *fact) int { return strings.Compare(targetOf(a), targetOf(b)) })
			for _, f := range c.own {
				if f.target != nil && f.target != c.variable {
					target := visit(ex.sections[f.target])
					needs[c.node] = append(needs[c.node], target)
				}
			}
		}
		return c.node
	}
	for _, c := range all {
		visit(c)
	}
	ordered := make([]*section, 0, len(all))
	for _, node := range topological(reversed(needs), needs) {
		ordered = append(ordered, byNode[node])
	}
	return ordered
}

// targetOf returns the id that a fact requires.
func targetOf(f *fact) string {
	if f.target == nil {
		return f.requirement.ID
	}
	return f.target.id
}

// checkPublished fails if a request's range holds no release that is still available.
func checkPublished(v *variable, request extension.Requirement) error {
	available := v.where(func(c *candidate) bool { return !c.withdrawn })
	admitted := v.admitted(request.Range)
	if admitted.intersects(available) {
		return nil
	}
	text := fmt.Sprintf("no version of %s matches %s", v.id, request.Range)
	if !admitted.isEmpty() {
		text = v.describeWithdrawn(admitted)
	}
	if available.isEmpty() {
		return failure.NotFound.Errorf("%s, and no other version is available", text).
			WithHint("ask its publisher, or look for another extension with `ext query`")
	}
	return failure.NotFound.Errorf("%s; %s", text, v.describeAvailable(available)).
		WithHint("ask for a version that is available; `ext info %s` lists them", v.id)
}
