package remote

import (
	"context"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"ext/internal/extension"
)

// This file serves commands that work without a registry, and only want its news for a warning. They never fail for it.

// BriefWait is the longest that such a command waits for all of its answers.
const BriefWait = 2 * time.Second

// AskBriefly returns what the registries list for the version of each release. It repeats no request, and sends none after the
// first failure or after BriefWait. LastListed then answers for the rest.
func (c *Client) AskBriefly(ctx context.Context, releases []*extension.Release) [][]*extension.Release {
	if c.options.Offline {
		return c.LastListed(ctx, releases)
	}
	options := c.options
	options.Retries, options.Log = 0, onlyDebug{options.Log}
	live := New(options)
	defer live.Close()
	asking, stop := context.WithTimeout(ctx, BriefWait)
	defer stop()
	return c.listVersions(ctx, releases, func(release *extension.Release) ([]*extension.Release, error) {
		if asking.Err() != nil {
			return nil, asking.Err()
		}
		listed, err := live.listVersion(asking, release)
		if err != nil && asking.Err() == nil {
			c.options.Log.Debug("no news of %s: %v", release, err)
			stop()
		}
		return listed, err
	})
}

// LastListed returns what the registries listed for the version of each release when they were last asked, which may be nothing.
// It sends no request. A registry that is a folder is read as it is now.
func (c *Client) LastListed(ctx context.Context, releases []*extension.Release) [][]*extension.Release {
	return c.listVersions(ctx, releases, nil)
}

// listVersions takes each answer from the first that has it: this run, ask unless that is nil, and the cache.
func (c *Client) listVersions(ctx context.Context, releases []*extension.Release,
	ask func(*extension.Release) ([]*extension.Release, error)) [][]*extension.Release {
	var offline *Client
	openOffline := sync.OnceFunc(func() {
		options := c.options
		options.Offline, options.Log = true, onlyDebug{options.Log}
		offline = New(options)
	})
	listings := make([][]*extension.Release, len(releases))
	var group errgroup.Group
	group.SetLimit(fewestQueries)
	for i, release := range releases {
		group.Go(func() (err error) {
			if known, ok := c.byName.Peek(release.ID); ok && (known.all || slices.ContainsFunc(known.newest, release.IsSameBuild)) {
				listings[i] = known.newest
				return nil
			}
			if ask != nil {
				if listings[i], err = ask(release); err == nil {
					return nil
				}
			}
			openOffline()
			listings[i], _ = offline.listVersion(ctx, release) // What is not cached is not known.
			return nil
		})
	}
	_ = group.Wait() // No lookup returns an error.
	if offline != nil {
		offline.Close()
	}
	return listings
}

// listVersion returns at least the releases of one version, from the registry that its package would be fetched from.
func (c *Client) listVersion(ctx context.Context, release *extension.Release) ([]*extension.Release, error) {
	registries, _ := c.registriesFor(ctx, release)
	for _, r := range registries {
		listed, _, err := r.releases(ctx, release.ID, extension.Query{Wanted: extension.WantOnly(release.Version), Newest: 1})
		if err != nil || len(listed) > 0 {
			return listed, err
		}
	}
	return nil, nil
}

// WouldDownload reports whether fetching a release or one of its libraries would take a request. It makes none.
func (c *Client) WouldDownload(ctx context.Context, release *extension.Release) bool {
	isMissing := func(release *extension.Release) bool {
		return !c.cache.HasPackage(release.Hash) && !c.isInFolder(ctx, release)
	}
	return isMissing(release) || slices.ContainsFunc(release.Libraries.Installed(), func(library extension.Library) bool { return isMissing(library.Release) })
}

// onlyDebug is a Log that turns warnings into details for --verbose.
type onlyDebug struct{ Log }

func (l onlyDebug) Warn(format string, args ...any) { l.Debug(format, args...) }
