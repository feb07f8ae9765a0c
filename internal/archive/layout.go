package archive

import (
	"maps"
	"slices"
	"strings"

	"ext/internal/extension"
)

// repeat is a second entry with the name of an earlier one. Only reading both shows that they are the same.
type repeat struct{ first, again *entry }

// cleanNames names each entry, and leaves out those that are refused or never installed.
func (p *Package) cleanNames(entries []*entry) []*entry {
	return slices.DeleteFunc(entries, func(e *entry) bool { return !p.setName(e, e.stored) })
}

func (p *Package) setName(e *entry, spelled string) (keep bool) {
	name, reason := cleanPath(spelled)
	switch {
	case reason != "":
	case e.kind == kindSpecial:
		reason = "is a device, a pipe or another special file"
	case name == "" && e.kind != kindFolder:
		reason = "has no name"
	}
	if reason != "" {
		p.refuse(refusal(e.stored, reason))
		return false
	}
	e.name, e.link = name, strings.ReplaceAll(e.link, `\`, "/")
	return name != "" && !strings.Contains("/"+name+"/", "/__MACOSX/")
}

// manifestRank is higher for the better manifest among the names at the top, and 0 for any other name.
func manifestRank(name string) int {
	switch {
	case name == extension.ManifestFile:
		return 3
	case isCatalogRecord(name):
		return 2
	case strings.EqualFold(name, "extension.json"):
		return 1
	}
	return 0
}

// isCatalogRecord reports whether the installer, not the package, provides the file of this name.
func isCatalogRecord(name string) bool { return strings.EqualFold(name, extension.ManifestFile) }

// findManifest returns the best manifest in a folder, which is "" or ends in a slash, or nil.
func findManifest(entries []*entry, folder string) *entry {
	var best *entry
	bestRank := 0
	for _, e := range entries {
		if name, inside := strings.CutPrefix(e.name, folder); inside && e.kind == kindFile && manifestRank(name) > bestRank {
			best, bestRank = e, manifestRank(name)
		}
	}
	return best
}

// isLitter reports whether a file manager or an archiver left the file at the top unasked.
func isLitter(e *entry) bool {
	return e.kind == kindFile && parentOf(e.name) == "" &&
		(e.name == ".DS_Store" || e.name == "Thumbs.db" || e.name == "desktop.ini" || strings.HasPrefix(e.name, "._"))
}

// unwrap strips the folder that holds everything, if it also holds the manifest.
func (p *Package) unwrap(entries []*entry) []*entry {
	wrapper := ""
	for _, e := range entries {
		if isLitter(e) {
			continue
		}
		top, _, nested := strings.Cut(e.name, "/")
		if !nested && e.kind != kindFolder || wrapper != "" && top != wrapper {
			return entries
		}
		wrapper = top
	}
	if findManifest(entries, wrapper+"/") == nil {
		return entries
	}
	p.wrapped = true
	return slices.DeleteFunc(entries, func(e *entry) bool {
		var inside bool
		e.name, inside = strings.CutPrefix(e.name, wrapper+"/")
		return !inside
	})
}

// arrange makes the tree: one entry for each name, folders that are only implied included, with parents first.
func (p *Package) arrange(entries []*entry) error {
	p.byName = make(map[string]*entry, len(entries))
	for _, e := range entries {
		p.place(e)
	}
	mostFolders := max(p.options.Limits.Entries, defaultEntries)
	for _, e := range entries {
		p.placeParents(e)
		if len(p.byName)-len(entries) > mostFolders {
			return overLimit("limits.entries", "it has more folders than the limit of %d", mostFolders)
		}
	}
	p.entries = slices.SortedFunc(maps.Values(p.byName), func(a, b *entry) int { return strings.Compare(a.name, b.name) })
	for _, e := range p.entries {
		if isCatalogRecord(e.name) && e.kind != kindFile {
			p.refuse(refusal(e.stored, "makes a folder or a link of "+extension.ManifestFile+", which must be a file"))
		}
	}
	return nil
}

func (p *Package) place(e *entry) {
	first := p.byName[e.name]
	switch {
	case first == nil:
		p.byName[e.name] = e
	case first.kind != e.kind:
		p.refuse(refusal(e.stored, "appears twice, as "+first.kind.String()+" and as "+e.kind.String()))
	case e.kind == kindFolder:
	case first.link != e.link || first.size != e.size || first.zip.crc != e.zip.crc:
		p.refuse(differentContent(e))
	case e.kind == kindFile:
		p.repeats = append(p.repeats, repeat{first, e})
	}
}

func differentContent(e *entry) error {
	return refusal(e.stored, "appears twice with different content")
}

func (p *Package) placeParents(e *entry) {
	for name := parentOf(e.name); name != ""; name = parentOf(name) {
		if parent := p.byName[name]; parent != nil {
			if parent.kind != kindFolder {
				p.refuse(refusal(e.stored, "lies below "+quote(parent.stored)+", which is "+parent.kind.String()+", not a folder"))
			}
			return
		}
		p.byName[name] = &entry{stored: e.stored, name: name, kind: kindFolder}
	}
}

func (k entryKind) String() string {
	return [...]string{kindFile: "a file", kindFolder: "a folder", kindLink: "a link", kindSpecial: "a special file"}[k]
}
