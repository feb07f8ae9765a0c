package nuget

import (
	"context"
	"fmt"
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

// Folder is the folder of an extension with private libraries while its packages are read, the extension's own first.
// It decides where their files go, and gives each name to the first package that has it, unless a later one has a newer
// assembly of that name. It is not safe for concurrent use.
//
// The zero Folder is that of an empty extension, which serves to read a library on its own.
type Folder struct {
	framework platform.Framework
	// rids are the runtime ids that files are chosen for.
	rids []string
	// dir holds the main assembly, and is "" for the top. mains are the names of the assemblies there that a host may start from.
	dir   string
	mains []string
	// ownDeps is the name of the package's own deps.json, or "". ownPaths holds the files that it lists, in lower case.
	ownDeps  string
	ownPaths map[string]bool

	// claimed holds every file and folder so far, by its name in lower case, as some file systems ignore case.
	claimed  map[string]claim
	packages []placedPackage
}

// claim is a name in the folder, and the package that has it.
type claim struct {
	name, owner string
	isFolder    bool
	// ofLibrary is false for what the extension's own package brings.
	ofLibrary bool
	// from and entry are the package and its file. They are nil for an implied folder, and for a file that ext writes.
	from  *contents.Package
	entry *archive.Entry
}

// placedPackage is a package with its files, relative to the main assembly's folder.
type placedPackage struct {
	id, version string
	files       []string
	// mayHoldExtensions is set for the extension's own package, and for a library that depends on the host's contract.
	mayHoldExtensions bool
}

// findMain finds the assembly that the host loads: the manifest's "main", else the one that is named after the package.
// Without either, the host may load any of those at the top.
func (f *Folder) findMain(p *contents.Package, id string, managed assetFolder) {
	if main := path.Clean(extension.MainOf(p.JSON)); isAssembly(main) {
		if e := contents.FindFile(p.Listed, func(name string) bool { return strings.EqualFold(name, main) }); e != nil {
			f.dir, f.mains = archive.ParentOf(e.Name), []string{assembly.Stem(e.Name)}
			return
		}
	}
	for _, e := range p.Listed {
		name := e.Name
		if managed.rid != "" && managed.relative(name) != "" {
			name = managed.relative(name)
		}
		if e.Kind == archive.KindFile && isAssembly(name) && !strings.Contains(name, "/") && !slices.Contains(f.mains, assembly.Stem(name)) {
			f.mains = append(f.mains, assembly.Stem(name))
		}
	}
	hasDeps := func(main string) bool { return f.findDeps(p, main) != nil }
	for _, isMain := range []func(string) bool{func(main string) bool { return strings.EqualFold(main, id) }, hasDeps} {
		if i := slices.IndexFunc(f.mains, isMain); i >= 0 {
			f.mains = f.mains[i : i+1]
			return
		}
	}
}

// findDeps returns the package's own deps.json for the assembly named main, or nil.
func (f *Folder) findDeps(p *contents.Package, main string) *archive.Entry {
	return contents.FindFile(p.Listed, func(name string) bool { return strings.EqualFold(name, path.Join(f.dir, main+DepsSuffix)) })
}

// readOwnDeps reads the deps.json that the package brings, if it does. The libraries then go where that file expects them.
func (f *Folder) readOwnDeps(ctx context.Context, p *contents.Package) error {
	if len(f.mains) != 1 {
		return nil
	}
	e := f.findDeps(p, f.mains[0])
	if e == nil {
		return nil
	}
	data, err := p.ReadEntry(ctx, e)
	if err != nil {
		return err
	}
	f.ownDeps, f.ownPaths = e.Name, map[string]bool{}
	doc, err := jsondoc.ParseObject(data)
	if err != nil {
		p.Warn(fmt.Sprintf("the runtime will not be able to read its %s: %v", e.Name, err))
	}
	for _, target := range jsondoc.Field(doc, "targets").ForEach {
		for _, library := range target.ForEach {
			// The runtime looks for a platform's file at the path that is listed, and for any other beside the main assembly.
			for name := range jsondoc.Field(library, "runtimeTargets").ForEach {
				f.ownPaths[strings.ToLower(name.Str)] = true
			}
			for name := range jsondoc.Field(library, "runtime").ForEach {
				f.ownPaths[strings.ToLower(path.Base(name.Str))] = true
			}
		}
	}
	return nil
}

// placeManaged returns where an assembly goes, given its path in its package and below its framework's folder.
// One for the platform takes the place of the portable one, so that it also loads in a host that reads no deps.json.
func (f *Folder) placeManaged(name, relative string) string {
	if f.ownPaths[strings.ToLower(name)] {
		return path.Join(f.dir, name)
	}
	return path.Join(f.dir, relative)
}

// placeNative returns where a native file goes. It stays below runtimes/ if a deps.json leads the runtime there.
// .NET Framework reads no such file, and looks only beside the assembly.
func (f *Folder) placeNative(name string, folder assetFolder) string {
	isListed := f.ownDeps == "" || f.ownPaths[strings.ToLower(name)]
	if isListed && f.framework.Family != platform.FamilyFramework {
		return path.Join(f.dir, name)
	}
	return path.Join(f.dir, folder.relative(name))
}

// placeSpecific returns where an entry of the extension's own package goes. Only those for the platform move.
func (f *Folder) placeSpecific(e *archive.Entry, chosen assets) string {
	switch {
	case e.Kind != archive.KindFile:
	case chosen.native.relative(e.Name) != "":
		return f.placeNative(e.Name, chosen.native)
	case chosen.managed.rid != "" && chosen.managed.relative(e.Name) != "":
		return f.placeManaged(e.Name, chosen.managed.relative(e.Name))
	}
	return e.Name
}

// addExtension claims the names of the extension's own package, and those of the deps.json files that ext will write.
func (f *Folder) addExtension(p *contents.Package) {
	for _, e := range p.Listed {
		f.claim(claim{name: e.Name, owner: p.Manifest.String(), isFolder: e.Kind == archive.KindFolder, from: p, entry: e})
	}
	for _, main := range f.mains {
		f.claim(claim{name: path.Join(f.dir, main+DepsSuffix), owner: p.Manifest.String()})
	}
	f.record(p, true)
}

// addLibrary claims the names of a library's files. Where one is taken, only one of the two files stays.
func (f *Folder) addLibrary(ctx context.Context, p *contents.Package, usesContract bool) {
	owner := p.Manifest.String()
	p.Listed = slices.DeleteFunc(p.Listed, func(e *archive.Entry) bool {
		name, holder := f.claim(claim{name: e.Name, owner: owner, ofLibrary: true, from: p, entry: e})
		switch {
		case holder == nil:
			e.Name = name
			return false
		case holder.isFolder || !strings.EqualFold(holder.name, e.Name):
			// Writing below a link of the extension's could lead anywhere in its folder.
			p.Refusef("its %s cannot be installed, since %s has %s", archive.Quote(e.Name), holder.owner, archive.Quote(holder.name))
			return true
		}
		switch order := f.compareCopies(ctx, p, e, holder); {
		case order > 0:
			f.replace(holder, p, e)
			return false
		case order == 0 && holder.ofLibrary && holder.owner != owner:
			p.Warn(fmt.Sprintf("its %s is left out, since %s has a file of that name", archive.Quote(e.Name), holder.owner))
		}
		return true
	})
	for _, name := range f.record(p, usesContract) {
		if f.ownDeps != "" && isAssembly(name) && !strings.Contains(name, "/") && !f.ownPaths[strings.ToLower(name)] {
			p.Warn(fmt.Sprintf("the extension's own %s does not list %s, so the runtime may not find it", f.ownDeps, name))
		}
	}
}

// claim takes a name, and returns it with its folders spelled as they were first claimed.
// If something is in the way, it returns that instead.
func (f *Folder) claim(wanted claim) (name string, holder *claim) {
	if f.claimed == nil {
		f.claimed = map[string]claim{}
	}
	if parent := archive.ParentOf(wanted.name); parent != "" {
		parent, holder = f.claim(claim{name: parent, owner: wanted.owner, isFolder: true, ofLibrary: wanted.ofLibrary})
		if holder != nil {
			return "", holder
		}
		wanted.name = parent + "/" + path.Base(wanted.name)
	}
	key := strings.ToLower(wanted.name)
	earlier, taken := f.claimed[key]
	switch {
	case !taken:
		f.claimed[key] = wanted
		return wanted.name, nil
	case earlier.isFolder && wanted.isFolder:
		return earlier.name, nil
	}
	return "", &earlier
}

// record notes a package's files for the deps.json, and returns them.
func (f *Folder) record(p *contents.Package, mayHoldExtensions bool) []string {
	placed := placedPackage{id: p.Manifest.ID, version: p.Manifest.Version.Normalized(), mayHoldExtensions: mayHoldExtensions}
	for _, e := range p.Listed {
		name, inside := strings.CutPrefix(e.Name, f.dir+"/")
		if e.Kind != archive.KindFolder && (inside || f.dir == "") {
			placed.files = append(placed.files, name)
		}
	}
	f.packages = append(f.packages, placed)
	return placed.files
}
