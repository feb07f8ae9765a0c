package workspace

import (
	"context"

	"ext/internal/catalog"
	"ext/internal/host/generalupdate"
	"ext/internal/install"
)

// Uninstall removes the named extensions.
func (w Workspace) Uninstall(ctx context.Context, names []string, options install.UninstallOptions) (Result, error) {
	return w.change(ctx, func(f *openFolder) (*install.Plan, error) { return f.planner.Uninstall(names, options) })
}

// Enable enables the named extensions and those that they need.
func (w Workspace) Enable(ctx context.Context, names []string) (Result, error) {
	return w.change(ctx, func(f *openFolder) (*install.Plan, error) { return f.withTrustedSigners(f.planner.Enable(names)) })
}

// Disable disables the named extensions, and with cascade also those that need them.
func (w Workspace) Disable(ctx context.Context, names []string, cascade bool) (Result, error) {
	return w.change(ctx, func(f *openFolder) (*install.Plan, error) { return f.planner.Disable(names, cascade) })
}

// Rollback restores the previous versions of the named extensions. With no names, it undoes the last change of versions.
func (w Workspace) Rollback(ctx context.Context, names []string) (Result, error) {
	return w.change(ctx, func(f *openFolder) (*install.Plan, error) { return f.withTrustedSigners(f.planner.Rollback(names)) })
}

// Repair verifies the named extensions, or all, and reinstalls the damaged ones. It calls verified before it changes anything.
func (w Workspace) Repair(ctx context.Context, names []string, verified func(*catalog.Catalog, []*catalog.Verification)) (Result, error) {
	var verifications []*catalog.Verification
	var isLocked bool
	result, err := w.change(ctx, func(f *openFolder) (_ *install.Plan, err error) {
		if verifications, err = generalupdate.Verify(ctx, f.planner.Catalog, names, f.Keep, f.Fetcher.Archive); err != nil {
			return nil, err
		}
		if isLocked = f.session != nil; isLocked {
			verified(f.planner.Catalog, verifications)
		}
		return f.planner.Repair(verifications), nil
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

// editState finds the named extensions, and applies a plan that changes only what ext's state says of them.
func (w Workspace) editState(ctx context.Context, names []string, edit func(*catalog.State, []*catalog.Entry)) (StateResult, error) {
	var entries []*catalog.Entry
	result, err := w.change(ctx, func(f *openFolder) (_ *install.Plan, err error) {
		entries, err = f.planner.Catalog.FindAll(names)
		return f.planner.EditState(func(state *catalog.State) { edit(state, entries) }), err
	})
	return StateResult{result, entries}, err
}
