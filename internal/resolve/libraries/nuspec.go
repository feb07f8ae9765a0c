package libraries

import (
	"context"
	"slices"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/base/progress"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/fetch"
	"ext/internal/format"
	"ext/internal/format/nuget"
	"ext/internal/policy"
	"ext/internal/remote"
	"ext/internal/resolve"
)

// Nuspec is the inspector for a command that needs to know whether a NuGet package fits, but not its libraries.
// It downloads a package only if the listing does not say which frameworks it is built for.
type Nuspec struct{ Fetcher fetch.Fetcher }

// Assume implements resolve.Inspector.
func (n Nuspec) Assume(listed *extension.Release) (*extension.Release, bool) {
	assumed, lacksLibraries := n.withoutLibraries(listed)
	return assumed, lacksLibraries && len(listed.Frameworks) == 0
}

// withoutLibraries returns a release whose Requires name no libraries, and reports whether its libraries are yet to be resolved.
// An extension has private libraries if it is a NuGet package, and either comes from a feed or the host's framework is known.
func (n Nuspec) withoutLibraries(listed *extension.Release) (_ *extension.Release, unresolved bool) {
	framework := n.Fetcher.Policy.Target.Framework
	switch {
	case !listed.CanHaveLibraries(), !listed.PrivateLibraries && framework.IsZero():
		return listed, false
	case listed.Libraries != nil && (framework.IsZero() || listed.Libraries.Framework == framework.String()) && !n.hasRefusedLibrary(listed):
		return listed, false // A lock file or a receipt has recorded them.
	case listed.PrivateLibraries && listed.Libraries == nil:
		return listed, true
	}
	assumed := *listed
	assumed.Libraries = nil
	// ext's own registries list the libraries and the other extensions as one. Until the package tells them apart,
	// all count as libraries.
	if !listed.PrivateLibraries {
		assumed.Requires, assumed.PrivateLibraries = nil, true
		assumed.LibraryGroups = []extension.LibraryGroup{{Needs: listed.Requires}}
	}
	return &assumed, true
}

// hasRefusedLibrary reports whether a recorded library's key or server is no longer allowed, so that it must be looked up again.
func (n Nuspec) hasRefusedLibrary(release *extension.Release) bool {
	return slices.ContainsFunc(release.Libraries.Installed(), func(library extension.Library) bool {
		return len(n.Fetcher.Policy.Check(policy.Recorded(library.Release), policy.Signer|policy.Server)) > 0
	})
}

// Inspect implements resolve.Inspector.
func (n Nuspec) Inspect(ctx context.Context, assumed *extension.Release, origin catalog.Origin, meter *progress.Meter) resolve.Inspection {
	actual, pkg, err := n.read(ctx, assumed, origin, &nuget.Part{Framework: n.Fetcher.Policy.Target.Framework}, meter)
	if err == nil && actual.FromFeed {
		actual = downloaded(actual, pkg)
	}
	return resolve.Inspection{Release: actual, Err: err}
}

// read gets an extension's own package, fills in part, and returns the release as the package shows it to be.
func (n Nuspec) read(ctx context.Context, assumed *extension.Release, origin catalog.Origin, part *nuget.Part,
	meter *progress.Meter) (*extension.Release, remote.Package, error) {
	pkg, err := n.Fetcher.Fetch(ctx, assumed, origin, meter.NewPart(assumed.FileSize))
	if err != nil {
		return nil, pkg, err
	}
	own, err := n.open(ctx, assumed, pkg, part)
	if err != nil {
		return nil, pkg, err
	}
	actual := *assumed
	actual.Frameworks, actual.Requires = own.Frameworks, extensionsNeeded(assumed, own, part)
	// A feed has no way to list the host versions and the platforms of a package's manifest.json.
	if assumed.FromFeed {
		actual.MinHost, actual.MaxHost, actual.Platforms, actual.Arch = own.MinHost, own.MaxHost, own.Platforms, own.Arch
	}
	return &actual, pkg, nil
}

// extensionsNeeded returns the dependencies that are other extensions: those of the package's manifest.json,
// and those that one of ext's own registries lists although the nuspec does not know them.
func extensionsNeeded(assumed, own *extension.Release, part *nuget.Part) []extension.Requirement {
	listed := slices.Clone(assumed.Requires)
	if !assumed.FromFeed {
		for _, group := range assumed.LibraryGroups {
			listed = append(listed, group.Needs...)
		}
	}
	needs := slices.Clone(own.Requires)
	for _, need := range listed {
		isInManifest := slices.ContainsFunc(own.Requires, func(other extension.Requirement) bool { return strings.EqualFold(other.ID, need.ID) })
		isLibrary := slices.ContainsFunc(part.Named, func(id string) bool { return strings.EqualFold(id, need.ID) })
		if !isInManifest && !isLibrary {
			needs = append(needs, need)
		}
	}
	return needs
}

// open reads a package, fills in part, and returns what the package says of itself, which must be what was asked for.
func (n Nuspec) open(ctx context.Context, listed *extension.Release, pkg remote.Package, part *nuget.Part) (*extension.Release, error) {
	// The warnings come when the package is unpacked.
	options := n.Fetcher.Archive
	options.Warn = nil
	opened, err := format.OpenPart(ctx, format.File{Path: pkg.Path, Name: pkg.FileName}, part, options)
	if err != nil {
		return nil, err
	}
	defer opened.Close()
	own, err := opened.Release()
	if err != nil {
		return nil, err
	}
	// ext's own registries may list an extension under an id of their choice, but a nuspec names a library by the package's.
	mustMatch := part.Into != nil || listed.FromFeed
	if mustMatch && (!strings.EqualFold(own.ID, listed.ID) || own.Version.Compare(listed.Version) != 0) {
		return nil, failure.Integrity.Errorf("asked for %s, but the registry sent %s", listed, own).WithHint("tell the registry's operator")
	}
	return own, nil
}

// downloaded returns a copy of a release that names the very bytes that were fetched for it.
func downloaded(release *extension.Release, pkg remote.Package) *extension.Release {
	exact := *release
	exact.Hash, exact.FileSize, exact.Signature = pkg.Hash, pkg.Size, pkg.Signature
	return &exact
}
