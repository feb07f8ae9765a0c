package install

import (
	"context"
	"fmt"

	"golang.org/x/sync/errgroup"

	"ext/internal/archive"
	"ext/internal/base/disk"
	"ext/internal/base/progress"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/format"
	"ext/internal/remote"
)

// An extension with private libraries is made of several packages, which Release.Libraries lists. They are unpacked into
// one staged folder and have one receipt, so the transaction, the backup and verify treat them as a single package.

// replacesLibraries reports whether a change keeps the version, but brings other libraries or another framework's files.
// That can break an extension as an update can, so unlike other reinstalls it can be rolled back.
func (p *preparedPlan) replacesLibraries(change *Change) bool {
	return change.Action == Reinstall && change.To.Libraries != nil && hasOtherLibraries(p.installed, change.From, change.To)
}

// hasOtherLibraries reports whether an installed extension, which may be nil, has other libraries or another framework's
// files than a release. Without a receipt that is not known, and counts as no.
func hasOtherLibraries(installed *catalog.Catalog, entry *catalog.Entry, release *extension.Release) bool {
	if entry == nil || (release.Libraries == nil && !entry.PrivateLibraries) {
		return false
	}
	receipt, _ := installed.CurrentReceipt(entry)
	return receipt != nil && !receipt.Release.Libraries.Equal(release.Libraries)
}

// fetchLibraries returns the verified packages of a release's libraries, in their order.
// They come from the cache if they have just been resolved, and from the network for a lock file or a repair.
func (u *unpacker) fetchLibraries(ctx context.Context, release *extension.Release, meter *progress.Meter) ([]remote.Package, error) {
	libraries := release.Libraries.Installed()
	packages := make([]remote.Package, len(libraries))
	group, ctx := errgroup.WithContext(ctx)
	for i, library := range libraries {
		group.Go(func() (err error) {
			packages[i], err = u.env.Fetcher.Fetch(ctx, library.Release, catalog.Origin{}, meter.NewPart(library.FileSize))
			if err != nil {
				return fmt.Errorf("a library of %s: %w", release, err)
			}
			return nil
		})
	}
	return packages, group.Wait()
}

// openPackage opens a staged package, together with its libraries if the release has them.
func (u *unpacker) openPackage(ctx context.Context, release *extension.Release, into *stagedPackage, options format.Options) (*format.Package, error) {
	if release.Libraries == nil {
		opened, err := format.Open(ctx, into.pkg.Path, into.pkg.FileName, options)
		into.guessesFramework = err == nil && opened.GuessesFramework()
		return opened, err
	}
	var libraries []format.Library
	for i, library := range release.Libraries.Installed() {
		pkg := into.libraries[i]
		libraries = append(libraries, format.Library{File: format.File{Path: pkg.Path, Name: pkg.FileName}, Excluded: library.Excluded})
	}
	return format.OpenWithLibraries(ctx, format.File{Path: into.pkg.Path, Name: into.pkg.FileName}, release.Libraries.Framework, libraries, options)
}

// reuseByPath returns a function that finds the cache's unpacked copy of each package that an extension is made of, by the package's path.
func (u *unpacker) reuseByPath(into *stagedPackage, folder *disk.Tree) func(path string) archive.Reuse {
	packages := map[string]remote.Package{into.pkg.Path: into.pkg}
	for _, pkg := range into.libraries {
		packages[pkg.Path] = pkg
	}
	return func(path string) archive.Reuse { return u.reuse(packages[path], folder, into.release) }
}
