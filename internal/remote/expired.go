package remote

import (
	"context"
	"iter"

	"ext/internal/extension"
	"ext/internal/remote/source"
)

// renewedLocations yields the locations of a release as its registries give them now. Each registry is asked at most once.
// isNew tells whether a location differs from those that were refused.
func (c *Client) renewedLocations(ctx context.Context, release *extension.Release, isNew func(source.Location) bool) iter.Seq2[source.Location, error] {
	return func(yield func(source.Location, error) bool) {
		registries, _ := c.registriesFor(ctx, release)
		for _, r := range registries {
			// Another package may have had the registry read again already. If that changed no address, a third reading would not either.
			earlier, signsAnew := r.reread.Load(), false
			if earlier != nil {
				for _, location := range earlier.currentLocations(ctx, release) {
					signsAnew = signsAnew || isNew(location)
					if !yield(location, nil) {
						return
					}
				}
				if !signsAnew {
					continue
				}
			}
			for _, location := range r.readAgain(earlier).currentLocations(ctx, release) {
				if !yield(location, nil) {
					return
				}
			}
		}
	}
}

// readAgain returns a copy of the registry that remembers nothing, and that is newer than the copy stale, which may be nil.
func (r *registry) readAgain(stale *registry) *registry {
	env := *r.env
	env.Fresh = true
	r.reread.CompareAndSwap(stale, &registry{Address: r.Address, invalid: r.invalid, env: &env})
	return r.reread.Load()
}

// currentLocations looks a release up, and returns the locations that the registry gives for it.
// A failure gives none, since the refusal that led here is the error to report.
func (r *registry) currentLocations(ctx context.Context, release *extension.Release) []source.Location {
	releases, _, err := r.newestOf(ctx, release.ID, extension.WantOnly(release.Version), 1)
	if err != nil {
		return nil
	}
	var locations []source.Location
	for _, current := range releases {
		hasOtherBytes := release.Hash != "" && current.Hash != "" && current.Hash != release.Hash
		if hasOtherBytes || !extension.SameIdentity(current, release) {
			continue
		}
		for location, err := range r.locate(ctx, current, false) {
			if err == nil {
				locations = append(locations, location)
			}
		}
	}
	return locations
}
