package workspace

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/catalog"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/install"
	"ext/internal/platform"
	"ext/internal/policy"
	"ext/internal/projectlist"
	"ext/internal/remote"
	"ext/internal/resolve"
)

// addition is one argument of an add.
type addition struct {
	resolve.Request
	// typedRange is what follows the @, and is empty for a bare name and for @latest.
	typedRange string
	// url is set if the argument is the address of a package. target is then the platform in use.
	url    string
	target platform.Target
	// known is any release of the extension, which tells its id and its name.
	known *extension.Release
	// isListed marks a bare name that the list has already, and whose item therefore stays as it is.
	isListed bool
}

// Add writes specs and URLs into the project's list, locks them and installs them, all in one transaction.
// It also installs whatever else is locked and missing, but removes nothing.
func (w Workspace) Add(ctx context.Context, args []string, options InstallOptions) (SaveResult, error) {
	if w.KeepGoing {
		return SaveResult{}, failure.Usage.Errorf("--save and --keep-going cannot be used together").WithHint("give one of them")
	}
	typed, err := parseAdditions(args, options.SHA256)
	if err != nil {
		return SaveResult{}, err
	}
	result, err := w.editProject(ctx, func(f *openFolder, edit *projectEdit) (*install.Plan, error) {
		additions, err := f.readAdditions(ctx, edit, typed, options.SHA256)
		if err != nil {
			return nil, err
		}
		return f.planAdd(ctx, edit, additions, options.Disabled)
	})
	for _, add := range typed {
		result.Requests = append(result.Requests, add.Request)
	}
	return result, err
}

// readAdditions finds out which extension each request means, since the list may call it by another name.
func (f *openFolder) readAdditions(ctx context.Context, edit *projectEdit, typed []addition, hash string) ([]addition, error) {
	var additions []addition
	// The typed URLs are read first, since the hash applies to them even if they are listed already.
	typed = slices.Clone(typed)
	for i := range typed {
		if typed[i].url != "" {
			if err := typed[i].readAddress(ctx, edit.resolver, hash); err != nil {
				return nil, err
			}
		}
	}
	var err error
	if edit.items, err = edit.resolver.UseAddresses(ctx, edit.items, nil); err != nil {
		return nil, err
	}
	list, local := edit.project().List(), extension.IndexReleases(slices.Concat(catalog.ReleasesOf(f.planner.Catalog.All()), f.locked.Releases()))
	for _, next := range typed {
		if next.known == nil {
			if next.known, err = findExtension(ctx, local.Named(next.ID), edit.resolver.Registry(), next.Requirement); err != nil {
				return nil, err
			}
		}
		next.ID = next.known.ID
		listed := list.For(next.known, f.planner.Catalog)
		if next.url != "" {
			next.target = f.Policy.Target
			next.isListed = slices.ContainsFunc(edit.items, func(item projectlist.Item) bool { return item.URL == next.url })
		} else if len(listed) > 0 && next.typedRange == "" && !next.Latest {
			next.isListed, next.Range = true, listed[0].Range
		}
		earlier := slices.IndexFunc(additions, func(other addition) bool { return other.ID == next.ID })
		if earlier < 0 {
			additions = append(additions, next)
		} else if other := additions[earlier]; other.typedRange != next.typedRange || other.Latest != next.Latest || other.url != next.url {
			return nil, failure.Usage.Errorf("%s is named twice, with different versions", next.ID).WithHint("name it once; a range can have two ends, as in '%s@>=1 <3'", next.ID)
		}
	}
	return additions, nil
}

// findExtension returns a release of the extension that a name stands for. Like the solver, it asks the registry last.
// local has the installed and locked releases that go by that name.
func findExtension(ctx context.Context, local []*extension.Release, registry deps.Provider, spec extension.Requirement) (*extension.Release, error) {
	name := spec.ID
	id, err := extension.MatchID(name, local)
	if err != nil {
		return nil, err
	}
	if id != "" {
		return local[slices.IndexFunc(local, func(release *extension.Release) bool { return release.ID == id })], nil
	}
	releases, _, err := registry.Query(ctx, name, extension.Query{Newest: 1})
	if errors.Is(err, remote.ErrAbsentOrDenied) {
		// A login that may not list the versions can still read an exact one.
		releases, _, err = registry.Query(ctx, name, extension.Query{Wanted: extension.WantIn(spec.Range), Newest: 1})
	}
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
//  1. A trial solution finds the versions that suit this folder.
//  2. The lock file takes those for what it does not have yet, or must move.
//  3. The plan installs what the lock file then says.
func (f *openFolder) planAdd(ctx context.Context, edit *projectEdit, additions []addition, disabled bool) (*install.Plan, error) {
	installed := f.planner.Catalog
	var requests []resolve.Request
	wanted := edit.project()
	wanted.Items = slices.Clone(wanted.Items)
	for _, add := range additions {
		positions := add.positionsIn(wanted.Items, installed)
		if len(positions) == 0 {
			positions, wanted.Items = []int{len(wanted.Items)}, append(wanted.Items, projectlist.Item{})
		}
		for _, i := range positions {
			if !add.isListed {
				wanted.Items[i].Requirement, wanted.Items[i].URL = add.Requirement, add.url
			}
		}
		// An extension that is listed only for other platforms is locked, and not installed.
		if slices.ContainsFunc(positions, func(i int) bool { return wanted.Items[i].IsFor(f.Policy.Target) }) {
			requests = append(requests, add.Request)
		}
	}
	var err error
	if wanted.Items, err = edit.resolver.UseAddresses(ctx, wanted.Items, nil); err != nil {
		return nil, err
	}
	trial, err := edit.resolver.Install(ctx, resolve.Problem{
		Requests: requests, Installed: f.planner.Installed(), Preferred: f.locked.Packages(),
		Limits: []func(*extension.Release) error{wanted.List().Limit(installed)},
	})
	if err != nil {
		return nil, err
	}
	named := slices.Clone(trial.Requested[:len(requests)])
	for _, add := range additions {
		named = append(named, add.ID)
	}
	if err := f.relock(ctx, edit, wanted.Items, trial.Releases(), named, f.mustMove(additions, trial)); err != nil {
		return nil, err
	}
	edit.items = edit.items.WithPackages(edit.locked.PackageAt)
	for _, add := range additions {
		err := edit.write(add, installed)
		// The item of a URL names its extension only once it is joined with the locked package.
		if add.url != "" {
			edit.items = edit.items.WithPackages(edit.locked.PackageAt)
		}
		if err == nil && disabled {
			err = edit.disable(add.positionsIn(edit.items, installed))
		}
		if err != nil {
			return nil, err
		}
	}
	if err := edit.writeNewItems(); err != nil {
		return nil, err
	}
	edit.locked.SetSpecs(edit.items)
	solution, asListed, err := f.solveLocked(ctx, edit, requests)
	if err != nil {
		return nil, err
	}
	// Only the trial knows what holds back an @latest.
	for _, warning := range trial.Warnings {
		if !slices.Contains(solution.Warnings, warning) {
			solution.Warnings = append(solution.Warnings, warning)
		}
	}
	return f.planner.Install(solution, asListed)
}

// mustMove returns the test of whether a locked version gives way to the one that the trial solution has.
func (f *openFolder) mustMove(additions []addition, trial *resolve.Solution) func(id string) bool {
	moves := map[string]bool{}
	// The trial has the last word, but does not know an extension that is listed only for other platforms.
	for _, add := range additions {
		moves[add.ID] = add.Latest
	}
	for _, chosen := range trial.Choices {
		entry := f.locked.Entry(chosen.ID)
		if entry == nil {
			continue
		}
		locked := entry.Packages[0]
		if i := slices.IndexFunc(additions, func(add addition) bool { return add.ID == chosen.ID }); i >= 0 {
			// A newer installed version is recorded. An older one only means that this folder is behind the lock file.
			moves[chosen.ID] = chosen.Compare(locked) > 0 || !additions[i].Range.Admits(locked)
		} else {
			// The trial prefers locked versions, so it moves an extension to another only if it has to.
			moves[chosen.ID] = chosen.Compare(locked) != 0 && !chosen.Stays
		}
	}
	return func(id string) bool { return moves[id] }
}

// positionsIn returns the positions of the items that name the addition's extension. A package at a URL is often for one
// platform, so it leaves alone what the list has for others.
func (add addition) positionsIn(items projectlist.Items, installed *catalog.Catalog) (positions []int) {
	for i, item := range items {
		if standsFor(item.ID, add.known, installed) && (add.url == "" || item.URL == add.url || item.IsFor(add.target)) {
			positions = append(positions, i)
		}
	}
	return positions
}

// write puts an addition into the list, or gives its range to the items that name the same extension.
func (e *projectEdit) write(add addition, installed *catalog.Catalog) error {
	if add.isListed {
		return nil
	}
	entry := e.locked.Entry(add.ID)
	if entry == nil && add.typedRange == "" {
		return failure.NotFound.Errorf("%w", &deps.UnknownError{Name: add.ID})
	}
	spec := func(name string) string {
		if add.url != "" {
			return add.url
		}
		if add.typedRange != "" {
			return name + "@" + add.typedRange
		}
		return caretSpec(name, entry.Packages[0].Version)
	}
	positions := add.positionsIn(e.items, installed)
	if len(positions) == 0 {
		return e.put(-1, spec(add.ID))
	}
	// A later item that has only a spec says nothing new, unless the first is limited to some platforms.
	isFirstEverywhere := len(e.items[positions[0]].Platforms) == 0
	err := e.removeWhere(func(index int, item projectlist.Item) bool {
		return isFirstEverywhere && slices.Contains(positions[1:], index) && item.Platforms == nil && item.Enabled == nil
	})
	for _, index := range add.positionsIn(e.items, installed) {
		err = cmp.Or(err, e.put(index, spec(e.items[index].ID)))
	}
	return err
}

// disable writes `enabled: false` into the items at these positions.
func (e *projectEdit) disable(positions []int) error {
	if err := e.writeNewItems(); err != nil {
		return err
	}
	for _, index := range positions {
		item := &e.items[index]
		if item.Enabled != nil && !*item.Enabled {
			continue
		}
		item.Enabled, e.disabled = new(false), append(e.disabled, item.ID)
		if err := e.list.SetSwitch(index, projectlist.EnabledKey, false); err != nil {
			return e.explain(err)
		}
	}
	return nil
}

// caretSpec returns the spec of a version and the later ones that are compatible with it.
func caretSpec(name string, version extension.Version) string {
	return name + "@^" + strings.TrimLeft(version.WithoutBuild().String(), "vV")
}

// solveLocked solves the named requests at their locked versions, along with what is locked and missing, or newly locked.
// Any other extension that differs from the lock file was changed for a reason, and is left for `ext sync`.
// It also returns what the project's list says about installing them.
func (f *openFolder) solveLocked(ctx context.Context, edit *projectEdit, named []resolve.Request) (_ *resolve.Solution, options install.InstallOptions, err error) {
	project, err := f.lockProject(edit.project())
	if err != nil {
		return nil, options, err
	}
	releases, listed, err := f.selectLoadable(project, edit.locked)
	if err != nil {
		return nil, options, err
	}
	options = install.InstallOptions{Listed: listed, Enabled: project.Enabled(releases)}
	installed := f.planner.Catalog
	problem := resolve.Problem{Installed: f.planner.Installed(), Preferred: releases, Reinstall: f.Force}
	for _, request := range named {
		problem.Requests = append(problem.Requests, resolve.Request{Requirement: request.Requirement, Given: request.Given})
	}
	for _, release := range releases {
		entry, before := installed.GetAny(release.ID), f.locked.Entry(release.ID)
		isNamed := slices.ContainsFunc(named, func(request resolve.Request) bool { return request.ID == release.ID })
		isNewlyLocked := before == nil || before.Packages[0].Compare(release) != 0
		if entry != nil && !isNamed {
			delete(options.Enabled, release.ID)
		}
		if entry != nil && (!isNamed && !isNewlyLocked || f.isHeld(entry)) {
			continue
		}
		exact := extension.Requirement{ID: release.ID, Range: extension.Exactly(release.Version.WithoutBuild())}
		problem.Requests = append(problem.Requests, resolve.Request{Requirement: exact, Implied: true})
	}
	solution, err := edit.resolver.Install(ctx, problem)
	return solution, options, err
}

// isHeld reports whether an extension is pinned or is a development copy, so that only naming a version moves it.
func (f *openFolder) isHeld(entry *catalog.Entry) bool {
	installed := f.planner.Catalog
	_, isDevelopmentCopy := policy.Find[policy.DevelopmentCopy](f.Policy.Check(policy.InFolder(installed, entry), policy.Origin))
	return installed.State.Records[entry.ID].Pinned || isDevelopmentCopy
}
