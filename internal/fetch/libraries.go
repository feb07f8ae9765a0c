package fetch

import (
	"context"
	"fmt"

	"golang.org/x/sync/errgroup"

	"ext/internal/base/progress"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/format"
	"ext/internal/remote"
)

// FetchLibraries returns the verified packages of a release's libraries, in their order.
// They come from the cache if they have just been resolved, and from the network for a lock file or a repair.
func (f Fetcher) FetchLibraries(ctx context.Context, release *extension.Release, meter *progress.Meter) ([]remote.Package, error) {
	libraries := release.Libraries.Installed()
	packages := make([]remote.Package, len(libraries))
	group, ctx := errgroup.WithContext(ctx)
	for i, library := range libraries {
		group.Go(func() (err error) {
			packages[i], err = f.Fetch(ctx, library.Release, catalog.Origin{}, meter.NewPart(library.FileSize))
			if err != nil {
				return fmt.Errorf("a library of %s: %w", release, err)
			}
			return nil
		})
	}
	return packages, group.Wait()
}

// OpenWithLibraries opens an extension's package together with those that FetchLibraries returned for its libraries.
// If libraries is nil, it opens the package alone.
func OpenWithLibraries(ctx context.Context, own remote.Package, libraries *extension.Libraries, packages []remote.Package,
	options format.Options) (*format.Package, error) {
	if libraries == nil {
		return format.Open(ctx, own.Path, own.FileName, options)
	}
	var files []format.Library
	for i, library := range libraries.Installed() {
		files = append(files, format.Library{File: format.File{Path: packages[i].Path, Name: packages[i].FileName}, Excluded: library.Excluded})
	}
	return format.OpenWithLibraries(ctx, format.File{Path: own.Path, Name: own.FileName}, libraries.Framework, files, options)
}
