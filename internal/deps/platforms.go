package deps

import (
	"cmp"
	"slices"

	"ext/internal/base/failure"
	"ext/internal/extension"
)

// Platform is one of several platforms that a solution must serve. It needs a package of each of its roots, and of all that
// these packages depend on. Whatever else is in the solution need not run there.
type Platform struct {
	// Roots are some of the problem's requests.
	Roots []extension.Requirement
	// Package returns the package of a release that the platform gets, whose requirements are among those of the release.
	// An error says why there is none, and continues a sentence that starts with the release's name.
	Package func(*extension.Release) (*extension.Release, error)
}

// forbidUnserved follows the chosen releases from a platform's roots, and rules out each that has no package for it.
func (s *solver) forbidUnserved(sel *selection, platform Platform) {
	// neededBy holds the dependent through which each variable was reached, and nil for a root.
	neededBy := map[*variable]*variable{}
	var open []*variable
	reach := func(v, dependent *variable) {
		if _, seen := neededBy[v]; !seen && sel.has(v) {
			neededBy[v], open = dependent, append(open, v)
		}
	}
	for _, root := range platform.Roots {
		reach(s.lookUp(root.ID), nil)
	}
	for i := 0; i < len(open); i++ {
		v := open[i]
		chosen, reason := platform.Package(v.chosen().Release)
		if reason != nil {
			s.forbidPath(platform, v, neededBy, reason)
			continue
		}
		for _, requirement := range chosen.Requires {
			reach(s.knownVariable(requirement), v)
		}
	}
}

// forbidPath adds that v cannot be a version without a package for the platform while each extension on the path from
// the root has a version that needs the next one there.
func (s *solver) forbidPath(platform Platform, v *variable, neededBy map[*variable]*variable, reason error) {
	// Versions that lack the package for the same reason are ruled out at once, so that they need not be tried one by one.
	lacking := v.where(func(c *candidate) bool {
		_, err := platform.Package(c.Release)
		return err != nil && err.Error() == reason.Error()
	})
	terms := []term{{v, lacking}}
	for needed := v; neededBy[needed] != nil; needed = neededBy[needed] {
		dependent := neededBy[needed]
		terms = append(terms, term{dependent, dependent.where(func(c *candidate) bool {
			there, err := platform.Package(c.Release)
			return err == nil && s.dependsOn(there, needed)
		})})
	}
	s.addFact(&fact{kind: unserved, subject: v, versions: lacking, reason: reason}, terms...)
}

// describeUnserved writes which of the section's versions lack a package for a platform.
func (ex *explanation) describeUnserved(c *section) {
	var reasons []string
	lacking := map[string]set{}
	for _, f := range c.own {
		if f.kind == unserved {
			reason := f.reason.Error()
			reasons, lacking[reason] = append(reasons, reason), lacking[reason].or(f.versions)
			ex.addHint(hintFit, "%s", cmp.Or(failure.HintOf(f.reason), "`ext info "+c.id+"` shows the platforms of each version"))
		}
	}
	slices.Sort(reasons)
	for _, reason := range slices.Compact(reasons) {
		ex.addLine("%s %s", c.subject(c.focused(lacking[reason])), reason)
	}
}
