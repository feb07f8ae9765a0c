package oci

import (
	"context"
	"errors"
	"math"
	"net/http"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"ext/internal/base/failure"
	"ext/internal/extension"
	"ext/internal/remote/source"
	"ext/internal/remote/web"
)

const (
	// maxCatalogPages gives up on a catalog that lists the repositories of every customer of a hosted registry.
	maxCatalogPages = 50
	// catalogGivenUpFor is how long such a catalog is not read again. Otherwise every mistyped id would cost all those pages.
	catalogGivenUpFor = 7 * 24 * time.Hour
	// firstLook is how many versions without a package show that a repository holds something else, such as container images.
	firstLook = 3
)

// MatchName implements source.Source. A registry without a catalog knows its extensions only by their ids.
func (r *registry) MatchName(ctx context.Context, name string) (string, error) {
	if id, err := r.IDInAnyCase(ctx, name); err != nil || id != "" {
		return id, err
	}
	listing, err := r.Search(ctx, extension.Filter{}, source.IsOffered)
	if source.IsCannotList(err) {
		return "", nil
	}
	if err != nil {
		return "", err
	}
	return listing.Match(name)
}

// Search implements source.Source. It reads every repository in the catalog, unless the filter names one id.
func (r *registry) Search(ctx context.Context, filter extension.Filter, enough func(*extension.Release) bool) (*source.Listing, error) {
	if filter.ID != "" {
		name, valid := r.nameOf(filter.ID)
		if !valid {
			return r.listingOf(nil), nil
		}
		releases, err := r.survey(ctx, name, enough)
		return r.listingOf(releases), err
	}
	names, err := r.repositories(ctx)
	if err != nil {
		return nil, err
	}
	const atOnce = 32
	found := make([][]*extension.Release, len(names))
	group, groupCtx := errgroup.WithContext(ctx)
	group.SetLimit(atOnce)
	for i, name := range names {
		group.Go(func() (err error) {
			found[i], err = r.survey(groupCtx, name, enough)
			if web.IsDenial(web.FaultOf(err).Status) {
				r.env.Log.Debug("%v", err) // a catalog may name repositories that are not for everyone
				return nil
			}
			return err
		})
	}
	err = group.Wait()
	listing := r.listingOf(slices.Concat(found...))
	if err == nil {
		r.env.Listed(r.Address, listing)
	}
	return listing, err
}

// survey returns a repository's releases for a search. It reads them from the newest down to the first for which enough is true.
// For the older ones it returns what the cache has, or else only their versions.
func (r *registry) survey(ctx context.Context, name string, enough func(*extension.Release) bool) ([]*extension.Release, error) {
	hasPackages, err := r.hasPackages(ctx, name)
	if err != nil || !hasPackages {
		return nil, err
	}
	count := 1
	if enough == nil {
		count = math.MaxInt
	}
	for ; ; count *= 2 {
		found, err := r.scan(ctx, name, extension.Wanted{}, count)
		if err != nil {
			return nil, err
		}
		if len(found.unread) > 0 && !slices.ContainsFunc(found.releases, enough) {
			continue
		}
		for _, at := range found.unread {
			found.releases = append(found.releases, r.cachedOrBare(name, at)...)
		}
		return withID(found.releases, found.releases[0].ID), nil
	}
}

// hasPackages reports whether a repository holds extensions, and not container images, going by its newest tags.
// A tag whose package cannot be used counts for neither.
func (r *registry) hasPackages(ctx context.Context, name string) (bool, error) {
	tags, err := r.versionTags(ctx, name)
	for left := firstLook; err == nil && left > 0 && len(tags) > 0; tags = tags[1:] {
		var results []tagResult
		results, err = r.readAll(ctx, name, tags[:1])
		if len(results[0].releases) > 0 {
			return true, nil
		}
		if results[0].problem == nil {
			left--
		}
	}
	return false, err
}

// repositories returns the names directly below the prefix.
func (r *registry) repositories(ctx context.Context) ([]string, error) {
	return r.catalog.Get(ctx, "", func() ([]string, error) {
		names, err := source.JSONEntry[[]string](r.env, "the catalog of "+r.Label, "oci catalog", r.Key).
			Remember(func() ([]string, error) { return r.readCatalog(ctx) })
		if err != nil && r.env.Offline {
			err = source.CannotList(err)
		}
		return names, err
	})
}

// readCatalog reads _catalog, which is no part of the OCI specification. It goes through all of it,
// since registries differ in its order and in whether a page can start at a given name.
func (r *registry) readCatalog(ctx context.Context) ([]string, error) {
	const stillWorks = "everything else works with an exact id, such as `ext info ID` and `ext query --id ID`"
	tooLong := source.CannotList(failure.Failed.Errorf("%s cannot be searched: the registry's catalog is too long to read", r.Label).WithHint(stillWorks))
	// The catalog is the whole registry's, so this holds for every prefix.
	givenUp := source.JSONEntry[bool](r.env, r.Label, "oci catalog too long", r.origin.String())
	if time.Since(givenUp.SavedAt()) < catalogGivenUpFor {
		return nil, tooLong
	}
	var names []string
	pages := 0
	err := r.call(ctx, "the catalog of "+r.host, func() error {
		names, pages = nil, 0
		return r.whole().Repositories(ctx, "", func(page []string) error {
			for _, repository := range page {
				name := repository[strings.LastIndexByte(repository, '/')+1:]
				if _, valid := r.nameOf(name); valid && r.reference(name).Repository == repository {
					names = append(names, name)
				}
			}
			if pages++; pages > maxCatalogPages {
				return errors.New("too many pages")
			}
			return nil
		})
	})
	switch status := web.FaultOf(err).Status; {
	case pages > maxCatalogPages:
		givenUp.Save(true)
		return nil, tooLong
	case web.IsDenial(status) && web.IsDenial(web.FaultOf(r.ping(ctx)).Status):
		return nil, source.CannotList(failure.Denied.Errorf("the catalog of %s cannot be searched: %w", r.Label, err))
	case web.IsDenial(status):
		return nil, source.CannotList(failure.Failed.Errorf("%s cannot be searched: the registry has no catalog (_catalog), or does not show it to you", r.Label).WithHint(stillWorks))
	case slices.Contains([]int{http.StatusBadRequest, http.StatusNotFound, http.StatusMethodNotAllowed, http.StatusGone, http.StatusNotImplemented}, status):
		if err := r.checkIsRegistry(ctx); err != nil {
			return nil, err
		}
		return nil, source.CannotList(failure.Failed.Errorf("%s cannot be searched: the registry has no catalog (_catalog)", r.Label).WithHint(stillWorks))
	}
	slices.Sort(names)
	return slices.Compact(names), err
}
