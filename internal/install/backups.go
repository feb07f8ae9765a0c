package install

import (
	"ext/internal/catalog"
	"ext/internal/disk"
)

// keep chooses where the folder's present content is backed up, and enters that in the state.
// The zero Place means that it is deleted.
func (b *batcher) keep(folder string, out, in *Change) catalog.Place {
	if in != nil && in.backup != nil {
		b.discardBackup(in.ID(), in.backup.Slot)
	}
	switch {
	case in != nil && in.displaces:
		slot := b.claimSlot(folder, "")
		b.editMove(in, func(move *catalog.Move) { move.Displaced = slot })
		return b.layout.BackedUp(slot)
	case out == nil:
		return catalog.Place{}
	case out.spare:
		return b.layout.BackedUp(b.claimSlot(folder, ""))
	case out.Action == Reinstall || out.backup != nil:
		return b.keepStrangers(folder, out.From)
	}
	id := out.ID()
	if previous := b.Catalog.Previous(id); previous != nil {
		b.discardBackup(id, previous.Slot)
	}
	slot := b.claimSlot(folder, id)
	b.discardBackup(id, slot)
	backup := catalog.Backup{Slot: slot, Folder: folder, Record: b.Catalog.State.Records[id], KeptData: out.keepData}
	if name := b.Catalog.DataName(out.From); name != folder {
		backup.Data = name
	}
	b.state.Backups[id] = backup
	if out.Action == Uninstall {
		delete(b.state.Records, id)
	}
	return b.layout.BackedUp(slot)
}

// keepStrangers is keep for a change that leaves no version to go back to. Files that ext did not install cannot be had again.
func (b *batcher) keepStrangers(folder string, entry *catalog.Entry) catalog.Place {
	receipt, _ := b.Catalog.CurrentReceipt(entry) // one that cannot be read vouches for nothing
	if receipt == nil {
		return b.layout.BackedUp(b.claimSlot(folder, ""))
	}
	if !receipt.LacksFilesOf(b.Catalog.Path(entry)) {
		return catalog.Place{}
	}
	files := b.layout.BackedUp(b.claimSlot(folder+"~added", "")).Files
	b.warn("%s had files that ext did not install, so the old folder is kept in %s", entry.ID, files)
	return catalog.Place{Files: files}
}

// keepInStore backs up a version's folder only if someone else made it, since ext can fetch its own again.
func (b *batcher) keepInStore(out *Change) catalog.Place {
	if out == nil {
		return catalog.Place{}
	}
	if ours, _ := disk.Exists(b.layout.Installed(out.From.Folder).Manifest()); ours {
		return catalog.Place{}
	}
	return b.layout.BackedUp(b.claimSlot(out.ID()+"_"+out.From.Version.String(), ""))
}

func (b *batcher) claimSlot(folder, id string) string {
	slot := b.Catalog.FreeSlot(folder, id, b.slots)
	b.slots[slot] = true
	return slot
}

func (b *batcher) discardBackup(id, slot string) {
	delete(b.state.Backups, id)
	place := b.layout.BackedUp(slot)
	if b.plan.undoes && !catalog.IsVacant(place.Data) {
		b.endangered[place.Data] = true
	}
	for _, path := range []string{place.Files, place.Receipt, place.Data, place.Record} {
		if present, _ := disk.Exists(path); present {
			b.batch.Discard = append(b.batch.Discard, path)
		}
	}
}
