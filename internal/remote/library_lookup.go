package remote

import (
	"context"
	"iter"
	"slices"

	"ext/internal/extension"
)

// OldestFirst yields one server's releases of an id, oldest first and withdrawn ones too.
type OldestFirst = iter.Seq2[*extension.Release, error]

// ReleasesByServer yields, in the order of the servers, the releases of each one that may serve an id and has it in any case.
// They include at least those in the range, and a server is asked only when its turn comes.
//
// It is for private libraries, which NuGet takes from any feed. An extension belongs to the first server alone: see Query.
func (c *Client) ReleasesByServer(ctx context.Context, id string, versions extension.Range) iter.Seq2[OldestFirst, error] {
	return func(yield func(OldestFirst, error) bool) {
		if len(c.registries) == 0 {
			yield(nil, noServer())
		}
		for _, r := range c.serving(id) {
			if releases, err := r.oldestFirst(ctx, id, versions); (releases != nil || err != nil) && !yield(releases, err) {
				return
			}
		}
	}
}

// oldestFirst returns the registry's releases of an id in any case, or nil if it has none.
func (r *registry) oldestFirst(ctx context.Context, id string, versions extension.Range) (OldestFirst, error) {
	// A feed can leave out the pages that lie outside the range. If that fails, the usual way gives the better error.
	if releases, able, err := r.oldestReleases(ctx, id, versions); able && err == nil {
		return releases, nil
	}
	releases, _, err := r.releases(ctx, id, extension.Query{})
	if err == nil && len(releases) == 0 {
		if id, err = r.idInAnyCase(ctx, id); id != "" {
			releases, _, err = r.releases(ctx, id, extension.Query{})
		}
	}
	if err != nil || len(releases) == 0 {
		return nil, err
	}
	return func(yield func(*extension.Release, error) bool) {
		for _, release := range slices.Backward(releases) {
			if !yield(release, nil) {
				return
			}
		}
	}, nil
}
