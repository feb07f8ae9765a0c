package deps

import (
	"context"
	"errors"
	"slices"

	"ext/internal/extension"
)

// Solve chooses a release for every request and dependency, such that the installed extensions still work.
// It finds a solution whenever there is one, and the same one whatever the order of its input and the timing of fetches.
//
// Its preferences rank as follows:
//  1. Installed versions stay, but for those that Newest requests name or depend on.
//  2. Newest requests get the newest version, dependents first, and their unmet requirements are repaired.
//  3. Their installed dependencies stay.
//  4. Preferred releases stay.
//  5. Other requests, then whatever must move, then new dependencies get the newest version.
//
// A requirement of an installed release that is unmet today binds only if a plain request or a new release leads to it.
// A cycle is a conflict unless the folder already has all its links.
//
// A request for a name or version that is not published fails as failure.NotFound, a conflict as failure.Unresolvable.
func Solve(ctx context.Context, provider Provider, problem Problem) (*Solution, error) {
	p, err := indexProblem(problem)
	if err != nil {
		return nil, err
	}
	if solution := p.satisfied(); solution != nil {
		return solution, nil
	}
	s, _, err := solveLazily(ctx, provider, p)
	if err != nil {
		return nil, err
	}
	return s.solution(), nil
}

// solve returns a solver that has found the solution. One search usually does. It searches again if an extension moved
// needlessly, or if a pre-release was refused before all releases that could opt in to it were loaded.
func solve(ctx context.Context, provider Provider, p *indexedProblem) (_ *solver, err error) {
	f := newFetcher(ctx, provider, p)
	defer func() {
		f.stop()
		// Passing a limit cancels every fetch, and the search fails with whichever of them it was waiting for.
		if cause := context.Cause(f.ctx); err != nil && errors.Is(cause, errPastLimit) {
			err = cause
		}
	}()
	f.prefetchRequests()
	keepInPlace := map[string]bool{}
	var firstFailure error
	for {
		s := &solver{ctx: ctx, problem: p, fetcher: f, keepInPlace: keepInPlace, byID: map[string]*variable{}, byName: map[string]*variable{}}
		if err := s.setUp(); err != nil {
			return nil, err
		}
		if firstFailure != nil {
			s.loadReachable()
		}
		failureProof, err := s.search()
		switch {
		case err == nil && failureProof == nil:
			before := len(keepInPlace)
			s.findNeedlessMoves()
			if len(keepInPlace) == before {
				return s, nil
			}
		case firstFailure != nil && ctx.Err() == nil:
			// Loading everything did not help, and the first explanation is the shorter one.
			return nil, firstFailure
		case err != nil:
			return nil, err
		case slices.ContainsFunc(failureProof.facts, func(f *fact) bool { return f.kind == notOptedIn }):
			// A release that was never fetched may opt in to the pre-release.
			firstFailure = s.explain(failureProof)
		default:
			return nil, s.explain(failureProof)
		}
	}
}

// findNeedlessMoves adds to keepInPlace the extensions that moved only as dependencies of versions which were not chosen in
// the end.
func (s *solver) findNeedlessMoves() {
	updated := selectFrom(slices.DeleteFunc(slices.Clone(s.roots), func(v *variable) bool { return !v.newest && !v.isRepair }))
	for _, v := range s.roots {
		if v.keepAt.class() == keepMovable && !v.stay.isEmpty() && !v.domain().intersects(v.stay) && !updated.has(v) {
			s.keepInPlace[v.id] = true
		}
	}
}

// solution reads the result out of a finished search.
func (s *solver) solution() *Solution {
	var releases []*extension.Release
	for _, v := range selectFrom(s.roots).variables {
		if !v.isRepair {
			releases = append(releases, v.chosen().Release)
		}
	}
	graph := unlinkedGraph(releases)
	graph.link(func(_ int, requirement extension.Requirement) (int, bool) {
		if provided, err := s.problem.provided(requirement); provided || err != nil {
			return 0, false
		}
		if v := s.lookUp(requirement.ID); v != nil {
			node, found := graph.exact[v.id]
			return node, found
		}
		return graph.find(requirement.ID)
	})
	ids := make([]string, len(s.problem.Requests))
	for i, request := range s.problem.Requests {
		ids[i] = s.lookUp(request.ID).id
	}
	return newSolution(graph, ids)
}

// newSolution lists a graph's releases in the order of their dependencies.
func newSolution(graph *Graph, requestedIDs []string) *Solution {
	needs := make(map[string][]string, len(graph.releases))
	for node, release := range graph.releases {
		needs[release.ID] = graph.ids(graph.needs[node])
	}
	return &Solution{Releases: graph.Order(), Requested: requestedIDs, Needs: needs}
}
