package workspace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/base/quantity"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/install"
	"ext/internal/lockfile"
	"ext/internal/resolve"
)

// SyncOptions say how strict a sync is.
type SyncOptions struct {
	// Frozen fails on a missing or stale lock file, and lets the registry have no say in the versions.
	Frozen bool
	// Check fails if the folder or the lock file would change. It is only for a dry run.
	Check bool
	// Verify also compares the installed files with their receipts, and reinstalls an extension whose files differ.
	Verify bool
}

// SyncResult is the result of Sync.
type SyncResult struct {
	Result
	// Lock is nil unless a stale lock file was replaced.
	Lock *LockResult
	// HasAddedFiles is set if Verify has found files that no package brought. They stay, and a warning names them.
	HasAddedFiles bool
}

// Sync makes the folder hold exactly what the lock file says. A lock file that is missing or stale, or that lacks what
// a package turns out to need, is resolved anew, and is written in the transaction that changes the folder.
func (w Workspace) Sync(ctx context.Context, options SyncOptions) (SyncResult, error) {
	if _, err := w.lockProject(w.Project); err != nil {
		return SyncResult{}, err
	}
	w.Fetcher.Frozen = options.Frozen
	return withFolder(ctx, w, func(f *openFolder) (SyncResult, error) {
		project, err := f.lockProject(f.Project)
		if err = cmp.Or(err, f.lockErr); err != nil {
			return SyncResult{}, err
		}
		project.AllowNoFramework = options.Frozen || options.Check
		if options.Check {
			// A check fails if there is anything to install, whatever the packages hold.
			f.apply = f.dryRun.CheckListings
		}
		resolverOptions := f.withHashes(f.resolverOptions())
		if options.Frozen {
			// The libraries are those of the lock file, even if that was written before the host's framework was known.
			resolverOptions.Inspectors = []resolve.Inspector{resolve.Addins{Fetcher: f.Fetcher}, resolve.Signed{Fetcher: f.Fetcher}}
		}
		resolver := resolve.New(ctx, resolverOptions)
		defer resolver.Close()
		return (&syncing{SyncOptions: options, folder: f, resolver: resolver, project: project}).run(ctx)
	})
}

// syncing is one sync of an open folder.
type syncing struct {
	SyncOptions
	folder   *openFolder
	resolver *resolve.Resolver
	project  lockfile.Project

	// stale says why the lock file had to be resolved anew. If it is nil, locked is the file as it was read.
	stale  error
	locked *lockfile.File
	// releases are the locked ones that this machine needs.
	releases []*extension.Release
	// damaged is nil until the installed files have been checked.
	damaged []*catalog.Verification
	// added has a warning for each extension that has files which its package did not bring.
	added []string
	// withdrawals is nil until a plan is made, and if there is nothing to check.
	withdrawals *withdrawalCheck
}

func (s *syncing) run(ctx context.Context) (result SyncResult, err error) {
	f := s.folder
	defer func() { s.withdrawals.stop() }()
	if result.Result, err = f.run(ctx, func() (*install.Plan, error) { return s.plan(ctx) }); err != nil {
		return result, err
	}
	result.Warnings = slices.Concat(s.project.GuessedBuilds(s.locked, s.releases), result.Warnings, s.added, s.withdrawals.wait())
	result.HasAddedFiles = len(s.added) > 0
	switch {
	case s.Check:
		result.Warnings = append(result.Warnings, disabledWarnings(result.Before, s.releases, s.project.Enabled(s.releases))...)
		err = s.checkError(result.Plan)
	case s.stale != nil && !f.DryRun:
		lock := LockResult{Previous: f.locked, Locked: s.locked, Path: s.project.Path, Written: len(result.Plan.Files) > 0}
		// If the folder stayed as it was, there has been no transaction to write the lock file.
		if !lock.Written {
			lock.Written, err = s.locked.Write()
		}
		if err == nil {
			result.Lock = &lock
		}
	}
	return result, err
}

// plan makes the plan for the lock file, which it first resolves anew if that is needed.
func (s *syncing) plan(ctx context.Context) (plan *install.Plan, err error) {
	f := s.folder
	if s.locked, s.stale = f.locked, s.project.CheckFresh(f.locked); s.stale == nil {
		if plan, err = s.planLocked(ctx); err != nil {
			return nil, err
		}
		if s.stale = s.checkSigners(plan); s.Check {
			return plan, nil
		}
	}
	if s.stale == nil {
		contradiction, err := s.resolver.Contradiction(ctx, plan.Downloads())
		if unusable, ok := errors.AsType[*resolve.PackageError](err); ok {
			return plan, install.FailureOf(unusable.ID, err)
		}
		if err != nil || contradiction == "" {
			return plan, err
		}
		s.stale = s.project.OutOfDate(errors.New(contradiction))
	}
	if s.Frozen {
		return nil, s.stale
	}
	if s.locked, err = s.resolver.Lock(ctx, s.project, resolve.LockOptions{}); err != nil {
		return nil, err
	}
	if plan, err = s.planLocked(ctx); err != nil || s.Check {
		return plan, err
	}
	if err := s.checkSigners(plan); err != nil {
		return nil, err
	}
	edits, err := f.lockFileEdits(s.project.Path, s.locked)
	// If the folder stays as it is, no transaction is needed, and the folder need not be writable.
	if plan.IsEmpty(f.planner.Catalog) {
		return plan, err
	}
	return plan.WithFiles(edits), err
}

// planLocked plans to install what the lock file has for this machine.
func (s *syncing) planLocked(ctx context.Context) (*install.Plan, error) {
	releases, roots, err := s.project.Select(s.locked)
	if err == nil && s.Verify && s.damaged == nil {
		err = s.verify(ctx, releases)
	}
	if err != nil {
		return nil, err
	}
	s.releases = releases
	plan, err := s.folder.planner.Sync(releases, roots, s.project.Enabled(releases), s.damaged)
	if err == nil {
		s.checkWithdrawals(ctx, plan)
	}
	return plan, err
}

// checkError returns why `sync --check` fails, or nil.
func (s *syncing) checkError(plan *install.Plan) error {
	switch {
	case s.stale != nil:
		return failure.Failed.Errorf("%w", s.stale)
	case len(s.damaged) > 0:
		return changedFilesError(s.damaged)
	case len(plan.Changes) > 0:
		count := quantity.Count(len(plan.Changes), "extension")
		return failure.Failed.Errorf("%s differs from %s in %s", s.folder.Layout.Dir, lockfile.FileName, count).WithHint("run `ext sync`")
	}
	return nil
}

// verify compares the installed files with their receipts, and sets damaged and added.
// In a shared folder, only the locked extensions count.
func (s *syncing) verify(ctx context.Context, locked []*extension.Release) error {
	f := s.folder
	results, err := f.planner.Catalog.VerifyAll(ctx, nil, f.Keep)
	if err != nil {
		return err
	}
	s.damaged = []*catalog.Verification{}
	for _, result := range results {
		if f.DirIsShared && !slices.ContainsFunc(locked, func(release *extension.Release) bool { return release.ID == result.Entry.ID }) {
			continue
		}
		switch result.Health {
		case catalog.Broken:
			s.damaged = append(s.damaged, result)
		case catalog.NoReceipt, catalog.StaleReceipt:
			f.Reporter.Warn("the files of %s cannot be checked, because ext did not unpack them", result.Entry.Release)
		}
		if len(result.Added) > 0 {
			const mostShown = 10
			s.added = append(s.added, fmt.Sprintf("%s has %s that its package did not bring: %s; list your own under keep: in the settings",
				result.Entry.Release, quantity.Count(len(result.Added), "added file"), quantity.List(result.Added, " and ", mostShown)))
		}
	}
	return nil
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

// disabledWarnings tell a check what the lock file cannot: a locked extension is there, but the host will not load it.
// They leave out those whose state is listed in the project, since the plan sees to them.
func disabledWarnings(installed *catalog.Catalog, locked []*extension.Release, listed map[string]bool) (warnings []string) {
	for _, release := range locked {
		_, isListed := listed[release.ID]
		if entry := installed.Get(release.ID); entry != nil && entry.Disabled && !isListed {
			warnings = append(warnings, fmt.Sprintf("%s is disabled, and `ext sync` leaves it so; `ext enable %s` switches it on", entry.Release, entry.ID))
		}
	}
	return warnings
}
