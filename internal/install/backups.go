package install

import (
	"path/filepath"

	"ext/internal/base/disk"
	"ext/internal/catalog"
)

// backups decides where the old content of each folder goes, and which earlier backups make room for it.
// An extension has one backup, of its previous version. Folders that ext did not install get backups that belong to no id.
type backups struct {
	*batch
	records *records
	slots   slots
	// dataPlaces says where the private data of each uninstall goes.
	dataPlaces map[*Change]string
	// forRollback marks the changes whose old version becomes the extension's backup.
	forRollback map[*Change]bool
}

func newBackups(records *records) *backups {
	b := &backups{batch: records.batch, records: records, slots: newSlots(records.installed), dataPlaces: map[*Change]string{}, forRollback: map[*Change]bool{}}
	for _, change := range b.plan.Changes {
		if change.backup != nil {
			b.slots.taken[change.backup.Slot] = true
		}
	}
	return b
}

// choose returns where the present content of a folder is backed up, or the zero Place if it is deleted.
// out is the change that empties the folder, and in is the one that fills it. Either may be nil.
func (b *backups) choose(folder string, out, in *Change) catalog.Place {
	if in != nil && in.backup != nil {
		b.discard(in.ID(), in.backup.Slot)
	}
	switch {
	case in != nil && in.displaces:
		slot := b.slots.claim(folder, "")
		b.records.editMove(in, func(move *catalog.Move) { move.Displaced = slot })
		return b.newPlace(slot)
	case out == nil || out.backup != nil:
		return catalog.Place{}
	case out.duplicate:
		// No rollback brings a further copy back, so its private data is saved and not backed up.
		return b.newPlace(b.slots.claim(folder, ""))
	case b.canRollBack(out):
		return b.keepForRollback(folder, out)
	case out.Origin.Link != "":
		return catalog.Place{} // The same folder is linked again.
	}
	// A reinstall leaves the backup of the previous version alone. A folder that ext did not install counts as in the way of --force.
	if receipt, _ := b.installed.CurrentReceipt(out.From); receipt == nil {
		return b.newPlace(b.slots.claim(folder, ""))
	}
	return catalog.Place{}
}

// keepForRollback makes the version that leaves a folder the backup of its extension, in the place of any earlier one.
func (b *backups) keepForRollback(folder string, out *Change) catalog.Place {
	id := out.ID()
	if previous := b.installed.Previous(id); previous != nil {
		b.discard(id, previous.Slot)
	}
	slot := b.slots.claim(folder, id)
	b.discard(id, slot)
	backup := catalog.Backup{Slot: slot, Folder: folder, Record: b.installed.State.Records[id], KeptData: b.keepsData(out), Parked: out.From.Parked}
	if name := b.installed.DataName(out.From); name != folder {
		backup.Data = name
	}
	b.records.state.Backups[id], b.forRollback[out] = backup, true
	place := b.newPlace(slot)
	if out.Action == Uninstall {
		delete(b.records.state.Records, id)
		b.dataPlaces[out] = place.Data
	}
	return place
}

// newPlace returns where the parts of a new backup go. Private data on a volume stays on that volume,
// since the rest of the folder may be a container's layer, which does not last.
func (b *backups) newPlace(slot string) catalog.Place {
	place := b.env.Layout.BackedUp(slot)
	if b.mounts.Separate(b.env.Layout.DataDir(), b.env.Layout.Own()) {
		place.Data = b.env.Layout.DataBackupOnVolume(slot)
	}
	return place
}

// markIncomplete notes in the state which of the new backups lack files of their package, so that a rollback can warn of it.
func (b *backups) markIncomplete(incomplete map[*Change]bool) {
	for change := range b.forRollback {
		backup := b.records.state.Backups[change.ID()]
		backup.Incomplete = incomplete[change]
		b.records.state.Backups[change.ID()] = backup
	}
}

// discard deletes all parts of a backup after the commit, and removes the backup of id from the state. The id may be "".
func (b *backups) discard(id, slot string) {
	delete(b.records.state.Backups, id)
	place := b.env.Layout.BackedUp(slot)
	for _, path := range []string{place.Files, place.Receipt, place.Data, place.Record} {
		if present, _ := disk.Exists(path); present {
			b.steps.Discard = append(b.steps.Discard, path)
		}
	}
}

// addCleaning deletes one backup or one folder of saved files, as `ext clean` has ordered.
func (b *backups) addCleaning(item catalog.Retained) {
	if item.Kind == catalog.KindSaved {
		b.steps.Purge = append(b.steps.Purge, item.Path)
		b.removeIfEmpty(filepath.Dir(item.Path))
		return
	}
	b.discard("", item.Slot)
	for id, backup := range b.records.state.Backups {
		// The entry also says whose data an uninstall left in place, and then it stays.
		if backup.Slot == item.Slot && !backup.KeptData {
			delete(b.records.state.Backups, id)
		}
	}
}

// slots hands out the names of backups for one batch.
type slots struct {
	installed *catalog.Catalog
	// taken are the names that the batch reads or writes.
	taken map[string]bool
}

func newSlots(installed *catalog.Catalog) slots { return slots{installed, map[string]bool{}} }

// claim returns a name, made from that of the folder, which the batch has not used yet. A backup that has it now
// belongs to id. If id is "", no backup has it.
func (s slots) claim(folder, id string) string {
	slot := s.installed.FreeSlot(folder, id, s.taken)
	s.taken[slot] = true
	return slot
}
