package host

import (
	"context"
	"path"
	"slices"
	"strings"

	"ext/internal/base/progress"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/fetch"
	"ext/internal/format"
	"ext/internal/host/classes"
	"ext/internal/platform"
	"ext/internal/policy"
	"ext/internal/resolve"
)

// A release that was built for another version of the host's contract does not fit. A feed's listing may tell that, but only
// the assemblies are sure to. So an inspector reads them for the solver, and the rule reads them again once they are unpacked,
// which covers linked folders and the commands that choose no version.

// ContractRule returns the check that refuses a release which was built for another version of the host's contract.
func (a *App) ContractRule(target platform.Target) policy.Rule {
	return policy.Rule{Kind: policy.Contract, Check: func(subject policy.Subject) policy.Finding {
		scanner, err := a.scanner()
		switch {
		case err != nil && subject.Files != nil:
			return policy.Unchecked{Cause: err}
		case err != nil || !scanner.HostHasContract():
			return nil
		case subject.Files != nil:
			return scanner.CheckContract(subject.Files.Dir, subject.Files.Manifest)
		case subject.ContractUse != nil:
			return scanner.CheckUse(*subject.ContractUse)
		}
		return scanner.CheckUse(extension.ContractUse{Packages: target.ListedLibraries(subject.Release)})
	}}
}

// ContractInspector returns the inspector that finds out what ContractRule needs to know, or nil if the host has no contract.
// It must come after the one that resolves a release's libraries.
func (a *App) ContractInspector(fetcher fetch.Fetcher) resolve.Inspector {
	// ContractRule reports a contract that cannot be read.
	if scanner, err := a.scanner(); err == nil && scanner.HostHasContract() {
		return contractInspector{scanner, fetcher}
	}
	return nil
}

type contractInspector struct {
	scanner *classes.Scanner
	fetcher fetch.Fetcher
}

// Assume implements resolve.Inspector.
func (contractInspector) Assume(listed *extension.Release) (*extension.Release, bool) {
	return listed, true
}

// Inspect implements resolve.Inspector. It returns no release for one that fits, which so stays equal to its listing.
func (x contractInspector) Inspect(ctx context.Context, release *extension.Release, origin catalog.Origin, meter *progress.Meter) resolve.Inspection {
	pkg, err := x.fetcher.Fetch(ctx, release, origin, meter.NewPart(release.FileSize))
	if err != nil {
		return resolve.Inspection{Err: err}
	}
	libraries, err := x.fetcher.FetchLibraries(ctx, release, meter)
	if err != nil {
		return resolve.Inspection{Err: err}
	}
	options := x.fetcher.Archive
	options.Warn = nil
	opened, err := fetch.OpenWithLibraries(ctx, pkg, release.Libraries, libraries, options)
	if err != nil {
		// Unpacking reports this, and may yet succeed with the code page of the last install.
		return resolve.Inspection{}
	}
	defer opened.Close()
	use := x.useOf(ctx, opened)
	if x.scanner.CheckUse(use) == nil {
		return resolve.Inspection{}
	}
	actual := *release
	actual.ContractUse = &use
	return resolve.Inspection{Release: &actual}
}

// useOf reads the nuspec's dependencies, and the assemblies that a host would load: those at the top, and the main one.
func (x contractInspector) useOf(ctx context.Context, opened *format.Package) extension.ContractUse {
	use := extension.ContractUse{Packages: opened.Contracts}
	main := path.Clean(extension.MainOf(opened.ManifestJSON()))
	for _, part := range slices.Concat([]*format.Package{opened}, opened.Libraries()) {
		for _, e := range part.Entries() {
			if !classes.IsDLL(e.Name) || (strings.Contains(e.Name, "/") && e.Name != main) {
				continue
			}
			// A host passes over a file that is no assembly.
			if a, err := part.OpenAssembly(ctx, e); err == nil {
				use.Assemblies = append(use.Assemblies, x.scanner.ContractReferences(e.Name, a)...)
			}
		}
	}
	return use
}
