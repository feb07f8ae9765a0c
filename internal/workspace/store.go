package workspace

import (
	"context"
	"fmt"
	"slices"

	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/host/store"
	"ext/internal/install"
	"ext/internal/policy"
	"ext/internal/resolve"
)

// AddToStore adds specs, package files and URLs, with their dependencies, beside the versions that are below root.
// If hash is not empty, the one file or URL must have it.
func (w Workspace) AddToStore(ctx context.Context, root string, args []string, hash string) (Result, error) {
	requests, err := w.readRequests(ctx, args, hash)
	if err != nil {
		return Result{}, err
	}
	return withFolder(ctx, w.inStore(root).reusingFeedPackages(), func(f *openFolder) (Result, error) {
		stored, err := f.readStore()
		if err != nil {
			return Result{}, err
		}
		options := f.resolverOptions()
		// The solver does not know what is stored, and would fetch it ahead for nothing.
		options.ServerOptional, options.Prefetch = allGiven(requests), nil
		resolver := resolve.New(ctx, options)
		defer resolver.Close()
		return f.run(ctx, func() (*install.Plan, error) {
			// Versions that lie side by side cannot conflict.
			solution, err := resolver.SolveEach(ctx, f.storeProblem(requests, stored))
			if err != nil {
				return nil, err
			}
			solution.Warnings = f.storeWarnings(requests, solution, stored)
			return f.planner.AddToStore(solution, stored)
		})
	})
}

// storeProblem asks for the requests, and counts as met every dependency that the store or a given package meets.
func (f *openFolder) storeProblem(requests []resolve.Request, stored catalog.Store) resolve.Problem {
	usable := stored.Without(func(e *catalog.Entry) bool {
		return e.Damage != catalog.Undamaged || (e.IsHostBuild() && !f.Policy.Fits(e.Release))
	})
	var packages []*catalog.Entry
	for _, request := range requests {
		if request.Given != nil {
			packages = append(packages, &catalog.Entry{Release: request.Given.Release})
		}
	}
	given := catalog.NewStore(packages)
	problem := resolve.Problem{
		Reinstall: f.Force,
		Available: func(need extension.Requirement) bool {
			return given.Find(need) != nil || f.findUsable(usable, need) != nil
		},
		Present: func(release *extension.Release) bool {
			entry := stored.FolderOf(release)
			return entry != nil && entry.Damage == catalog.Undamaged && f.hasUsableFiles(entry)
		},
	}
	byHost := resolve.Provided(f.Host)
	for _, request := range requests {
		entry := f.findUsable(usable, request.Requirement)
		if f.Force || request.Given != nil || !request.Range.IsExact() || entry == nil {
			problem.Requests = append(problem.Requests, request)
			continue
		}
		// An exact version that is there needs no query, but its dependencies may be missing.
		for _, need := range entry.Requires {
			isMet := problem.Available(need)
			if !isMet && byHost != nil {
				isMet, _ = byHost(need) // The solver meets the same error.
			}
			if !isMet {
				problem.Requests = append(problem.Requests, resolve.Request{Requirement: need})
			}
		}
	}
	return problem
}

// findUsable returns a stored version that meets a requirement and whose files the host can load, or nil.
// It reads only the receipts of those that meet it.
func (f *openFolder) findUsable(stored catalog.Store, need extension.Requirement) *catalog.Entry {
	entry := stored.Find(need)
	if entry == nil || f.hasUsableFiles(entry) {
		return entry
	}
	return f.findUsable(catalog.NewStore(stored.Named(need.ID)).Without(func(e *catalog.Entry) bool { return e == entry }), need)
}

func (f *openFolder) hasUsableFiles(entry *catalog.Entry) bool {
	isUsable, _ := store.Check(f.Layout.Dir, entry.Folder, f.Policy.Target)
	return isUsable
}

// storeWarnings names each version that was asked for and is in the store with another host's files, whether they are
// replaced or stay. A version has one folder, so the other host may be affected.
func (f *openFolder) storeWarnings(requests []resolve.Request, solution *resolve.Solution, stored catalog.Store) (warnings []string) {
	isReplaced := map[*catalog.Entry]bool{}
	for _, request := range requests {
		if request.Range.IsExact() {
			isReplaced[stored.Find(request.Requirement)] = false
		}
	}
	for _, choice := range solution.Choices {
		isReplaced[stored.FolderOf(choice.Release)] = !choice.Stays
	}
	for _, entry := range stored.Entries {
		replaced, isAsked := isReplaced[entry]
		if !isAsked {
			continue
		}
		switch _, mismatch := store.Check(f.Layout.Dir, entry.Folder, f.Policy.Target); {
		case mismatch == nil:
		case replaced:
			warnings = append(warnings, fmt.Sprintf("the stored %v, so it is replaced; if another host needs those files, give it its own --root", mismatch))
		default:
			warnings = append(warnings, fmt.Sprintf("the stored %v; it stays, since both hosts can load it, unless you pass --force", mismatch))
		}
	}
	return warnings
}

// AddMissingToStore adds a published version for each request that store.Locate could not satisfy.
func (w Workspace) AddMissingToStore(ctx context.Context, root string, missing []store.Request) (Result, error) {
	specs := make([]string, len(missing))
	for i, request := range missing {
		// The client remembers a failure, and AddToStore reports it.
		releases, _ := w.Fetcher.Remote.Releases(ctx, request.ID)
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
	return w.inStore(root).change(ctx, func(f *openFolder) (*install.Plan, error) {
		stored, err := f.readStore()
		if err != nil {
			return nil, err
		}
		return f.planner.RemoveFromStore(specs, stored)
	})
}

// inStore returns the workspace with the store below root in the place of the extensions folder.
func (w Workspace) inStore(root string) Workspace {
	w.Layout = catalog.Layout{Dir: root, CatalogDir: root}
	// A store has a layout of its own, whatever the host, and the project's list and lock file say nothing of it.
	w.Kind, w.Project = install.HostKind{}, Project{}
	w.Policy.Rules = slices.DeleteFunc(slices.Clone(w.Policy.Rules), func(rule policy.Rule) bool { return rule.Kind != policy.Contract })
	return w
}

// readStore lists the stored versions. The catalog cannot, since it knows one version of each id.
func (f *openFolder) readStore() (catalog.Store, error) {
	versions, err := store.List(f.Layout.Dir)
	stored := make([]*catalog.Entry, len(versions))
	for i, v := range versions {
		stored[i] = &catalog.Entry{Release: v.Release(), Folder: v.Folder()}
		if v.IsEmpty() {
			stored[i].Damage = catalog.KnownByFolder
		}
	}
	f.offerInstalledPackages(f.planner.Catalog, stored)
	return catalog.NewStore(stored), err
}
