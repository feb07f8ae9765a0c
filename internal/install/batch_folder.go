package install

import (
	"context"
	"fmt"
	"path/filepath"

	"ext/internal/catalog"
	"ext/internal/install/txn"
)

// extensionsFolder is the destination that holds one version of each extension, with backups, private data and ext's state.
type extensionsFolder struct{}

func (extensionsFolder) check(plan *preparedPlan) error {
	if err := plan.checkAgreement(); err != nil {
		return err
	}
	return plan.checkForHost()
}

func (extensionsFolder) mountAdvice(plan *preparedPlan, change *Change) string {
	return fmt.Sprintf("unmount it, and mount it in the extension's private folder, %s, which updates leave in place", plan.dataDir(change))
}

// addSteps runs each job in turn. The order matters: the loaders must see which extensions arrive disabled, the protector
// must see all that is replaced or deleted, and the state is written when nothing more can change it.
func (extensionsFolder) addSteps(ctx context.Context, b *batch, contents *contents, protector *protector) error {
	records := &records{batch: b, state: b.plan.State.Clone()}
	backups := newBackups(records)
	parking := &parking{b, protector}
	folders := &folderSteps{b, contents, backups, protector, records, parking}
	for i := range b.plan.Changes {
		change := &b.plan.Changes[i]
		if err := folders.addChange(ctx, change); err != nil {
			return FailureOf(change.ID(), err)
		}
	}
	stillInPlace, err := parking.addMisplaced(ctx)
	if err != nil {
		return err
	}
	for _, item := range b.plan.toClean {
		backups.addCleaning(item)
	}
	if err := (&privateData{b, backups.dataPlaces, protector, records}).addSteps(); err != nil {
		return err
	}
	after := contentsAfter(b.installed, b.plan, records.state, contents.staged)
	after.NotParked = stillInPlace
	if err := addHostFiles(b, after, protector); err != nil {
		return err
	}
	if err := protector.addSteps(ctx); err != nil {
		return err
	}
	backups.markIncomplete(protector.incomplete)
	return records.addSteps()
}

// folderSteps adds the steps that swap the extensions' own folders, with their receipts and records.
type folderSteps struct {
	*batch
	contents  *contents
	backups   *backups
	protector *protector
	records   *records
	parking   *parking
}

// addChange adds the steps for the folder that a change empties, fills or edits.
func (f *folderSteps) addChange(ctx context.Context, change *Change) error {
	edits := &manifestEdits{f.batch, f.protector, f.parking}
	switch {
	case change.Action == Repair:
		return edits.addRepair(change)
	case change.togglesStatus() && change.From.Folder == "":
		return nil // A built-in extension has only its entry in the state.
	case change.togglesStatus():
		f.records.setDisabled(change.ID(), change.Action == Disable)
		return edits.addToggle(ctx, change)
	}
	if err := f.hideFromHost(change); err != nil {
		return err
	}
	f.records.addMove(change)
	// A folder that something else arrives in is dealt with by that change.
	if change.From != nil && f.arriving[change.From.Folder] == nil {
		if err := f.addFolder(ctx, change.From.Folder); err != nil {
			return err
		}
	}
	if change.To == nil {
		return nil
	}
	return f.addFolder(ctx, change.folder)
}

// addFolder adds the steps for one folder: what arrives in it takes the place of what leaves it.
func (f *folderSteps) addFolder(ctx context.Context, folder string) error {
	out, in := f.leaving[folder], f.arriving[folder]
	content, err := f.stageContent(out, in)
	if err != nil {
		return err
	}
	place, backup := f.env.Layout.Installed(folder), f.backups.choose(folder, out, in)
	// A separate record must never name files that are not there: it goes first, and comes last.
	record := txn.FileStep(place.Record, content.Record)
	record.Backup = backup.Record
	if place.Record != "" && content.Record == "" {
		f.add(record)
		f.removeIfEmpty(filepath.Dir(place.Record))
	}
	swap := folderSwap{folder: folder, backup: backup.Files, staged: content.Files}
	if in != nil {
		swap.old, swap.loadDir, swap.parked = in.leftover, f.arrivingLoadDir(in), f.endsParked(in)
	}
	if out != nil {
		swap.old = out.From
	}
	if err := f.parking.addSwap(ctx, swap); err != nil {
		return err
	}
	f.add(txn.Step{Path: place.Receipt, Staged: content.Receipt, Backup: backup.Receipt, File: true})
	if place.Record != "" && content.Record != "" {
		f.add(record)
	}
	return nil
}

// stageContent stages what a folder will hold. It returns the zero Place for one that is removed. Either change may be nil.
// A backup that comes back into use loses nothing, so its files need no saving although the backup itself is deleted.
func (f *folderSteps) stageContent(out, in *Change) (catalog.Place, error) {
	if in != nil {
		if in.backup != nil && in.Origin.Link == "" {
			f.protector.skip(f.env.Layout.BackedUp(in.backup.Slot).Files)
		}
		content, err := f.contents.stage(in)
		f.records.setDisabled(in.ID(), f.contents.disabled[in])
		return content, err
	}
	if slot := out.restoresDisplaced; slot != "" {
		f.backups.discard("", slot)
		f.protector.skip(f.env.Layout.BackedUp(slot).Files)
		return f.area.stageBackup(slot)
	}
	return catalog.Place{}, nil
}
