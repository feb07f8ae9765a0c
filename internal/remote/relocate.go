package remote

import (
	"context"
	"iter"
	"slices"

	"ext/internal/extension"
	"ext/internal/remote/source"
)

// relocate asks the registries where a release's package is now, after all its known locations have failed.
// A signed address may have expired, and an address from a lock file or a receipt has lost its signature, and may be old.
func (c *Client) relocate(ctx context.Context, release *extension.Release, a *attempts) iter.Seq2[source.Location, error] {
	return func(yield func(source.Location, error) bool) {
		offer := func(locations []source.Location) (more bool) {
			for _, location := range locations {
				if !yield(location, nil) {
					return false
				}
			}
			return true
		}
		if a.mayHaveExpired {
			c.options.Log.Debug("the address of %s may have expired, so the registry is asked again", release)
			registries, _ := c.registriesFor(ctx, release)
			for _, r := range registries {
				if !r.offerRenewed(ctx, release, a.isNew, offer) {
					return
				}
			}
		}
		// The package may also have moved, even to another server. Only its hash can show that it is the same one.
		if release.Hash == "" {
			return
		}
		if owner, err := c.find(ctx, release.ID); err == nil && len(owner.newest) > 0 {
			offer(owner.locateAll(ctx, slices.DeleteFunc(owner.samePackage(ctx, release), func(listed *extension.Release) bool {
				return listed.Hash == "" || listed.DownloadURL == release.DownloadURL
			})))
		}
	}
}

// offerRenewed reads the registry again, past all caches, and offers the locations that it then gives for a release.
// isNew tells whether a location differs from those that were refused. The result is false once offer wants no more.
func (r *registry) offerRenewed(ctx context.Context, release *extension.Release, isNew func(source.Location) bool, offer func([]source.Location) bool) bool {
	// Another package may have had the registry read again already. If that changed no address, a third reading would not either.
	earlier := r.reread.Load()
	if earlier != nil {
		locations := earlier.locateAll(ctx, earlier.samePackage(ctx, release))
		signsAnew := slices.ContainsFunc(locations, isNew)
		if more := offer(locations); !more || !signsAnew {
			return more
		}
	}
	fresh := r.readAgain(earlier)
	return offer(fresh.locateAll(ctx, fresh.samePackage(ctx, release)))
}

// readAgain returns a copy of the registry that remembers nothing and bypasses all caches. stale is the copy that the caller
// has found outdated, or nil. If another goroutine has replaced that one meanwhile, its copy is returned.
func (r *registry) readAgain(stale *registry) *registry {
	env := *r.env
	env.Fresh = true
	r.reread.CompareAndSwap(stale, &registry{Address: r.Address, invalid: r.invalid, env: &env})
	return r.reread.Load()
}

// samePackage returns what the registry lists for the package of a release: the releases with its hash or, where a hash
// is missing, with its id, version and platform. A failure gives none, since the refusal that led here is the error to report.
func (r *registry) samePackage(ctx context.Context, release *extension.Release) []*extension.Release {
	releases, _, _ := r.releases(ctx, release.ID, extension.Query{Wanted: extension.WantOnly(release.Version), Newest: 1})
	return slices.DeleteFunc(slices.Clone(releases), func(listed *extension.Release) bool {
		if release.Hash != "" && listed.Hash != "" {
			return listed.Hash != release.Hash
		}
		return !extension.SameIdentity(listed, release)
	})
}

// locateAll returns the usable locations of releases that the registry lists.
func (r *registry) locateAll(ctx context.Context, releases []*extension.Release) []source.Location {
	var locations []source.Location
	for _, release := range releases {
		for location, err := range r.locate(ctx, release, false) {
			if err == nil {
				locations = append(locations, location)
			}
		}
	}
	return locations
}
