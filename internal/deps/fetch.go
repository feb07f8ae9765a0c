package deps

import (
	"context"
	"slices"
	"sync"

	"ext/internal/extension"
)

// fetcher queries the provider in the background, once for each name. What the solver gets from it does not depend on
// timing.
//
// The solver calls stop, releases and the methods named prefetch, which take mu. The other methods need it held, but for
// query.
type fetcher struct {
	ctx      context.Context
	cancel   context.CancelCauseFunc
	provider Provider
	problem  *indexedProblem

	mu     sync.Mutex
	byName map[string]*fetch
	// byFold holds the latest fetch of each name, ignoring case.
	byFold map[string]*fetch
	byID   map[string][]checkedRelease
	// followed holds how likely each id was when its dependencies were last prefetched, so that this is not repeated.
	followed map[string]likelihood
	// chains, by name, and queries are what the limits are checked against.
	chains  map[string]chain
	queries int
}

// fetch is the query for one name. Its releases and err may be read once done is closed.
type fetch struct {
	name              string
	started, finished bool
	// waiting holds what to follow once the releases are there.
	waiting  []prefetchRequest
	done     chan struct{}
	releases []checkedRelease
	err      error
}

// newFetcher returns a fetcher with a context of its own, which stop cancels. So does passing a limit, with that error as the cause.
func newFetcher(ctx context.Context, provider Provider, p *indexedProblem) *fetcher {
	f := &fetcher{
		provider: provider, problem: p,
		byName: map[string]*fetch{}, byFold: map[string]*fetch{}, byID: map[string][]checkedRelease{}, followed: map[string]likelihood{},
		chains: map[string]chain{},
	}
	f.ctx, f.cancel = context.WithCancelCause(ctx)
	return f
}

// stop cancels the fetches under way without waiting for them. After it, Prefetch and Provided are not called.
func (f *fetcher) stop() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.cancel(nil)
}

// releases waits for the releases of a name. They are sorted newest first.
func (f *fetcher) releases(name string) ([]checkedRelease, error) {
	next := f.prefetch(name)
	select {
	case <-next.done:
		return next.releases, next.err
	case <-f.ctx.Done():
		return nil, f.ctx.Err()
	}
}

// prefetch starts the fetch of a name, unless it was started before.
func (f *fetcher) prefetch(name string) *fetch {
	f.mu.Lock()
	defer f.mu.Unlock()
	next := f.fetchOf(name)
	f.start(next)
	return next
}

// fetchOf returns the fetch of a name without starting it.
func (f *fetcher) fetchOf(name string) *fetch {
	if f.byName[name] == nil {
		f.byName[name] = &fetch{name: name, done: make(chan struct{})}
	}
	return f.byName[name]
}

// start begins a fetch in the background, unless it was started before.
func (f *fetcher) start(next *fetch) {
	if next.started {
		return
	}
	next.started = true
	// The fetch of another name may already have returned this id's releases.
	if releases, found := f.byID[next.name]; found {
		f.finish(next, releases, nil)
		return
	}
	if err := f.countQuery(next.name); err != nil {
		f.cancel(err)
	}
	if f.ctx.Err() != nil {
		f.finish(next, nil, f.ctx.Err())
		return
	}
	folded := extension.FoldName(next.name)
	sameFold := f.byFold[folded]
	f.byFold[folded] = next
	go func() {
		releases, err := f.query(next.name, sameFold)
		f.mu.Lock()
		defer f.mu.Unlock()
		f.finish(next, releases, err)
	}()
}

// query asks the provider, and checks which releases fit. It reuses the result of sameFold, a fetch whose name differs only
// in case, unless that name was an exact id: then this name could be the exact id of another extension.
func (f *fetcher) query(name string, sameFold *fetch) ([]checkedRelease, error) {
	if sameFold != nil {
		<-sameFold.done
		if len(sameFold.releases) > 0 && sameFold.releases[0].ID != sameFold.name {
			return sameFold.releases, nil
		}
	}
	listed, _, err := f.provider.Query(f.ctx, name, extension.Query{})
	if err != nil {
		return nil, err
	}
	listed = slices.Clone(listed)
	slices.SortFunc(listed, extension.NewestFirst)
	releases := make([]checkedRelease, 0, len(listed))
	for len(listed) > 0 && f.ctx.Err() == nil {
		start := len(releases)
		version := listed[0]
		for len(listed) > 0 && listed[0].Compare(version) == 0 {
			releases = append(releases, f.problem.fit(listed[0]))
			listed = listed[1:]
		}
		releases = append(releases[:start], withoutOtherPlatforms(releases[start:])...)
	}
	return releases, f.ctx.Err()
}

// withoutOtherPlatforms takes the releases of one version. Where a build has a usable release, it drops those for other
// platforms, so that no explanation mentions them. Builds for other hosts stay, since a request may name one.
func withoutOtherPlatforms(releases []checkedRelease) []checkedRelease {
	if len(releases) == 1 {
		return releases
	}
	return slices.DeleteFunc(slices.Clone(releases), func(r checkedRelease) bool {
		return !r.usable() && slices.ContainsFunc(releases, func(other checkedRelease) bool { return other.usable() && other.IsSameBuild(r.Release) })
	})
}

// finish stores the result of a fetch, and starts on the dependencies that it shows.
func (f *fetcher) finish(next *fetch, releases []checkedRelease, err error) {
	next.releases, next.err = releases, err
	next.finished = true
	if len(releases) > 0 && f.ctx.Err() == nil {
		f.byID[releases[0].ID] = releases
		f.extendChains(next.name, releases)
		for _, request := range next.waiting {
			f.follow(request, releases)
		}
	}
	close(next.done)
}
