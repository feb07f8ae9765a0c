package install

import (
	"fmt"
	"slices"

	"ext/internal/catalog"
	"ext/internal/extension"
)

// Plan is everything that one command changes. Making one writes nothing, and once a Planner has returned it, nothing changes it.
type Plan struct {
	// Changes come dependencies first, and dependencies last among removals.
	Changes []Change
	// State is ext's state afterwards, but for the backups, which are entered when the plan is applied.
	State    catalog.State
	Warnings []string
	// Files are the project's files that change along with the folder.
	Files []FileEdit

	// destination is the kind of folder that the plan is for, which decides how it is checked and turned into file operations.
	destination destination
	// toClean are the backups and saved files to delete.
	toClean []catalog.Retained
	// disables holds the ids that the user has asked to disable. Those that are disabled already have no change, but must end up parked.
	disables map[string]bool
	// isRollback marks a rollback, which is not itself remembered as something to roll back.
	isRollback bool
	// staleHostFiles is set if the loaders' files must be rewritten, so that the plan is not empty although no extension changes.
	staleHostFiles bool
}

// IsEmpty reports whether applying the plan to this catalog would write nothing.
func (p *Plan) IsEmpty(before *catalog.Catalog) bool {
	return len(p.Changes) == 0 && len(p.toClean) == 0 && !p.staleHostFiles && len(p.Files) == 0 && p.State.Equal(before.State)
}

// WithFiles returns a copy of the plan that also writes these files of the project.
func (p *Plan) WithFiles(files []FileEdit) *Plan {
	with := *p
	with.Files = files
	return &with
}

// ChangeOf returns a copy of the change of the extension with this id, or nil.
func (p *Plan) ChangeOf(id string) *Change {
	if i := slices.IndexFunc(p.Changes, func(c Change) bool { return c.ID() == id }); i >= 0 {
		return new(p.Changes[i])
	}
	return nil
}

// Downloads returns the releases whose packages the plan needs.
func (p *Plan) Downloads() []*extension.Release {
	var releases []*extension.Release
	for _, change := range p.Changes {
		if change.needsPackage() {
			releases = append(releases, change.To)
		}
	}
	return releases
}

// warn adds a warning. Only a Planner calls it, while it makes the plan.
func (p *Plan) warn(format string, args ...any) {
	p.Warnings = append(p.Warnings, fmt.Sprintf(format, args...))
}

// outcome returns the releases that the plan brings, with Disabled as it will be, and those that it does not touch.
// Unlike InstalledAfter it leaves out what is only enabled, disabled or repaired.
func (p *Plan) outcome(before *catalog.Catalog) []*extension.Release {
	changed := map[string]bool{}
	var after []*extension.Release
	for _, change := range p.Changes {
		changed[change.ID()] = true
		if change.To != nil {
			release := *change.To
			release.Disabled = change.leavesDisabled(&release)
			after = append(after, &release)
		}
	}
	for _, entry := range before.All() {
		if !changed[entry.ID] {
			after = append(after, entry.Release)
		}
	}
	return after
}

// InstalledAfter returns every release that is installed once the plan is applied.
func (p *Plan) InstalledAfter(before *catalog.Catalog) []*extension.Release {
	after := p.outcome(before)
	for _, change := range p.Changes {
		if change.To == nil && change.keepsFolder() && change.From.Folder != "" {
			after = append(after, change.From.Release)
		}
	}
	return after
}

// LeavesOtherLibraries reports whether an extension has other libraries than its locked release once the plan is applied.
// It is false where they are not known.
func (p *Plan) LeavesOtherLibraries(before *catalog.Catalog, locked *extension.Release) bool {
	if !locked.CanHaveLibraries() {
		return false
	}
	for _, change := range p.Changes {
		if change.To != nil && change.ID() == locked.ID {
			isKnown := change.To.Libraries != nil || change.backup != nil
			return isKnown && !change.To.Libraries.Equal(locked.Libraries)
		}
	}
	return hasOtherLibraries(before, before.Get(locked.ID), locked)
}

// FileEdit gives new content to a file of the project, such as ext.yaml, in the same transaction as the folder's changes.
type FileEdit struct {
	Path string
	// Old is what the file held when the plan was made, and nil if there was none.
	Old, New []byte
}
