package install

import (
	"cmp"
	"path/filepath"
	"slices"

	"ext/internal/base/disk"
	"ext/internal/catalog"
	"ext/internal/extension"
)

// This file decides which extensions are parked, for the planner and for the batch. park.go moves their files.

// needsParking reports whether a host would load this extension although its Status is false. dir holds its files, and may be "".
// A LoadDir shows that it was installed for a kind of host, even to a command that does not have that setting.
func (e Environment) needsParking(release *extension.Release, dir string) bool {
	return e.Kind.Name != "" || release.LoadDir != "" || slices.ContainsFunc(e.Loaders, func(l Loader) bool { return l.IgnoresStatus(release, dir) })
}

// endsParked reports whether the extension of a change is parked afterwards. One that is parked stays so until it is enabled.
func (p *preparedPlan) endsParked(change *Change) bool {
	if p.plan.destination != (extensionsFolder{}) || change.targetFolder() == "" {
		return false
	}
	wasParked := change.From != nil && change.From.Parked
	switch change.Action {
	case Enable, Uninstall:
		return false
	case Repair:
		return wasParked
	case Disable:
		return p.env.needsParking(change.From.Release, cmp.Or(p.installed.LinkTarget(change.From), p.installed.Path(change.From)))
	}
	release, dir := change.To, change.Origin.Link
	if unpacked := p.packages[change.folder]; unpacked != nil {
		release, dir = unpacked.release, unpacked.folder
	} else if change.backup != nil && dir == "" {
		dir, wasParked = p.env.Layout.BackedUp(change.backup.Slot).Files, wasParked || change.backup.Parked
	}
	return change.leavesDisabled(release) && (wasParked || p.env.needsParking(release, dir))
}

// misplaced returns the folders that no change of the plan is about, but that must be parked or brought back along with it:
// the further copies of an extension that it enables or disables, and what an earlier ext or another program has disabled.
// It includes the parked extensions that have lost their empty DLL, or in whose place there is code again.
func (e Environment) misplaced(installed *catalog.Catalog, plan *Plan) (toPark, toUnpark []*catalog.Entry) {
	actions, changed := map[string]Action{}, map[string]bool{}
	for _, change := range plan.Changes {
		actions[change.ID()], changed[change.targetFolder()] = change.Action, true
		if change.From != nil {
			changed[change.From.Folder] = true
		}
	}
	// To spare other hosts the reading, an extension that the plan does not name is looked into only if a loader is in use.
	hasLoader := slices.ContainsFunc(e.Loaders, func(loader Loader) bool {
		name, _ := loader.Exclusions()
		return disk.Found(filepath.Join(e.Layout.Dir, name))
	})
	for _, entry := range slices.Concat(installed.All(), installed.Shadowed) {
		switch action := actions[entry.ID]; {
		case changed[entry.Folder]:
		case action == Enable:
			if entry.Parked {
				toUnpark = append(toUnpark, entry)
			}
		case entry.Parked:
			if installed.LacksEmptyDLL(entry) || len(installed.StrayCode(entry)) > 0 {
				toPark = append(toPark, entry)
			}
		case action == Disable || installed.GetAny(entry.ID).Disabled:
			dir := ""
			if hasLoader || action != "" {
				dir = installed.Path(entry)
			}
			if e.needsParking(entry.Release, dir) {
				toPark = append(toPark, entry)
			}
		}
	}
	return toPark, toUnpark
}
