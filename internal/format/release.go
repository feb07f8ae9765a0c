package format

import (
	"path/filepath"
	"strings"
	"time"

	"ext/internal/base/failure"
	"ext/internal/extension"
)

// Own returns the package's manifest as it was written, with its flaws and nothing filled in, or nil if it has none.
func (p *Package) Own() *extension.Manifest { return p.Manifest }

// ManifestJSON returns the package's manifest.json, else its extension.json, or nil. It is known to parse.
func (p *Package) ManifestJSON() []byte { return p.JSON }

// Correct returns the release as the package shows it to be, or nil if the listed one is right: see Corrector.
func (p *Package) Correct(listed *extension.Release) *extension.Release {
	if corrector, ok := p.format.(Corrector); ok {
		return corrector.Correct(p.Package, listed)
	}
	return nil
}

// Release describes a package that no registry lists. It takes the manifest's values, and fills the gaps from the file's name.
func (p *Package) Release() (*extension.Release, error) {
	if flaws := p.flaws(); len(flaws) > 0 {
		return nil, failure.Integrity.Errorf("%s: %s", p.FileName, strings.Join(flaws, "; ")).
			WithHint("the publisher must correct %s", p.ManifestName)
	}
	m := p.completed()
	if m.ID == "" {
		return nil, failure.Integrity.Errorf("%s: neither a manifest nor the file's name gives an Id", p.FileName).
			WithHint("name the file {Name}_{Version}%s, or add a manifest.json", p.Format())
	}
	return m, nil
}

// completed returns the manifest's release with its gaps filled from the file's name, whatever its flaws.
func (p *Package) completed() *extension.Release {
	m := extension.Release{Platforms: extension.AllPlatforms}
	if p.Manifest != nil {
		m = p.Manifest.Release
	}
	m.Complete(extension.SplitFileName(strings.TrimSuffix(filepath.Base(p.FileName), ".")))
	m.Format, m.FileSize = p.Format(), p.Size()
	// These describe a publication, which a package cannot know of itself.
	m.Disabled, m.Hash, m.DownloadURL, m.Signature, m.UploadTime = false, "", "", "", time.Time{}
	return &m
}

// flaws returns a line for each value of the manifest that cannot be read.
func (p *Package) flaws() []string {
	if p.Manifest == nil {
		return nil
	}
	var lines []string
	for _, flaw := range p.Manifest.Flaws {
		for line := range strings.SplitSeq(flaw.Error(), "\n") {
			if !strings.HasPrefix(line, p.ManifestName) {
				line = p.ManifestName + ": " + line
			}
			lines = append(lines, line)
		}
	}
	return lines
}
