package catalog

import (
	"os"
	"path/filepath"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/textfile"
	"ext/internal/extension"
)

// LinkSource describes a developer's folder that `ext install --link` links into the extensions folder.
type LinkSource struct {
	// Dir is an absolute path without links.
	Dir     string
	Release *extension.Release
	// Manifest is the text of its manifest.json. It is nil for a folder that the layout's Recognizer knows without one.
	Manifest []byte
}

// ReadLinkSource reads a folder that is to be linked. It refuses one that overlaps the extensions folder, where ext could
// move or delete the developer's files.
func (l Layout) ReadLinkSource(dir string) (*LinkSource, error) {
	info, err := os.Stat(dir)
	switch {
	case disk.IsAbsent(err):
		return nil, failure.NotFound.Errorf("the folder %s does not exist", dir).WithHint("check the path, or start an extension with `ext new NAME`")
	case err != nil:
		return nil, err
	case !info.IsDir():
		return nil, failure.Usage.Errorf("%s is not a folder, so it cannot be linked", dir).WithHint("leave out --link to install a package file")
	}
	source := &LinkSource{Dir: disk.RealPath(dir)}
	// ext moves and deletes what is in its own folders, so the two must not overlap.
	for _, own := range []string{l.Dir, l.CatalogDir} {
		if _, inside := disk.Below(disk.RealPath(own), source.Dir); inside {
			return nil, failure.Usage.Errorf("%s cannot be linked, since it lies in the extensions folder %s", dir, own).
				WithHint("move it to a folder of your own, and link it from there")
		}
		if _, inside := disk.Below(source.Dir, disk.RealPath(own)); inside {
			return nil, failure.Usage.Errorf("%s cannot be linked, since the extensions folder %s would lie inside it", dir, own).
				WithHint("name the application's extensions folder with --dir")
		}
	}
	path := filepath.Join(dir, extension.ManifestFile)
	source.Manifest, err = textfile.ReadFile(path)
	if disk.IsAbsent(err) {
		source.Release = l.recognizeSource(source.Dir)
		if source.Release != nil {
			return source, nil
		}
		return nil, failure.Integrity.Errorf("%s has no %s, which a linked folder needs", dir, extension.ManifestFile).
			WithHint("add one, or install a package that `ext pack %s` makes", dir)
	} else if err != nil {
		return nil, err
	}
	manifest, err := extension.ParseManifest(source.Manifest)
	if err == nil && len(manifest.Flaws) > 0 {
		err = manifest.Flaws[0]
	}
	if err != nil {
		return nil, failure.Integrity.Errorf("%s: %w", path, err).WithHint("correct it; `ext validate %s` lists every fault", dir)
	}
	Localize(&manifest.Release, source.Dir, "")
	manifest.Complete(filepath.Base(source.Dir), extension.Version{})
	source.Release = &manifest.Release
	// These describe a package, and may be left over in a manifest that was copied from an installed extension.
	source.Release.Hash, source.Release.Signature, source.Release.FileSize = "", "", 0
	return source, nil
}

// recognizeSource returns the release in a developer's folder that has no manifest.json, or nil.
func (l Layout) recognizeSource(dir string) *extension.Release {
	if l.Recognizer == nil {
		return nil
	}
	return l.Recognizer.RecognizeSource(dir)
}

// addLinkedWithoutManifest adds a linked folder to the catalog if it has no manifest.json but the host's Recognizer can read
// it. It reports whether it did.
func (c *Catalog) addLinkedWithoutManifest(folder string, receipt *Receipt) bool {
	// A separate catalog has a manifest for every extension.
	if receipt.Origin.Link == "" || c.Layout.SeparateCatalog() {
		return false
	}
	release := c.Layout.recognizeSource(disk.RealPath(c.Layout.Installed(folder).Files))
	if release != nil {
		c.Entries = append(c.Entries, &Entry{Release: release, Folder: folder})
	}
	return release != nil
}

// LinkTarget returns the folder that `ext install --link` linked an extension to, or "". A link that was made by hand does not count.
func (c *Catalog) LinkTarget(entry *Entry) string {
	if entry == nil || entry.Folder == "" {
		return ""
	}
	place := c.Place(entry)
	target, notLink := os.Readlink(place.Files)
	// A disabled extension has a placeholder where its link was. No other real folder needs its receipt read.
	if notLink != nil && (!entry.Disabled || entry.Hash != "") {
		return ""
	}
	receipt, _ := ReadReceipt(place.Receipt) // one that cannot be read names no link
	switch {
	case receipt == nil || receipt.Origin.Link == "":
		return ""
	case notLink == nil && filepath.IsAbs(target):
		return target
	case notLink == nil:
		return filepath.Join(c.Layout.Dir, target)
	case receipt.Describes(entry):
		return receipt.Origin.Link
	}
	return ""
}

// BackupLinkTarget returns the developer's folder that a backed-up extension was linked to, or "" if it was not linked.
func (c *Catalog) BackupLinkTarget(previous *Previous) string {
	place := c.Layout.BackedUp(previous.Slot)
	receipt, _ := ReadReceipt(place.Receipt)
	if receipt == nil {
		return ""
	}
	if _, notLink := os.Readlink(place.Files); notLink != nil && !receipt.Describes(&Entry{Release: previous.Release}) {
		return "" // another program had replaced the link with a real folder
	}
	return receipt.Origin.Link
}
