package workspace

import (
	"context"
	"errors"
	"os"
	"slices"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/textfile"
	"ext/internal/base/yamllist"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/install"
	"ext/internal/lockfile"
)

// SaveResult is the result of a command that edits the project's list along with the folder.
type SaveResult struct {
	Result
	// File is the settings file, and Created is set if the command made it.
	File    string
	Created bool
	// Added and Removed are items of the list. One whose range changed is in both.
	Added, Removed []string
	// Lock is nil unless the command succeeded.
	Lock *LockResult
}

// projectEdit is the project's two files, as they were read under the folder's lock and as one plan changes them.
type projectEdit struct {
	path string
	// original is nil if there is no settings file yet.
	original []byte
	list     *yamllist.File
	// specs always has the positions of the list's items.
	specs          []extension.Requirement
	added, removed []string
	// previous may be nil. locked is set by relock.
	previous, locked *lockfile.File
	lockChanged      bool
}

// runSaving is run for a command whose plan edits the project.
func (w Workspace) runSaving(ctx context.Context, requests []install.Request,
	makePlan func(*openFolder, install.Planner, *projectEdit) (*install.Plan, error)) (SaveResult, error) {
	return withFolder(ctx, w, func(folder *openFolder) (SaveResult, error) { return folder.runSaving(ctx, requests, makePlan) })
}

// runSaving applies the plan and the edit of the project in one transaction.
func (f *openFolder) runSaving(ctx context.Context, requests []install.Request,
	makePlan func(*openFolder, install.Planner, *projectEdit) (*install.Plan, error)) (result SaveResult, err error) {
	var edit *projectEdit
	result.File = f.options.Project.SaveTo
	result.Result, err = f.run(ctx, operation{
		ownsLockFile: true,
		plan: func(_ context.Context, planner install.Planner, _ []install.Request) (plan *install.Plan, err error) {
			// A plan may have to be made again, and then it starts from the files as they are.
			if edit, err = readProject(result.File); err != nil {
				return nil, err
			}
			planner.Registry, planner.List = edit.previous.Enforce(planner.Registry), edit.project().List()
			if plan, err = makePlan(f, planner, edit); err != nil {
				return nil, err
			}
			return plan, f.addFiles(plan, edit)
		},
	})
	result.Requests = requests
	if err != nil {
		if edit != nil {
			err = withLockHint(err, edit.previous)
		}
		return result, err
	}
	result.Created, result.Added, result.Removed = edit.original == nil, edit.added, edit.removed
	result.Lock = &LockResult{Previous: edit.previous, Locked: edit.locked, Written: edit.lockChanged, Path: edit.project().LockPath()}
	return result, nil
}

func readProject(path string) (*projectEdit, error) {
	edit := &projectEdit{path: path}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, failure.Usage.Errorf("%s is not a regular file, so it cannot be edited", path).WithHint("name the project's own file with --config")
	}
	data, err := textfile.ReadFile(path)
	if err == nil {
		edit.original = append([]byte{}, data...)
	}
	if err == nil || disk.IsAbsent(err) {
		edit.list, edit.specs, err = parseList(data)
	}
	if err != nil {
		return nil, failure.Usage.Errorf("cannot read the settings in %s: %w", path, disk.Cause(err)).WithHint("correct the file, and try again")
	}
	edit.previous, err = lockfile.Read(edit.project().LockPath())
	return edit, err
}

func (e *projectEdit) project() Project { return Project{SettingsFile: e.path, Specs: e.specs} }

// put writes an item in the place of the one at index, or with -1 at the end.
func (e *projectEdit) put(index int, item string) error {
	spec, err := extension.ParseRequirement(item)
	switch {
	case err != nil:
		return err
	case index < 0:
		e.specs, e.added = append(e.specs, spec), append(e.added, item)
		return e.explain(e.list.Append(item))
	case e.specs[index].String() == spec.String():
		return nil
	}
	e.specs[index], e.added, e.removed = spec, append(e.added, item), append(e.removed, e.list.Items()[index])
	return e.explain(e.list.Replace(index, item))
}

// removeWhere takes out every item that matches.
func (e *projectEdit) removeWhere(matches func(index int, spec extension.Requirement) bool) error {
	for i, item := range slices.Backward(e.list.Items()) {
		if !matches(i, e.specs[i]) {
			continue
		}
		e.specs, e.removed = slices.Delete(e.specs, i, i+1), slices.Insert(e.removed, 0, item)
		if err := e.list.Remove(i); err != nil {
			return e.explain(err)
		}
	}
	return nil
}

func (e *projectEdit) explain(err error) error {
	if !errors.Is(err, yamllist.ErrUnusual) {
		return err
	}
	return failure.Usage.Errorf("%s: %w", e.path, err).
		WithHint("write each item of `extensions:` on one line and without an anchor, or edit the list by hand and run `ext sync`")
}

// relock resolves specs into the edit's lock file. Locked versions stay unless mayMove lets one go.
// Any other extension gets the version that it has in folder, if the registry offers that.
func (f *openFolder) relock(ctx context.Context, registry deps.Provider, edit *projectEdit, specs []extension.Requirement,
	folder []*extension.Release, mayMove func(id string) bool) (err error) {
	w := f.Workspace
	w.options.Project, w.planner.Registry = Project{SettingsFile: edit.path, Specs: specs}, registry
	project, err := w.lockProject()
	if err != nil {
		return err
	}
	project.Prefer = neededFor(specs, folder)
	edit.locked, err = w.resolveLock(ctx, project, edit.previous, mayMove)
	return err
}

// neededFor returns those of the releases that the specs name or lead to.
func neededFor(specs []extension.Requirement, releases []*extension.Release) []*extension.Release {
	graph := deps.NewGraph(releases)
	var needed []*extension.Release
	seen := map[*extension.Release]bool{nil: true}
	for queue := slices.Clone(specs); len(queue) > 0; queue = queue[1:] {
		if release := graph.Find(queue[0].ID); !seen[release] {
			seen[release], needed, queue = true, append(needed, release), append(queue, release.Requires...)
		}
	}
	return needed
}

// addFiles makes the edited files part of the plan, and warns if the folder will not match them.
func (f *openFolder) addFiles(plan *install.Plan, edit *projectEdit) error {
	w := f.Workspace
	w.options.Project = edit.project()
	if drift := w.drift(edit.locked, f.planner.Catalog, plan); drift != "" {
		plan.Warnings = append(plan.Warnings, drift)
	}
	if len(edit.added)+len(edit.removed) > 0 {
		data, err := edit.list.Bytes()
		if err != nil {
			return err
		}
		if _, err := disk.FindUserFile(edit.path); err != nil {
			return err
		}
		plan.Files = append(plan.Files, install.FileEdit{Path: edit.path, Old: edit.original, New: data})
	}
	// A dry run downloads nothing, so its lock file may lack hashes.
	if f.options.DryRun {
		return nil
	}
	var err error
	edit.lockChanged, err = addLockFile(plan, edit.project().LockPath(), edit.previous, edit.locked)
	return err
}

// UninstallAndSave is Uninstall that also takes the extensions out of the project's list and its lock file.
// An extension that is listed need not be installed.
func (w Workspace) UninstallAndSave(ctx context.Context, names []string, options install.UninstallOptions) (SaveResult, error) {
	return w.runSaving(ctx, nil, func(f *openFolder, planner install.Planner, edit *projectEdit) (*install.Plan, error) {
		if !edit.list.HasList() {
			return nil, failure.Usage.Errorf("there is no `extensions:` list in %s to remove anything from", edit.path).WithHint("leave out --save")
		}
		var going []*extension.Release
		var installed []string
		for _, name := range names {
			_, err := planner.Catalog.FindAny(name)
			release := edit.lockedOrNamed(name)
			if err != nil && failure.KindOf(err) == failure.NotFound && len(planner.List.For(release, planner.Catalog)) > 0 {
				going = append(going, release)
			} else {
				installed = append(installed, name)
			}
		}
		options.KeepListed = true
		plan, err := planner.Uninstall(installed, options)
		if err != nil {
			return nil, err
		}
		for _, change := range plan.Changes {
			going = append(going, change.Release())
		}
		err = edit.removeWhere(func(_ int, spec extension.Requirement) bool {
			return slices.ContainsFunc(going, func(release *extension.Release) bool { return install.Names(spec.ID, release, planner.Catalog) })
		})
		if err != nil {
			return nil, err
		}
		return plan, f.relock(ctx, planner.Registry, edit, edit.specs, plan.InstalledAfter(planner.Catalog), func(string) bool { return false })
	})
}

// lockedOrNamed returns the locked release that a name stands for, or else a release that has only that name.
func (e *projectEdit) lockedOrNamed(name string) *extension.Release {
	if id, _ := extension.MatchID(name, e.previous.Releases()); id != "" {
		return e.previous.Entry(id).Packages[0]
	}
	return &extension.Release{ID: name}
}
