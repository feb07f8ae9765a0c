package format

import (
	"cmp"
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/archive"
	"ext/internal/base/jsondoc"
	"ext/internal/base/textfile"
	"ext/internal/extension"
	"ext/internal/format/contents"
	"ext/internal/format/nuget"
)

// About is what a package tells people about itself. All of it is the author's text, and unchecked.
type About struct {
	// ReadmeName is "" if the package has no README that can be read.
	ReadmeName string
	Readme     []byte
	// HomePage may be empty.
	HomePage string
}

// readmeNames returns the usual names of a README, the best first.
func readmeNames() []string { return []string{"README.md", "README.markdown", "README.txt", "README"} }

// ReadInstalledAbout reads the README among an extension's installed files. It leaves the home page empty.
func ReadInstalledAbout(dir string) About {
	entries, _ := os.ReadDir(dir) // a folder that cannot be read has none
	for _, name := range readmeNames() {
		for _, entry := range entries {
			if !entry.Type().IsRegular() || !strings.EqualFold(entry.Name(), name) {
				continue
			}
			if readme, err := textfile.ReadFile(filepath.Join(dir, entry.Name())); err == nil {
				return About{ReadmeName: entry.Name(), Readme: readme}
			}
		}
	}
	return About{}
}

// ReadAbout reads the README and the home page of the package at path, whose own file name is name.
func ReadAbout(ctx context.Context, path, name string, options Options) (About, error) {
	options.Warn = nil
	p, err := newPackage(name, options, nil)
	if err != nil {
		return About{}, err
	}
	defer p.Close()
	p.path = path
	if err := p.ListFile(ctx, path); err != nil {
		return About{}, err
	}
	var about About
	names := readmeNames()
	if entry := contents.FindFile(p.Listed, nuget.IsSpecName); entry != nil {
		data, _ := p.ReadEntry(ctx, entry) // reading the package reports a damaged one
		if spec, err := nuget.Parse(entry.Name, data); err == nil {
			declared, _ := archive.CleanPath(spec.Readme())
			about.HomePage, names = spec.ProjectURL(), slices.Insert(names, 0, declared)
		}
	}
	// The README is looked for before the format chooses its files, which may leave it out, and after, when a wrapping folder is gone.
	readme := findFirst(p.Listed, names)
	if err := p.read(ctx); err != nil {
		return About{}, err
	}
	about.HomePage = cmp.Or(p.homePage(), about.HomePage)
	readme = cmp.Or(readme, findFirst(p.Listed, names))
	if readme != nil {
		// One that is too large to read is as good as none.
		if about.Readme, err = p.ReadEntry(ctx, readme); err == nil {
			about.ReadmeName = readme.Stored
		}
	}
	return about, ctx.Err()
}

// findFirst returns the file with the earliest of the names, in any case, or nil.
func findFirst(entries []*archive.Entry, names []string) *archive.Entry {
	for _, name := range names {
		if entry := contents.FindFile(entries, func(other string) bool { return strings.EqualFold(other, name) }); entry != nil {
			return entry
		}
	}
	return nil
}

// homePage returns the home page that the manifest names, or "". It tries each usual key, first in the manifest itself and then
// in its custom properties.
func (p *Package) homePage() string {
	doc, _ := jsondoc.ParseObject(p.JSON) // the package need not have a manifest.json
	var properties []extension.Property
	if p.Manifest != nil {
		properties = p.Manifest.Properties
	}
	for _, key := range []string{"Homepage", "ProjectUrl", "Website", "Url"} {
		if page := jsondoc.Text(jsondoc.Field(doc, key)); page != "" {
			return page
		}
		for _, property := range properties {
			// A format keeps its own fields under a prefix that ends in a dot.
			if strings.EqualFold(property.Key[strings.LastIndexByte(property.Key, '.')+1:], key) {
				return property.Value
			}
		}
	}
	return ""
}
