package workspace

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/quantity"
	"ext/internal/catalog"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/install"
	"ext/internal/lockfile"
)

// SyncOptions say how strict a sync is.
type SyncOptions struct {
	// Frozen fails on a missing or stale lock file, and sends no query to the registry.
	Frozen bool
	// Check fails if the folder or the lock file would change. It is meant for a dry run.
	Check bool
	// Verify also compares the installed files with their receipts, and reinstalls an extension whose files differ.
	Verify bool
}

// SyncResult is the result of Sync.
type SyncResult struct {
	Result
	// Lock is nil unless a stale lock file was replaced.
	Lock *LockResult
}

// sync is one attempt of Sync, with the lock file as the corrections show it to be.
func (w Workspace) sync(ctx context.Context, options SyncOptions, corrections *deps.Corrections) (SyncResult, error) {
	if _, err := w.lockProject(); err != nil {
		return SyncResult{}, err
	}
	// The project's files are read under the folder's lock, since an add changes all three together.
	w.executor.Fetcher.Frozen = options.Frozen
	return withFolder(ctx, w, func(folder *openFolder) (SyncResult, error) { return w.syncFolder(ctx, folder, options, corrections) })
}

// syncFolder compares the lock file with the project and with the open folder, and brings both up to date.
func (w Workspace) syncFolder(ctx context.Context, folder *openFolder, options SyncOptions, corrections *deps.Corrections) (SyncResult, error) {
	w.options.Project, w.options.Reporter = folder.options.Project, folder.options.Reporter
	project, err := w.lockProject()
	if err != nil {
		return SyncResult{}, err
	}
	previous, err := lockfile.Read(project.Path)
	if err != nil {
		return SyncResult{}, err
	}
	previous = previous.Corrected(corrections)
	project.AllowNoFramework = options.Frozen || options.Check
	locked := previous
	stale := project.CheckFresh(previous)
	if stale != nil {
		if options.Frozen {
			return SyncResult{}, stale
		}
		locked, err = w.resolveLock(ctx, project, previous, func(string) bool { return false })
		if err != nil {
			return SyncResult{}, err
		}
	}
	releases, roots, err := project.Select(locked, w.options.Target)
	if err != nil {
		return SyncResult{}, err
	}
	for _, warning := range project.GuessedBuilds(locked, releases, w.options.Target) {
		w.options.Reporter.Warn("%s", warning)
	}
	// The folder must not change for a lock file that then cannot be written.
	rewrite := stale != nil && !w.options.DryRun
	if rewrite {
		if _, err := disk.FindUserFile(project.Path); err != nil {
			return SyncResult{}, err
		}
	}

	var damaged []*catalog.Verification
	if options.Verify {
		if damaged, err = folder.findDamaged(ctx); err != nil {
			return SyncResult{}, err
		}
	}
	var result SyncResult
	result.Result, err = folder.run(ctx, operation{
		ownsLockFile: true,
		plan: func(_ context.Context, planner install.Planner, _ []install.Request) (*install.Plan, error) {
			plan, err := planner.Reinstalling(damaged).Sync(releases, roots)
			// If the folder stays as it is, no transaction is needed, and the folder need not be writable.
			if err == nil && rewrite && !plan.IsEmpty(planner.Catalog) {
				_, err = addLockFile(plan, project.Path, previous, locked)
			}
			return plan, err
		},
	})
	switch {
	case err != nil && stale == nil:
		err = withLockHint(err, locked)
	case err != nil:
	case options.Check:
		warnOfDisabled(result.Plan, result.Before, releases)
		err = w.checkError(stale, damaged, result.Plan)
	case rewrite:
		result.Lock, err = finishLockFile(result.Plan, LockResult{Previous: previous, Locked: locked, Path: project.Path})
	}
	return result, err
}

// finishLockFile writes a renewed lock file, unless the plan's transaction has done that.
func finishLockFile(plan *install.Plan, lock LockResult) (*LockResult, error) {
	lock.Written = len(plan.Files) > 0
	if !lock.Written {
		var err error
		if lock.Written, err = lock.Locked.Write(); err != nil {
			return nil, err
		}
	}
	return &lock, nil
}

// checkError returns why a check fails, or nil. stale says why the lock file is out of date, and may be nil.
func (w Workspace) checkError(stale error, damaged []*catalog.Verification, plan *install.Plan) error {
	switch {
	case stale != nil:
		return failure.Failed.Errorf("%w", stale)
	case len(damaged) > 0:
		return changedFilesError(damaged)
	case len(plan.Changes) > 0:
		count := quantity.Count(len(plan.Changes), "extension")
		return failure.Failed.Errorf("%s differs from %s in %s", w.options.Layout.Dir, lockfile.FileName, count).WithHint("run `ext sync`")
	}
	return nil
}

// findDamaged returns the installed extensions that have changed or missing files.
func (f *openFolder) findDamaged(ctx context.Context) ([]*catalog.Verification, error) {
	results, err := f.planner.Catalog.VerifyAll(ctx, nil, f.options.Keep)
	if err != nil {
		return nil, err
	}
	var damaged []*catalog.Verification
	for _, result := range results {
		switch result.Health {
		case catalog.Broken:
			damaged = append(damaged, result)
		case catalog.NoReceipt, catalog.StaleReceipt:
			f.options.Reporter.Warn("the files of %s cannot be checked, because ext did not unpack them", result.Entry.Release)
		}
	}
	return damaged, nil
}

// changedFilesError names one file of each damaged extension.
func changedFilesError(damaged []*catalog.Verification) error {
	var examples []string
	for _, result := range damaged {
		files := slices.Concat(result.Changed, result.Missing)
		examples = append(examples, result.Entry.ID+" ("+strings.Join(files[:min(len(files), 1)], "")+")")
	}
	return failure.Failed.Errorf("files are changed or missing in %s", strings.Join(examples, ", ")).
		WithHint("`ext verify` lists them all; `ext sync --verify` reinstalls them, and saves the changed ones")
}

// warnOfDisabled tells a check of what the lock file cannot: a locked extension is there, but the host will not load it.
func warnOfDisabled(plan *install.Plan, installed *catalog.Catalog, locked []*extension.Release) {
	for _, release := range locked {
		if entry := installed.Get(release.ID); entry != nil && entry.Disabled {
			plan.Warnings = append(plan.Warnings, fmt.Sprintf("%s is disabled, and `ext sync` leaves it so; `ext enable %s` switches it on", entry.Release, entry.ID))
		}
	}
}
