package format

import (
	"cmp"
	"context"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/archive"
	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/textfile"
	"ext/internal/extension"
	"ext/internal/format/contents"
)

// IsSource reports whether a file of this name may be the main file of a package that is yet to be packed.
func (o Options) IsSource(name string) bool { return o.packerOf(name) != nil }

// packerOf returns the format that takes a file of this name as its main file, or nil.
func (o Options) packerOf(name string) Packer {
	for _, format := range o.formats() {
		if packer, ok := format.(Packer); ok && packer.IsSource(name) {
			return packer
		}
	}
	return nil
}

// openSource reads the package that packer would make of a main file in root.
func (p *Package) openSource(ctx context.Context, packer Packer, root, mainName string) error {
	if p.options.PackFor.OS != 0 {
		return failure.Usage.Errorf("a %s package cannot be limited to one platform", packer.Suffix()).WithHint("leave out --platform")
	}
	p.format, p.Suffix = packer, packer.Suffix()
	p.UseFolder(root)
	if err := packer.ListSource(ctx, p.Package, root, mainName); err != nil {
		return err
	}
	return p.Check(ctx)
}

// folderListing is the state of a walk through a source folder.
type folderListing struct {
	*Package
	root string
	// output is where packages are written, relative to root, or "".
	output string
	rules  ignoreRules
}

// openFolder lists and checks a source folder as the package that it would become. outDir is where that package will be
// written, or "" if the folder is only validated.
func (p *Package) openFolder(ctx context.Context, root, outDir string) error {
	for _, format := range p.options.formats() {
		packer, ok := format.(Packer)
		if !ok {
			continue
		}
		mainName, err := packer.FindSource(root)
		if err != nil {
			return err
		}
		if mainName != "" {
			return p.openSource(ctx, packer, root, mainName)
		}
	}
	p.UseFolder(root)
	listing := &folderListing{Package: p, root: root}
	if outDir != "" {
		listing.output, _ = disk.Below(root, disk.RealPath(outDir))
	}
	if err := listing.readRules(); err != nil {
		return err
	}
	if err := listing.walk(ctx, "", scope{git: gitignoresAbove(root)}); err != nil {
		return err
	}
	if err := p.read(ctx); err != nil {
		return err
	}
	p.Listed = listing.withoutEarlierOutput(ctx, p.Listed)
	if outDir != "" {
		if err := p.markPlatform(); err != nil {
			return err
		}
		if err := p.rewriteManifest(); err != nil {
			return err
		}
	}
	return p.Check(ctx)
}

// withoutEarlierOutput leaves out the packages that earlier runs wrote into the folder, and a folder that holds nothing else.
func (l *folderListing) withoutEarlierOutput(ctx context.Context, entries []*archive.Entry) []*archive.Entry {
	m, emptied := l.completed(), map[string]bool{}
	entries = slices.DeleteFunc(entries, func(e *archive.Entry) bool {
		earlier := e.Kind == archive.KindFile && isEarlierOutput(ctx, l.root, e.Stored, m)
		for folder := archive.ParentOf(e.Name); earlier && folder != ""; folder = archive.ParentOf(folder) {
			emptied[folder] = true
		}
		return earlier
	})
	// A folder that still has content is implied by it.
	return slices.DeleteFunc(entries, func(e *archive.Entry) bool { return e.Kind == archive.KindFolder && emptied[e.Name] })
}

// warnOfOutputContent tells of files that are left out only because they lie in the output folder.
func (l *folderListing) warnOfOutputContent() {
	children, _ := os.ReadDir(filepath.Join(l.root, l.output)) // writing there reports the error
	for _, child := range children {
		name := strings.TrimSuffix(strings.TrimSuffix(child.Name(), extension.SignatureSuffix), extension.WithdrawnSuffix)
		if extension.PackageSuffix(name) == "" && name != extension.IndexFile && path.Ext(name) != ".mrep" && !strings.HasPrefix(child.Name(), ".") {
			l.Warn(archive.Quote(l.output) + " is the output folder, so it is left out with " + archive.Quote(child.Name()) + " and all else in it")
			return
		}
	}
}

// readRules reads the ignore file, if there is one.
func (l *folderListing) readRules() error {
	data, err := textfile.ReadFile(filepath.Join(l.root, ignoreFile))
	if disk.IsAbsent(err) {
		return nil
	} else if err != nil {
		return err
	}
	if data, err = textfile.Decode(data); err == nil {
		l.rules, err = parseIgnore(data)
	}
	if err != nil {
		l.Refusef("%s: %v", ignoreFile, err)
	}
	return nil
}

// walk lists what a folder holds. Its name is relative to the root, and is "" or ends in a slash.
func (l *folderListing) walk(ctx context.Context, folder string, within scope) error {
	children, err := os.ReadDir(filepath.Join(l.root, folder))
	if within.withheld != nil {
		err = nil // a folder that is left out need not be readable
	}
	if err = cmp.Or(ctx.Err(), err); err != nil {
		return err
	}
	if slices.ContainsFunc(children, func(child os.DirEntry) bool { return child.Name() == gitignoreFile }) {
		within.git = within.git.with(filepath.Join(l.root, folder), within.git.root+folder)
	}
	if within.git.err != nil {
		return within.git.err
	}
	for _, child := range children {
		if err := ctx.Err(); err != nil {
			return err
		}
		name := folder + child.Name()
		if name == l.output {
			l.warnOfOutputContent()
			continue
		}
		// No rule can leave out the manifest.
		if alwaysIgnored(name) || (contents.ManifestRank(name) == 0 && l.rules.ignores(name, child.IsDir())) {
			continue
		}
		info, err := child.Info()
		switch {
		case err != nil:
		case child.IsDir():
			err = l.addFolder(ctx, name, info, within)
		case !l.withholds(name, info, within):
			err = l.Add(name, info)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// addFolder lists a folder and what it holds.
func (l *folderListing) addFolder(ctx context.Context, name string, info os.FileInfo, outer scope) error {
	inner := l.enter(name, outer)
	// A folder that exists only to hold the output must not make the second package differ from the first.
	if inner.withheld == nil && !strings.HasPrefix(l.output, name+"/") {
		if err := l.Add(name, info); err != nil {
			return err
		}
	}
	err := l.walk(ctx, name+"/", inner)
	if inner.withheld != outer.withheld {
		l.warnOfWithheld(inner.withheld)
	}
	return err
}
