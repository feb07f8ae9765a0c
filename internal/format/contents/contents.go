// Package contents is what every package format works on: the entries of an archive, and the metadata read from them so far.
// It also finds and reads manifest.json, which any format may hold. It is apart from package format, which imports
// the formats, so that they can import it.
package contents

import (
	"context"
	"fmt"
	"strings"

	"ext/internal/archive"
	"ext/internal/base/failure"
	"ext/internal/base/scratch"
	"ext/internal/extension"
	"ext/internal/platform"
)

// Package is a package while a format reads it.
type Package struct {
	*archive.Archive
	// Target is what the files are chosen for. Any of its fields may be zero.
	Target platform.Target
	// Choice records which parts of Target have decided on the files. A format that installs every file leaves it zero.
	Choice platform.FileChoice
	// Scratch takes the temporary files. It may be nil.
	Scratch *scratch.Space
	// Suffix is that of the package's format, or "" for a plain package.
	Suffix string

	// Manifest is what the package says of itself, or nil. ManifestName is the entry that says it,
	// and is also set when that entry cannot be parsed.
	Manifest     *extension.Manifest
	ManifestName string
	// JSON is the text of the package's manifest.json or extension.json, or nil.
	JSON []byte
	// Contracts are the dependencies of a nuspec on the contracts of known hosts, which are never installed.
	Contracts []extension.Requirement
	// Declared are the files that the manifest says the package has.
	Declared []string
	// Wrapped is set if a folder that held everything was stripped.
	Wrapped bool
}

// Match says how sure a format is that a package is its own.
type Match uint8

// The matches, from the weakest to the strongest.
const (
	NoMatch Match = iota
	// Fallback is for the format that takes what no other does.
	Fallback
	// Probable gives way to a format that is certain.
	Probable
	Certain
)

// Claims reports whether a zip that holds a format's metadata file is of that format. A manifest.json at the top
// speaks for a plain zip that merely holds such a file, unless the file's name has the format's suffix.
func (p *Package) Claims(suffix string) bool {
	return p.IsNamed(suffix) || FindManifest(p.Listed, "") == nil
}

// IsNamed reports whether the package's file name has that suffix.
func (p *Package) IsNamed(suffix string) bool { return extension.PackageSuffix(p.FileName) == suffix }

// ManifestRank is higher for the better manifest among the names at the top, and 0 for any other name.
func ManifestRank(name string) int {
	switch {
	case name == extension.ManifestFile:
		return 3
	case strings.EqualFold(name, extension.ManifestFile):
		return 2
	case strings.EqualFold(name, "extension.json"):
		return 1
	}
	return 0
}

// FindManifest returns the best manifest in a folder, which is "" or ends in a slash, or nil.
func FindManifest(entries []*archive.Entry, folder string) *archive.Entry {
	var best *archive.Entry
	bestRank := 0
	for _, e := range entries {
		if name, inside := strings.CutPrefix(e.Name, folder); inside && e.Kind == archive.KindFile && ManifestRank(name) > bestRank {
			best, bestRank = e, ManifestRank(name)
		}
	}
	return best
}

// FindFile returns the first file whose name matches, or nil.
func FindFile(entries []*archive.Entry, matches func(name string) bool) *archive.Entry {
	for _, e := range entries {
		if e.Kind == archive.KindFile && matches(e.Name) {
			return e
		}
	}
	return nil
}

// ReadManifest reads a manifest.json into Manifest and JSON. e may be nil.
func (p *Package) ReadManifest(ctx context.Context, e *archive.Entry) error {
	return p.ReadMetadata(ctx, e, func(data []byte) error {
		own, err := extension.ParseManifest(data)
		if err != nil {
			return fmt.Errorf("%s: %w", e.Name, err)
		}
		p.Manifest, p.JSON = own, data
		return nil
	})
}

// ReadMetadata hands a manifest of any kind to parse, whose error names the file. e may be nil.
func (p *Package) ReadMetadata(ctx context.Context, e *archive.Entry, parse func(data []byte) error) error {
	if e == nil {
		return nil
	}
	p.ManifestName = e.Name
	if e.Unreadable {
		return nil
	}
	data, err := p.ReadEntry(ctx, e)
	if err != nil {
		return p.Tolerate(err)
	}
	if err := parse(data); err != nil {
		return p.Tolerate(failure.Integrity.Errorf("%w", err).WithHint("the publisher must correct %s", e.Name))
	}
	return nil
}

// Localize resolves the %Key% values of the manifest from the locale files at the package's top.
func (p *Package) Localize(ctx context.Context) {
	if p.Manifest == nil {
		return
	}
	p.Manifest.Localize(func(name string) []byte {
		locale := FindFile(p.Listed, func(listed string) bool { return strings.EqualFold(listed, name) })
		if locale == nil || locale.Unreadable {
			return nil
		}
		data, _ := p.ReadEntry(ctx, locale)
		// Damage is reported when the file is unpacked or verified, like that of any other file.
		locale.Unreadable = false
		return data
	})
}
