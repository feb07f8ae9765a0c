package fetch

import (
	"context"

	"ext/internal/base/failure"
	"ext/internal/base/progress"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/remote"
)

// FetchAddress downloads a package that a project lists by its URL, and returns its release for the lock file. The hash may be
// empty. It looks for a signature even without trusted keys, so that every machine locks the same.
func (f Fetcher) FetchAddress(ctx context.Context, url, hash string, temporary bool, meter *progress.Meter) (*DirectPackage, error) {
	direct, err := f.fetchURL(ctx, url, hash, remote.Transfer{Progress: meter.Download, WantSignature: true, Temporary: temporary})
	if err == nil {
		direct.Release.DownloadURL = url
		direct.Release.Address = extension.Address{URL: url, Inner: direct.Origin.Inner}
	}
	return direct, err
}

// fromAddress gets a locked package that is in no registry. The configured registries serve as its mirrors, which is how a site
// without a network gets it from a folder that `ext download --locked` has filled. Its hash tells whether a copy is the right one.
func (f Fetcher) fromAddress(ctx context.Context, release *extension.Release, meter *progress.Meter) (remote.Package, error) {
	mirrored, mirrors := *release, f
	mirrored.DownloadURL, mirrors.Frozen = "", true
	// A folder is asked first, since it answers at once, while an address that cannot be reached may take minutes to fail.
	folders := mirrors
	folders.NoDownload = true
	if pkg, err := folders.fromRegistry(ctx, &mirrored, meter); err == nil {
		return pkg, nil
	}
	pkg, err := f.fromOrigin(ctx, release, catalog.OriginOf(release), meter)
	switch kind := failure.KindOf(err); {
	case err == nil || f.NoDownload:
		return pkg, err
	case kind == failure.Network || kind == failure.NotFound || kind == failure.Denied:
		if pkg, mirrorErr := mirrors.fromRegistry(ctx, &mirrored, meter); mirrorErr == nil {
			return pkg, nil
		}
	case kind == failure.Integrity:
		return pkg, kind.Errorf("%w", err).WithHint("if the package at that address was changed on purpose, run `ext lock --upgrade %s`", release.ID)
	default:
		return pkg, err
	}
	return pkg, failure.KindOf(err).Errorf("%w", err).WithHint("check the address in the project's list, or name a mirror that has the package with --server")
}
