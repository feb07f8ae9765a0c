package loadplan

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/host/classes"
	"ext/internal/policy"
)

// candidate is a built-in or installed extension that may load.
type candidate struct {
	Installed
	builtIn, disabled bool
	classes           []classes.Extension
	// duplicateOf is the earlier extension that has the same id.
	duplicateOf *candidate

	// A candidate that is visited but not yet decided is waiting for its dependencies. Meeting it again means a cycle.
	visited, decided bool
	// skip is nil if it loads.
	skip *Skip
}

func (c *candidate) skipped(reason Reason, format string, args ...any) *Skip {
	return &Skip{c.ID, reason, fmt.Sprintf(format, args...)}
}

// admission decides, dependencies first, which candidates load.
type admission struct {
	*planner
	graph *deps.Graph
	byID  map[string]*candidate
	// idOwners has the owner of each lower-case id that a built-in or a loaded class has.
	idOwners map[string]*candidate
	loaded   []*candidate
}

// admitAll returns the extensions that load, in order, and lists the others as skipped.
func (p *planner) admitAll() ([]*candidate, error) {
	all, err := p.builtIns()
	if err != nil {
		return nil, err
	}
	var installed []*candidate
	for _, e := range p.Installed {
		installed = append(installed, &candidate{Installed: e, disabled: e.Disabled})
	}
	all = append(all, inOrder(installed)...)

	// The first candidate with an id keeps it, and built-ins come first.
	a := &admission{planner: p, byID: map[string]*candidate{}, idOwners: map[string]*candidate{}}
	var releases []*extension.Release
	for _, c := range all {
		key := strings.ToLower(c.ID)
		c.duplicateOf = cmp.Or(a.byID[c.ID], a.idOwners[key])
		if c.duplicateOf != nil {
			continue
		}
		a.byID[c.ID] = c
		releases = append(releases, c.Release)
		if c.builtIn {
			a.idOwners[key] = c
		}
	}
	a.graph = deps.NewGraph(releases)
	for _, c := range all {
		a.decide(c)
	}
	return a.loaded, nil
}

// decide admits or skips a candidate, after its dependencies. Calling it again does nothing.
func (a *admission) decide(c *candidate) {
	if c.visited {
		return
	}
	c.visited = true
	c.skip = a.obstacle(c)
	c.decided = true
	if c.skip != nil {
		a.plan.Skipped = append(a.plan.Skipped, *c.skip)
		return
	}
	a.loaded = append(a.loaded, c)
	for _, class := range c.classes {
		if class.Key() != "" {
			a.idOwners[class.Key()] = c
		}
	}
}

// obstacle returns the first reason to skip a candidate, or nil if it loads.
func (a *admission) obstacle(c *candidate) *Skip {
	if c.disabled {
		return c.skipped(Disabled, "it is disabled")
	}
	if c.duplicateOf != nil {
		return c.skipped(Reason(classes.DuplicateID), "its id is taken by %s", c.duplicateOf.Path)
	}
	if !c.builtIn {
		if err := (policy.Policy{Target: a.Target}).Misfit(c.Release); err != nil {
			return c.skipped(Incompatible, "it %v", err)
		}
		if skip := a.scanClasses(c); skip != nil {
			return skip
		}
	}
	for _, requirement := range c.Requires {
		if why := a.unmet(c, requirement); why != "" {
			return c.skipped(MissingDependency, "it needs %s, %s", requirement, why)
		}
	}
	for _, class := range c.classes {
		if owner := a.idOwners[class.Key()]; owner != nil && owner != c {
			return c.skipped(Reason(classes.DuplicateID), "%s has the id %q, which is taken by %s", class.Where(), *class.ID, owner.Path)
		}
	}
	return nil
}

// scanClasses finds the extension classes of a candidate, and returns a reason to skip it if any is faulty. One faulty class is
// enough, since a host that is told to load it throws.
func (a *admission) scanClasses(c *candidate) *Skip {
	result, err := a.scanner.Package(c.Path, c.Manifest)
	if err != nil {
		a.warn("%s: %v", c.ID, err)
		return nil
	}
	c.classes = result.Extensions
	a.warnOfProblems(result.Problems)
	for _, warning := range result.Warnings {
		a.warn("%s: %s", c.ID, warning)
	}
	var codes []classes.Code
	var sentences []string
	for _, class := range c.classes {
		for _, fault := range class.Faults {
			codes = append(codes, fault.Code)
			sentences = append(sentences, class.Explain(fault))
		}
	}
	if len(codes) == 0 {
		if library := a.scanner.CheckContract(c.Path, c.Manifest); library != nil {
			return c.skipped(Reason(classes.IncompatibleVersion), "it %v", library.Err())
		}
		return nil
	}
	// A host checks the contract's version before it looks at any class.
	first := codes[max(slices.Index(codes, classes.IncompatibleVersion), 0)]
	return c.skipped(Reason(first), "%s", strings.Join(sentences, "; "))
}

// unmet returns why a dependency will not be there, or "".
func (a *admission) unmet(c *candidate, requirement extension.Requirement) string {
	// A NuGet package lists the contract among its dependencies. scanClasses has checked its version.
	if a.scanner.HostHasContract() && strings.EqualFold(requirement.ID, a.scanner.Settings().Contract) {
		return ""
	}
	release := a.graph.Find(requirement.ID)
	// Mono.Addins finds a dependency only by its exact id.
	if release == nil || (requirement.Range.IsCompat() && release.ID != requirement.ID) {
		return "which is not installed"
	}
	// A built-in's computed version is unknown, and that is no fault.
	if !release.Version.IsZero() && !requirement.Range.Admits(release) {
		return fmt.Sprintf("but %s is there", release)
	}
	needed := a.byID[release.ID]
	a.decide(needed)
	switch {
	case needed == c:
	case !needed.decided:
		return "which in turn needs it (a cycle)"
	case needed.skip != nil:
		return fmt.Sprintf("which is skipped (%s)", needed.skip.Reason)
	}
	return ""
}

func (p *planner) warnOfProblems(problems []classes.Problem) {
	for _, problem := range problems {
		p.warn("%s: %s", problem.Path, problem.Message)
	}
}
