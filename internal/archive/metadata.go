package archive

import (
	"context"
	"path/filepath"
	"strings"
	"time"

	"ext/internal/extension"
	"ext/internal/failure"
	"ext/internal/textfile"
)

// describe reads what the package says of itself, and returns the entries under the names that they are installed with.
func (p *Package) describe(ctx context.Context, entries []*entry) ([]*entry, error) {
	entries = p.unwrap(entries)
	return entries, p.readManifest(ctx, findManifest(entries, ""))
}

func (p *Package) readManifest(ctx context.Context, e *entry) error {
	return p.readDescription(ctx, e, func(data []byte) error {
		own, err := extension.ParseManifest(data)
		if err == nil {
			p.own, p.manifestJSON = own, data
		}
		return err
	})
}

// readDescription hands a manifest of any kind to parse. e may be nil.
func (p *Package) readDescription(ctx context.Context, e *entry, parse func(data []byte) error) error {
	if e == nil {
		return nil
	}
	p.ownName = e.name
	if e.unreadable {
		return nil
	}
	data, err := p.readEntry(ctx, e, textfile.MaxSize)
	if err != nil {
		e.unreadable = true
		return p.note(err)
	}
	if err := parse(data); err != nil {
		return p.note(failure.Integrity.Errorf("%s: %w", e.name, err).WithHint("the publisher must correct %s", e.name))
	}
	return nil
}

// Own returns what the package says of itself, with nothing filled in and its flaws kept, or nil.
func (p *Package) Own() *extension.Manifest { return p.own }

// ManifestJSON returns the package's manifest.json, else its extension.json, or nil. It is known to parse.
func (p *Package) ManifestJSON() []byte { return p.manifestJSON }

// Metadata describes a package that has no row: Own, completed from the file's name.
func (p *Package) Metadata() (*extension.Metadata, error) {
	if p.own != nil && len(p.own.Flaws) > 0 {
		var flaws []string
		for _, flaw := range p.own.Flaws {
			flaws = append(flaws, strings.ReplaceAll(flaw.Error(), "\n", "; "))
		}
		return nil, failure.Integrity.Errorf("%s: %s: %s", p.fileName, p.ownName, strings.Join(flaws, "; ")).
			WithHint("the publisher must correct %s", p.ownName)
	}
	m := p.completed()
	if m.ID == "" {
		return nil, failure.Integrity.Errorf("%s: neither a manifest nor the file's name gives an Id", p.fileName).
			WithHint("name the file {Name}_{Version}%s, or add a manifest.json", p.format)
	}
	return m, nil
}

func (p *Package) completed() *extension.Metadata {
	m := extension.Metadata{Platforms: extension.AllPlatforms}
	if p.own != nil {
		m = p.own.Metadata
	}
	m.Complete(extension.SplitFileName(strings.TrimSuffix(filepath.Base(p.fileName), ".")))
	m.Format, m.FileSize = p.format, p.size
	// These describe a publication, which a package cannot know of itself.
	m.Inactive, m.Hash, m.DownloadURL, m.Signature, m.UploadTime = false, "", "", "", time.Time{}
	return &m
}
