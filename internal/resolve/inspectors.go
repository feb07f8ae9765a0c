package resolve

import (
	"context"
	"fmt"

	"ext/internal/base/progress"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/fetch"
)

// This file holds the small inspectors. Those for NuGet packages are in package libraries.

// Addins is the inspector of Mono.Addins packages. Their repositories list only the dependencies in addin.info, while the
// host goes by the add-in's own manifest and assemblies.
type Addins struct{ Fetcher fetch.Fetcher }

// Assume implements Inspector.
func (Addins) Assume(listed *extension.Release) (*extension.Release, bool) {
	return listed, listed.HasCompatScheme() || listed.Format == extension.AddinSuffix
}

// Inspect implements Inspector. It returns no release if the listing is right.
func (a Addins) Inspect(ctx context.Context, listed *extension.Release, origin catalog.Origin, meter *progress.Meter) Inspection {
	pkg, err := a.Fetcher.Fetch(ctx, listed, origin, meter.NewPart(listed.FileSize))
	if err != nil {
		return Inspection{Err: err}
	}
	opened, err := a.Fetcher.Open(ctx, pkg)
	if err != nil {
		return Inspection{Err: err}
	}
	defer opened.Close()
	return Inspection{Release: opened.Correct(listed)}
}

// Hashes is the inspector for a command that writes a lock file, where every package must have a hash.
// If a registry gives none, it takes that of the download.
type Hashes struct{ Fetcher fetch.Fetcher }

// Assume implements Inspector.
func (Hashes) Assume(listed *extension.Release) (*extension.Release, bool) {
	return listed, !extension.ValidHash(listed.Hash)
}

// Inspect implements Inspector.
func (h Hashes) Inspect(ctx context.Context, listed *extension.Release, origin catalog.Origin, meter *progress.Meter) Inspection {
	pkg, err := h.Fetcher.Fetch(ctx, listed, origin, meter.NewPart(listed.FileSize))
	if err != nil {
		return Inspection{Err: err}
	}
	hashed := *listed
	hashed.Hash, hashed.FileSize = pkg.Hash, pkg.Size
	warning := fmt.Sprintf("the registry gives no hash for %s; the hash of today's download is locked", listed)
	return Inspection{Release: &hashed, Warnings: []string{warning}}
}
