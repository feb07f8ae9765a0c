package workspace

import (
	"context"
	"errors"

	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/fetch"
	"ext/internal/install"
	"ext/internal/lockfile"
	"ext/internal/remote"
)

// A package can need more than its registry lists. This file keeps such a listing out of the lock file, and notices one
// that is in it already.

func (w Workspace) newListingChecker() *fetch.ListingChecker {
	return &fetch.ListingChecker{Fetcher: w.options.Fetcher, Display: w.options.Reporter.Watch}
}

// resolveChecked resolves the project, and does so again for as long as a locked package contradicts its listing.
func (w Workspace) resolveChecked(ctx context.Context, project lockfile.Project, previous *lockfile.File,
	mayMove func(id string) bool) (*lockfile.File, error) {
	corrections := &deps.Corrections{}
	checker := w.newListingChecker()
	for {
		locked, err := project.Resolve(ctx, corrections.Over(w.planner.Registry), previous.Corrected(corrections), mayMove)
		if err != nil {
			return nil, err
		}
		var releases []*extension.Release
		for _, entry := range locked.Extensions {
			releases = append(releases, entry.Packages...)
		}
		if w.options.DryRun {
			err = checker.CheckIfAvailable(ctx, releases, w.options.Reporter.Warn)
		} else {
			err = checker.Check(ctx, releases)
		}
		if corrections.Learn(err) {
			continue
		}
		if err != nil {
			return nil, err
		}
		if w.options.DryRun {
			return locked, nil
		}
		for _, release := range locked.Unhashed() {
			if pkg, downloaded := checker.Package(release); downloaded {
				w.lockDownloadHash(release, pkg)
			}
		}
		return locked, nil
	}
}

// lockDownloadHash gives a release that was listed without a hash that of its download.
func (w Workspace) lockDownloadHash(release *extension.Release, pkg remote.Package) {
	release.Hash, release.FileSize = pkg.Hash, pkg.Size
	w.options.Reporter.Warn("the registry gives no hash for %s; the hash of today's download is locked", release)
}

// Sync makes the folder hold exactly what the lock file says. A missing or stale lock file is resolved anew,
// and is written in the transaction that changes the folder. So is one that lacks what a package turns out to need.
func (w Workspace) Sync(ctx context.Context, options SyncOptions) (SyncResult, error) {
	corrections := &deps.Corrections{}
	for {
		result, err := w.sync(ctx, options, corrections)
		mismatch, ok := errors.AsType[*install.LockMismatchError](err)
		if !ok || !corrections.Learn(mismatch.Listing) {
			return result, err
		}
	}
}
