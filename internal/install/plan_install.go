package install

import (
	"cmp"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/base/redact"
	"ext/internal/catalog"
	"ext/internal/deps"
	"ext/internal/policy"
	"ext/internal/resolve"
)

// InstallOptions apply to the extensions that an install names, not to their dependencies.
type InstallOptions struct { //nolint:revive // "Options" would not say of which plan
	Disabled bool
	// Listed are the ids that a project asks for. From now on they count as wanted for their own sake, as the named ones do.
	Listed []string
	// Enabled says by id which extensions a project wants enabled or disabled, whether or not they are installed already.
	Enabled map[string]bool
}

// Install plans to install a solution. It warns where a named extension, or one that it needs, stays as it is
// although that is not what was asked for.
func (p Planner) Install(solution *resolve.Solution, options InstallOptions) (*Plan, error) {
	plan := p.Unchanged()
	plan.Warnings = slices.Clone(solution.Warnings)
	wanted, involved := slices.Clone(options.Listed), solution.Involved()
	for _, choice := range solution.Choices {
		entry, isNamed := p.installed(choice.ID), choice.Request != nil
		if isNamed {
			if entry != nil && entry.Damage != catalog.Undamaged && !p.Force {
				return nil, damagedInTheWay(choice.ID, p.Catalog.Path(entry))
			}
			wanted = append(wanted, choice.ID)
		}
		switch {
		case !choice.Stays:
			change := p.changeFor(plan, entry, choice)
			change.disabled = change.disabled || (isNamed && options.Disabled)
			p.warnIfUnfit(plan, policy.Listed(choice.Release)) // The solver lets an installed release that does not fit be reinstalled.
			p.add(plan, change)
		case isNamed:
			p.warnAlreadyInstalled(plan, entry, choice.Request, options.Disabled)
		}
		if choice.Stays && involved[choice.ID] {
			p.warnIfUntrusted(plan, entry)
			p.warnIfUnfit(plan, policy.InFolder(p.Catalog, entry))
		}
	}
	for _, id := range wanted {
		plan.State.Edit(id, func(r *catalog.Record) { r.Dependency, r.ByProject = false, false })
	}
	if err := p.setEnabled(plan, options.Enabled); err != nil {
		return nil, err
	}
	return plan, p.complete(plan)
}

// changeFor returns the change that puts a choice in the place of entry, which may be nil.
func (p Planner) changeFor(plan *Plan, entry *catalog.Entry, choice resolve.Choice) Change {
	change := replacing(entry, choice.Release)
	change.Named, change.Origin = choice.Request != nil, choice.Origin
	if change.Named && choice.Request.Given != nil {
		plan.warnIfInner(choice.Origin)
		return change
	}
	switch {
	case change.Action != Reinstall:
	case change.Named && !choice.Request.Range.Admits(entry.Release):
		// The request names another build label, such as a@1.0.0+2, so this is an update although the version is equal.
		change.Action = Update
	default:
		if receipt, _ := p.Catalog.CurrentReceipt(entry); receipt != nil {
			change.zipEncoding = receipt.ZipEncoding
		}
	}
	return change
}

// warnIfInner says so if a package was taken out of the file or URL that the user named.
func (p *Plan) warnIfInner(origin catalog.Origin) {
	if origin.Inner != "" {
		outer := cmp.Or(origin.File, redact.URL(origin.URL))
		p.warn("%s only holds another package, %s, so that one is used", filepath.Base(outer), origin.Inner)
	}
}

// warnAlreadyInstalled says where an extension that stays as it is differs from what was asked for.
func (p Planner) warnAlreadyInstalled(plan *Plan, entry *catalog.Entry, request *resolve.Request, wantedDisabled bool) {
	if wantedDisabled && !entry.Disabled {
		plan.warn("%s is installed already, and stays enabled; run `ext disable %s`", entry.Release, entry.ID)
	}
	if given := request.Given; given != nil && given.Hash != entry.Hash {
		plan.warn("%s is installed already, though not from %s; pass --force to replace it", entry.Release, given.FileName)
	}
}

// warnIfUnfit warns if the host cannot load an installed extension or a backup, or needs other files of its package.
func (p Planner) warnIfUnfit(plan *Plan, subject policy.Subject) {
	if subject.Installed != nil {
		subject.Files = &policy.Files{Dir: p.Catalog.LoadDir(subject.Installed.Entry)}
	}
	if err := p.Policy.Check(subject, policy.Fit).Err(); err != nil {
		plan.warn("%s is installed, but %v", subject.Release, err)
	} else if err := p.Policy.Check(subject, policy.Placement).Err(); err != nil {
		plan.warn("%s is installed, but %v; `ext install %s@%s --force` installs it again", subject.Release, err, subject.ID, subject.Version)
	}
}

// Update plans the moves of an update's solution.
func (p Planner) Update(solution *resolve.Solution) (*Plan, error) {
	plan := p.Unchanged()
	plan.Warnings = slices.Clone(solution.Warnings)
	for _, choice := range solution.Choices {
		if !choice.Stays {
			p.add(plan, p.changeFor(plan, p.installed(choice.ID), choice))
			continue
		}
		p.warnIfUntrusted(plan, p.installed(choice.ID))
		// The caller warns of a release that does not fit, since it can tell what is in the way.
		if !p.Policy.Fits(choice.Release) {
			continue
		}
		p.warnIfUnfit(plan, policy.InFolder(p.Catalog, p.installed(choice.ID)))
		if choice.Request != nil && p.Catalog.State.Records[choice.ID].Pinned {
			plan.warn("%s is pinned; name a version, or run `ext unpin %s`", choice.Release, choice.ID)
		}
	}
	return plan, p.complete(plan)
}

// Link plans a solution whose requests are developers' folders. For one that is linked already, only missing dependencies change.
func (p Planner) Link(solution *resolve.Solution, disabled bool) (*Plan, error) {
	plan, err := p.Install(solution, InstallOptions{Disabled: disabled})
	if err != nil {
		return nil, err
	}
	for i := range plan.Changes {
		change := &plan.Changes[i]
		if change.Origin.Link == "" {
			continue
		}
		change.newLink = p.Catalog.LinkTarget(change.From) != change.Origin.Link
		if p.Kind.hasVersionFolders() {
			plan.warn("%s looks for a folder for each version, so it will not load the linked %s", p.Kind.Name, change.ID())
		}
		if change.disabled && !disabled {
			plan.warn("%s stays disabled; run `ext enable %s`", change.ID(), change.ID())
		}
	}
	plan.Changes = slices.DeleteFunc(plan.Changes, func(c Change) bool {
		// A separate catalog has a copy of the manifest, which linking again brings up to date.
		return c.Origin.Link != "" && !c.newLink && c.disabled == c.From.Disabled && !p.Force && !p.Catalog.Layout.SeparateCatalog()
	})
	return plan, nil
}

// complete finishes a plan that brings packages: it assigns their folders, and adds warnings about the outcome.
func (p Planner) complete(plan *Plan) error {
	if len(plan.Changes) == 0 {
		return nil
	}
	p.removeSideBySide(plan)
	if err := p.assignFolders(plan); err != nil {
		return err
	}
	builtIns, err := p.builtIns()
	if err != nil {
		return err
	}
	after := append(plan.outcome(p.Catalog), plan.switched()...)
	for _, builtIn := range builtIns {
		if i := slices.IndexFunc(plan.Changes, func(c Change) bool { return c.Action == Install && strings.EqualFold(c.ID(), builtIn.ID) }); i >= 0 {
			plan.warn("the host has %s built in, and may not load %s beside it", builtIn.Release, plan.Changes[i].To)
		} else if p.Catalog.Get(builtIn.ID) == nil {
			after = append(after, builtIn.Release)
		}
	}
	plan.warnOfDisabledDependencies(deps.NewGraph(after))
	return nil
}

// warnOfDisabledDependencies warns of each enabled extension that the plan leaves with a disabled dependency.
func (p *Plan) warnOfDisabledDependencies(after *deps.Graph) {
	warned := map[[2]string]bool{}
	check := func(id, needed string) {
		if pair := [2]string{id, needed}; !after.Find(id).Disabled && after.Find(needed).Disabled && !warned[pair] {
			warned[pair] = true
			p.warn("%s needs %s, which is disabled; run `ext enable %s`", id, needed, needed)
		}
	}
	for _, change := range p.Changes {
		if change.To == nil && !change.isSwitch() {
			continue
		}
		for _, needed := range after.Needs(change.ID()) {
			check(change.ID(), needed)
		}
		for _, dependent := range after.NeededBy(change.ID()) {
			check(dependent, change.ID())
		}
	}
}
