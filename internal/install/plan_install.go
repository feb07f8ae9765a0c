package install

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/catalog"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/fetch"
)

// InstallOptions apply to the extensions that an install names, not to their dependencies.
type InstallOptions struct { //nolint:revive // "Options" would not say of which plan
	Reinstall bool
	Disabled  bool
}

// Install plans the requests with their dependencies. What is installed and satisfies them stays.
func (p Planner) Install(ctx context.Context, requests []Request, options InstallOptions) (*Plan, error) {
	plan, solution, err := p.resolveInstall(ctx, requests)
	if err != nil {
		return nil, err
	}
	named := requestsByID(requests, solution)
	for _, release := range solution.Releases {
		request, isNamed := named[release.ID]
		entry := p.installed(release.ID)
		if !isNamed && entry != nil && entry.Release == release {
			continue // The solver left it as it is.
		}
		if isNamed && entry != nil && entry.Damage != catalog.Undamaged && !p.Force {
			return nil, damagedInTheWay(release.ID, p.Catalog.Path(entry))
		}
		change := moveTo(entry, release, request)
		if isNamed {
			plan.State.Edit(release.ID, func(r *catalog.Record) { r.Dependency = false })
		}
		if change.Action == Reinstall && (!isNamed || !options.Reinstall) {
			p.warnAlreadyInstalled(plan, entry, request.Direct, isNamed && options.Disabled)
			continue
		}
		if change.Action == Reinstall && request.Direct == nil {
			if change, err = p.sameVersion(ctx, entry); err != nil {
				return nil, err
			}
		}
		change.Named = isNamed
		change.disabled = change.disabled || (isNamed && options.Disabled)
		p.add(plan, change, request.Direct)
	}
	p.warnOfGuessedBuilds(ctx, plan, named)
	return plan, p.complete(plan)
}

// warnAlreadyInstalled says where an extension that stays as it is differs from what was asked for.
func (p Planner) warnAlreadyInstalled(plan *Plan, entry *catalog.Entry, given *fetch.DirectPackage, wantedDisabled bool) {
	if wantedDisabled && !entry.Disabled {
		plan.warn("%s is installed already, and stays enabled; run `ext disable %s`", entry.Release, entry.ID)
	}
	if given != nil && given.Hash != entry.Hash {
		plan.warn("%s is installed already, though not from %s; pass --force to replace it", entry.Release, given.FileName)
	}
	p.warnOfLayout(plan, entry)
	if err := p.Target.Check(entry.Release); err != nil {
		plan.warn("%s is installed, but %v", entry.Release, err)
	} else {
		p.warnOfOtherFramework(plan, entry)
	}
}

// UpdateRequests returns the requests of an update: the specs, or with none, all that is installed, but for pinned extensions and development copies.
// With auto, only the extensions whose auto-update is on count, and the returned planner holds the others still.
// Unless the user chose the extensions or their versions, it also stays within the project's ranges.
func (p Planner) UpdateRequests(specs []extension.Requirement, auto bool) (Planner, []Request) {
	state := p.Catalog.State
	unattended := auto && !slices.ContainsFunc(specs, func(spec extension.Requirement) bool { return !spec.Range.IsAny() })
	if len(specs) == 0 || unattended {
		p = p.WithinList()
	}
	if unattended {
		p = p.withoutRolledBack()
	}
	var requests []Request
	for _, spec := range specs {
		entry, err := p.Catalog.Find(spec.ID)
		if err == nil {
			spec.ID = entry.ID
		}
		requests = append(requests, Request{Requirement: spec, Err: err, newest: true})
	}
	for _, entry := range p.Catalog.Entries {
		if auto && !state.AutoUpdates(entry.ID) {
			p.held = append(slices.Clip(p.held), entry.ID)
		}
		if len(specs) > 0 || state.Records[entry.ID].Pinned || (auto && !state.AutoUpdates(entry.ID)) {
			continue
		}
		if what := p.Catalog.DevelopmentCopy(entry); what != "" {
			p.held = append(slices.Clip(p.held), entry.ID)
			p.warnings = append(slices.Clip(p.warnings), fmt.Sprintf("%s is %s, so it is left alone; `ext update %s` replaces it", entry.ID, what, entry.ID))
			continue
		}
		requests = append(requests, Request{Requirement: extension.Requirement{ID: entry.ID}, newest: true})
	}
	return p, slices.DeleteFunc(requests, func(w Request) bool { return auto && w.Err == nil && !state.AutoUpdates(w.ID) })
}

// Update plans the newest fitting versions of the requests.
func (p Planner) Update(ctx context.Context, requests []Request) (*Plan, error) {
	plan, solution, err := p.resolveUpdate(ctx, requests)
	if err != nil {
		return nil, err
	}
	named := requestsByID(requests, solution)
	for _, release := range solution.Releases {
		request, isNamed := named[release.ID]
		change := moveTo(p.installed(release.ID), release, request)
		if change.Action != Reinstall {
			change.Named = isNamed
			p.add(plan, change, nil)
			continue
		}
		pinned := p.Catalog.State.Records[release.ID].Pinned
		if err := p.Target.Check(release); err != nil {
			plan.warn("%s %v, and %s", release, err, whyNotUpdated(pinned, isNamed))
		} else if isNamed && pinned {
			plan.warn("%s is pinned; name a version, or run `ext unpin %s`", release, release.ID)
		}
	}
	p.warnOfGuessedBuilds(ctx, plan, named)
	return plan, p.complete(plan)
}

// resolveUpdate first solves without any downgrade. If that fails it allows them, but takes the result
// only if the user asked for an older version, whose dependencies may have to go back too.
func (p Planner) resolveUpdate(ctx context.Context, requests []Request) (*Plan, *deps.Solution, error) {
	problem := p.problem(requests)
	problem.NoDowngrade = true
	plan, solution, strictErr := p.resolve(ctx, requests, problem)
	if strictErr == nil || failure.KindOf(strictErr) != failure.Unresolvable {
		return plan, solution, strictErr
	}
	problem.NoDowngrade = false
	plan, solution, err := p.resolve(ctx, requests, problem)
	if err != nil {
		return nil, nil, err
	}
	chosen := deps.NewGraph(solution.Releases)
	for _, request := range requests {
		if entry := p.Catalog.Get(request.ID); !request.Range.Admits(entry.Release) && chosen.Find(request.ID).Compare(entry.Release) < 0 {
			return plan, solution, nil
		}
	}
	return nil, nil, strictErr
}

func whyNotUpdated(pinned, named bool) string {
	switch {
	case pinned:
		return "it is pinned"
	case named:
		return "no update is compatible"
	}
	return "it is not part of this update"
}

// Repair plans a reinstall of each damaged extension from the very package that it came from, and restores lost manifest keys.
func (p Planner) Repair(results []*catalog.Verification) *Plan {
	plan := p.Unchanged()
	for _, result := range results {
		if result.Health != catalog.Broken {
			continue
		}
		change := fromReceipt(result.Entry, result.Receipt)
		change.Named, change.folder = true, result.Entry.Folder
		plan.Changes = append(plan.Changes, change)
	}
	p.order(plan)
	restoreKeys(plan, results)
	return plan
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
	after := plan.outcome(p.Catalog)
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
		if change.To == nil {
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
