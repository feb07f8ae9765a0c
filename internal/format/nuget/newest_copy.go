package nuget

import (
	"cmp"
	"context"
	"path"
	"slices"
	"strings"

	"ext/internal/archive"
	"ext/internal/base/assembly"
	"ext/internal/format/contents"
)

// Two packages of one extension may hold the same assembly, as when one of them bundles what it needs. The SDK then takes the
// copy with the higher assembly version, or else the higher file version, since code that was built against that one would
// fail with the other. This file does the same.

// compareCopies is positive if a library's file is a newer assembly than the one that holds its name, and negative if it is
// older. It is 0 if their versions are equal or cannot be read, and for the extension's main assembly, which is never replaced.
func (f *Folder) compareCopies(ctx context.Context, p *contents.Package, e *archive.Entry, holder *claim) int {
	isMain := len(f.mains) == 1 && strings.EqualFold(strings.TrimSuffix(holder.name, path.Ext(holder.name)), path.Join(f.dir, f.mains[0]))
	if !isAssembly(e.Name) || isMain || holder.entry == nil || holder.from == p {
		return 0
	}
	offered, isOfferedKnown := versionsOf(ctx, p, e)
	held, isHeldKnown := versionsOf(ctx, holder.from, holder.entry)
	if !isOfferedKnown || !isHeldKnown {
		return 0
	}
	return cmp.Or(offered.assembly.Compare(held.assembly), offered.file.Compare(held.file))
}

type assemblyVersions struct{ assembly, file assembly.Version }

// versionsOf reads the versions of a packed assembly. A damaged entry is reported when it is unpacked.
func versionsOf(ctx context.Context, p *contents.Package, e *archive.Entry) (_ assemblyVersions, known bool) {
	a, err := p.OpenAssembly(ctx, e)
	if err != nil {
		return assemblyVersions{}, false
	}
	file, _ := a.FileVersion() // One that cannot be read counts as zero.
	return assemblyVersions{a.Version, file}, true
}

// replace gives a name that an earlier package holds to a library's file.
func (f *Folder) replace(holder *claim, p *contents.Package, e *archive.Entry) {
	holder.from.Omit(holder.entry.Name)
	for i := range f.packages {
		f.packages[i].files = slices.DeleteFunc(f.packages[i].files, func(name string) bool { return path.Join(f.dir, name) == holder.entry.Name })
	}
	e.Name = holder.name
	f.claimed[strings.ToLower(e.Name)] = claim{name: e.Name, owner: p.Manifest.String(), ofLibrary: true, from: p, entry: e}
}
