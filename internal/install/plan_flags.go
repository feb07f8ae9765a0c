package install

import (
	"ext/internal/base/failure"
	"ext/internal/catalog"
	"ext/internal/extension"
)

// A publisher can forbid disabling or removing an extension that its host cannot do without.
// Updating it is allowed, and so is a rollback of its install.

// checkMayDisable refuses to disable a release with the CantDisable flag.
func checkMayDisable(release *extension.Release) error {
	if !release.Flags.Has(extension.CantDisable) {
		return nil
	}
	return FailureOf(release.ID, failure.Unresolvable.Errorf("cannot disable %s: its publisher has marked it CantDisable", release.ID).
		WithHint("leave it enabled; the host may not work without it"))
}

// mayUninstall reports whether an installed extension lacks the CantUninstall flag.
func (p Planner) mayUninstall(entry *catalog.Entry) bool {
	return !p.asFound(entry).Flags.Has(extension.CantUninstall)
}

// checkMayUninstall refuses a plan that removes an extension with the CantUninstall flag.
func (p Planner) checkMayUninstall(plan *Plan, advice string) error {
	for _, change := range plan.Changes {
		if change.Action == Uninstall && !change.duplicate && !p.mayUninstall(change.From) {
			return FailureOf(change.ID(), failure.Unresolvable.Errorf("cannot remove %s: its publisher has marked it CantUninstall", change.ID()).
				WithHint("%s; to remove it anyway, delete %s", advice, p.Catalog.Path(change.From)))
		}
	}
	return nil
}
