package install

import (
	"context"
	"path/filepath"

	"ext/internal/base/disk"
	"ext/internal/catalog"
	"ext/internal/install/txn"
)

// storeFolder is the destination that holds versions side by side, each in a folder of its own.
// It has only files and receipts: no state, history, private data or rollback.
type storeFolder struct{}

// check has nothing to refuse, since versions that lie side by side cannot conflict.
func (storeFolder) check(*preparedPlan) error { return nil }

func (storeFolder) mountAdvice(*preparedPlan, *Change) string { return "unmount it, and try again" }

// addSteps swaps the folder and the receipt of each version, and saves the operator's files in those that it replaces.
func (storeFolder) addSteps(ctx context.Context, b *batch, contents *contents, protector *protector) error {
	slots := newSlots(b.installed)
	for i := range b.plan.Changes {
		change := &b.plan.Changes[i]
		var content catalog.Place
		err := b.hideFromHost(change)
		if err == nil && change.To != nil {
			content, err = contents.stage(change)
		}
		if err != nil {
			return FailureOf(change.ID(), err)
		}
		place := b.env.Layout.Installed(change.targetFolder())
		files := txn.Step{Path: place.Files, Staged: content.Files}
		// A version without a manifest was put there by someone else, so it is backed up and not deleted.
		if isOurs, _ := disk.Exists(place.Manifest()); change.From != nil && !isOurs {
			files.Backup = b.env.Layout.BackedUp(slots.claim(change.ID()+"_"+change.From.Version.String(), "")).Files
		}
		b.add(files, txn.Step{Path: place.Receipt, Staged: content.Receipt, File: true})
		b.removeIfEmpty(filepath.Dir(place.Files), filepath.Dir(place.Receipt))
	}
	return protector.addSteps(ctx)
}
