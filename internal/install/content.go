package install

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/quantity"
	"ext/internal/base/textfile"
	"ext/internal/catalog"
	"ext/internal/extension"
)

// content stages what a folder will hold, and returns where its parts lie in staging. Absent parts are "".
func (b *batchBuilder) content(out, in *Change) (catalog.Place, error) {
	switch {
	case in != nil && in.Origin.Link != "":
		return b.linked(in)
	case in != nil && in.backup != nil:
		content, err := b.restored(in)
		if err != nil || b.isPreview() {
			return content, err
		}
		if err := b.unshareKept(in, content); err != nil {
			return content, err
		}
		return content, b.keepAccess(in, content)
	case in != nil && b.isPreview():
	case in != nil:
		return b.unpacked(in)
	case out.restoresDisplaced != "":
		b.discardBackup("", out.restoresDisplaced)
		return b.cloned(out.restoresDisplaced)
	}
	return catalog.Place{}, nil
}

// unpacked completes an unpacked package with its manifest, and stages its receipt.
func (b *batchBuilder) unpacked(change *Change) (content catalog.Place, err error) {
	unpacked := b.packages[change.folder]
	release := *unpacked.release
	release.Disabled = change.leavesDisabled(&release)
	wasDisabled := change.From != nil && change.From.Disabled
	if err := checkMayDisable(&release); err != nil && change.disabled && !wasDisabled {
		return content, err
	}
	b.recordDisabled(release.ID, release.Disabled)
	manifest, unreadable, err := extension.RenderManifest(&release, unpacked.own)
	if err != nil {
		return content, err
	}
	if len(manifest) > textfile.MaxSize {
		return content, failure.Integrity.Errorf("the manifest of %s would pass the limit of %s", &release, quantity.Limit(textfile.MaxSize)).
			WithHint("the publisher must shorten the extension's metadata")
	}
	if len(unreadable) > 0 && b.env.Kind.Name == "" {
		unpacked.warnings = append(unpacked.warnings, fmt.Sprintf(
			"%s keeps its own %s, which GeneralUpdate cannot read: a host that uses it will fail to list this folder", &release, strings.Join(unreadable, ", ")))
	}
	content.Files = unpacked.folder
	if content.Record, err = b.placeManifest(content.Files, manifest); err != nil {
		return content, err
	}
	if err := b.keepAccess(change, content); err != nil {
		return content, err
	}
	receipt := catalog.Receipt{Release: unpacked.release, Origin: change.Origin, ZipEncoding: unpacked.zipEncoding, Files: unpacked.files}
	receipt.ManifestSHA256 = catalog.HashManifest(manifest)
	if unpacked.own != nil {
		receipt.Own = extension.MergeKeys(unpacked.own)
	}
	if content.Receipt, err = b.tx.StagingPath(); err != nil {
		return content, err
	}
	return content, b.env.Disk.Write(content.Receipt, receipt.Write)
}

// placeManifest writes the manifest of a staged folder, and stages a copy if there is a separate catalog.
func (b *batchBuilder) placeManifest(folder string, manifest []byte) (record string, err error) {
	// Never in place: in a clone, the file is shared with the backup.
	path := filepath.Join(folder, extension.ManifestFile)
	if err := b.env.Disk.RemoveAll(path); err != nil {
		return "", err
	}
	if err := b.env.Disk.WriteFile(path, manifest); err != nil || !b.layout.SeparateCatalog() {
		return "", err
	}
	return b.tx.StageFile(manifest)
}

// restored stages a backup, with the enabled state that the extension has now.
func (b *batchBuilder) restored(change *Change) (catalog.Place, error) {
	content, err := b.cloned(change.backup.Slot)
	if err != nil || b.isPreview() {
		return content, err
	}
	b.recordDisabled(change.ID(), change.disabled)
	lacksRecord := content.Record == "" && b.layout.SeparateCatalog()
	if change.disabled == change.To.Disabled && !lacksRecord {
		return content, nil
	}
	// Only a real folder is rewritten: behind a link lies someone else's.
	if info, err := os.Lstat(content.Files); err != nil || !info.IsDir() {
		return content, nil
	}
	manifest, err := manifestWithStatus(content.Manifest(), !change.disabled)
	if err != nil {
		return content, nil // a damaged manifest comes back as it was
	}
	content.Record, err = b.placeManifest(content.Files, manifest)
	return content, err
}

// cloned stages clones of a backup's parts, so that the backup stays whole until the commit.
func (b *batchBuilder) cloned(slot string) (content catalog.Place, err error) {
	backup := b.layout.BackedUp(slot)
	b.protected[backup.Files] = true
	if b.isPreview() {
		return content, nil
	}
	for _, part := range []struct {
		from string
		to   *string
	}{{backup.Files, &content.Files}, {backup.Receipt, &content.Receipt}, {backup.Record, &content.Record}} {
		present, err := disk.Exists(part.from)
		if present {
			*part.to, err = b.tx.StageClone(part.from)
		}
		if err != nil {
			return content, err
		}
	}
	return content, nil
}
