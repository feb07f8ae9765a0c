package install

import (
	"context"
	"errors"
	"time"

	"ext/internal/base/disk"
	"ext/internal/base/progress"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/fetch"
	"ext/internal/install/txn"
)

// Executor applies plans to one extensions folder.
type Executor struct {
	Layout  catalog.Layout
	Disk    disk.Disk
	Fetcher fetch.Fetcher
	// Host may be nil.
	Host    Host
	Kind    HostKind
	Loaders []Loader
	Hooks   Hooks
	Display progress.Display
	Warn    func(format string, args ...any)
	// Keep names the files that belong to the operator.
	Keep []extension.KeepRule
	// Command is the command line that the history gets. If it is empty, the history is left as it is.
	Command string
	// Now names the folders of saved files. If it is zero, the clock does.
	Now time.Time
}

// Session is an executor that holds the folder's lock.
type Session struct {
	// Catalog was read under the lock. Plans for Apply must be made from it.
	Catalog *catalog.Catalog

	executor   Executor
	tx         *txn.Tx
	stager     *stager
	exclusions *exclusions
	hooks      *hookRunner
	// applied is set once a plan is committed.
	applied bool
	// examined are the backups whose files the current batch saves, so that deleting them needs no second look.
	examined map[string]bool
	// carried are the kept files in the folders that the current batch has taken out of use, by their path.
	carried map[string]stamp
}

func (e Executor) folder() txn.Folder {
	e.Disk = e.Disk.For(e.Layout.Dir)
	return txn.Folder{
		Root: e.Layout.Dir, Own: e.Layout.Own(), Disk: e.Disk, Volumes: []string{e.Layout.DataDir(), e.Layout.SavedDir()},
		BeforeDelete: func(deletion txn.Deletion) error { return e.newSaver(e.Warn).beforeDelete(deletion, nil, nil) },
	}
}

// Recover repairs what a killed command left, if the lock is free.
func (e Executor) Recover() {
	if err := e.folder().Recover(); err != nil {
		e.Warn("%v", err)
	}
}

// Begin locks, recovers and reads the folder. Work that the session starts ends with ctx.
func (e Executor) Begin(ctx context.Context, wait txn.Wait) (*Session, error) {
	e.Disk = e.Disk.For(e.Layout.Dir)
	s := &Session{executor: e, hooks: newHookRunner(e.Hooks)}
	folder := e.folder()
	folder.BeforeDelete = s.beforeDelete
	tx, err := folder.Begin(ctx, wait)
	if err != nil {
		return nil, err
	}
	current, err := catalog.Read(e.Layout)
	if err == nil {
		err = current.StateErr
	}
	if err != nil {
		return nil, errors.Join(err, tx.Close())
	}
	s.Catalog = current
	s.tx = tx
	s.exclusions = &exclusions{executor: e, tx: tx, done: map[int]error{}, written: map[string][]byte{}}
	s.stager = newStager(ctx, e, tx, s.exclusions)
	return s, nil
}

func (s *Session) beforeDelete(deletion txn.Deletion) error {
	return s.executor.newSaver(s.executor.Warn).beforeDelete(deletion, s.examined, s.carried)
}

// Preview is Apply for a dry run. It changes nothing, but fails where Apply would refuse the plan,
// and adds to the plan's warnings which files would be saved.
func (e Executor) Preview(ctx context.Context, current *catalog.Catalog, plan *Plan) error {
	s, mounts := &Session{Catalog: current, executor: e}, disk.ReadMounts()
	if err := s.refuseMountedExtensions(plan, mounts); err != nil {
		return err
	}
	if err := s.checkForHost(plan, nil); err != nil {
		return err
	}
	builder := newBatchBuilder(s, plan, nil, mounts)
	if _, err := builder.build(ctx); err != nil {
		return err
	}
	plan.Warnings = append(plan.Warnings, builder.warnings...)
	return nil
}

// Prefetch starts to download and unpack a release that the plan will probably hold. If it does not, the work is dropped.
func (s *Session) Prefetch(release *extension.Release) { s.stager.start(replacing(nil, release)) }

// Apply makes all of the plan's changes or none. It adds to the plan's warnings which files were saved.
// After a failure it may be called with another plan; after a success it may not.
func (s *Session) Apply(ctx context.Context, plan *Plan) error {
	if plan.IsEmpty(s.Catalog) {
		return nil
	}
	mounts := disk.ReadMounts()
	if err := s.refuseMountedExtensions(plan, mounts); err != nil {
		return err
	}
	packages, err := s.stager.stage(plan.Changes)
	if err != nil {
		return err
	}
	if err := plan.checkListings(packages); err != nil {
		return err
	}
	if err := s.checkForHost(plan, packages); err != nil {
		return err
	}
	runs := s.hookRuns(plan, packages)
	if err := s.hooks.before(ctx, runs); err != nil {
		return err
	}
	builder := newBatchBuilder(s, plan, packages, mounts)
	s.examined, s.carried = builder.examined, map[string]stamp{}
	batch, err := builder.build(ctx)
	if err != nil {
		return err
	}
	warning, err := s.tx.Apply(ctx, batch, func() error {
		for _, c := range builder.carriers {
			if err := c.finish(ctx, s.carried); err != nil {
				return err
			}
		}
		return s.tx.AllowReaders(ctx, func() error { return s.hooks.after(ctx, runs) })
	})
	if err != nil {
		return err
	}
	s.applied = true
	if warning != nil {
		s.executor.Warn("%v", warning)
	}
	refresh(builder.reused)
	s.warnOfGuessedFrameworks(plan, packages)
	plan.Warnings = append(plan.Warnings, builder.warnings...)
	for _, change := range plan.Changes {
		if unpacked := packages[change.folder]; unpacked != nil {
			s.afterInstall(change, unpacked)
		}
	}
	return nil
}

// afterInstall reports what was noticed in a package, and caches a local file so that a repair can find it after it is gone.
func (s *Session) afterInstall(change Change, unpacked *staged) {
	for _, warning := range unpacked.warnings {
		s.executor.Warn("%s", warning)
	}
	if change.Origin.File != "" {
		s.executor.Fetcher.Remote.Keep(unpacked.pkg)
	}
}

// Close stops all work, clears the staging folder and releases the lock.
func (s *Session) Close() {
	s.stager.close()
	var unneeded []string
	if !s.applied {
		unneeded = s.exclusions.unedited()
	}
	if err := s.tx.Close(unneeded...); err != nil {
		s.executor.Warn("the next ext command will finish cleaning up: %v", err)
	}
}
