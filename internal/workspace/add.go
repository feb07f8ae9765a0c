package workspace

import (
	"context"
	"slices"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/catalog"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/install"
)

// addition is one argument of an add.
type addition struct {
	install.Request
	// typedRange is what follows the @, and is empty for a bare name and for @latest.
	typedRange string
	// known is any release of the extension, which tells its id and its name.
	known *extension.Release
	// isListed marks a bare name that the list has already, and whose item therefore stays as it is.
	isListed bool
}

// Add writes specs into the project's list, locks them and installs them, all in one transaction.
// It also installs whatever else is locked and missing, but removes nothing.
func (w Workspace) Add(ctx context.Context, args []string, options InstallOptions) (SaveResult, error) {
	if i := slices.IndexFunc(args, IsPackage); i >= 0 {
		return SaveResult{}, failure.Usage.Errorf("%s is a file or a URL, and a project lists only what a registry has", args[i]).
			WithHint("publish it and add it by its id, or use `ext install` without --save")
	}
	if w.options.KeepGoing {
		return SaveResult{}, failure.Usage.Errorf("--save and --keep-going cannot be used together").WithHint("give one of them")
	}
	requests, err := w.readRequests(ctx, args, options.SHA256)
	if err != nil {
		return SaveResult{}, err
	}
	return w.runSaving(ctx, requests, func(f *openFolder, planner install.Planner, edit *projectEdit) (*install.Plan, error) {
		additions, err := readAdditions(ctx, planner, edit, args, requests)
		if err != nil {
			return nil, err
		}
		return f.planAdd(ctx, planner, edit, additions, install.InstallOptions{Reinstall: w.options.Force, Disabled: options.Disabled})
	})
}

// readAdditions finds out which extension each request means, since the list may call it by another name.
func readAdditions(ctx context.Context, planner install.Planner, edit *projectEdit, args []string, requests []install.Request) ([]addition, error) {
	var additions []addition
	for i, request := range requests {
		next := addition{Request: request}
		if !request.Latest {
			next.typedRange = typedRange(args[i])
		}
		var err error
		if next.known, err = findExtension(ctx, planner, edit, request.ID); err != nil {
			return nil, err
		}
		next.ID = next.known.ID
		listed := planner.List.For(next.known, planner.Catalog)
		if len(listed) > 0 && next.typedRange == "" && !request.Latest {
			next.isListed, next.Range = true, listed[0].Range
		}
		earlier := slices.IndexFunc(additions, func(other addition) bool { return other.ID == next.ID })
		if earlier < 0 {
			additions = append(additions, next)
		} else if other := additions[earlier]; other.typedRange != next.typedRange || other.Latest != next.Latest {
			return nil, failure.Usage.Errorf("%s is named twice, with different versions", next.ID).WithHint("name it once; a range can have two ends, as in '%s@>=1 <3'", next.ID)
		}
	}
	return additions, nil
}

// findExtension returns a release of the extension that a name stands for. Like the solver, it asks the registry last.
func findExtension(ctx context.Context, planner install.Planner, edit *projectEdit, name string) (*extension.Release, error) {
	local := slices.Concat(catalog.ReleasesOf(planner.Catalog.All()), edit.previous.Releases())
	id, err := extension.MatchID(name, local)
	if err != nil {
		return nil, err
	}
	if id != "" {
		return local[slices.IndexFunc(local, func(release *extension.Release) bool { return release.ID == id })], nil
	}
	releases, _, err := deps.NewestReleases(ctx, planner.Registry, name, extension.Wanted{}, 1)
	if err != nil {
		return nil, err
	}
	if len(releases) == 0 {
		return nil, failure.NotFound.Errorf("%w", &deps.UnknownError{Name: name})
	}
	return releases[0], nil
}

// planAdd works in three steps, because the folder and the lock file have different needs. The folder has pins, extensions
// that the project does not list, and one platform. The lock file is for every machine, and should change as little as it can.
//
//  1. A trial plan finds the versions that suit this folder.
//  2. The lock file takes those for what it does not have yet, or must move.
//  3. The real plan installs what the lock file then says.
func (f *openFolder) planAdd(ctx context.Context, planner install.Planner, edit *projectEdit, additions []addition, options install.InstallOptions) (*install.Plan, error) {
	installed := planner.Catalog
	requests := make([]install.Request, len(additions))
	specs := slices.Clone(edit.specs)
	for i, add := range additions {
		requests[i] = add.Request
		if !add.isListed {
			specs = slices.DeleteFunc(specs, func(spec extension.Requirement) bool { return install.Names(spec.ID, add.known, installed) })
			specs = append(specs, add.Requirement)
		}
	}

	planner.List.Specs, planner.Preferred = specs, edit.previous.Packages()
	trial, err := planner.WithinList().Install(ctx, requests, install.InstallOptions{})
	if err != nil {
		return nil, err
	}
	outcome := trial.InstalledAfter(installed)
	if err := f.relock(ctx, planner.Registry, edit, specs, outcome, mustMove(edit, additions, trial, deps.NewGraph(outcome))); err != nil {
		return nil, err
	}
	for _, add := range additions {
		if err := edit.write(add, installed); err != nil {
			return nil, err
		}
	}
	edit.locked.SetSpecs(edit.specs)

	plan, err := f.planLocked(ctx, planner, edit, requests, options)
	if err != nil {
		return nil, err
	}
	// Only a trial knows what holds back an @latest. It is made again, since locking may have found more in the packages.
	if slices.ContainsFunc(requests, func(request install.Request) bool { return request.Latest }) {
		if trial, err = planner.WithinList().Install(ctx, requests, install.InstallOptions{}); err == nil {
			plan.Warnings = append(plan.Warnings, trial.HeldBack...)
		}
	}
	return plan, nil
}

// mustMove returns the test of whether a locked version gives way to the one that the trial plan ends with.
func mustMove(edit *projectEdit, additions []addition, trial *install.Plan, outcome *deps.Graph) func(id string) bool {
	return func(id string) bool {
		entry, chosen := edit.previous.Entry(id), outcome.Find(id)
		if entry == nil || chosen == nil {
			return false
		}
		locked := entry.Packages[0]
		i := slices.IndexFunc(additions, func(add addition) bool { return add.ID == id })
		if i >= 0 {
			// A newer installed version is recorded. An older one only means that this folder is behind the lock file.
			return chosen.Compare(locked) > 0 || !additions[i].Range.Admits(locked)
		}
		// The trial prefers locked versions, so it moves an extension to another only if it has to.
		return chosen.Compare(locked) != 0 && slices.ContainsFunc(trial.Changes, func(change install.Change) bool { return change.ID() == id })
	}
}

// write puts an addition into the list, in the place of any items that name the same extension.
func (e *projectEdit) write(add addition, installed *catalog.Catalog) error {
	if add.isListed {
		return nil
	}
	isSame := func(spec extension.Requirement) bool { return install.Names(spec.ID, add.known, installed) }
	first, name := slices.IndexFunc(e.specs, isSame), add.ID
	if first >= 0 {
		name = e.specs[first].ID
	}
	if err := e.removeWhere(func(index int, spec extension.Requirement) bool { return index != first && isSame(spec) }); err != nil {
		return err
	}
	if add.typedRange != "" {
		return e.put(first, name+"@"+add.typedRange)
	}
	entry := e.locked.Entry(add.ID)
	if entry == nil {
		return failure.NotFound.Errorf("%w", &deps.UnknownError{Name: add.ID})
	}
	return e.put(first, caretSpec(name, entry.Packages[0].Version))
}

// caretSpec returns the spec of a version and the later ones that are compatible with it.
func caretSpec(name string, version extension.Version) string {
	return name + "@^" + strings.TrimLeft(version.WithoutBuild().String(), "vV")
}

// planLocked plans the requests at their locked versions, along with what is locked and missing, or newly locked.
// Any other extension that differs from the lock file was changed for a reason, and is left for `ext sync`.
func (f *openFolder) planLocked(ctx context.Context, planner install.Planner, edit *projectEdit, named []install.Request, options install.InstallOptions) (*install.Plan, error) {
	w := f.Workspace
	w.options.Project = edit.project()
	project, err := w.lockProject()
	if err != nil {
		return nil, err
	}
	releases, roots, err := project.Select(edit.locked, w.options.Target)
	if err != nil {
		return nil, err
	}
	var requests []install.Request
	for _, request := range named {
		requests = append(requests, install.Request{Requirement: request.Requirement})
	}
	for _, release := range releases {
		entry, before := planner.Catalog.GetAny(release.ID), edit.previous.Entry(release.ID)
		isNamed := slices.ContainsFunc(named, func(request install.Request) bool { return request.ID == release.ID })
		isNewlyLocked := before == nil || before.Packages[0].Compare(release) != 0
		isHeld := entry != nil && (planner.Catalog.State.Records[entry.ID].Pinned || planner.Catalog.DevelopmentCopy(entry) != "")
		if !isHeld && (entry == nil || isNamed || isNewlyLocked) {
			exact := extension.Requirement{ID: release.ID, Range: extension.Exactly(release.Version.WithoutBuild())}
			requests = append(requests, install.Request{Requirement: exact, Implied: true})
		}
	}
	planner.Preferred = releases
	plan, err := planner.Install(ctx, requests, options)
	if err != nil {
		return nil, err
	}
	for _, id := range roots {
		plan.State.Edit(id, func(r *catalog.Record) { r.Dependency = false })
	}
	return plan, nil
}
