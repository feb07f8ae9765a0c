package workspace

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"ext/internal/base/failure"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/install"
	"ext/internal/lockfile"
	"ext/internal/projectlist"
	"ext/internal/resolve"
)

// AddInstalled lists the extensions that were installed by name, and locks them and their dependencies at the installed versions.
// It changes no extension. One that other machines could not get, such as a linked folder, is left out with a warning.
func (w Workspace) AddInstalled(ctx context.Context) (SaveResult, error) {
	return w.editProject(ctx, func(f *openFolder, edit *projectEdit) (*install.Plan, error) {
		var err error
		if edit.items, err = edit.resolver.UseAddresses(ctx, edit.items, nil); err != nil {
			return nil, err
		}
		sources, err := f.findSources(ctx, edit.resolver)
		if err != nil {
			return nil, err
		}
		for _, entry := range f.installedByName() {
			if reason := sources.missing[entry.ID]; reason != nil {
				f.Reporter.Warn("%s is not added, because %v", entry.Release, reason)
			} else if err := f.listInstalled(edit, entry, sources.addresses[entry.ID]); err != nil {
				return nil, err
			}
		}
		if err := edit.writeNewItems(); err != nil {
			return nil, err
		}
		if !edit.list.HasList() {
			return nil, failure.NotFound.Errorf("%s has no extension that a project could list", f.Layout.Dir).
				WithHint("name the folder with --dir, or start the project with `ext add ID`")
		}
		project, err := f.lockProject(edit.project())
		if err != nil {
			return nil, err
		}
		if edit.locked, err = edit.resolver.Lock(ctx, project, resolve.LockOptions{Keep: sources.published}); err != nil {
			return nil, err
		}
		return f.planner.Unchanged(), f.checkLockedAsInstalled(edit.locked, sources)
	})
}

// installedByName returns the extensions that are wanted for their own sake. In a shared folder it leaves out those that were
// installed for other projects.
func (f *openFolder) installedByName() []*catalog.Entry {
	installed, otherProjects := f.planner.Catalog, f.planner.OtherProjects()
	return slices.DeleteFunc(slices.Clone(installed.All()), func(entry *catalog.Entry) bool {
		record := installed.State.Records[entry.ID]
		return record.Dependency || (record.ByProject && len(otherProjects[entry.ID]) > 0)
	})
}

// packageSources says where another machine can get the package of each installed extension.
type packageSources struct {
	// published are the versions that a registry has.
	published []lockfile.Entry
	// addresses holds, by id, the packages that are still at the URL which they were installed from.
	addresses map[string]*extension.Release
	// missing holds, by id, why there is no such place.
	missing map[string]error
}

// findSources looks for each installed package at the URL that it came from, and otherwise in the registries.
func (f *openFolder) findSources(ctx context.Context, resolver *resolve.Resolver) (sources packageSources, err error) {
	installed := f.planner.Catalog
	sources.addresses, sources.missing = map[string]*extension.Release{}, map[string]error{}
	var toLookUp []*catalog.Entry
	for _, entry := range installed.All() {
		receipt, err := installed.CurrentReceipt(entry)
		if err != nil {
			return sources, err
		}
		if what := installed.DevelopmentCopy(entry); what != "" {
			sources.missing[entry.ID] = errors.New("it is a development copy, which only this machine has")
			continue
		}
		sources.missing[entry.ID] = errors.New("no registry has its package; publish it first")
		if receipt != nil && receipt.Origin.URL != "" {
			// The receipt has the address without its secrets, so only a download tells whether it is of any use.
			release, err := resolver.ReadAddress(ctx, receipt.Origin.URL, "")
			if err == nil && release.Hash == entry.Hash {
				sources.addresses[entry.ID] = release
				delete(sources.missing, entry.ID)
				continue
			}
			if kind := failure.KindOf(err); err != nil && (kind == failure.Network || kind == failure.Interrupted) {
				return sources, err
			}
			sources.missing[entry.ID] = fmt.Errorf("its package cannot be had from %s, or from a registry", receipt.Origin.URL)
		}
		toLookUp = append(toLookUp, entry)
	}
	sources.published, err = resolver.InstalledVersions(ctx, toLookUp)
	for _, version := range sources.published {
		delete(sources.missing, version.ID)
	}
	return sources, err
}

// listInstalled gives the list an item that admits an installed extension, unless it has one. atAddress is nil for an extension
// that a registry has.
func (f *openFolder) listInstalled(edit *projectEdit, entry *catalog.Entry, atAddress *extension.Release) error {
	installed := f.planner.Catalog
	index := slices.IndexFunc(edit.items, func(item projectlist.Item) bool {
		return standsFor(item.ID, entry.Release, installed) && item.IsFor(f.Policy.Target)
	})
	text := caretSpec(entry.ID, entry.Version)
	switch {
	case atAddress != nil:
		text = atAddress.Address.URL
	case index >= 0 && edit.items[index].Range.Admits(entry.Release):
		return nil
	case installed.State.Records[entry.ID].Pinned:
		text = entry.ID + "@" + entry.Version.WithoutBuild().String()
	}
	if err := edit.put(index, text); err != nil || index >= 0 || !entry.Disabled {
		return err
	}
	// A new entry for a disabled extension says so, or it would be enabled on every other machine.
	return edit.disable([]int{slices.IndexFunc(edit.items, func(item projectlist.Item) bool {
		return (item.ID == entry.ID || item.URL == text) && item.IsFor(f.Policy.Target)
	})})
}

// checkLockedAsInstalled fails if the project's other entries or platforms have made the solver move away from an installed version.
func (f *openFolder) checkLockedAsInstalled(locked *lockfile.File, sources packageSources) error {
	for _, release := range locked.Releases() {
		entry := f.planner.Catalog.Get(release.ID)
		if entry == nil || entry.Compare(release) == 0 {
			continue
		}
		reason := sources.missing[entry.ID]
		if reason == nil {
			reason = errors.New("it does not suit the project's host, its platforms or its other extensions")
		}
		return failure.Unresolvable.Errorf("the installed %s cannot be locked, because %w", entry.Release, reason).
			WithHint("`ext install %s@%s` installs a version that can", release.ID, release.Version.WithoutBuild())
	}
	return nil
}
