// Package generalupdate is the source for a server that speaks GeneralUpdate's Query and Download, as `ext serve` does.
// Publishing and withdrawing work only with `ext serve`.
//
// Servers and proxies differ in how they take a query, so method.go finds a way that works, and paging.go trusts totals
// only as far as the pages bear them out. Each query is sent once in a run, and its result is cached for offline use.
// A failure is never taken for "no such id".
package generalupdate

import (
	"context"
	"iter"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"

	"ext/internal/base/failure"
	"ext/internal/base/memo"
	"ext/internal/extension"
	"ext/internal/remote/cache"
	"ext/internal/remote/source"
)

// service is a registry that speaks GeneralUpdate's Query and Download.
type service struct {
	env *source.Env
	source.Address
	source.WholeListing
	methods *methodChoice
	// results holds the result of each query of this run, by its cache key.
	results memo.Map[*source.Listing]
	// ignoresFilters is set once a response shows it. From then on the one listing serves every query.
	ignoresFilters atomic.Bool
}

// Open takes every http address, so it is the last kind to be tried. It implements source.Kind.
func Open(_ context.Context, env *source.Env, address source.Address) (source.Source, error) {
	if !address.IsHTTP() {
		return nil, source.ErrOtherKind
	}
	s := &service{env: env, Address: address, methods: newMethodChoice(env.QueryMethod)}
	s.WholeListing = s.list
	return s, nil
}

// Releases implements source.Source with one query for the id.
func (s *service) Releases(ctx context.Context, id string, _ extension.Query) ([]*extension.Release, bool, error) {
	listing, err := s.matching(ctx, extension.Filter{ID: id})
	return listing.Of(id), true, err
}

// MatchName implements source.Source. It tries a query for the name first, which is cheaper than the whole listing.
func (s *service) MatchName(ctx context.Context, name string) (string, error) {
	listing, err := s.matching(ctx, extension.Filter{Name: name})
	if err != nil {
		return "", err
	}
	if id, err := listing.Match(name); err != nil || id != "" {
		return id, err
	}
	return s.WholeListing.MatchName(ctx, name)
}

// Search implements source.Source.
func (s *service) Search(ctx context.Context, filter extension.Filter, _ func(*extension.Release) bool) (*source.Listing, error) {
	listing, err := s.matching(ctx, filter)
	// A server may compare these three letter by letter, and so miss what ext takes for a match.
	if err == nil && (filter.ID != "" || filter.Category != "" || !filter.Version.IsZero()) && !slices.ContainsFunc(listing.Releases, filter.Matches) {
		return s.list(ctx)
	}
	return listing, err
}

// list returns every release of the service.
func (s *service) list(ctx context.Context) (*source.Listing, error) {
	return s.ask(ctx, extension.Filter{})
}

// matching returns at least the releases that the server takes to match the filter.
// It sends no query if an earlier result or the whole listing covers the filter.
func (s *service) matching(ctx context.Context, filter extension.Filter) (*source.Listing, error) {
	filter.Text = "" // the protocol has no search for free text
	if listing, ok := s.results.Peek(s.queryKey(filter)); ok {
		return listing, nil
	}
	if _, listed := s.results.Peek(s.queryKey(extension.Filter{})); listed || s.ignoresFilters.Load() {
		return s.list(ctx)
	}
	return s.ask(ctx, filter)
}

// queryKey names the result of a query, in memory and in the cache.
func (s *service) queryKey(filter extension.Filter) string {
	return cache.Key("query", s.Key, queryParameters(filter, 0))
}

// entry returns the cache entry for the result of a query.
func (s *service) entry(filter extension.Filter) source.Entry[[]*extension.Release] {
	subject := "the listing of " + s.Label
	if name := filter.ID + filter.Name; name != "" {
		subject = s.AnswerFor(name)
	}
	return source.ReleasesEntry(s.env, subject, s.queryKey(filter))
}

// ask sends a query once in a run, and stores its result for offline use.
func (s *service) ask(ctx context.Context, filter extension.Filter) (*source.Listing, error) {
	return s.results.Get(ctx, s.queryKey(filter), func() (*source.Listing, error) {
		entry := s.entry(filter)
		// The whole listing answers any query, so offline the newer of the two counts.
		if s.env.Offline && filter != (extension.Filter{}) && s.entry(extension.Filter{}).SavedAt().After(entry.SavedAt()) {
			return s.list(ctx)
		}
		releases, err := entry.Remember(func() ([]*extension.Release, error) { return s.query(ctx, filter) })
		listing := source.NewListing(s.Label, releases)
		if err != nil {
			return listing, err
		}
		// Some servers match an id by part, so only a release that does not even contain it shows that the filter was ignored.
		unrelated := func(release *extension.Release) bool { return !extension.Filter{Text: filter.ID}.Matches(release) }
		if filter.ID != "" && !s.env.Offline && slices.ContainsFunc(releases, unrelated) {
			s.ignoresFilters.Store(true)
		}
		if filter == (extension.Filter{}) {
			s.env.Listed(s.Address, listing)
		}
		return listing, nil
	})
}

// endpoint returns the address of an escaped path below the service, with the service's own query before the given one.
func (s *service) endpoint(escapedPath, query string) *url.URL {
	address := *s.URL
	address.RawPath = s.URL.EscapedPath() + "/" + escapedPath
	address.Path, _ = url.PathUnescape(address.RawPath) // both halves are escaped
	address.RawQuery = strings.Trim(s.URL.RawQuery+"&"+query, "&")
	return &address
}

// Locate implements source.Source without a query.
func (s *service) Locate(_ context.Context, release *extension.Release, foreign bool) iter.Seq2[source.Location, error] {
	return func(yield func(source.Location, error) bool) {
		for location, err := range s.locations(release, foreign) {
			if !yield(location, err) {
				return
			}
		}
		// A lock file leads here without a query, so nothing has shown yet that this is a service and not a feed.
		if release.PrivateLibraries && !s.methods.hasWorked() {
			yield(source.Location{}, &source.MismatchError{Err: failure.NotFound.Errorf("%s does not have %s", s.Label, release)})
		}
	}
}

// locations yields the release's own address and the service's Download/{id}. The latter comes first if the id is known
// to have one release, and last otherwise, because a plain server ignores the version that is asked for.
func (s *service) locations(release *extension.Release, foreign bool) iter.Seq2[source.Location, error] {
	query := "version=" + url.QueryEscape(release.Version.String())
	if foreign && release.Hash != "" {
		query += "&hash=" + release.Hash // a mirror may have the version for several platforms, under other file names
	}
	byID := source.Location{URL: s.endpoint("Download/"+source.EscapeSegment(release.ID), query), Credential: s.Credential, AnyVersion: true}
	return func(yield func(source.Location, error) bool) {
		if release.DownloadURL == "" || (foreign && source.IsAbsolute(release.DownloadURL)) {
			byID.Shared = s.countKnown(release.ID) > 1
			yield(byID, nil)
			return
		}
		own, err := s.Resolve(s.endpoint("", ""), release)
		if s.countKnown(release.ID) == 1 {
			if yield(byID, nil) {
				yield(own, err)
			}
			return
		}
		if yield(own, err) {
			yield(byID, nil)
		}
	}
}

// countKnown counts the releases of an id among what this run has already asked.
func (s *service) countKnown(id string) int {
	listing, ok := s.results.Peek(s.queryKey(extension.Filter{ID: id}))
	if !ok {
		listing, ok = s.results.Peek(s.queryKey(extension.Filter{}))
	}
	if !ok {
		return 0
	}
	return len(listing.Of(id))
}
