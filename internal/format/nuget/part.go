package nuget

import (
	"context"
	"path"
	"slices"
	"strings"

	"ext/internal/archive"
	"ext/internal/base/assembly"
	"ext/internal/base/jsondoc"
	"ext/internal/extension"
	"ext/internal/format/contents"
	"ext/internal/platform"
)

// Part is a package as one part of an extension with private libraries: the extension itself, or one of the libraries.
// Its files and dependencies are chosen by NuGet's rules. The caller sets the first group of fields, and Format.Read the second.
type Part struct {
	// Framework is the host's. If it is zero, Read sets it to the package's newest, if that has any.
	Framework platform.Framework
	// Contract names an assembly that the host brings, besides those of the hosts that ext knows. It is never installed.
	Contract string
	// Into is the extension that a library is read for, and nil for the extension itself.
	Into *Folder
	// Excluded are the kinds of a library's files to leave out.
	Excluded extension.Assets

	// Dependencies are the libraries that the package needs, without the host's contract.
	Dependencies []Dependency
	// Named are the ids that the nuspec names, for whatever framework.
	Named []string
	// Folder is set for the extension itself.
	Folder *Folder
}

// IsContract reports whether an id, or the name of an assembly, is that of the host's contract, or of a known host's.
func IsContract(name, contract string) bool {
	return isHostContract(name) || strings.EqualFold(name, contract)
}

// isContractFile reports whether a file is a copy of the host's contract in some other package. It must be left out: a host
// that loaded it would see other types than its own.
func (t *Part) isContractFile(name string, spec *Spec) bool {
	return isAssembly(name) && IsContract(assembly.Stem(name), t.Contract) && !IsContract(spec.ID(), t.Contract)
}

// framework returns the framework to choose files and dependencies by. That is FamilyAny if neither the host nor the package
// names one.
func (t *Part) framework() platform.Framework {
	if t.Framework.IsZero() {
		return anyFramework()
	}
	return t.Framework
}

// guessFramework sets Framework to the newest one that the package supports, unless the host's is known.
func (t *Part) guessFramework(spec *Spec, folders assetFolders, target extension.Platforms) {
	frameworks := frameworksOf(folders.managed)
	if len(frameworks) == 0 {
		_, frameworks = spec.groups()
	}
	i := newest(frameworks, target)
	if !t.Framework.IsZero() || i < 0 || frameworks[i].Family < platform.FamilyFramework {
		return
	}
	t.Framework = frameworks[i]
	// Every host that is still in use has at least these, and newer libraries need them.
	for _, floor := range []string{"netstandard2.0", "net472"} {
		if oldest := platform.FrameworkNamed(floor); t.Framework.Family == oldest.Family && t.Framework.Compare(oldest) < 0 {
			t.Framework = oldest
		}
	}
}

// rids returns the runtime ids whose files a target can use, the best first.
func (t *Part) rids(target platform.Target) []string { return target.RID().FallbacksFor(t.framework()) }

// chooseAssets sorts a package's files into folders, and picks those for the host. It warns where the SDK does.
func (t *Part) chooseAssets(p *contents.Package, spec *Spec, files []string) (assetFolders, assets) {
	p.Choice.AddRuntimes(p.Target, runtimeIDs(files))
	if t.Framework.IsZero() {
		t.guessFramework(spec, findAssetFolders(files, t.rids(p.Target)), p.Target.OS)
	}
	rids := t.rids(p.Target)
	folders := findAssetFolders(files, rids)
	chosen := folders.choose(t.framework(), rids)
	if chosen.managed.path == "" {
		if fallback := folders.choose(platform.Unversioned(), rids); fallback.managed.path != "" {
			chosen.portable, chosen.managed, chosen.satellites = fallback.portable, fallback.managed, fallback.satellites
			p.Warn("its assemblies in " + chosen.managed.path + " name no version of .NET, so they may not work on " + t.Framework.String())
		}
	}
	if unused := unusedRIDs(files, rids); len(unused) > 0 {
		p.Warn("its files for " + strings.Join(unused, ", ") + " are left out, as the .NET SDK leaves out those for one version or distribution of a system; " +
			"if it needs them, the publisher must move them to runtimes/" + platform.PortableRID(unused[0]))
	}
	return folders, chosen
}

// unusedRIDs returns the runtime ids of a package that are for the target's system, but are not among rids
// because they name a version or a distribution of it.
func unusedRIDs(files, rids []string) (unused []string) {
	for _, name := range files {
		rid := specificFile(name).RID
		if rid != "" && !slices.Contains(rids, rid) && slices.Contains(rids, platform.PortableRID(rid)) && !slices.Contains(unused, rid) {
			unused = append(unused, rid)
		}
	}
	return unused
}

// runtimeIDs returns the runtime ids that a package has folders for, in their portable form. It may repeat one.
func runtimeIDs(files []string) (ids []string) {
	specific := slices.DeleteFunc(slices.Clone(files), func(name string) bool { return topFolder(name) != "runtimes" })
	folders := findAssetFolders(specific, nil)
	for _, folder := range slices.Concat(folders.managed, folders.native) {
		ids = append(ids, platform.PortableRID(folder.rid))
	}
	return ids
}

// readDependencies sets Dependencies and Named. An id that the manifest itself requires is another extension, and no library.
func (t *Part) readDependencies(p *contents.Package, spec *Spec) {
	dependencies, flaws := spec.dependencies(t.framework(), p.Target.OS)
	p.Manifest.Flaws = append(p.Manifest.Flaws, flaws...)
	seen := map[string]bool{}
	for _, need := range p.Manifest.Requires {
		seen[strings.ToLower(need.ID)] = true
	}
	for _, dependency := range dependencies {
		if id := strings.ToLower(dependency.ID); !seen[id] && !IsContract(id, t.Contract) {
			seen[id], t.Dependencies = true, append(t.Dependencies, dependency)
		}
	}
	t.Named = spec.dependencyIDs()
}

// finishExtension ends the reading of the extension's own package, once its manifest is known. It finds the main assembly,
// moves the files for the platform to where the runtime looks for them, and sets Folder for the libraries that follow.
func (t *Part) finishExtension(ctx context.Context, p *contents.Package, spec *Spec, chosen assets) error {
	t.readDependencies(p, spec)
	p.Listed = slices.DeleteFunc(p.Listed, func(e *archive.Entry) bool { return t.isContractFile(e.Name, spec) })
	t.Folder = &Folder{framework: t.Framework, rids: t.rids(p.Target)}
	t.Folder.findMain(p, spec.ID(), chosen.managed)
	if err := t.Folder.readOwnDeps(ctx, p); err != nil {
		return err
	}

	// The files for the platform still lie below runtimes/. They replace the portable ones of the same name.
	var specific, portable []*archive.Entry
	moved := map[string]bool{}
	for _, e := range p.Listed {
		if name := t.Folder.placeSpecific(e, chosen); name != e.Name {
			e.Name, moved[strings.ToLower(name)] = name, true
			specific = append(specific, e)
		} else {
			portable = append(portable, e)
		}
	}
	portable = slices.DeleteFunc(portable, func(e *archive.Entry) bool { return moved[strings.ToLower(e.Name)] })
	p.Listed = slices.Concat(specific, portable)
	t.Folder.addExtension(p)
	return nil
}

// readLibrary keeps only the files that the runtime loads of a library, and places them beside the extension's assembly.
func (t *Part) readLibrary(ctx context.Context, p *contents.Package, spec *Spec, files []string) {
	folders, chosen := t.chooseAssets(p, spec, files)
	p.Manifest = spec.manifest(nil)
	if folders.hasAssemblies {
		p.Manifest.Frameworks = frameworkNames(slices.Concat(folders.managed, folders.forCompiler))
	}
	t.readDependencies(p, spec)

	wantsManaged, wantsNative := t.Excluded&extension.ManagedAssets == 0, t.Excluded&extension.NativeAssets == 0
	// NuGet does not fall back to another folder either. It refuses most such packages.
	hasAssembly := func(folder assetFolder) bool { return folder.hasAssembly }
	if wantsManaged && chosen.managed.path != "" && !chosen.managed.hasAssembly && slices.ContainsFunc(folders.managed, hasAssembly) {
		p.Warn("its " + chosen.managed.path + " is the folder for this host but has no assembly, so the extension may not load; tell the library's publisher")
	}
	p.Listed = slices.DeleteFunc(p.Listed, func(e *archive.Entry) bool {
		managed, satellite := chosen.managed.relative(e.Name), chosen.satellites.relative(e.Name)
		switch {
		case e.Kind != archive.KindFile || isPlaceholder(e.Name) || t.isContractFile(e.Name, spec):
			return true
		case wantsManaged && isAssembly(managed) && !strings.Contains(managed, "/"):
			e.Name = t.Into.placeManaged(e.Name, managed)
		case wantsManaged && isSatellite(satellite):
			e.Name = path.Join(t.Into.dir, satellite)
		case wantsManaged && chosen.managed.isLibItself && strings.Contains(managed, "/"):
			e.Name = path.Join(t.Into.dir, managed)
		case wantsNative && chosen.native.relative(e.Name) != "":
			e.Name = t.Into.placeNative(e.Name, chosen.native)
		default:
			return true
		}
		return false
	})
	t.Into.addLibrary(ctx, p, slices.ContainsFunc(t.Named, func(id string) bool { return IsContract(id, t.Contract) }))
}

// warnOfPlatformPackages warns if a runtime.json names further packages for the target, which NuGet would add.
// ext does not, because a lock file must have the same libraries on every platform.
func (t *Part) warnOfPlatformPackages(ctx context.Context, p *contents.Package, id string) {
	e := contents.FindFile(p.Listed, func(name string) bool { return name == "runtime.json" })
	if e == nil {
		return
	}
	// A file that cannot be read names nothing.
	data, _ := p.ReadEntry(ctx, new(*e))
	doc, _ := jsondoc.ParseObject(data)
	for _, rid := range t.rids(p.Target) {
		for needed := range jsondoc.Field(jsondoc.Field(jsondoc.Field(doc, "runtimes"), rid), id).ForEach {
			p.Warn("its runtime.json asks for " + needed.Str + " on " + rid + ", which ext does not add; the extension must depend on that package itself")
			return
		}
	}
}
