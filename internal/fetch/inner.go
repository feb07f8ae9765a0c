package fetch

import (
	"cmp"
	"context"
	"path/filepath"

	"ext/internal/base/failure"
	"ext/internal/base/progress"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/format"
	"ext/internal/remote"
)

// A file or URL may be an archive that only holds the package, as the download of a CI job is. From then on the inner
// package takes its place: its hash is the one that is recorded, so it counts as the same package when a registry offers it.

// describeInner unpacks the package within outer, which is open, and reads its release. It returns nil if outer is a package itself.
func (f Fetcher) describeInner(ctx context.Context, outer remote.Package, opened *format.Package, origin catalog.Origin) (*DirectPackage, error) {
	name, path, err := opened.UnpackInner(ctx, f.Remote.TemporaryPath)
	if err != nil || name == "" {
		return nil, err
	}
	inner, err := remote.LocalPackage(ctx, path, "")
	if err != nil {
		return nil, err
	}
	// A signature of the outer file covers the inner one, which then needs none of its own.
	withInner := f
	if outer.Signature != "" {
		withInner.Policy.Keys, inner.Signature = nil, outer.Signature
	}
	origin.Inner = name
	direct, err := withInner.describe(ctx, inner, origin)
	if err != nil || outer.Signature == "" {
		return direct, err
	}
	if _, err := f.verify(ctx, direct.Release, outer); err != nil {
		return nil, err
	}
	return direct, nil
}

// fetchInner gets a package again that came within another archive: from the cache, or else out of that archive.
func (f Fetcher) fetchInner(ctx context.Context, release *extension.Release, origin catalog.Origin, meter *progress.Meter) (remote.Package, error) {
	// The cache has only the inner package, and so cannot show a signature of the outer file.
	if pkg, cached := f.Remote.Cached(ctx, release.Hash); cached {
		pkg.FileName, pkg.Signature = filepath.Base(origin.Inner), release.Signature
		if f.checkSignature(ctx, release, pkg) == nil {
			return pkg, nil
		}
	}
	var direct *DirectPackage
	var err error
	if origin.File != "" {
		direct, err = f.FetchFile(ctx, origin.File, "")
	} else {
		f.Policy.RequireHash = false // the inner package's hash is known, and is checked below
		direct, err = f.FetchURL(ctx, origin.URL, "", "", false, meter)
	}
	if err == nil && direct.Hash != release.Hash {
		err = failure.Integrity.Errorf("%s holds another package now", cmp.Or(origin.File, origin.URL))
	}
	if err != nil {
		return remote.Package{}, unusableOrigin(release, err)
	}
	return direct.Package, nil
}
