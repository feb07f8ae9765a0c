package fetch

import (
	"context"
	"errors"

	"ext/internal/base/progress"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/remote"
)

// ListingChecker compares releases with their packages, for a command that resolves without installing.
// It looks only at releases of the compat scheme, whose listings are the ones known to omit dependencies.
type ListingChecker struct {
	Fetcher Fetcher
	Display progress.Display
	// checked holds the packages that have been compared, by packageKey.
	checked map[string]remote.Package
}

func packageKey(release *extension.Release) string {
	return release.String() + " " + release.PlatformLabel()
}

// Package returns the package of a release that Check has downloaded.
func (c *ListingChecker) Package(release *extension.Release) (pkg remote.Package, downloaded bool) {
	pkg, downloaded = c.checked[packageKey(release)]
	return pkg, downloaded
}

// Check downloads the packages that it has not seen yet. It fails with a deps.ListingError if any contradicts its listing.
func (c *ListingChecker) Check(ctx context.Context, all []*extension.Release) error {
	var releases []*extension.Release
	for _, release := range all {
		if _, done := c.Package(release); !done && release.HasCompatScheme() {
			releases = append(releases, release)
		}
	}
	if len(releases) == 0 {
		return nil
	}
	packages, err := c.Fetcher.FetchAll(ctx, releases, c.Display)
	if err != nil {
		return err
	}
	if c.checked == nil {
		c.checked = map[string]remote.Package{}
	}
	contradicted := &deps.ListingError{}
	for i, release := range releases {
		c.checked[packageKey(release)] = packages[i]
		opened, err := c.Fetcher.openQuietly(ctx, packages[i])
		if err != nil {
			return err
		}
		if actual := opened.Correct(release); actual != nil {
			contradicted.Corrections = append(contradicted.Corrections, deps.Correction{Listed: release, Actual: actual})
		}
		opened.Close()
	}
	if len(contradicted.Corrections) == 0 {
		return nil
	}
	return contradicted
}

// CheckIfAvailable is Check for a command that only reports. If a package cannot be had, it warns and goes by the listing.
func (c *ListingChecker) CheckIfAvailable(ctx context.Context, releases []*extension.Release, warn func(format string, args ...any)) error {
	err := c.Check(ctx, releases)
	if _, contradicted := errors.AsType[*deps.ListingError](err); err == nil || contradicted || ctx.Err() != nil {
		return err
	}
	warn("a package could not be read, and may have dependencies that its registry does not list: %v", err)
	return nil
}
