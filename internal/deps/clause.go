package deps

import (
	"slices"

	"ext/internal/extension"
)

// term says that a variable's value lies in a set.
type term struct {
	*variable
	values set
}

// clause is what PubGrub calls an incompatibility: terms that cannot all hold.
// It either states a fact, or was learned from its parents and from settled terms, which hold whatever is decided.
type clause struct {
	terms   []term
	fact    *fact
	parents []*clause
	settled []term
	// refuter, while it is in force, makes one of the terms false, so that the clause needs no check.
	refuter *assignment
}

type factKind int

const (
	requested     factKind = iota // the user asks for need, which is target
	depends                       // versions of subject have need, which is target
	hostClashes                   // versions of subject have need, and the host has another version
	structural                    // nothing that a user needs to be told
	pinned                        // subject is pinned
	givenAsFile                   // subject has only a local candidate
	unfit                         // versions of subject do not fit
	withdrawn                     // versions of subject are withdrawn
	downgrade                     // versions of subject are older than the installed one
	notOptedIn                    // versions of subject are pre-releases that nothing allows
	dependsInLoop                 // the terms of cycle each depend on the next
)

// fact is the reason for a clause, as explanations need it.
type fact struct {
	kind     factKind
	subject  *variable
	versions set
	need     extension.Requirement
	target   *variable
	// lenient lets an installed target keep its unmet requirements.
	lenient bool
	reason  error
	cycle   []term
}

// state adds a fact's clause. Terms on one variable are merged, and those that always hold are dropped.
func (s *solver) state(f *fact, terms ...term) {
	if len(terms) == 2 && terms[0].variable == terms[1].variable {
		terms = []term{{terms[0].variable, terms[0].values.and(terms[1].values)}}
	}
	c := &clause{fact: f, terms: slices.DeleteFunc(terms, func(t term) bool { return everything().within(t.values) })}
	c.attach()
	s.unchecked = append(s.unchecked, c)
}

func (c *clause) attach() {
	for _, t := range c.terms {
		t.clauses = append(t.clauses, c)
	}
}

// exclude rules out values of a variable for good.
func (s *solver) exclude(kind factKind, v *variable, values set) {
	if !values.isEmpty() {
		s.state(&fact{kind: kind, subject: v, versions: values}, term{v, values})
	}
}

// require states a request or a dependency.
func (s *solver) require(f *fact) {
	if f.subject != nil && f.need.Range.NamesPreRelease() {
		f.target.optIns = append(f.target.optIns, f)
	}
	if !f.target.complete && !f.need.Range.IsAny() {
		f.target.loosely = append(f.target.loosely, f)
	}
	s.stateRequirement(f)
}

// stateRequirement takes rows that were not fetched yet to do, so it is called again when they are there.
// If they never are, the reason, such as a pin, becomes part of the proof.
func (s *solver) stateRequirement(f *fact) {
	target := f.target
	allowed := target.admitted(f.need.Range)
	if !f.lenient {
		allowed = allowed.without(target.waiving)
	}
	if !target.listed {
		allowed = allowed.or(upTo(len(target.candidates)).not())
	}
	if f.subject == nil {
		s.state(f, term{target, allowed.not()})
	} else {
		s.state(f, term{f.subject, f.versions}, term{target, allowed.not()})
	}
}
