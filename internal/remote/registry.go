package remote

import (
	"context"
	"iter"
	"slices"
	"sync/atomic"

	"ext/internal/base/failure"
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
	scope   extension.Scope
	env     *source.Env
	// opened holds the source for reading, and reopened the one that replaces it if the address turns out to be of another kind.
	opened, reopened memo.Map[source.Source]
	// forChange holds the sources for publishing and withdrawing, by package format.
	forChange memo.Map[source.Source]
	// reread is the newest copy that was made because an address had expired. All packages share it, so that
	// a hundred expired addresses cost one more listing.
	reread atomic.Pointer[registry]
}

func (c *Client) newRegistry(server Server) *registry {
	address, err := source.ParseAddress(server.URL, server.Scheme, server.Token)
	if address.Path != "" && !source.IsAddress(server.Typed) {
		address.TypedPath = server.Typed
	}
	return &registry{Address: address, invalid: err, scope: server.Scope, env: c.env}
}

// serving returns the registries that may serve an id, in order of priority.
func (c *Client) serving(id string) []*registry {
	return slices.DeleteFunc(slices.Clone(c.registries), func(r *registry) bool { return !r.scope.Has(id) })
}

// isReserved reports whether an id may come only from a server that lists it.
func (c *Client) isReserved(id string) bool {
	return len(c.registries) > 0 && c.registries[0].scope.Reserved.Match(id)
}

// outOfScope returns the error for an id that none of the servers may serve.
func outOfScope(id string) error {
	return failure.Usage.Errorf("no server may serve %s", id).WithHint("add the id to a server's ids in `servers`, or name another server with --server")
}

// open returns the registry's source. The first call decides which kind of registry it is.
func (r *registry) open(ctx context.Context) (source.Source, error) {
	if r.invalid != nil {
		return nil, r.invalid
	}
	if other, ok := r.reopened.Peek(""); ok {
		return other, nil
	}
	return r.opened.Get(ctx, "", func() (source.Source, error) { return kinds.Open(ctx, r.env, r.Address) })
}

// releases returns the releases of exactly this id that the query asks for, or all of them: see source.Source.
// They may be shared with the source, so the caller must not change the slice.
func (r *registry) releases(ctx context.Context, id string, query extension.Query) (releases []*extension.Release, all bool, err error) {
	releases, err = ask(ctx, r, func(opened source.Source) (releases []*extension.Release, err error) {
		releases, all, err = opened.Releases(ctx, id, query)
		return releases, err
	})
	return releases, all, err
}

// oldestReleases yields the releases of an id from the oldest on, if the source can do that, and reports whether it can.
// The sequence is nil if the source does not have the id.
func (r *registry) oldestReleases(ctx context.Context, id string, versions extension.Range) (releases iter.Seq2[*extension.Release, error], able bool, err error) {
	opened, err := r.open(ctx)
	reader, able := opened.(source.OldestReader)
	if able {
		releases, err = reader.OldestReleases(ctx, id, versions)
	}
	return releases, able, err
}

// idInAnyCase returns the registry's spelling of an id, or "".
func (r *registry) idInAnyCase(ctx context.Context, id string) (string, error) {
	return ask(ctx, r, func(opened source.Source) (string, error) { return opened.IDInAnyCase(ctx, id) })
}

// search returns at least the releases that match. enough may be nil: see source.Source.
func (r *registry) search(ctx context.Context, filter extension.Filter, enough func(*extension.Release) bool) (*source.Listing, error) {
	return ask(ctx, r, func(opened source.Source) (*source.Listing, error) { return opened.Search(ctx, filter, enough) })
}

// locate yields where the registry may have the release's package.
func (r *registry) locate(ctx context.Context, release *extension.Release, foreign bool) iter.Seq2[source.Location, error] {
	return func(yield func(source.Location, error) bool) {
		_, err := ask(ctx, r, func(opened source.Source) (none struct{}, _ error) {
			for location, err := range opened.Locate(ctx, release, foreign) {
				if _, mismatch := kinds.AsMismatch(r.Address, opened, err); mismatch {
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
