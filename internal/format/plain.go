package format

import (
	"context"
	"fmt"
	"path"
	"slices"
	"strings"

	"ext/internal/archive"
	"ext/internal/format/contents"
)

// plain is the format of a zip or tar that is installed as it is. Its manifest.json is optional.
type plain struct{}

func (plain) Suffix() string { return "" }

func (plain) Match(*contents.Package) contents.Match { return contents.Fallback }

func (plain) Read(ctx context.Context, p *contents.Package) error {
	p.Listed = unwrap(p, p.Listed)
	dropEarlierManifests(p)
	warnOfPackagesInside(p.Archive)
	return p.ReadManifest(ctx, contents.FindManifest(p.Listed, ""))
}

// dropEarlierManifests keeps only the last of several entries that have the manifest's name. GeneralUpdate's packer
// can write such an archive, and its client unpacks each entry over the one before. Any other name may not repeat with other content.
func dropEarlierManifests(p *contents.Package) {
	first := contents.FindManifest(p.Listed, "")
	if first == nil {
		return
	}
	var copies []*archive.Entry
	for _, e := range p.Listed {
		if e.Name == first.Name && e.Kind == archive.KindFile && !e.Unreadable {
			copies = append(copies, e)
		}
	}
	if len(copies) < 2 {
		return
	}
	last := copies[len(copies)-1]
	p.Listed = slices.DeleteFunc(p.Listed, func(e *archive.Entry) bool {
		return e != last && e.Name == last.Name && e.Kind == archive.KindFile && !e.Unreadable
	})
	p.Warn(fmt.Sprintf("it holds %s %d times; the last one is used", last.Name, len(copies)))
}

// mayBeMetadata reports whether a name is that of a manifest or its locale file, at the top or in what may be a wrapping folder.
func mayBeMetadata(name string) bool {
	if strings.Count(name, "/") > 1 {
		return false
	}
	isLocale, _ := path.Match("locale.*.json", strings.ToLower(path.Base(name))) // the pattern is valid
	return isLocale || contents.ManifestRank(path.Base(name)) > 0
}

// isSystemFile reports whether a file manager or an archiver left the file at the top unasked.
func isSystemFile(e *archive.Entry) bool {
	return e.Kind == archive.KindFile && archive.ParentOf(e.Name) == "" &&
		(e.Name == ".DS_Store" || e.Name == "Thumbs.db" || e.Name == "desktop.ini" || strings.HasPrefix(e.Name, "._"))
}

// unwrap strips the folder that holds everything, if it also holds the manifest.
func unwrap(p *contents.Package, entries []*archive.Entry) []*archive.Entry {
	wrapper := ""
	for _, e := range entries {
		if isSystemFile(e) {
			continue
		}
		top, _, nested := strings.Cut(e.Name, "/")
		if (!nested && e.Kind != archive.KindFolder) || (wrapper != "" && top != wrapper) {
			return entries
		}
		wrapper = top
	}
	if contents.FindManifest(entries, wrapper+"/") == nil {
		return entries
	}
	p.Wrapped = true
	return slices.DeleteFunc(entries, func(e *archive.Entry) bool {
		var inside bool
		e.Name, inside = strings.CutPrefix(e.Name, wrapper+"/")
		return !inside
	})
}
