package workspace

import (
	"context"

	"ext/internal/catalog"
	"ext/internal/install"
)

// InstallOptions apply to the extensions that an install names, not to their dependencies.
type InstallOptions struct {
	// SHA256 is the hash that the one file or URL among the arguments must have. It may be empty.
	SHA256   string
	Disabled bool
}

// Install installs specs, package files and URLs with their dependencies. With Force, it reinstalls the named ones.
func (w Workspace) Install(ctx context.Context, args []string, options InstallOptions) (Result, error) {
	// URLs are downloaded before the folder is locked, so that a slow server keeps no other command waiting.
	requests, err := w.readRequests(ctx, args, options.SHA256)
	if err != nil {
		return Result{}, err
	}
	w.planner.Registry = w.registryFor(args)
	return w.run(ctx, operation{
		requests: func(planner install.Planner) (install.Planner, []install.Request) { return planner, requests },
		plan: func(ctx context.Context, planner install.Planner, requests []install.Request) (*install.Plan, error) {
			return planner.Install(ctx, requests, install.InstallOptions{Reinstall: w.options.Force, Disabled: options.Disabled})
		},
	})
}

// Uninstall removes the named extensions.
func (w Workspace) Uninstall(ctx context.Context, names []string, options install.UninstallOptions) (Result, error) {
	return w.runPlan(ctx, func(planner install.Planner) (*install.Plan, error) { return planner.Uninstall(names, options) })
}

// Enable enables the named extensions and those that they need.
func (w Workspace) Enable(ctx context.Context, names []string) (Result, error) {
	return w.runPlan(ctx, func(planner install.Planner) (*install.Plan, error) { return planner.Enable(names) })
}

// Disable disables the named extensions, and with cascade also those that need them.
func (w Workspace) Disable(ctx context.Context, names []string, cascade bool) (Result, error) {
	return w.runPlan(ctx, func(planner install.Planner) (*install.Plan, error) { return planner.Disable(names, cascade) })
}

// Rollback restores the previous versions of the named extensions. With no names, it undoes the last change of versions.
func (w Workspace) Rollback(ctx context.Context, names []string) (Result, error) {
	return w.runPlan(ctx, func(planner install.Planner) (*install.Plan, error) { return planner.Rollback(names) })
}

// Repair verifies the named extensions, or all, and reinstalls the damaged ones. It calls verified before it changes anything.
func (w Workspace) Repair(ctx context.Context, names []string, verified func(*catalog.Catalog, []*catalog.Verification)) (Result, error) {
	var verifications []*catalog.Verification
	var isLocked bool
	result, err := withFolder(ctx, w, func(folder *openFolder) (Result, error) {
		isLocked = folder.session != nil
		return folder.run(ctx, operation{plan: func(ctx context.Context, planner install.Planner, _ []install.Request) (_ *install.Plan, err error) {
			verifications, err = install.Verify(ctx, planner.Catalog, names, w.options.Keep, w.options.Fetcher.Archive)
			if err != nil {
				return nil, err
			}
			if isLocked {
				verified(planner.Catalog, verifications)
			}
			return planner.Repair(verifications), nil
		}})
	})
	// Without the lock the folder may have been verified several times, and only the last result counts.
	if !isLocked && result.Plan != nil {
		verified(result.Before, verifications)
	}
	return result, err
}

// StateResult is the result of a command that changes only ext's state, which Plan.State then holds.
type StateResult struct {
	Result
	// Entries are the extensions that were named.
	Entries []*catalog.Entry
}

// SetPinned pins or unpins the named extensions.
func (w Workspace) SetPinned(ctx context.Context, names []string, pinned bool) (StateResult, error) {
	return w.editState(ctx, names, func(state *catalog.State, entries []*catalog.Entry) {
		for _, entry := range entries {
			state.Edit(entry.ID, func(r *catalog.Record) { r.Pinned = pinned })
		}
	})
}

// SetAutoUpdate sets the policy of the named extensions. With no names, it sets the one that the others fall back on.
func (w Workspace) SetAutoUpdate(ctx context.Context, names []string, policy catalog.Policy) (StateResult, error) {
	return w.editState(ctx, names, func(state *catalog.State, entries []*catalog.Entry) {
		if len(names) == 0 {
			state.AutoUpdate = policy
		}
		for _, entry := range entries {
			state.Edit(entry.ID, func(r *catalog.Record) { r.AutoUpdate = policy })
		}
	})
}

func (w Workspace) editState(ctx context.Context, names []string, edit func(*catalog.State, []*catalog.Entry)) (StateResult, error) {
	var entries []*catalog.Entry
	result, err := w.runPlan(ctx, func(planner install.Planner) (plan *install.Plan, err error) {
		entries, err = planner.Catalog.FindAll(names)
		plan = planner.Unchanged()
		edit(&plan.State, entries)
		return plan, err
	})
	return StateResult{result, entries}, err
}
