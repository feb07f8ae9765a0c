package install

import (
	"path/filepath"
	"slices"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/catalog"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/policy"
)

// Rollback plans to put back the previous version of each named extension.
// With no names it undoes the last transaction that changed a version or its libraries.
func (p Planner) Rollback(names []string) (*Plan, error) {
	plan := p.Unchanged()
	plan.isRollback = true
	var err error
	if len(names) == 0 {
		err = p.undoLast(plan)
	} else {
		err = p.restoreNamed(plan, names)
	}
	if err != nil {
		return nil, err
	}
	p.order(plan)
	if err := p.assignFolders(plan); err != nil {
		return nil, err
	}
	if err := p.checkDependencies(plan, "roll both back together, or choose versions with `ext install ID@VERSION`"); err != nil {
		if len(names) > 0 {
			return nil, err
		}
		plan.warn("%v", err) // that is how the folder was
	}
	graph := deps.NewGraph(plan.outcome(p.Catalog))
	for _, change := range plan.Changes {
		if change.To != nil {
			backup := p.Catalog.Layout.BackedUp(change.backup.Slot)
			receipt, _ := catalog.ReadReceipt(backup.Receipt) // Without one, nothing is known of how its files were chosen.
			files := &policy.Files{Dir: filepath.Join(backup.Files, filepath.FromSlash(change.To.LoadDir))}
			p.warnIfUnloadable(plan, policy.Subject{Release: change.To, Receipt: receipt, Files: files}, graph)
		}
	}
	plan.warnOfDisabledDependencies(graph)
	return plan, nil
}

// undoLast reverses each move of the last transaction.
func (p Planner) undoLast(plan *Plan) error {
	for _, move := range plan.State.Last {
		entry, now := p.Catalog.GetAny(move.ID), ""
		if entry != nil {
			now = entry.Version.String()
		}
		stillLinked := move.Link != "" && p.Catalog.LinkTarget(entry) == move.Link
		switch {
		case now == move.From && !stillLinked && !move.OtherLibraries:
			// Someone has put it back already.
		case now != move.To && entry != nil && !stillLinked:
			return failure.Unresolvable.Errorf("%s was changed to %s since ext last changed the folder", move.ID, now).WithIDs(move.ID).
				WithHint("name the extensions to put back: `ext rollback ID...`")
		case move.From == "":
			// A first install is undone by an uninstall. The user has not named it, and so is asked.
			plan.Changes = append(plan.Changes, Change{Action: Uninstall, From: entry, removal: removal{keepData: move.FoundData, restoresDisplaced: p.displacedBy(move)}})
		default:
			if slot := p.displacedBy(move); slot != "" {
				plan.warn("the files that were in the way of %s stay in %s", move.ID, p.Catalog.Layout.BackedUp(slot).Files)
			}
			if err := p.restore(plan, move.ID); err != nil {
				return err
			}
		}
	}
	plan.State.Last = nil
	return nil
}

// displacedBy returns the backup slot of the unknown files that a move took out of its way, if they are still there.
func (p Planner) displacedBy(move catalog.Move) string {
	if present, _ := disk.Exists(p.Catalog.Layout.BackedUp(move.Displaced).Files); !present {
		return ""
	}
	return move.Displaced
}

// restoreNamed restores the backups of the named extensions, which need not be installed any more.
func (p Planner) restoreNamed(plan *Plan, names []string) error {
	known, restored := extension.IndexReleases(slices.Concat(p.Catalog.Releases(), p.Catalog.AllPrevious())), map[string]bool{}
	for _, name := range names {
		id, err := extension.MatchID(name, known.Named(name))
		if id == "" && err == nil {
			_, err = p.Catalog.Find(name)
		}
		if err != nil {
			return err
		}
		if restored[id] {
			continue
		}
		if err := p.restore(plan, id); err != nil {
			return err
		}
		restored[id] = true
	}
	plan.State.Last = slices.DeleteFunc(plan.State.Last, func(move catalog.Move) bool { return restored[move.ID] })
	return nil
}

// restore adds the change that brings back one extension's backup.
func (p Planner) restore(plan *Plan, id string) error {
	previous := p.Catalog.Previous(id)
	if previous == nil {
		return failure.NotFound.Errorf("there is no previous version of %s in %s", id, p.Catalog.Layout.BackedUp("").Files).
			WithHint("install the version that you want with `ext install %s@VERSION`", id)
	}
	if p.Catalog.IsBackupDamaged(previous) {
		plan.warn("the backup of %s is damaged; run `ext verify --repair` afterwards", previous.Release)
	}
	previous.Release.Libraries = p.backedUpLibraries(previous)
	change := replacing(p.Catalog.GetAny(id), previous.Release)
	change.Named, change.backup, change.folder = true, &previous.Backup, previous.Folder
	change.Origin.Link = p.Catalog.BackupLinkTarget(previous)
	if change.From == nil {
		change.disabled = previous.Release.Disabled || previous.Parked
		plan.State.Edit(id, func(r *catalog.Record) { *r = previous.Record })
	}
	// `update --auto` passes over the version that a rollback has gone down from.
	if from, _ := change.Versions(); change.Action == Downgrade && !slices.Contains(plan.State.RolledBack[id], from) {
		plan.State.RolledBack[id] = slices.Concat(plan.State.RolledBack[id], []string{from})
	}
	plan.Changes = append(plan.Changes, change)
	return nil
}

// backedUpLibraries returns the libraries of a previous version, or nil if it has none or no receipt to tell.
func (p Planner) backedUpLibraries(previous *catalog.Previous) *extension.Libraries {
	receipt, _ := catalog.ReadReceipt(p.Catalog.Layout.BackedUp(previous.Slot).Receipt) // A receipt that cannot be read tells nothing.
	if receipt == nil {
		return nil
	}
	return receipt.Release.Libraries
}
