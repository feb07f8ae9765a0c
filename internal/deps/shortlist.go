package deps

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"sync"

	"ext/internal/extension"
)

// solveLazily gives the same result as solve, but usually reads only a few releases of each extension.
//
// It first solves with a shortlist of the releases. That solution counts only if isFirstChoice shows that no release
// outside the shortlist could have changed it. In every other case, and so for every explanation, all releases are read.
// The result whole says whether the solver saw them all.
func solveLazily(ctx context.Context, provider Provider, p *indexedProblem) (s *solver, whole bool, err error) {
	if p.Prefetch != nil {
		p.Prefetch = oncePerID(p.Prefetch)
	}
	list := newShortlist(provider, p)
	for {
		s, err = solve(ctx, list, p)
		partial, outdated := list.endRound()
		if !partial || ctx.Err() != nil || errors.Is(err, errPastLimit) {
			return s, true, cmp.Or(err, ctx.Err())
		}
		if err == nil && s.isFirstChoice(provider) {
			return s, false, nil
		}
		if !outdated {
			s, err = solve(ctx, provider, p)
			return s, true, err
		}
	}
}

// oncePerID keeps the promise of Problem.Prefetch over several searches.
func oncePerID(prefetch func(*extension.Release)) func(*extension.Release) {
	var told sync.Map
	return func(release *extension.Release) {
		if _, before := told.LoadOrStore(release.ID, true); !before {
			prefetch(release)
		}
	}
}

// shortlist is a Provider that offers, for each range that it has seen on an extension, only the first choice in that range.
// It sees the ranges of the requests, of the local releases, and of the first choices themselves.
type shortlist struct {
	provider Provider
	problem  *indexedProblem

	mu sync.Mutex
	// ranges holds the ranges on each extension, by key and then by their text.
	ranges map[string]map[string]extension.Range
	// used holds, for each extension whose releases were offered only in part in this round, how many ranges it had then.
	used map[string]int
}

func newShortlist(provider Provider, p *indexedProblem) *shortlist {
	list := &shortlist{provider: provider, problem: p, ranges: map[string]map[string]extension.Range{}, used: map[string]int{}}
	for _, request := range p.Requests {
		list.note(request.Requirement)
	}
	for _, release := range p.local.releases {
		list.note(release.Requires...)
	}
	return list
}

// key joins the names that are known to stand for one extension.
func (l *shortlist) key(name string) string {
	return extension.FoldName(cmp.Or(l.problem.idOf(name), name))
}

func (l *shortlist) note(requirements ...extension.Requirement) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, requirement := range requirements {
		key := l.key(requirement.ID)
		if l.ranges[key] == nil {
			l.ranges[key] = map[string]extension.Range{}
		}
		l.ranges[key][requirement.Range.String()] = requirement.Range
	}
}

// Query implements Provider for the solver, which always asks for every release and gets only the likely ones.
func (l *shortlist) Query(ctx context.Context, name string, _ extension.Query) ([]*extension.Release, bool, error) {
	key := l.key(name)
	l.mu.Lock()
	ranges := slices.Collect(maps.Values(l.ranges[key]))
	l.mu.Unlock()
	known := len(ranges)
	if known == 0 {
		ranges = []extension.Range{{}}
	}
	var offered, read []*extension.Release
	all := false
	for _, versions := range ranges {
		only := []extension.Range{versions}
		c := criteria{required: only, optIns: only}
		if !all {
			var err error
			read, all, err = l.problem.readFor(ctx, l.provider, name, c)
			if err != nil {
				return nil, false, err
			}
		}
		choice := l.problem.firstChoice(read, c)
		isChoice := func(release *extension.Release) bool { return extension.NewestFirst(release, choice) == 0 }
		if choice != nil && !slices.ContainsFunc(offered, isChoice) {
			offered = append(offered, choice)
			l.note(choice.Requires...)
		}
	}
	if all {
		return read, true, nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if _, before := l.used[key]; !before {
		l.used[key] = known
	}
	return offered, false, nil
}

// endRound reports whether any releases were left out since the last call, and whether a range on such an extension
// turned up only after its releases were offered. Another round then offers more.
func (l *shortlist) endRound() (partial, outdated bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for key, count := range l.used {
		partial = true
		if len(l.ranges[key]) > count {
			outdated = true
		}
	}
	clear(l.used)
	return partial, outdated
}
