package source

import (
	"context"
	"iter"
	"net/url"
	"sync/atomic"

	"ext/internal/base/memo"
	"ext/internal/extension"
)

// Static is the Source for a registry on a plain web server, all of whose releases are read at once.
type Static struct {
	Address
	WholeListing
	Env *Env

	read    ReadFunc
	listing memo.Map[*Listing]
	movedTo atomic.Pointer[url.URL]
}

// ReadFunc returns all releases of a static registry, and stores them through the registry's Entry for offline use.
// It also returns where the redirects ended, or nil.
type ReadFunc func(ctx context.Context, s *Static) (releases []*extension.Release, movedTo *url.URL, err error)

// NewStatic returns the source that gets its releases from read. It makes no request.
func NewStatic(env *Env, address Address, read ReadFunc) *Static {
	s := &Static{Address: address, Env: env, read: read}
	s.WholeListing = s.List
	return s
}

// Entry returns the cache entry that serves the registry offline.
func (s *Static) Entry() Entry[[]*extension.Release] {
	return ReleasesEntry(s.Env, s.Label, "index", s.Key)
}

// Releases implements Source.
func (s *Static) Releases(ctx context.Context, id string, _ extension.Query) ([]*extension.Release, bool, error) {
	listing, err := s.List(ctx)
	return listing.Of(id), true, err
}

// List returns every release. It reads the registry once in a run.
func (s *Static) List(ctx context.Context) (*Listing, error) {
	return s.listing.Get(ctx, "", func() (*Listing, error) {
		releases, movedTo, err := s.read(ctx, s)
		if err != nil {
			return nil, err
		}
		s.movedTo.Store(movedTo)
		listing := NewListing(s.Label, releases)
		s.Env.Listed(s.Address, listing)
		return listing, nil
	})
}

// Locate implements Source. It reads the listing only if the release's own address is not enough.
func (s *Static) Locate(ctx context.Context, release *extension.Release, foreign bool) iter.Seq2[Location, error] {
	return func(yield func(Location, error) bool) {
		if release.DownloadURL != "" && (!foreign || !IsAbsolute(release.DownloadURL)) {
			if !yield(s.Resolve(s.URL, release)) {
				return
			}
		}
		listing, err := s.List(ctx)
		if err != nil {
			yield(Location{}, err)
			return
		}
		// After a redirect, the packages may lie beside either address.
		for _, base := range []*url.URL{s.URL, s.movedTo.Load()} {
			resolve := func(listed *extension.Release) (Location, error) { return s.Resolve(base, listed) }
			if base == nil {
				return
			}
			if !s.YieldListed(listing, release, resolve, yield) {
				return
			}
		}
	}
}
