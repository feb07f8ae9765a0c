package install

import (
	"ext/internal/base/failure"
	"ext/internal/base/quantity"
	"ext/internal/base/textfile"
	"ext/internal/catalog"
	"ext/internal/extension"
)

// contents stages what the folder of each arriving extension will hold: a package, a backup or a link.
type contents struct {
	*batch
	// staged says where the parts of each arriving extension lie until the batch is applied.
	staged map[*Change]catalog.Place
	// disabled says which of them arrive disabled. That can depend on the package, so the plan cannot tell.
	disabled map[*Change]bool
}

// stage stages the content that a change brings, and returns where its parts lie.
func (c *contents) stage(change *Change) (content catalog.Place, err error) {
	switch {
	case change.Origin.Link != "":
		content, err = c.stageLinked(change)
	case change.backup != nil:
		c.disabled[change] = change.disabled
		content, err = c.area.stageRestored(change, c.keepPatterns(change))
	default:
		content, err = c.stageUnpacked(change)
	}
	c.staged[change] = content
	return content, err
}

// stageUnpacked stages a package with the manifest that ext writes for it.
func (c *contents) stageUnpacked(change *Change) (catalog.Place, error) {
	unpacked := c.packages[change.folder]
	manifest, err := c.manifestFor(change, unpacked.release, unpacked.own)
	if err != nil {
		return catalog.Place{}, err
	}
	c.warnOfManifest(unpacked.release, manifest)
	return c.area.stagePackage(change, unpacked, manifest)
}

// stageLinked checks a developer's folder as a package's files are checked, and stages the link to it.
func (c *contents) stageLinked(change *Change) (catalog.Place, error) {
	source, err := c.env.Layout.ReadLinkSource(change.Origin.Link)
	if err != nil {
		return catalog.Place{}, err
	}
	if err := c.env.checkContents(source.Release, source.Dir, source.Manifest); err != nil {
		return catalog.Place{}, err
	}
	manifest, err := c.manifestFor(change, source.Release, source.Manifest)
	if err != nil {
		return catalog.Place{}, err
	}
	// Without a separate catalog, the host reads the developer's own manifest through the link.
	if c.env.Layout.SeparateCatalog() {
		c.warnOfManifest(source.Release, manifest)
	} else {
		c.warnOfManifest(source.Release, source.Manifest)
	}
	if err := c.area.hideFromHost(source.Release, source.Dir); err != nil {
		return catalog.Place{}, err
	}
	return c.area.stageLink(source, manifest, c.disabled[change])
}

// manifestFor decides whether a release arrives disabled, and returns the manifest that says so.
// own is the manifest that came with its files, or nil.
func (c *contents) manifestFor(change *Change, release *extension.Release, own []byte) ([]byte, error) {
	// CantDisable forbids only a new order to disable. What is disabled already, or was when it was backed up, stays so.
	wasDisabled := change.backup != nil || (change.From != nil && change.From.Disabled)
	if change.disabled && !wasDisabled {
		if err := checkMayDisable(release); err != nil {
			return nil, err
		}
	}
	c.disabled[change] = change.leavesDisabled(release)
	return renderManifest(*release, own, c.disabled[change])
}

// renderManifest returns the manifest that ext writes for a release. It refuses one that would be too large to read again.
func renderManifest(release extension.Release, own []byte, disabled bool) ([]byte, error) {
	release.Disabled = disabled
	manifest, _, err := extension.RenderManifest(&release, own)
	if len(manifest) > textfile.MaxSize {
		return nil, failure.Integrity.Errorf("the manifest of %s would pass the limit of %s", &release, quantity.Limit(textfile.MaxSize)).
			WithHint("the publisher must shorten the extension's metadata")
	}
	return manifest, err
}

// warnOfManifest passes on what the kind of host has against the manifest that it will read.
func (c *contents) warnOfManifest(release *extension.Release, manifest []byte) {
	if c.env.Kind.ManifestWarning == nil {
		return
	}
	if warning := c.env.Kind.ManifestWarning(release, manifest); warning != "" {
		c.OfPackages = append(c.OfPackages, warning)
	}
}
