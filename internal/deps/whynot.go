package deps

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"ext/internal/extension"
)

// WhyNot says in one short line what keeps release, a release of an installed id, from being chosen in problem.
// It returns "" if nothing does. If problem does not name the id, a Newest request for it is assumed.
func WhyNot(ctx context.Context, provider Provider, problem Problem, release *extension.Release) (string, error) {
	// Nothing will be installed, so nothing should be downloaded.
	problem.Prefetch = nil
	p, err := indexProblem(problem)
	if err != nil {
		return "", err
	}
	if !slices.ContainsFunc(p.Requests, func(r Request) bool { return r.ID == release.ID }) {
		p.Requests = append(p.Requests, Request{Requirement: extension.Requirement{ID: release.ID}, Newest: true})
	}
	if installed := p.installed(release.ID); installed != nil && installed.Compare(release) == 0 {
		return "", nil
	}
	if reason := p.ownObstacle(release); reason != "" {
		return reason, nil
	}
	if reason, err := p.blockingDependent(ctx, provider, release); reason != "" || err != nil {
		return reason, err
	}
	s, whole, err := solveLazily(ctx, provider, p)
	if err != nil {
		return "", err
	}
	v := s.lookUp(release.ID)
	if whole || !v.listed {
		return s.obstacle(release), nil
	}
	if v.chosen().Compare(release) == 0 {
		return "", nil
	}
	if reason := s.excludingChoice(release); reason != "" {
		return reason, nil
	}
	// Any other reason may name releases that were not read.
	s, err = solve(ctx, provider, p)
	if err != nil {
		return "", err
	}
	return s.obstacle(release), nil
}

// ownObstacle returns a reason that involves no other extension.
func (p *indexedProblem) ownObstacle(release *extension.Release) string {
	v := variable{requests: slices.DeleteFunc(slices.Clone(p.Requests), func(r Request) bool { return r.ID != release.ID })}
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
