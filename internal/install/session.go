package install

import (
	"context"
	"errors"

	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/install/hook"
	"ext/internal/install/txn"
)

// Session holds the lock of an extensions folder, and applies plans to it.
type Session struct {
	// Catalog was read under the lock. Plans for Apply must be made from it.
	Catalog *catalog.Catalog

	env        Environment
	tx         *txn.Tx
	unpacker   *unpacker
	exclusions *exclusions
	hooks      *hookRunner
	// applied is set once a plan is committed.
	applied bool
	// examined are the backups whose files the current batch saves, so that deleting them needs no second look.
	examined map[string]bool
	// carried are the kept files in the folders that the current batch has taken out of use, by their path.
	carried map[string]stamp
}

// folder describes the extensions folder to package txn, which then shows the saver all that it is about to delete.
func (e Environment) folder() txn.Folder {
	e.Disk = e.Disk.For(e.Layout.Dir)
	return txn.Folder{
		Root: e.Layout.Dir, Own: e.Layout.Own(), Disk: e.Disk, Volumes: []string{e.Layout.DataDir(), e.Layout.SavedDir()},
		BeforeDelete: func(deletion txn.Deletion) error { return e.newSaver().beforeDelete(deletion, nil, nil) },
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
	folder.BeforeDelete = func(deletion txn.Deletion) error { return e.newSaver().beforeDelete(deletion, s.examined, s.carried) }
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
	e = e.ForFolder(current)
	s.env, s.Catalog = e, current
	s.tx = tx
	s.exclusions = &exclusions{env: e, tx: tx, done: map[int]error{}, written: map[string][]byte{}}
	s.unpacker = newUnpacker(ctx, e, tx.StagingPath, s.exclusions.ensureFor)
	return s, nil
}

// Prefetch starts to download and unpack a release that the plan will probably hold. If it does not, the work is dropped.
func (s *Session) Prefetch(release *extension.Release) { s.unpacker.start(replacing(nil, release)) }

// Apply makes all of the plan's changes or none.
// After a failure it may be called with another plan; after a success it may not.
func (s *Session) Apply(ctx context.Context, plan *Plan) (Warnings, error) {
	if plan.IsEmpty(s.Catalog) {
		return Warnings{}, nil
	}
	for _, change := range plan.Changes {
		s.env.Reporter.Begin(change.ID(), change.Release().Name)
	}
	prepared, err := s.env.prepare(s.Catalog, plan, func(changes []Change) (map[string]*stagedPackage, error) {
		return s.unpacker.unpackAll(changes, s.env.Reporter.Watch)
	})
	if err != nil {
		return Warnings{}, err
	}
	s.env.Disk.FlushSoon()
	runs := prepared.hookRuns()
	if err := s.hooks.before(ctx, runs); err != nil {
		return Warnings{}, err
	}
	warnings, err := s.commit(ctx, prepared, runs)
	for prepared.postponeParking(err) {
		warnings, err = s.commit(ctx, prepared, runs)
	}
	return warnings, prepared.explainInUse(err)
}

// commit builds the batch of a prepared plan, and applies it as one transaction that includes the after_ hooks.
func (s *Session) commit(ctx context.Context, prepared *preparedPlan, runs []hookRun) (Warnings, error) {
	area := &txArea{env: s.env, tx: s.tx, exclusions: s.exclusions, warnings: &warnings{}}
	built, err := prepared.buildBatch(ctx, area, area.warnings)
	if err != nil {
		return Warnings{}, err
	}
	area.attachCarriers(built.Steps)
	s.examined, s.carried = built.examined, map[string]stamp{}
	var failedHook *hook.Facts
	unfinished, err := s.tx.Apply(ctx, built.Batch, func() error {
		// The carriers finish first, so that nothing which a hook writes can reach the old version.
		for _, c := range area.carriers {
			if err := c.finish(ctx, s.carried); err != nil {
				return err
			}
		}
		return s.tx.AllowReaders(ctx, func() (err error) {
			failedHook, err = s.hooks.after(ctx, runs)
			return err
		})
	})
	if failedHook != nil && !errors.Is(err, txn.ErrNotUndone) {
		if err := s.hooks.afterUndo(ctx, *failedHook); err != nil {
			s.env.Reporter.Warn("the %s hook failed too, so the host may still run the version that was undone: %v", hook.AfterUndo, err)
		}
	}
	if err != nil {
		return Warnings{}, err
	}
	s.applied = true
	if unfinished != nil {
		s.env.Reporter.Warn("%v", unfinished)
	}
	refresh(built.reused)
	s.updateCache(prepared)
	return area.warnings.Warnings, nil
}

// updateCache tells the cache what has been installed. It keeps a copy of a local file, so that a repair can find it after
// it is gone, and may serve the packages of a feed again although the feed gives no hashes.
func (s *Session) updateCache(prepared *preparedPlan) {
	for _, change := range prepared.plan.Changes {
		unpacked := prepared.packages[change.folder]
		if unpacked == nil {
			continue
		}
		if change.Origin.File != "" {
			s.env.Fetcher.Remote.Keep(unpacked.pkg)
		}
		for _, release := range append(change.To.Libraries.Releases(), unpacked.release) {
			s.env.Fetcher.Remote.RecordInstalled(release)
		}
	}
}

// Close stops all work, clears the staging folder and releases the lock.
func (s *Session) Close() {
	s.unpacker.close()
	var unneeded []string
	if !s.applied {
		unneeded = s.exclusions.unedited()
	}
	if err := s.tx.Close(unneeded...); err != nil {
		s.env.Reporter.Warn("the next ext command will finish cleaning up: %v", err)
	}
}
