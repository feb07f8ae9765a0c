package remote

import (
	"context"
	"errors"
	"slices"

	"golang.org/x/sync/errgroup"

	"ext/internal/extension"
	"ext/internal/remote/source"
)

// owner is the server that an extension belongs to, with the releases that it gave when it was first asked.
type owner struct {
	*registry
	// newest holds at least the releases of the newest version, and is empty for an unknown extension.
	newest []*extension.Release
	// all is set if newest holds every release.
	all bool
}

// Releases returns every release, withdrawn ones too, of the extension that name stands for, newest first.
func (c *Client) Releases(ctx context.Context, name string) ([]*extension.Release, error) {
	releases, _, err := c.Query(ctx, name, extension.Query{})
	return releases, err
}

// Query returns releases of the extension that name stands for, withdrawn ones too, newest first, from the first server that
// has it. An id on any server goes before a match by name. An unknown name has no releases.
//
// A narrow query spares some servers many requests. If every release is at hand anyway, Query returns them all and sets all.
func (c *Client) Query(ctx context.Context, name string, query extension.Query) (releases []*extension.Release, all bool, err error) {
	found, err := c.find(ctx, name)
	// A server that does not let us list the versions of an id may still serve those that the query names.
	if len(query.Exact) > 0 && (errors.Is(err, ErrAbsentOrDenied) || (err != nil && c.options.Offline)) {
		if exact, _ := c.ownerOf(ctx, name, query.Wanted); len(exact.newest) > 0 {
			found, err = exact, nil
		}
	}
	if err != nil || found.all {
		return slices.Clone(found.newest), true, err
	}
	releases, all, err = found.releases(ctx, found.newest[0].ID, query)
	return slices.Clone(releases), all, err
}

// find returns the owner of the extension that name stands for. It tries the name as an exact id on all servers first,
// and only then as a name or as an id in another case.
func (c *Client) find(ctx context.Context, name string) (owner, error) {
	if len(c.registries) == 0 {
		return owner{}, noServer()
	}
	if name == "" {
		return owner{all: true}, nil
	}
	return c.byName.Get(ctx, name, func() (owner, error) {
		if found, err := c.ownerOf(ctx, name, extension.Wanted{}); err != nil || len(found.newest) > 0 {
			return found, err
		}
		id, err := c.matchName(ctx, name)
		if err != nil || id == "" {
			return owner{all: true}, err
		}
		return c.ownerOf(ctx, id, extension.Wanted{})
	})
}

// ownerOf asks the servers in order for exactly this id. If an earlier server than the one that has it
// has the id in another case, the id belongs to that earlier one.
func (c *Client) ownerOf(ctx context.Context, id string, fallback extension.Wanted) (owner, error) {
	registries := c.serving(id)
	for i, r := range registries {
		found, err := lookAt(ctx, r, id, fallback)
		if err != nil {
			return owner{}, err
		}
		if len(found.newest) == 0 {
			continue
		}
		// Otherwise a public server could take a private id from whoever types it in another case.
		for _, earlier := range registries[:i] {
			owned, err := earlier.idInAnyCase(ctx, id)
			if err != nil {
				return owner{}, err
			}
			if owned != "" {
				return lookAt(ctx, earlier, owned, fallback)
			}
		}
		return found, nil
	}
	return owner{all: true}, nil
}

// lookAt reads as little as it takes to tell whether a server has an id. If that fails, it asks for the exact versions
// of fallback. Finding none of them does not show that the server lacks the id, so the failure then stands.
func lookAt(ctx context.Context, r *registry, id string, fallback extension.Wanted) (owner, error) {
	newest, all, err := r.releases(ctx, id, extension.Query{Newest: 1})
	if err != nil && len(fallback.Exact) > 0 {
		if exact, _, _ := r.releases(ctx, id, extension.Query{Wanted: fallback}); len(exact) > 0 {
			return owner{r, exact, false}, nil
		}
	}
	return owner{r, newest, all || len(newest) == 0}, err
}

// matchName returns the id that a name, or an id in another case, stands for on the first server that knows it, or "".
func (c *Client) matchName(ctx context.Context, name string) (string, error) {
	registries := c.registries
	// Otherwise any server could answer for a reserved id with a package that merely has it as its name.
	if c.isReserved(name) {
		registries = c.serving(name)
	}
	for _, r := range registries {
		id, err := ask(ctx, r, func(opened source.Source) (string, error) { return opened.MatchName(ctx, name) })
		if err != nil || (id != "" && r.scope.Has(id)) {
			return id, err
		}
	}
	return "", nil
}

// Search returns the releases that match, from all servers. An id belongs to the first server that has it,
// even if the filter hides it there.
func (c *Client) Search(ctx context.Context, filter extension.Filter) ([]*extension.Release, error) {
	return c.SearchNewest(ctx, filter, nil)
}

// SearchNewest searches all servers for a caller that shows only one release of each extension: the newest for which
// enough is true. Of the releases older than that, some servers then give only the id and the version.
// If enough is nil, all are read in full.
func (c *Client) SearchNewest(ctx context.Context, filter extension.Filter, enough func(*extension.Release) bool) ([]*extension.Release, error) {
	if len(c.registries) == 0 {
		return nil, noServer()
	}
	var found []*extension.Release
	unsearched := 0
	for i, r := range c.registries {
		listing, err := r.search(ctx, filter, enough)
		if source.IsCannotList(err) && unsearched < len(c.registries)-1 {
			c.options.Log.Warn("%v", err)
			unsearched++
			continue
		}
		if err != nil {
			return nil, err
		}
		matches := slices.DeleteFunc(slices.Clone(listing.Releases), func(release *extension.Release) bool {
			return !filter.Matches(release) || !r.scope.Has(release.ID)
		})
		for _, earlier := range c.registries[:i] {
			if matches, err = earlier.withoutOwned(ctx, matches); err != nil {
				return nil, err
			}
		}
		found = append(found, matches...)
	}
	return found, nil
}

// withoutOwned drops the releases whose id this registry has, in any case, and may serve. The ids are checked side by side,
// since some kinds of registry take a request for each.
func (r *registry) withoutOwned(ctx context.Context, releases []*extension.Release) ([]*extension.Release, error) {
	const atOnce = 32
	owned := map[string]*string{}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(atOnce)
	for _, release := range releases {
		if owned[release.ID] != nil {
			continue
		}
		spelling := new(string)
		owned[release.ID] = spelling
		if !r.scope.Has(release.ID) {
			continue
		}
		group.Go(func() (err error) {
			*spelling, err = r.idInAnyCase(ctx, release.ID)
			return err
		})
	}
	err := group.Wait()
	return slices.DeleteFunc(releases, func(release *extension.Release) bool { return *owned[release.ID] != "" }), err
}
