package install

import (
	"context"
	"errors"

	"ext/internal/base/disk"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/install/txn"
)

// Session holds the lock of an extensions folder, and applies plans to it.
type Session struct {
	// Catalog was read under the lock. Plans for Apply must be made from it.
	Catalog *catalog.Catalog

	env        Environment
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

func (e Environment) folder() txn.Folder {
	e.Disk = e.Disk.For(e.Layout.Dir)
	return txn.Folder{
		Root: e.Layout.Dir, Own: e.Layout.Own(), Disk: e.Disk, Volumes: []string{e.Layout.DataDir(), e.Layout.SavedDir()},
		BeforeDelete: func(deletion txn.Deletion) error { return e.newSaver(e.Reporter.Warn).beforeDelete(deletion, nil, nil) },
	}
}

// Recover repairs what a killed command left, if the lock is free.
func (e Environment) Recover() {
	if err := e.folder().Recover(); err != nil {
		e.Reporter.Warn("%v", err)
	}
}

// Begin locks, recovers and reads the folder. Work that the session starts ends with ctx.
func (e Environment) Begin(ctx context.Context, wait txn.Wait) (*Session, error) {
	e.Disk = e.Disk.For(e.Layout.Dir)
	s := &Session{env: e, hooks: newHookRunner(e.Hooks)}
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
	s.exclusions = &exclusions{env: e, tx: tx, done: map[int]error{}, written: map[string][]byte{}}
	s.stager = newStager(ctx, e, tx, s.exclusions)
	return s, nil
}

func (s *Session) beforeDelete(deletion txn.Deletion) error {
	return s.env.newSaver(s.env.Reporter.Warn).beforeDelete(deletion, s.examined, s.carried)
}

// Preview checks a plan for a dry run. It changes nothing, but fails where Apply would refuse the plan,
// and returns the warnings that say which files would be saved.
func (e Environment) Preview(ctx context.Context, current *catalog.Catalog, plan *Plan) (warnings []string, err error) {
	s, mounts := &Session{Catalog: current, env: e}, disk.ReadMounts()
	if err := s.refuseMountedExtensions(plan, mounts); err != nil {
		return nil, err
	}
	if err := s.checkForHost(plan, nil); err != nil {
		return nil, err
	}
	builder := newBatchBuilder(s, plan, nil, mounts)
	if _, err := builder.build(ctx); err != nil {
		return nil, err
	}
	return builder.warnings, nil
}

// Prefetch starts to download and unpack a release that the plan will probably hold. If it does not, the work is dropped.
func (s *Session) Prefetch(release *extension.Release) { s.stager.start(replacing(nil, release)) }

// Apply makes all of the plan's changes or none. It returns the warnings that this gave, such as which files were saved.
// After a failure it may be called with another plan; after a success it may not.
func (s *Session) Apply(ctx context.Context, plan *Plan) (warnings []string, err error) {
	if plan.IsEmpty(s.Catalog) {
		return nil, nil
	}
	for _, change := range plan.Changes {
		s.env.Reporter.Begin(change.ID(), change.Release().Name)
	}
	mounts := disk.ReadMounts()
	if err := s.refuseMountedExtensions(plan, mounts); err != nil {
		return nil, err
	}
	packages, err := s.stager.stage(plan.Changes)
	if err != nil {
		return nil, err
	}
	if err := s.checkAgreement(plan, packages); err != nil {
		return nil, err
	}
	if err := s.checkForHost(plan, packages); err != nil {
		return nil, err
	}
	runs := s.hookRuns(plan, packages)
	if err := s.hooks.before(ctx, runs); err != nil {
		return nil, err
	}
	builder := newBatchBuilder(s, plan, packages, mounts)
	s.examined, s.carried = builder.examined, map[string]stamp{}
	batch, err := builder.build(ctx)
	if err != nil {
		return nil, err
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
		return nil, err
	}
	s.applied = true
	if warning != nil {
		s.env.Reporter.Warn("%v", warning)
	}
	refresh(builder.reused)
	for _, change := range plan.Changes {
		if unpacked := packages[change.folder]; unpacked != nil {
			s.afterInstall(change, unpacked)
		}
	}
	return append(s.guessedFrameworks(plan, packages), builder.warnings...), nil
}

// afterInstall reports what was noticed in a package. It lets the cache keep a local file, so that a repair can find it after
// it is gone, and serve the packages of a feed again although that gives no hashes.
func (s *Session) afterInstall(change Change, unpacked *staged) {
	for _, warning := range unpacked.warnings {
		s.env.Reporter.Warn("%s", warning)
	}
	if change.Origin.File != "" {
		s.env.Fetcher.Remote.Keep(unpacked.pkg)
	}
	for _, release := range append(change.To.Libraries.Releases(), unpacked.release) {
		s.env.Fetcher.Remote.RecordInstalled(release)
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
		s.env.Reporter.Warn("the next ext command will finish cleaning up: %v", err)
	}
}
