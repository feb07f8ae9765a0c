package format

import (
	"cmp"
	"slices"
	"strings"

	"ext/internal/archive"
	"ext/internal/base/failure"
	"ext/internal/base/jsondoc"
	"ext/internal/extension"
	"ext/internal/format/contents"
)

// markPlatform writes Options.PackFor into the manifest of a folder's package, and adds a manifest if the folder has none.
// The author's own file is never changed.
func (p *Package) markPlatform() error {
	target, m := p.options.PackFor, p.completed()
	// A manifest that cannot be read is reported as a fault, so there will be no package.
	if target.OS == 0 || (p.ManifestName != "" && p.JSON == nil) || len(p.flaws()) > 0 || len(p.Listed) == 0 {
		return nil
	}
	if !target.Runs(m) {
		return failure.Usage.Errorf("%s says that %s runs only on %s", p.ManifestName, m, strings.Join(m.PlatformNames(), ", ")).
			WithHint("pass one of those with --platform, or correct SupportedPlatforms and ext.arch there")
	}
	manifest := p.JSON
	var err error
	if manifest == nil {
		manifest, err = jsondoc.Marshal(struct {
			ID            string `json:"Id"`
			Name, Version string
		}{m.ID, m.Name, m.Version.String()})
		if err != nil {
			return err
		}
	}
	if p.JSON, err = extension.SetPlatform(manifest, target.OS, target.Arch); err != nil {
		return failure.Integrity.Errorf("%s: %w", p.ManifestName, err).WithHint("write CustomProperties as an object")
	}
	marked, err := extension.ParseManifest(p.JSON)
	if err != nil {
		return err
	}
	// A manifest that was read already has had its texts localized, so only its platform is replaced.
	p.Manifest = cmp.Or(p.Manifest, marked)
	p.Manifest.Platforms, p.Manifest.Arch = marked.Platforms, marked.Arch
	p.ManifestName = cmp.Or(p.ManifestName, extension.ManifestFile)
	p.replaceManifest(p.JSON)
	return nil
}

// replaceManifest packs this content in the place of the folder's manifest file.
func (p *Package) replaceManifest(content []byte) {
	original := contents.FindManifest(p.Listed, "")
	p.Listed = slices.DeleteFunc(p.Listed, func(e *archive.Entry) bool { return e == original })
	p.AddGenerated(p.ManifestName, content)
}
