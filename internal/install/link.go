package install

import (
	"os"
	"path/filepath"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/install/txn"
)

// This file links a developer's folder into the extensions folder. ext never writes to that folder, or deletes from it:
// a transaction only ever makes, moves or removes the link. A receipt with Origin.Link and no files marks the link as ext's.
//
// Disabling would have to rewrite the developer's manifest. So while a linked extension is disabled,
// a placeholder stands where the link was: a real folder that holds only a manifest whose Status is false.

// linked stages the link of an arriving extension.
func (b *batchBuilder) linked(change *Change) (catalog.Place, error) {
	source, err := b.layout.ReadLinkSource(change.Origin.Link)
	if err != nil {
		return catalog.Place{}, err
	}
	if keys := extension.UnreadableKeys(source.Manifest); len(keys) > 0 && !b.layout.SeparateCatalog() {
		b.warn("the GeneralUpdate client cannot read %s as written in the linked manifest, so a host that uses it will fail to list any extension",
			strings.Join(keys, ", "))
	}
	if b.isPreview() {
		return catalog.Place{}, nil
	}
	if err := b.env.checkContents(source.Release, source.Dir, source.Manifest); err != nil {
		return catalog.Place{}, err
	}
	if err := b.exclusions.ensureForFolder(source.Release, source.Dir); err != nil {
		return catalog.Place{}, err
	}
	return b.stageLink(source, change.leavesDisabled(source.Release))
}

// stageLink stages a link to the folder, or its placeholder, with the receipt and the record of a separate catalog.
func (b *batchBuilder) stageLink(source *catalog.LinkSource, disabled bool) (content catalog.Place, err error) {
	release := *source.Release
	release.Disabled = disabled
	b.recordDisabled(release.ID, disabled)
	manifest, _, err := extension.RenderManifest(&release, source.Manifest)
	if err != nil {
		return content, err
	}
	if content.Files, err = b.tx.StagingPath(); err != nil {
		return content, err
	}
	if disabled {
		if err := b.env.Disk.MkdirAll(content.Files); err != nil {
			return content, err
		}
		content.Record, err = b.placeManifest(content.Files, manifest)
	} else {
		if err := b.env.Disk.Symlink(source.Dir, content.Files); err != nil {
			return content, failure.Failed.Errorf("cannot link %s: %w", source.Dir, disk.Cause(err)).
				WithHint("the extensions folder must be on a disk that has symbolic links; on Windows, turn on Developer Mode")
		}
		if b.layout.SeparateCatalog() {
			content.Record, err = b.tx.StageFile(manifest)
		}
	}
	if err != nil {
		return content, err
	}
	if content.Receipt, err = b.tx.StagingPath(); err != nil {
		return content, err
	}
	receipt := catalog.Receipt{Release: source.Release, Origin: catalog.Origin{Link: source.Dir}, Own: extension.MergeKeys(source.Manifest)}
	return content, b.env.Disk.Write(content.Receipt, receipt.Write)
}

// togglesLink reports whether a change enables or disables a linked extension, which replaces what is in the place of its folder.
func (b *batchBuilder) togglesLink(change Change) bool {
	return change.togglesStatus() && change.From.Damage == catalog.Undamaged && b.Catalog.LinkTarget(change.From) != ""
}

// toggleLink disables a linked extension by putting the placeholder where the link is, or enables it by putting the link back.
func (b *batchBuilder) toggleLink(change Change) error {
	target := b.Catalog.LinkTarget(change.From)
	source, err := b.layout.ReadLinkSource(target)
	if err != nil {
		return err
	}
	if change.Action == Enable && source.Release.Disabled && !b.layout.SeparateCatalog() {
		return failure.Unresolvable.Errorf("cannot enable %s: the manifest in %s sets Status to false, and ext does not change a linked folder", change.ID(), target).
			WithHint("remove Status from that manifest")
	}
	if b.isPreview() {
		return nil
	}
	content, err := b.stageLink(source, change.Action == Disable)
	if err != nil {
		return err
	}
	place := b.layout.Installed(change.From.Folder)
	b.batch.Steps = append(b.batch.Steps, txn.Step{Path: place.Files, Staged: content.Files}, txn.Step{Path: place.Receipt, Staged: content.Receipt, File: true})
	if content.Record != "" {
		b.batch.Steps = append(b.batch.Steps, txn.FileStep(place.Record, content.Record))
	}
	return nil
}

// refuseWritesThroughLinks is the last check of the promise above, whatever kind of plan the batch was made from.
func (b *batchBuilder) refuseWritesThroughLinks() error {
	for _, step := range b.batch.Steps {
		below, _ := disk.Below(b.layout.Dir, step.Path)
		folder, _, isInside := strings.Cut(below, "/")
		if !isInside || catalog.IsReserved(folder) {
			continue
		}
		if _, notLink := os.Readlink(filepath.Join(b.layout.Dir, folder)); notLink != nil {
			continue
		}
		if target := b.Catalog.LinkTarget(&catalog.Entry{Release: &extension.Release{}, Folder: folder}); target != "" {
			return failure.Unresolvable.Errorf("cannot change %s, since it lies in the linked folder %s", step.Path, target).
				WithHint("change that file yourself, or uninstall the extension")
		}
	}
	return nil
}
