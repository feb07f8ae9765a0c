package install

import (
	"context"
	"os"
	"path/filepath"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/install/txn"
)

// A developer's folder can be linked into the extensions folder. ext never writes to that folder, or deletes from it:
// a transaction only ever makes, moves or removes the link. A receipt with Origin.Link and no files marks the link as ext's.
//
// Disabling would have to rewrite the developer's manifest. So while a linked extension is disabled,
// a placeholder stands where the link was: a real folder that holds only a manifest whose Status is false.
// Where the host reads no Status, it is that placeholder which is parked.

// togglesLink reports whether a change enables or disables a linked extension, which replaces what is in the place of its folder.
func (p *preparedPlan) togglesLink(change *Change) bool {
	return change.togglesStatus() && change.From.Damage == catalog.Undamaged && p.installed.LinkTarget(change.From) != ""
}

// toggleLink disables a linked extension by putting the placeholder where the link is, or enables it by putting the link back.
func (m *manifestEdits) toggleLink(ctx context.Context, change *Change) error {
	target := m.installed.LinkTarget(change.From)
	source, err := m.env.Layout.ReadLinkSource(target)
	if err != nil {
		return err
	}
	if change.Action == Enable && source.Release.Disabled && !m.env.Layout.SeparateCatalog() {
		return failure.Unresolvable.Errorf("cannot enable %s: the manifest in %s sets Status to false, and ext does not change a linked folder", change.ID(), target).
			WithIDs(change.ID()).
			WithHint("remove Status from that manifest")
	}
	manifest, err := renderManifest(*source.Release, source.Manifest, change.Action == Disable)
	if err != nil {
		return err
	}
	content, err := m.area.stageLink(source, manifest, change.Action == Disable)
	if err != nil {
		return err
	}
	place := m.env.Layout.Installed(change.From.Folder)
	swap := folderSwap{folder: change.From.Folder, old: change.From, staged: content.Files, parked: m.endsParked(change)}
	if err := m.parking.addSwap(ctx, swap); err != nil {
		return err
	}
	m.add(txn.Step{Path: place.Receipt, Staged: content.Receipt, File: true})
	if content.Record != "" {
		m.add(txn.FileStep(place.Record, content.Record))
	}
	return nil
}

// refuseWritesThroughLinks fails if a step would change a file inside a linked folder. No plan should lead to such a step,
// but this check holds whatever kind of plan the batch was made from.
func (b *batch) refuseWritesThroughLinks() error {
	for _, step := range b.steps.Steps {
		below, _ := disk.Below(b.env.Layout.Dir, step.Path)
		folder, _, isInside := strings.Cut(below, "/")
		if !isInside || catalog.IsReserved(folder) {
			continue
		}
		if _, notLink := os.Readlink(filepath.Join(b.env.Layout.Dir, folder)); notLink != nil {
			continue
		}
		if target := b.installed.LinkTarget(&catalog.Entry{Release: &extension.Release{}, Folder: folder}); target != "" {
			return failure.Unresolvable.Errorf("cannot change %s, since it lies in the linked folder %s", step.Path, target).
				WithHint("change that file yourself, or uninstall the extension")
		}
	}
	return nil
}
