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

// incompatibility is a list of terms that cannot all hold. It either states a fact, or was derived from its parents and from
// settled terms, which hold whatever is decided.
type incompatibility struct {
	terms   []term
	fact    *fact
	parents []*incompatibility
	settled []term
	// contradictedBy is an assignment that makes one of the terms false. Until it is undone, there is nothing to check.
	contradictedBy *assignment
}

// factKind says where a fact comes from. The comments below name the fields of fact that each kind uses.
type factKind int

const (
	requested       factKind = iota // the user asks for requirement, which is target
	depends                         // versions of subject have requirement, which is target
	hostConflict                    // versions of subject have requirement, and the host has another version
	structural                      // nothing that a user needs to be told
	pinned                          // subject is pinned
	givenAsFile                     // subject has only a local candidate
	unfit                           // versions of subject do not fit
	unserved                        // versions of subject have no package for a platform that needs it
	withdrawn                       // versions of subject are withdrawn
	downgrade                       // versions of subject are older than the installed one
	notOptedIn                      // versions of subject are pre-releases that nothing allows
	dependencyCycle                 // the terms of cycle each depend on the next
)

// fact is the reason for an incompatibility, as explanations need it.
type fact struct {
	kind factKind
	// subject is the extension that the fact is about, and nil for a request. versions are those of its candidates that are
	// meant.
	subject     *variable
	versions    set
	requirement extension.Requirement
	target      *variable
	// lenient lets an installed target keep its unmet requirements.
	lenient bool
	// reason is the explanation of a hostConflict, or of unserved.
	reason error
	cycle  []term
}

// addFact adds the incompatibility that states a fact. Terms on one variable are merged, and those that always hold are
// dropped.
func (s *solver) addFact(f *fact, terms ...term) {
	if len(terms) == 2 && terms[0].variable == terms[1].variable {
		terms = []term{{terms[0].variable, terms[0].values.and(terms[1].values)}}
	}
	inc := &incompatibility{fact: f, terms: slices.DeleteFunc(terms, func(t term) bool { return everything().subsetOf(t.values) })}
	inc.attach()
	s.unchecked = append(s.unchecked, inc)
}

// attach lists the incompatibility with each of its variables, so that propagation checks it when one of them changes.
func (inc *incompatibility) attach() {
	for _, t := range inc.terms {
		t.incompatibilities = append(t.incompatibilities, inc)
	}
}

// exclude rules out values of a variable for good.
func (s *solver) exclude(kind factKind, v *variable, values set) {
	if !values.isEmpty() {
		s.addFact(&fact{kind: kind, subject: v, versions: values}, term{v, values})
	}
}

// require adds a request or a dependency, and remembers it where a later step needs it again.
func (s *solver) require(f *fact) {
	if f.subject != nil && f.requirement.Range.NamesPreRelease() {
		f.target.optIns = append(f.target.optIns, f)
	}
	if !f.target.complete && !f.requirement.Range.IsAny() {
		f.target.provisional = append(f.target.provisional, f)
	}
	s.addRequirement(f)
}

// addRequirement adds the incompatibility "the subject is one of these versions, and the target is outside the range".
//
// Releases that were not fetched yet count as inside the range, so load calls this again once they are there. If they are
// never fetched, the reason for that, such as a pin, becomes part of the proof.
func (s *solver) addRequirement(f *fact) {
	target := f.target
	allowed := target.admitted(f.requirement.Range)
	if !f.lenient {
		allowed = allowed.without(target.leavesUnmet)
	}
	if !target.listed {
		allowed = allowed.or(upTo(len(target.candidates)).not())
	}
	if f.subject == nil {
		s.addFact(f, term{target, allowed.not()})
	} else {
		s.addFact(f, term{f.subject, f.versions}, term{target, allowed.not()})
	}
}
