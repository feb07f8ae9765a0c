package oci

import (
	"context"
	"fmt"
	"strings"

	"ext/internal/extension"
	"ext/internal/format"
	"ext/internal/remote/source"
	"ext/internal/remote/web"
)

// describePackage returns the release of a package that was pushed without ext's annotations, as `oras push` does.
// Only the package itself can tell its id's spelling, its dependencies and its host bounds, so it is opened here, before
// the solver relies on it. The result is cached under the package's hash, so each package is opened once.
func (r *registry) describePackage(ctx context.Context, name string, at versionTag, layer packageLayer) (*extension.Release, error) {
	// What a package without a manifest leaves unsaid comes from its file name, so that must name the repository and the tag.
	id, _ := extension.SplitFileName(layer.fileName)
	if !strings.EqualFold(id, name) {
		id = name
	}
	fileName := id + "_" + at.version.String() + extension.PackageSuffix(layer.fileName)

	target := r.env.Archive.Target
	described := source.ReleasesEntry(r.env, fileName, "oci package", layer.Digest.String(), fileName, target.String(), fmt.Sprint(target.Framework))
	if releases, _ := described.Load(); len(releases) == 1 {
		return releases[0], nil
	}
	pkg, err := r.env.Download(ctx, r.blob(name, layer.Digest.Encoded()), &extension.Release{
		ID: id, Version: at.version, Hash: layer.Digest.Encoded(), FileSize: layer.Size,
	})
	if web.IsMissing(err) {
		return nil, unusable("the registry no longer has its package")
	}
	if err != nil {
		return nil, err
	}
	release, err := r.describeFile(ctx, pkg.Path, fileName)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if err != nil {
		return nil, unusableError{err}
	}
	described.Save([]*extension.Release{release})
	return release, nil
}

func (r *registry) describeFile(ctx context.Context, path, fileName string) (*extension.Release, error) {
	options := r.env.Archive
	options.Warn = nil // unpacking it will give the warnings
	opened, err := format.Open(ctx, path, fileName, options)
	if err != nil {
		return nil, err
	}
	defer opened.Close()
	return opened.Release()
}
