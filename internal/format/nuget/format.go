package nuget

import (
	"context"
	"path"
	"slices"
	"strings"

	"ext/internal/archive"
	"ext/internal/base/failure"
	"ext/internal/extension"
	"ext/internal/format/contents"
	"ext/internal/platform"
)

// Format is the .nupkg format.
type Format struct {
	// Part is nil for a package that is read on its own. Its newest framework is then taken, and its dependencies are other extensions.
	Part *Part
}

// Suffix returns ".nupkg".
func (Format) Suffix() string { return extension.NuGetSuffix }

// Match recognises a zip with a nuspec at its top. A plain package may hold such a file too, so the match is certain only if
// NuGet's tools built the zip or its name ends in .nupkg.
func (f Format) Match(p *contents.Package) contents.Match {
	if p.Container() != archive.Zip || contents.FindFile(p.Listed, IsSpecName) == nil {
		return contents.NoMatch
	}
	builtByNuGet := contents.FindFile(p.Listed, func(name string) bool { return name == ContentTypes }) != nil
	switch {
	case builtByNuGet || p.IsNamed(f.Suffix()):
		return contents.Certain
	case p.Claims(f.Suffix()):
		return contents.Probable
	}
	return contents.NoMatch
}

// Read keeps the one folder of the package that fits the target and moves it to the top.
// The metadata follows from that choice, since each framework has dependencies of its own.
func (f Format) Read(ctx context.Context, p *contents.Package) error {
	nuspec := contents.FindFile(p.Listed, IsSpecName)
	if p.IsFolder() {
		return failure.Integrity.Errorf("with %s at its top it would be read as a .nupkg", nuspec.Name).
			WithHint("build it with NuGet's own tools, or add a manifest.json")
	}
	var spec *Spec
	err := p.ReadMetadata(ctx, nuspec, func(data []byte) (err error) {
		spec, err = Parse(nuspec.Name, data)
		return err
	})
	if spec == nil {
		return err
	}
	// The decoded name is checked afresh: %2E%2E is "..".
	p.Listed = slices.DeleteFunc(p.Listed, func(e *archive.Entry) bool { return !p.SetName(e, Unescape(e.Name)) })
	var files []string
	for _, e := range p.Listed {
		if e.Kind != archive.KindFolder {
			files = append(files, e.Name)
		}
	}
	if f.Part != nil {
		f.Part.warnOfPlatformPackages(ctx, p, spec.ID())
		if f.Part.Into != nil {
			f.Part.readLibrary(ctx, p, spec, files)
			return p.MarkPrograms(ctx, mayBeProgram)
		}
	}
	chosen := f.chooseLayout(p, spec, files)
	// A manifest.json at the top of the package applies to a folder that has none of its own.
	if contents.FindManifest(p.Listed, chosen.portable.path) == nil {
		if outer := contents.FindManifest(p.Listed, ""); outer != nil {
			outer.Name = chosen.portable.path + outer.Name
		}
	}
	p.Listed = slices.DeleteFunc(p.Listed, func(e *archive.Entry) bool {
		e.Name = chosen.place(e.Name)
		return e.Name == ""
	})
	if err := p.MarkPrograms(ctx, mayBeProgram); err != nil {
		return err
	}
	if err := p.ReadManifest(ctx, contents.FindManifest(p.Listed, "")); err != nil {
		return err
	}
	// Messages name the nuspec, unless the flaws are the inner manifest's.
	if p.Manifest == nil || len(p.Manifest.Flaws) == 0 {
		p.ManifestName = nuspec.Stored
	}
	p.Manifest = spec.manifest(p.Manifest)
	p.Manifest.Frameworks = chosen.frameworks
	if f.Part != nil {
		p.Contracts = spec.contracts(f.Part.framework(), p.Target.OS)
		return f.Part.finishExtension(ctx, p, spec, chosen.assets)
	}
	p.Contracts = spec.contracts(chosen.framework, p.Target.OS)
	spec.requireDependencies(p.Manifest, chosen.framework, p.Target.OS)
	return nil
}

// mayBeProgram reports whether a file may be a helper that the extension starts. NuGet's tools store no permissions.
func mayBeProgram(e *archive.Entry) bool {
	stored := strings.ToLower(e.Stored)
	isNative := strings.Contains(stored, "/native/") || strings.Contains(stored, "/nativeassets/")
	return !isAssembly(stored) && (isNative || path.Ext(stored) == "" || path.Ext(stored) == ".sh")
}

// chooseLayout decides which folders of an extension's own package are installed.
func (f Format) chooseLayout(p *contents.Package, spec *Spec, files []string) layout {
	if chosen, ok := nextDesignLayout(p, files, spec.ID()); ok {
		if f.Part != nil {
			// Next Design's folders name no framework, so only the dependency groups can tell.
			f.Part.guessFramework(spec, assetFolders{}, p.Target.OS)
		}
		return chosen
	}
	if f.Part != nil {
		folders, chosen := f.Part.chooseAssets(p, spec, files)
		return nearestLayout(folders, chosen, f.Part.framework())
	}
	chosen := newestLayout(files, p.Target.OS)
	if slices.ContainsFunc(chosen.frameworks, func(name string) bool { return platform.FrameworkNamed(name).System != "" }) {
		p.Choice.System = p.Target.OS.String()
	}
	if p.Target.OS != 0 && !runsOn(chosen.framework, p.Target.OS) {
		p.Warn("it has no framework for " + p.Target.OS.String() + ", so " + strings.TrimSuffix(chosen.portable.path, "/") + " is used")
	}
	return chosen
}

// Correct marks a release as a NuGet package if its registry lists it under another format, so that it gets private libraries.
// It returns nil if the listing is right, or if the host's framework is not known.
func (Format) Correct(p *contents.Package, listed *extension.Release) *extension.Release {
	if listed.Format == extension.NuGetSuffix || p.Target.Framework.IsZero() {
		return nil
	}
	actual := *listed
	actual.Format = extension.NuGetSuffix
	return &actual
}
