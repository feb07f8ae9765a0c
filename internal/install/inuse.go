package install

import (
	"errors"
	"slices"

	"ext/internal/base/disk"
	"ext/internal/catalog"
	"ext/internal/install/txn"
)

// This file deals with files that another program has open, which Windows does not let ext move, replace or delete.

// refuseLockedManifests fails if the plan changes an extension whose manifest another program keeps ext from reading.
func (p *preparedPlan) refuseLockedManifests() error {
	for _, change := range p.plan.Changes {
		if change.From != nil && change.From.InUse != nil {
			return FailureOf(change.ID(), change.From.InUse)
		}
	}
	return nil
}

// holderOf returns the extension that has the file which err says is in use, in its folder, its private data or its backup.
// It returns nil if err has another cause, or if the file is no extension's.
func (p *preparedPlan) holderOf(err error) *catalog.Entry {
	path := disk.PathInUse(err)
	if path == "" || errors.Is(err, txn.ErrNotUndone) {
		return nil
	}
	for _, entry := range slices.Concat(p.installed.All(), p.installed.Shadowed) {
		place := p.env.Layout.Installed(entry.Folder)
		parts := []string{place.Files, place.Record, place.Receipt, p.installed.Path(entry), p.installed.DataDir(entry)}
		if backup, has := p.installed.State.Backups[entry.ID]; has {
			parts = append(parts, p.env.Layout.BackedUp(backup.Slot).Files)
		}
		for _, part := range parts {
			if _, inside := disk.Below(part, path); inside && part != "" {
				return entry
			}
		}
	}
	return nil
}

// postponeParking reports whether err came from a folder in use that the batch was to park only along the way.
// If so, the next batch leaves that folder in place, since it must not hold up a command on other extensions.
func (p *preparedPlan) postponeParking(err error) bool {
	entry := p.holderOf(err)
	if entry == nil || p.postponed[entry] || p.plan.disables[entry.ID] || p.plan.ChangeOf(entry.ID) != nil {
		return false
	}
	toPark, _ := p.env.misplaced(p.installed, p.plan)
	p.postponed[entry] = slices.Contains(toPark, entry)
	return p.postponed[entry]
}

// explainInUse names the extension whose file err says is in use, and makes it the failure of that extension.
// It returns any other error as it is.
func (p *preparedPlan) explainInUse(err error) error {
	if entry := p.holderOf(err); entry != nil {
		return FailureOf(entry.ID, catalog.InUseError(entry.ID, err))
	}
	return err
}
