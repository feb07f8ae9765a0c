package install

import (
	"runtime"
	"sync"

	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/platform"
	"ext/internal/policy"
)

// Sync plans to make the folder hold exactly these releases, of which roots names those that were asked for.
// In a shared folder, what is not this project's stays too.
// Damaged extensions are reinstalled although their versions are right. Pins do not hold against a sync.
// An extension stays enabled or disabled unless enabled has its id.
func (p Planner) Sync(releases []*extension.Release, roots []string, enabled map[string]bool, damaged []*catalog.Verification) (*Plan, error) {
	plan := p.Unchanged()
	wanted, isRoot, isDamaged := map[string]bool{}, map[string]bool{}, map[string]bool{}
	for _, id := range roots {
		isRoot[id] = true
	}
	for _, result := range damaged {
		isDamaged[result.Entry.ID] = true
	}
	isCurrent := p.areCurrent(releases)
	for i, release := range releases {
		wanted[release.ID] = true
		change := replacing(p.installed(release.ID), release)
		if isDamaged[release.ID] || !isCurrent[i] {
			change.Named = true
			p.add(plan, change)
		} else if target := p.Catalog.LinkTarget(change.From); target != "" {
			plan.warn("%s stays linked to %s, so its files may not be the locked ones; `ext uninstall %s` removes the link", release.ID, target, release.ID)
		} else if release.CanHaveLibraries() && release.Libraries == nil && !p.Policy.Target.Framework.IsZero() {
			plan.warn("%s was locked without a framework, so its files were not chosen for %s; run `ext lock`", release, p.Policy.Target.Framework)
		}
		// In a shared folder, someone else may have asked for this project's dependency by name.
		isNamedElsewhere := p.SharingProject != "" && change.From != nil && !p.Catalog.State.Records[release.ID].Dependency
		plan.State.Edit(release.ID, func(r *catalog.Record) { r.Dependency = !isRoot[release.ID] && !isNamedElsewhere })
	}
	for _, entry := range p.Surplus(releases) {
		plan.Changes = append(plan.Changes, Change{Action: Uninstall, From: entry})
	}
	if err := p.checkStayingDependents(plan, wanted); err != nil {
		return nil, err
	}
	if err := p.checkMayUninstall(plan, "add it to the `extensions:` list"); err != nil {
		return nil, err
	}
	p.removeDuplicates(plan)
	p.order(plan)
	p.warnOfMovedPins(plan)
	if err := p.setEnabled(plan, enabled); err != nil {
		return nil, err
	}
	plan = p.RecordProject(plan, releases)
	return plan, p.complete(plan)
}

// warnOfMovedPins says so wherever the lock file overrules a pin.
func (p Planner) warnOfMovedPins(plan *Plan) {
	for _, change := range plan.Changes {
		if change.From == nil || change.duplicate || !p.Catalog.State.Records[change.ID()].Pinned {
			continue
		}
		switch from, to := change.Versions(); change.Action {
		case Uninstall:
			plan.warn("%s is pinned at %s, but is removed because the lock file does not have it", change.ID(), from)
		case Update, Downgrade:
			plan.warn("%s is pinned at %s, but the lock file moves it to %s; the pin then holds it there", change.ID(), from, to)
		}
	}
}

// areCurrent reports for each locked release whether it is installed as it is locked. It works in parallel, since it may have
// to read a receipt and prove a signature for each.
func (p Planner) areCurrent(releases []*extension.Release) []bool {
	isCurrent, workers := make([]bool, len(releases)), min(runtime.GOMAXPROCS(0), len(releases))
	var group sync.WaitGroup
	for worker := range workers {
		group.Go(func() {
			for i := worker; i < len(releases); i += workers {
				change := replacing(p.installed(releases[i].ID), releases[i])
				isCurrent[i] = change.Action == Reinstall && p.isInstalledAs(change.From, releases[i])
			}
		})
	}
	group.Wait()
	return isCurrent
}

// isInstalledAs reports whether an extension, which has the version of a locked release, also has its very files in the right place.
func (p Planner) isInstalledAs(entry *catalog.Entry, locked *extension.Release) bool {
	// An extension that was copied in by hand has no hash to compare, and neither has one that a dry run locked without a download.
	isOtherPackage := entry.Hash != "" && locked.Hash != "" && entry.Hash != locked.Hash
	if entry.Damage != catalog.Undamaged || isOtherPackage || !p.hasLockedSigner(entry, locked) {
		return false
	}
	subject := policy.InFolder(p.Catalog, entry)
	if entry.CanHaveLibraries() || locked.Libraries != nil {
		subject.Receipt, _ = p.Catalog.CurrentReceipt(entry) // Without one, nothing is known of its files.
	}
	if subject.Receipt != nil && !subject.Receipt.Release.Libraries.Equal(locked.Libraries) {
		return false
	}
	// The framework is the lock file's, which a reinstall would not change.
	rules := p.Policy
	rules.Target.Framework = platform.Framework{}
	return len(rules.Check(subject, policy.Placement)) == 0
}
