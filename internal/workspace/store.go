package workspace

import (
	"context"
	"path/filepath"

	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/host/store"
	"ext/internal/install"
)

// AddToStore adds specs, package files and URLs, with their dependencies, beside the versions that are below root.
// If hash is not empty, the one file or URL must have it.
func (w Workspace) AddToStore(ctx context.Context, root string, args []string, hash string) (Result, error) {
	requests, err := w.readRequests(ctx, args, hash)
	if err != nil {
		return Result{}, err
	}
	w.planner.Registry = w.registryFor(args)
	return w.runInStore(ctx, root, func(planner install.Planner, stored []*catalog.Entry) (*install.Plan, error) {
		return planner.AddSideBySide(ctx, requests, stored)
	})
}

// AddMissingToStore adds a published version for each request that store.Locate could not satisfy.
func (w Workspace) AddMissingToStore(ctx context.Context, root string, missing []store.Request) (Result, error) {
	specs := make([]string, len(missing))
	for i, request := range missing {
		releases, _ := w.planner.Registry.Releases(ctx, request.ID) // The client caches a failure, and AddToStore reports it.
		specs[i] = request.SpecAmong(releases)
	}
	return w.AddToStore(ctx, root, specs, "")
}

// RemoveFromStore removes the versions that the arguments name as ID@VERSION.
func (w Workspace) RemoveFromStore(ctx context.Context, root string, args []string) (Result, error) {
	specs := make([]extension.Requirement, len(args))
	for i, arg := range args {
		request, err := store.ParseRequest(arg)
		if err != nil {
			return Result{}, err
		}
		specs[i] = extension.Requirement{ID: request.ID, Range: extension.Exactly(request.Version)}
	}
	return w.runInStore(ctx, root, func(planner install.Planner, stored []*catalog.Entry) (*install.Plan, error) {
		return planner.RemoveSideBySide(specs, stored)
	})
}

// runInStore is runPlan with the stores' root in the place of the extensions folder.
func (w Workspace) runInStore(ctx context.Context, root string,
	makePlan func(install.Planner, []*catalog.Entry) (*install.Plan, error)) (Result, error) {
	w.executor.Layout = catalog.Layout{Dir: root, CatalogDir: root}
	// A store has a layout of its own, whatever the host.
	w.executor.Kind, w.planner.Kind = install.HostKind{}, install.HostKind{}
	w.options.Project = Project{} // The project's list and lock file say nothing of a store.
	return w.runPlan(ctx, func(planner install.Planner) (*install.Plan, error) {
		// The catalog knows one version of each id, so the stored versions are listed apart from it, under the same lock.
		versions, err := store.List(root)
		if err != nil {
			return nil, err
		}
		stored := make([]*catalog.Entry, len(versions))
		for i, v := range versions {
			stored[i] = &catalog.Entry{Release: v.Release(), Folder: filepath.Join(v.ID, filepath.Base(v.Path))}
			if v.IsEmpty() {
				stored[i].Damage = catalog.KnownByFolder
			}
		}
		w.offerInstalledPackages(planner.Catalog, stored)
		return makePlan(planner, stored)
	})
}
