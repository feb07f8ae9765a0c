package resolve

import (
	"slices"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/policy"
)

// forSolver states a problem in the solver's terms.
func (r *Resolver) forSolver(problem Problem, rules policy.Policy) deps.Problem {
	limits := r.limitsOf(problem)
	stated := deps.Problem{
		Verb: problem.Verb, Pre: r.options.Pre, NoDowngrade: problem.NoDowngrade, HostKnown: !rules.Target.Host.IsZero(),
		Check:    func(release *extension.Release) deps.Verdict { return verdict(rules, limits, release) },
		Provided: Provided(r.options.Host), Preferred: r.inspections.viewAll(problem.Preferred),
	}
	if byHost := stated.Provided; problem.Available != nil {
		stated.Provided = func(need extension.Requirement) (bool, error) {
			if available := problem.Available(need); available || byHost == nil {
				return available, nil
			}
			return byHost(need)
		}
	}
	if r.options.Prefetch != nil {
		stated.Prefetch = r.inspections.prefetch
	}
	for _, request := range problem.Requests {
		asked := deps.Request{Requirement: request.Requirement, Newest: request.Newest}
		if request.Given != nil {
			asked.Only = r.inspections.view(request.Given.Release)
		}
		stated.Requests = append(stated.Requests, asked)
	}
	held := make(map[string]bool, len(problem.Held))
	for _, id := range problem.Held {
		held[id] = true
	}
	stated.Installed = make([]deps.Installed, len(problem.Installed))
	for i, entry := range problem.Installed {
		stated.Installed[i] = deps.Installed{Release: entry.Release, Pinned: held[entry.ID] || r.options.Folder.State.Records[entry.ID].Pinned}
	}
	return stated
}

// verdict applies the policy, and then a command's own limits, to a candidate.
func verdict(rules policy.Policy, limits []func(*extension.Release) error, release *extension.Release) deps.Verdict {
	result := deps.Verdict{Unfit: rules.Check(policy.Listed(release), policy.Fit|policy.Server).Err(), Withdrawn: len(rules.Check(policy.Listed(release), policy.Withdrawal)) > 0}
	for _, limit := range limits {
		if result.Unfit == nil {
			result.Unfit = limit(release)
		}
	}
	return result
}

// Provided returns the test of whether one of the host's built-in extensions meets a dependency, or nil without a host.
// The test fails if the host has the extension in a version that does not do, since no other can be installed beside it.
func Provided(host Host) func(extension.Requirement) (bool, error) {
	if host == nil {
		return nil
	}
	return func(need extension.Requirement) (bool, error) {
		builtIns, err := host.BuiltIns()
		i := slices.IndexFunc(builtIns, func(b extension.BuiltIn) bool {
			return b.ID == need.ID || (!need.Range.IsCompat() && strings.EqualFold(b.ID, need.ID))
		})
		switch {
		case i < 0:
			return false, err
		case builtIns[i].Version.IsZero() || need.Range.Admits(builtIns[i].Release):
			return true, nil
		}
		return false, failure.Unresolvable.Errorf("the host has %s built in", builtIns[i].Release).
			WithHint("choose a version that was made for this host")
	}
}
