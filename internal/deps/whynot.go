package deps

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"ext/internal/extension"
)

// Obstacles explains why releases are not chosen in one problem. It solves the problem only if it must, and then remembers
// the result, so that asking about every extension of a large folder costs little more than asking about one.
type Obstacles struct {
	provider Provider
	problem  Problem
	// indexed is nil until the first question. lazy and whole are finished searches, over a shortlist and over all releases.
	indexed     *indexedProblem
	requests    map[string][]Request
	lazy, whole *solver
}

// NewObstacles does no work yet. Its result is not safe for concurrent use.
func NewObstacles(provider Provider, problem Problem) *Obstacles {
	// Nothing will be installed, so nothing should be downloaded.
	problem.Prefetch = nil
	return &Obstacles{provider: provider, problem: problem}
}

// WhyNot says in one short line what keeps a release of an installed id from being chosen.
// It returns "" if nothing does. If the problem does not name the id, a Newest request for it is assumed.
func (o *Obstacles) WhyNot(ctx context.Context, release *extension.Release) (_ string, err error) {
	if o.indexed == nil {
		if o.indexed, err = indexProblem(o.problem); err != nil {
			return "", err
		}
		o.requests = map[string][]Request{}
		for _, request := range o.indexed.Requests {
			o.requests[request.ID] = append(o.requests[request.ID], request)
		}
	}
	p := o.indexed
	if len(o.requests[release.ID]) == 0 {
		assumed := o.problem
		assumed.Requests = append(slices.Clone(assumed.Requests), Request{Requirement: extension.Requirement{ID: release.ID}, Newest: true})
		return NewObstacles(o.provider, assumed).WhyNot(ctx, release)
	}
	if installed := p.installed(release.ID); installed != nil && installed.Compare(release) == 0 {
		return "", nil
	}
	if reason := p.ownObstacle(release, o.requests[release.ID]); reason != "" {
		return reason, nil
	}
	if reason, err := p.blockingDependent(ctx, o.provider, release); reason != "" || err != nil {
		return reason, err
	}
	return o.fromSearch(ctx, release)
}

// fromSearch reads the reason out of a finished search.
func (o *Obstacles) fromSearch(ctx context.Context, release *extension.Release) (_ string, err error) {
	if o.lazy == nil {
		var sawAll bool
		if o.lazy, sawAll, err = solveLazily(ctx, o.provider, o.indexed); err != nil {
			return "", err
		}
		if sawAll {
			o.whole = o.lazy
		}
	}
	v := o.lazy.lookUp(release.ID)
	if o.whole == o.lazy || !v.listed {
		return o.lazy.obstacle(release), nil
	}
	if v.chosen().Compare(release) == 0 {
		return "", nil
	}
	if reason := o.lazy.excludingChoice(release); reason != "" {
		return reason, nil
	}
	// Any other reason may name releases that were not read.
	if o.whole == nil {
		if o.whole, err = solve(ctx, o.provider, o.indexed); err != nil {
			return "", err
		}
	}
	return o.whole.obstacle(release), nil
}

// ownObstacle returns a reason that involves no other extension, given the requests for this one.
func (p *indexedProblem) ownObstacle(release *extension.Release, requests []Request) string {
	v := variable{requests: requests}
	installed := p.installed(release.ID)
	canStay := installed != nil && v.requestsAdmit(installed)
	switch checked := p.fit(release); {
	case canStay && p.pins[release.ID]:
		return "pinned"
	case checked.withdrawn:
		return "withdrawn"
	case checked.unfit != nil:
		return checked.unfit.Error()
	case !v.requestsAdmit(release):
		return "outside the requested range"
	case canStay && p.NoDowngrade && release.Compare(installed) < 0:
		return "older than the installed version"
	}
	return ""
}

// blockingDependent finds the usual reason without a search: an installed dependent that has no newer version to move to.
func (p *indexedProblem) blockingDependent(ctx context.Context, provider Provider, release *extension.Release) (string, error) {
	if !p.NoDowngrade || slices.ContainsFunc(p.Requests, func(r Request) bool { return r.Only != nil || !r.Range.IsAny() }) {
		return "", nil
	}
	for _, l := range p.limits()[p.installed(release.ID)] {
		if l.requirement.Range.Admits(release) {
			continue
		}
		isNewer := func(other *extension.Release) bool { return other.Compare(l.by) > 0 }
		var releases []*extension.Release
		if !p.pins[l.by.ID] {
			var err error
			if releases, err = ReleasesUntil(ctx, provider, l.by.ID, extension.WantFrom(l.by.Version), isNewer); err != nil {
				return "", err
			}
		}
		if !slices.ContainsFunc(releases, isNewer) {
			return fmt.Sprintf("%s needs %s", l.by, l.requirement), nil
		}
	}
	return "", nil
}

// obstacle says why a finished search did not choose release.
func (s *solver) obstacle(release *extension.Release) string {
	v := s.lookUp(release.ID)
	positions := v.where(func(c *candidate) bool { return c.IsSameBuild(release) })
	if positions.isEmpty() || v.domain().intersects(positions) {
		return ""
	}
	if reason := s.excludingChoice(release); reason != "" {
		return reason
	}
	if v.candidates[v.best(positions)].needsOptIn && !v.optedIn(release) {
		return "a pre-release, which needs --pre"
	}
	// Otherwise the reason is the chain of facts that ruled the release out.
	why := newProof()
	why.addTerm(term{v, positions.not()})
	const maxShown = 3
	lines := s.describe(why.facts, term{v, positions}).lines
	if len(lines) > maxShown {
		lines = []string{lines[0], "...", lines[len(lines)-1]}
	}
	return strings.Join(lines, "; ")
}

// excludingChoice returns the shortest kind of reason, which is a chosen release whose range leaves this one out, or "".
func (s *solver) excludingChoice(release *extension.Release) string {
	v := s.lookUp(release.ID)
	for _, other := range selectFrom(s.roots).variables {
		chosen := other.chosen()
		for _, requirement := range chosen.Requires {
			if other != v && s.knownVariable(requirement) == v && !requirement.Range.Admits(release) && requirement.Range.Admits(v.chosen().Release) {
				return fmt.Sprintf("%s needs %s", chosen.Release, requirement)
			}
		}
	}
	return ""
}
