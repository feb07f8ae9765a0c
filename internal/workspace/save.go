package workspace

import (
	"cmp"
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
	"ext/internal/platform"
	"ext/internal/projectlist"
	"ext/internal/remote"
	"ext/internal/resolve"
)

// SaveResult is the result of a command that edits the project's list along with the folder.
type SaveResult struct {
	Result
	// File is the settings file, and Created is set if the command made it.
	File    string
	Created bool
	// Added and Removed are items of the list. One whose range changed is in both.
	Added, Removed []string
	// Disabled names the items that got `enabled: false`.
	Disabled []string
	// Lock is nil unless the command succeeded.
	Lock *LockResult
}

// projectEdit is the project's two files, as they were read under the folder's lock and as one plan changes them.
type projectEdit struct {
	path string
	// original is nil if there is no settings file yet.
	original []byte
	list     *yamllist.File
	// unwritten has the text of each new item at its position, until writeNewItems puts them all into the list at once.
	unwritten []string
	// items has the positions of the list's items, the unwritten ones included.
	items                    projectlist.Items
	platforms                platform.List
	added, removed, disabled []string
	// resolver serves the whole command. locked is the new lock file, which relock makes.
	resolver    *resolve.Resolver
	locked      *lockfile.File
	lockChanged bool
}

// editProject runs a command that changes the folder, the project's list and its lock file in one transaction.
// makePlan edits the list and relocks it, and returns the plan for the folder.
func (w Workspace) editProject(ctx context.Context, makePlan func(*openFolder, *projectEdit) (*install.Plan, error)) (SaveResult, error) {
	// The list is read from the file that is edited, whichever file the settings took theirs from.
	path := w.Project.SaveTo
	w.Project = Project{SettingsFile: path, Platforms: w.Project.Platforms}
	return withFolder(ctx, w, func(f *openFolder) (result SaveResult, err error) {
		resolver := resolve.New(ctx, f.trustingLocked(f.withHashes(f.resolverOptions())))
		defer resolver.Close()
		var edit *projectEdit
		result.File = path
		result.Result, err = f.run(ctx, func() (_ *install.Plan, err error) {
			// If the plan has to be made again, it starts from the files as they are.
			if edit, err = readProject(path); err != nil || f.lockErr != nil {
				return nil, cmp.Or(err, f.lockErr)
			}
			edit.resolver, edit.platforms, edit.items = resolver, w.Project.Platforms, edit.items.WithPackages(f.locked.PackageAt)
			plan, err := makePlan(f, edit)
			if err != nil {
				return nil, err
			}
			if plan, err = f.recordProject(edit, plan); err != nil {
				return nil, err
			}
			files, err := f.fileEdits(edit)
			return plan.WithFiles(files), err
		})
		if err != nil {
			return result, err
		}
		f.Project = edit.project()
		result.Warnings = append(result.Warnings, f.withdrawalWarnings(ctx, (*remote.Client).AskBriefly, edit.locked.Packages())...)
		if misfits := f.lockedMisfits(edit.locked); len(misfits) > 0 {
			result.Warnings = append(result.Warnings, misfits...)
		} else {
			result.warn(f.drift(edit.locked, result.Before, result.Plan))
		}
		result.Created, result.Added, result.Removed, result.Disabled = edit.original == nil, edit.added, edit.removed, edit.disabled
		result.Lock = &LockResult{Previous: f.locked, Locked: edit.locked, Written: edit.lockChanged, Path: f.Project.LockPath()}
		return result, nil
	})
}

// recordProject adds to a plan which extensions of a shared folder the edited project uses.
func (f *openFolder) recordProject(edit *projectEdit, plan *install.Plan) (*install.Plan, error) {
	if !f.DirIsShared {
		return plan, nil
	}
	project, err := f.lockProject(edit.project())
	if err != nil {
		return nil, err
	}
	// An entry that does not fit is still the project's.
	project.Policy = f.Policy
	return f.planner.RecordProject(plan, project.ForThisMachine(edit.locked)), nil
}

// readProject reads the list of a settings file, which need not exist.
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
		edit.list, edit.items, err = parseList(path, data)
	}
	if err != nil {
		return nil, failure.Usage.Errorf("cannot read the settings in %s: %w", path, disk.Cause(err)).WithHint("correct the file, and try again")
	}
	return edit, nil
}

func (e *projectEdit) project() Project {
	return Project{SettingsFile: e.path, Items: e.items, Platforms: e.platforms}
}

// put writes a spec or a URL into the item at index, whose other keys stay. With -1 it adds an item, and keeps a sorted list sorted.
func (e *projectEdit) put(index int, text string) error {
	var item projectlist.Item
	if index >= 0 {
		item = e.items[index]
	}
	switch err := item.SetSpec(text); {
	case err != nil:
		return err
	case index < 0:
		index = e.items.PlaceFor(item)
		if e.unwritten == nil {
			e.unwritten = make([]string, len(e.items))
		}
		e.items, e.unwritten, e.added = slices.Insert(e.items, index, item), slices.Insert(e.unwritten, index, text), append(e.added, text)
		return nil
	case e.items[index].String() == item.String():
		return nil
	}
	if err := e.writeNewItems(); err != nil {
		return err
	}
	e.items[index], e.added, e.removed = item, append(e.added, text), append(e.removed, e.list.Items()[index])
	return e.explain(e.list.Replace(index, text))
}

// writeNewItems brings the list up to date with the items. It must come before any other use of the list.
func (e *projectEdit) writeNewItems() error {
	unwritten := e.unwritten
	e.unwritten = nil
	return e.explain(e.list.Insert(unwritten))
}

// removeWhere takes out every item that matches.
func (e *projectEdit) removeWhere(matches func(index int, item projectlist.Item) bool) error {
	if err := e.writeNewItems(); err != nil {
		return err
	}
	for i, item := range slices.Backward(e.list.Items()) {
		if !matches(i, e.items[i]) {
			continue
		}
		e.items, e.removed = slices.Delete(e.items, i, i+1), slices.Insert(e.removed, 0, item)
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

// relock resolves items into the edit's lock file. Locked versions stay unless mayMove, which may be nil, lets one go.
// Any other extension gets the version that it has in folder, if the registry offers that.
// The named extensions must fit. Another that fits neither before nor after stays as it is.
func (f *openFolder) relock(ctx context.Context, edit *projectEdit, items projectlist.Items, folder []*extension.Release,
	named []string, mayMove func(id string) bool) error {
	project, err := f.lockProject(Project{SettingsFile: edit.path, Items: items, Platforms: edit.platforms})
	if err != nil {
		return err
	}
	options := resolve.LockOptions{MayMove: mayMove, MayStayUnfit: f.misfitsBut(named, project.MissingPlatforms(f.locked))}
	graph := deps.NewGraph(folder)
	isNeeded := deps.Reachable(graph.Needs, graph.IDs(items.Specs())...)
	options.Prefer = slices.DeleteFunc(slices.Clone(folder), func(release *extension.Release) bool { return !isNeeded[release.ID] })
	edit.locked, err = edit.resolver.Lock(ctx, project, options)
	return err
}

// fileEdits returns the new content of those of the project's two files that have changed.
func (f *openFolder) fileEdits(edit *projectEdit) (files []install.FileEdit, err error) {
	if len(edit.added)+len(edit.removed)+len(edit.disabled) > 0 {
		data, err := edit.list.Bytes()
		if err != nil {
			return nil, err
		}
		if _, err := disk.FindUserFile(edit.path); err != nil {
			return nil, err
		}
		files = append(files, install.FileEdit{Path: edit.path, Old: edit.original, New: data})
	}
	lockFile, err := f.lockFileEdits(edit.project().LockPath(), edit.locked)
	edit.lockChanged = len(lockFile) > 0
	return append(files, lockFile...), err
}

// UninstallAndSave removes the named extensions, and takes them out of the project's list and its lock file.
// An extension that is listed need not be installed, and stays installed if another project in a shared folder uses it.
func (w Workspace) UninstallAndSave(ctx context.Context, names []string, options install.UninstallOptions) (SaveResult, error) {
	return w.editProject(ctx, func(f *openFolder, edit *projectEdit) (*install.Plan, error) {
		planner, list := f.planner, edit.project().List()
		options.IsListed = func(release *extension.Release) bool { return len(list.For(release, planner.Catalog)) > 0 }
		if !edit.list.HasList() {
			return nil, failure.Usage.Errorf("there is no `extensions:` list in %s to remove anything from", edit.path).WithHint("leave out --save")
		}
		var going []*extension.Release
		var installed []string
		otherProjects := planner.OtherProjects()
		for _, name := range names {
			_, err := planner.Catalog.FindAny(name)
			release := f.lockedOrNamed(name)
			isAbsent := err != nil && failure.KindOf(err) == failure.NotFound
			if (isAbsent || len(otherProjects[release.ID]) > 0) && options.IsListed(release) {
				going = append(going, release)
			} else {
				installed = append(installed, name)
			}
		}
		plan, err := planner.Uninstall(installed, options)
		if err != nil {
			return nil, err
		}
		for _, change := range plan.Changes {
			going = append(going, change.Release())
		}
		err = edit.removeWhere(func(_ int, item projectlist.Item) bool {
			return slices.ContainsFunc(going, func(release *extension.Release) bool { return standsFor(item.ID, release, planner.Catalog) })
		})
		if err != nil {
			return nil, err
		}
		return plan, f.relock(ctx, edit, edit.items, plan.InstalledAfter(planner.Catalog), nil, nil)
	})
}

// lockedOrNamed returns the locked release that a name stands for, or else a release that has only that name.
func (f *openFolder) lockedOrNamed(name string) *extension.Release {
	if id, _ := extension.MatchID(name, f.locked.Releases()); id != "" {
		return f.locked.Entry(id).Packages[0]
	}
	return &extension.Release{ID: name}
}
