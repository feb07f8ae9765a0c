package remote

import (
	"context"
	"errors"
	"iter"
	"sync/atomic"

	"ext/internal/base/memo"
	"ext/internal/extension"
	"ext/internal/remote/source"
	"ext/internal/remote/source/kinds"
)

// registry is a Server whose address has been parsed. Its source is opened when a command first needs it,
// so a mistyped server fails only the commands that would use it.
type registry struct {
	source.Address
	// invalid says why the address could not be parsed.
	invalid error
	env     *source.Env
	// reopened takes the place of opened if the address turns out to be of another kind. forChange is by package format.
	opened, reopened, forChange memo.Map[source.Source]
	// reread is the newest copy that was made because an address had expired. All packages share it, so that
	// a hundred expired addresses cost one more listing.
	reread atomic.Pointer[registry]
}

func (c *Client) newRegistry(server Server) *registry {
	address, err := source.ParseAddress(server.URL, server.Scheme, server.Token)
	if address.Path != "" && !source.IsAddress(server.Typed) {
		address.TypedPath = server.Typed
	}
	return &registry{Address: address, invalid: err, env: c.env}
}

// open decides the registry's kind, once in a run.
func (r *registry) open(ctx context.Context) (source.Source, error) {
	if r.invalid != nil {
		return nil, r.invalid
	}
	if other, ok := r.reopened.Peek(""); ok {
		return other, nil
	}
	return r.opened.Get(ctx, "", func() (source.Source, error) { return kinds.Open(ctx, r.env, r.Address) })
}

// openForChange is open for publishing a package of this format, or for withdrawing if format is "".
func (r *registry) openForChange(ctx context.Context, format string) (source.Source, error) {
	if r.invalid != nil {
		return nil, r.invalid
	}
	return r.forChange.Get(ctx, format, func() (source.Source, error) { return kinds.OpenForChange(ctx, r.env, r.Address, format) })
}

// releasesOf returns the releases of exactly this id, newest first.
func (r *registry) releasesOf(ctx context.Context, id string) ([]*extension.Release, error) {
	return ask(ctx, r, func(opened source.Source) ([]*extension.Release, error) { return allReleases(ctx, opened, id) })
}

func allReleases(ctx context.Context, opened source.Source, id string) ([]*extension.Release, error) {
	var releases []*extension.Release
	for release, err := range opened.Releases(ctx, id) {
		if err != nil {
			return nil, err
		}
		releases = append(releases, release)
	}
	return releases, nil
}

// newestOf is source.PartialReader's method for any source.
func (r *registry) newestOf(ctx context.Context, id string, wanted extension.Wanted, count int) (releases []*extension.Release, all bool, err error) {
	releases, err = ask(ctx, r, func(opened source.Source) (releases []*extension.Release, err error) {
		if partial, ok := opened.(source.PartialReader); ok {
			releases, all, err = partial.NewestReleases(ctx, id, wanted, count)
			return releases, err
		}
		all = true
		return allReleases(ctx, opened, id)
	})
	return releases, all, err
}

// oldestOf is source.OldestReader's method. able is false for a source that is none.
func (r *registry) oldestOf(ctx context.Context, id string, versions extension.Range) (releases iter.Seq2[*extension.Release, error], able bool, err error) {
	opened, err := r.open(ctx)
	reader, able := opened.(source.OldestReader)
	if able {
		releases, err = reader.OldestReleases(ctx, id, versions)
	}
	return releases, able, err
}

// idInAnyCase returns the registry's spelling of an id, or "".
func (r *registry) idInAnyCase(ctx context.Context, id string) (string, error) {
	return ask(ctx, r, func(opened source.Source) (string, error) {
		if folder, ok := opened.(source.CaseFolder); ok {
			return folder.IDInAnyCase(ctx, id)
		}
		listing, err := r.listingOf(ctx, opened)
		if err != nil {
			return "", err
		}
		return listing.IDInAnyCase(id), nil
	})
}

// list returns every release. For a source that cannot list, the listing is empty.
func (r *registry) list(ctx context.Context) (*source.Listing, error) {
	return ask(ctx, r, func(opened source.Source) (*source.Listing, error) { return r.listingOf(ctx, opened) })
}

func (r *registry) listingOf(ctx context.Context, opened source.Source) (*source.Listing, error) {
	if lister, ok := opened.(source.Lister); ok {
		return lister.List(ctx)
	}
	return source.NewListing(r.Label, nil), nil
}

// search returns at least the releases that match. For a source that cannot search, that is its whole listing.
func (r *registry) search(ctx context.Context, filter extension.Filter) (*source.Listing, error) {
	return ask(ctx, r, func(opened source.Source) (*source.Listing, error) {
		if searcher, ok := opened.(source.Searcher); ok {
			return searcher.Search(ctx, filter)
		}
		return r.listingOf(ctx, opened)
	})
}

// listOrSearch is list, but searches a source that is too large to list.
func (r *registry) listOrSearch(ctx context.Context, filter extension.Filter) (*source.Listing, error) {
	return ask(ctx, r, func(opened source.Source) (*source.Listing, error) {
		if isSearchOnly(opened) {
			return opened.(source.Searcher).Search(ctx, filter)
		}
		return r.listingOf(ctx, opened)
	})
}

// isSearchOnly is only right once the registry has answered, since that may change its kind.
func (r *registry) isSearchOnly(ctx context.Context) bool {
	opened, _ := r.open(ctx) // whoever asks the registry gets the error
	return isSearchOnly(opened)
}

func isSearchOnly(opened source.Source) bool {
	_, searches := opened.(source.Searcher)
	_, lists := opened.(source.Lister)
	return searches && !lists
}

// locate yields where the registry may have the release's package.
func (r *registry) locate(ctx context.Context, release *extension.Release, foreign bool) iter.Seq2[source.Location, error] {
	return func(yield func(source.Location, error) bool) {
		_, err := ask(ctx, r, func(opened source.Source) (none struct{}, _ error) {
			for location, err := range opened.Locate(ctx, release, foreign) {
				if _, mismatch := errors.AsType[*source.MismatchError](err); mismatch {
					return none, err
				}
				if !yield(location, err) {
					break
				}
			}
			return none, nil
		})
		if err != nil {
			yield(source.Location{}, err)
		}
	}
}
