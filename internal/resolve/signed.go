package resolve

import (
	"context"
	"fmt"

	"ext/internal/base/progress"
	"ext/internal/base/quantity"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/fetch"
	"ext/internal/platform"
)

// Signed is the inspector that applies while there are trusted keys. A signature covers a package and not its listing,
// so the package's own manifest outranks what the registry says. It must come after the inspectors that go by the listing.
type Signed struct {
	Fetcher fetch.Fetcher
	// Except reports whether a release need not be read. It may be nil.
	Except func(*extension.Release) bool
}

// Assume implements Inspector.
func (s Signed) Assume(listed *extension.Release) (*extension.Release, bool) {
	return listed, len(s.Fetcher.Policy.Keys) > 0 && (s.Except == nil || !s.Except(listed))
}

// Inspect implements Inspector. It also records the signature that was verified, which may have lain beside the package.
// It returns no release if the listing is right.
func (s Signed) Inspect(ctx context.Context, listed *extension.Release, origin catalog.Origin, meter *progress.Meter) Inspection {
	// The release of a file or a URL was read from its package in the first place.
	if origin.File != "" || origin.URL != "" {
		return Inspection{}
	}
	pkg, err := s.Fetcher.Fetch(ctx, listed, origin, meter.NewPart(listed.FileSize))
	if err != nil {
		return Inspection{Err: err}
	}
	// The package is read as a registry reads it, for no particular machine.
	s.Fetcher.Archive.Target = platform.Target{}
	opened, err := s.Fetcher.Open(ctx, pkg)
	if err != nil {
		return Inspection{Err: err}
	}
	defer opened.Close()
	held, differences := new(*listed), []string(nil)
	if manifest := opened.Own(); manifest != nil {
		held, differences = listed.HeldTo(manifest)
	}
	held.Signature = pkg.Signature
	switch {
	case len(differences) > 0:
		warning := fmt.Sprintf("the registry's listing of %s differs from its signed manifest in its %s; ext goes by the manifest",
			listed, quantity.List(differences, " and ", len(differences)))
		return Inspection{Release: held, Warnings: []string{warning}}
	case held.Signature != listed.Signature:
		return Inspection{Release: held}
	}
	return Inspection{}
}
