package deps

import (
	"iter"
	"slices"

	"ext/internal/extension"
)

// absent is the candidate that stands for "not installed".
const absent = 0

// variable is one extension, whose value the solver chooses among its candidates.
type variable struct {
	id string
	// candidates are only ever appended, so a position stays valid: absent, the local releases, then the published ones.
	candidates []candidate
	// preference holds the candidates' positions, best first.
	preference []int
	// versions groups the candidates for explanations. It is made on first use.
	versions []version

	installed *extension.Release
	// stay holds the installed release. If it has unmet requirements, it can be two candidates: the one in leavesUnmet
	// leaves them unmet, and the other demands them.
	stay, leavesUnmet set
	// locked holds the lock file's releases.
	locked   set
	requests []Request
	// newest is set if a request asks for the newest version.
	newest bool
	// isRepair marks a made-up extension. Choosing it meets one unmet requirement of an installed release.
	isRepair bool
	// movable marks what a Newest request may move: the extension that it names, and its dependencies.
	movable bool

	// complete says that no candidate will be added, and listed that the provider was asked.
	complete, listed bool
	// provisional holds the requirements on this extension that were added before it was complete.
	provisional []*fact
	// optIns holds the requirements on this extension that name a pre-release.
	optIns []*fact
	// byRequirement holds the published candidates that have each requirement, until it is added for all of them at once.
	byRequirement map[requirementKey]set

	// incompatibilities are those that have a term on this variable.
	incompatibilities []*incompatibility
	// assignments holds the assignments in force, by rising level.
	assignments []*assignment
	// These are the levels of its goals, or certain where it has none: to keep the local release, to pick the best
	// candidate, and to settle whether unmet requirements stay unmet.
	keepAt, pickAt, settleAt level
	// narrowed and widened say that the variable waits in the solver's list of that name.
	narrowed, widened bool
}

// requirementKey identifies a requirement by its text, for use as the key of a map.
type requirementKey struct{ id, versions string }

func keyOf(requirement extension.Requirement) requirementKey {
	return requirementKey{requirement.ID, requirement.Range.String()}
}

// candidate is a release that a variable can take.
type candidate struct {
	checkedRelease
	published bool
	// needsOptIn marks a pre-release that only a requirement of a chosen release can allow.
	needsOptIn bool
	// needs holds the dependencies that were added as facts so far, and pending the others.
	needs   []*variable
	pending []extension.Requirement
	// knownExpanded says that the dependencies which need no fetch were added.
	knownExpanded bool
	// fetchErr is why a pending dependency could not be fetched.
	fetchErr error
}

// checkedRelease is a release with the result of Problem.Fit.
type checkedRelease struct {
	*extension.Release
	unfit     error
	withdrawn bool
}

func (r checkedRelease) usable() bool { return r.unfit == nil && !r.withdrawn }

func (c *candidate) expanded() bool { return c.knownExpanded && len(c.pending) == 0 }

func newVariable(id string) *variable {
	return &variable{id: id, candidates: make([]candidate, absent+1, 2)}
}

// add appends a candidate as the least preferred one.
func (v *variable) add(c candidate) (position int) {
	position = len(v.candidates)
	v.candidates = append(v.candidates, c)
	v.preference = append(v.preference, position)
	v.versions = nil
	return position
}

// each yields the candidates in a set.
func (v *variable) each(among set) iter.Seq2[int, *candidate] {
	return func(yield func(int, *candidate) bool) {
		for position := range among.below(len(v.candidates)) {
			if !yield(position, &v.candidates[position]) {
				return
			}
		}
	}
}

// where returns the candidates that pass a test. The result never holds absent.
func (v *variable) where(test func(*candidate) bool) set {
	var found set
	for position := absent + 1; position < len(v.candidates); position++ {
		if test(&v.candidates[position]) {
			found.insert(position)
		}
	}
	return found
}

// admitted returns the candidates known so far that lie in a range.
func (v *variable) admitted(versions extension.Range) set {
	return v.where(func(c *candidate) bool { return versions.Admits(c.Release) })
}

// requestsAdmit reports whether every request for the extension admits release.
func (v *variable) requestsAdmit(release *extension.Release) bool {
	return !slices.ContainsFunc(v.requests, func(r Request) bool { return !r.Range.Admits(release) })
}

// best returns the most preferred candidate in a set, or absent. A pre-release that nothing chosen so far
// opts in to comes last: a release that is chosen later may still do so.
func (v *variable) best(among set) int {
	lastResort := absent
	for _, position := range v.preference {
		switch c := &v.candidates[position]; {
		case !among.has(position):
		case !c.needsOptIn || v.optedIn(c.Release):
			return position
		case lastResort == absent:
			lastResort = position
		}
	}
	return lastResort
}

// optedIn reports whether a requirement that is in force allows the pre-release.
func (v *variable) optedIn(release *extension.Release) bool {
	return slices.ContainsFunc(v.optIns, func(f *fact) bool { return f.optsInNow(release) })
}

// optsInNow reports whether the fact's subject is decided on a version that has the requirement, and the range holds
// release.
func (f *fact) optsInNow(release *extension.Release) bool {
	return f.subject.domain().subsetOf(f.versions) && f.requirement.Range.Admits(release)
}

// domain returns the values that are still possible.
func (v *variable) domain() set {
	if len(v.assignments) == 0 {
		return everything()
	}
	return v.assignments[len(v.assignments)-1].domain
}

// domainAt is domain with the less important decisions left out of account.
func (v *variable) domainAt(at level) set {
	for _, a := range slices.Backward(v.assignments) {
		if a.level <= at {
			return a.domain
		}
	}
	return everything()
}

// chosen returns the candidate of a variable that is decided.
func (v *variable) chosen() *candidate {
	for _, c := range v.each(v.domain()) {
		return c
	}
	return nil
}
