package workspace

import (
	"fmt"
	"slices"

	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/lockfile"
	"ext/internal/platform"
	"ext/internal/resolve"
)

// This file lets a command change one entry of a project while the host cannot load others. Package resolve keeps those in the lock file.

// lockedForThisMachine returns what the project's list needs here of a lock file, which may be nil, whether or not it fits.
func (w Workspace) lockedForThisMachine(locked *lockfile.File) []*extension.Release {
	return lockfile.Project{Items: w.Project.Items, Policy: w.Policy}.ForThisMachine(locked)
}

// misfitsBut returns the test for resolve.LockOptions.MayStayUnfit. It leaves out the extensions that the command is about, which must fit.
// A version that lacks a platform is a misfit only if missing, which may be nil, has that platform for its id.
func (w Workspace) misfitsBut(named []string, missing map[string]platform.Target) func(packages []*extension.Release) bool {
	rules := w.Policy.OnAnyPlatform()
	fits := func(release *extension.Release) bool { return resolve.Misfit(rules, w.Host, release) == nil }
	return func(packages []*extension.Release) bool {
		target, wasMissing := missing[packages[0].ID]
		lacksPlatform := wasMissing && !slices.ContainsFunc(packages, target.Runs)
		return !slices.Contains(named, packages[0].ID) && (lacksPlatform || !slices.ContainsFunc(packages, fits))
	}
}

// changedSpecs returns the specs that only the project's list has, or only its lock file. Without a lock file there are none.
func changedSpecs(list List, locked *lockfile.File) (changed []extension.Requirement) {
	if locked == nil {
		return nil
	}
	onlyLocked := slices.Clone(locked.Specs)
	for _, spec := range list.Specs {
		onlyLocked = slices.DeleteFunc(onlyLocked, func(text string) bool { return text == spec.String() })
		if !slices.Contains(locked.Specs, spec.String()) {
			changed = append(changed, spec)
		}
	}
	for _, text := range onlyLocked {
		spec, _ := extension.ParseRequirement(text) // One that cannot be read is a change too.
		changed = append(changed, spec)
	}
	return changed
}

// lockedMisfits returns a warning for each extension in a new lock file that the host cannot load, or that lacks a platform.
func (w Workspace) lockedMisfits(locked *lockfile.File) (warnings []string) {
	rules := w.Policy.OnAnyPlatform()
	for _, release := range w.lockedForThisMachine(locked) {
		if err := resolve.Misfit(rules, w.Host, release); err != nil {
			warnings = append(warnings, fmt.Sprintf("the locked %s %v. `ext sync` refuses the project until that is mended; `ext audit` says how", release, err))
		}
	}
	missing := lockfile.Project{Items: w.Project.Items, Platforms: w.Project.Platforms, Policy: w.Policy}.MissingPlatforms(locked)
	for _, entry := range locked.Entries() {
		if target, isMissing := missing[entry.ID]; isMissing {
			warnings = append(warnings, fmt.Sprintf("the locked %s has no package for %s. `ext sync` refuses the project until that is mended; `ext lock` says how",
				entry.Packages[0], target))
		}
	}
	return warnings
}

// selectLoadable is the project's Select, but it leaves out a misfit and what needs it, where Select fails.
func (w Workspace) selectLoadable(project lockfile.Project, locked *lockfile.File) (releases []*extension.Release, listed []string, err error) {
	if releases, listed, err = project.Select(locked); err == nil {
		return releases, listed, nil
	}
	project.Policy = w.Policy
	releases = project.ForThisMachine(locked)
	var misfits []string
	for _, release := range releases {
		if resolve.Misfit(w.Policy, w.Host, release) != nil {
			misfits = append(misfits, release.ID)
		}
	}
	if len(misfits) == 0 {
		return nil, nil, err
	}
	graph := deps.NewGraph(releases)
	unloadable := deps.Reachable(graph.NeededBy, misfits...)
	return slices.DeleteFunc(releases, func(release *extension.Release) bool { return unloadable[release.ID] }), graph.IDs(project.Items.WithPackages(locked.PackageAt).Specs()), nil
}
