package resolve

import (
	"slices"

	"ext/internal/base/quantity"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/policy"
)

// limitsOf returns a problem's own limits, and the one that refuses the versions which are too new for min_age.
func (r *Resolver) limitsOf(problem Problem) []func(*extension.Release) error {
	return append(slices.Clip(problem.Limits), func(release *extension.Release) error {
		tooNew := r.options.Policy.Check(policy.Listed(release), policy.Age)
		if len(tooNew) == 0 || r.isAccepted(problem, release) {
			return nil
		}
		return tooNew.Err()
	})
}

// isAccepted reports whether the user has decided on a version already, so that its age does not matter:
// it is installed, locked, preferred or named exactly.
func (r *Resolver) isAccepted(problem Problem, release *extension.Release) bool {
	isSame := func(other *extension.Release) bool { return other.ID == release.ID && other.Compare(release) == 0 }
	if folder := r.options.Folder; folder != nil && folder.Get(release.ID) != nil && isSame(folder.Get(release.ID).Release) {
		return true
	}
	if entry := r.options.Locked.Entry(release.ID); entry != nil && isSame(entry.Packages[0]) {
		return true
	}
	if problem.Present != nil && problem.Present(release) {
		return true
	}
	return slices.ContainsFunc(problem.Preferred, isSame) || slices.ContainsFunc(problem.Requests, func(request Request) bool {
		if request.Given != nil {
			return isSame(request.Given.Release)
		}
		// Install turns ID@latest into an exact version, which the user has not named.
		if request.Latest || !request.Range.IsExact() || !request.Range.Admits(release) {
			return false
		}
		id, _ := extension.MatchID(request.ID, []*extension.Release{release}) // One release cannot be ambiguous.
		return id != ""
	})
}

// warnOfUnknownAges names the new choices to which min_age could not be applied.
func (r *Resolver) warnOfUnknownAges(problem Problem, choices []Choice) {
	if r.options.Policy.MinAge.Age == 0 {
		return
	}
	var names []string
	for _, choice := range choices {
		isFromRegistry := choice.Origin == catalog.Origin{Registry: choice.Source}
		if isFromRegistry && !choice.Stays && policy.PublishedAt(choice.Release).IsZero() && !r.isAccepted(problem, choice.Release) {
			names = append(names, choice.String())
		}
	}
	if names = slices.Compact(names); len(names) > 0 {
		const mostShown = 10
		r.options.Warn("the registry gives no time of publication for %s, so min_age does not apply", quantity.List(names, " and ", mostShown))
	}
}
