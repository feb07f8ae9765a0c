package install

import (
	"context"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/catalog"
)

// A destination is a kind of folder that plans are made for: an extensions folder or a store.
// Both get their packages, stage them and save the operator's files in the same way.
type destination interface {
	// check refuses a plan whose packages, now that they are known, do not fit into the folder.
	check(plan *preparedPlan) error
	// addSteps fills a batch with the file operations for its plan.
	addSteps(ctx context.Context, b *batch, contents *contents, protector *protector) error
	// mountAdvice tells the operator what to do about a volume that is mounted in the folder of a change.
	mountAdvice(plan *preparedPlan, change *Change) string
}

// preparedPlan is a plan whose packages are unpacked and checked. Nothing that a host can see has changed yet.
type preparedPlan struct {
	env  Environment
	plan *Plan
	// installed is the catalog that the plan was made from.
	installed *catalog.Catalog
	mounts    disk.Mounts
	// packages holds the package of each change that needs one, by the folder that it goes into.
	packages map[string]*stagedPackage
	// postponed are the disabled extensions that stay in place for now, because they have turned out to be in use.
	postponed map[*catalog.Entry]bool
}

// prepare gets the packages of a plan from unpack, and makes every check that comes before the hooks.
// The real run and the dry run both start here.
func (e Environment) prepare(installed *catalog.Catalog, plan *Plan, unpack func([]Change) (map[string]*stagedPackage, error)) (_ *preparedPlan, err error) {
	p := &preparedPlan{env: e, plan: plan, installed: installed, mounts: disk.ReadMounts(), postponed: map[*catalog.Entry]bool{}}
	if err := p.refuseLockedManifests(); err != nil {
		return nil, err
	}
	if err := p.refuseMountedExtensions(); err != nil {
		return nil, err
	}
	if p.packages, err = unpack(plan.Changes); err != nil {
		return nil, err
	}
	return p, plan.destination.check(p)
}

// dataDir returns the private folder that a change's extension has afterwards, or had if it goes.
func (p *preparedPlan) dataDir(change *Change) string {
	switch {
	case change.To == nil, change.From != nil && change.From.Folder == change.folder:
		return p.installed.DataDir(change.From)
	case change.backup != nil:
		return p.installed.Layout.Installed(change.backup.DataName()).Data
	}
	return p.installed.Layout.Installed(change.folder).Data
}

// keepsData reports whether the private folder of an extension that goes stays where it is. One with a mount point cannot move.
func (p *preparedPlan) keepsData(out *Change) bool {
	return out.keepData || (out.Action == Uninstall && p.mounts.Within(p.installed.DataDir(out.From)) != "")
}

// warnOfPackages passes on what was noticed while the packages were unpacked, in the order of the plan.
func (p *preparedPlan) warnOfPackages(w *warnings) {
	var guessed []string
	for _, change := range p.plan.Changes {
		if unpacked := p.packages[change.folder]; unpacked != nil {
			w.OfPackages = append(w.OfPackages, unpacked.warnings...)
			if unpacked.guessesFramework {
				guessed = append(guessed, change.ID())
			}
		}
	}
	if len(guessed) == 0 {
		return
	}
	outcome := strings.Join(guessed, ", ") + " " + w.tense("got", "would get") + " the files of the newest framework, and no private libraries"
	if p.env.Policy.Target.Framework.IsZero() {
		w.warn("the host's framework is not known, so %s; pass --framework or set host.framework", outcome)
	} else {
		w.warn("%s, because no framework was set at the time of locking or first install; run `ext lock`, or `ext install ID --force`", outcome)
	}
}
