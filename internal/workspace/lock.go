package workspace

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/deps"
	"ext/internal/install"
	"ext/internal/install/txn"
	"ext/internal/lockfile"
	"ext/internal/remote/download"
	"ext/internal/resolve"
)

// lockProject returns what the lock file is made from. It fails without a list, which Sync would take for "remove everything".
func (w Workspace) lockProject(project Project) (lockfile.Project, error) {
	if project.Items == nil {
		return lockfile.Project{}, failure.Usage.Errorf("no settings file has an `extensions:` list").
			WithHint("start one with `ext add ID`, or write it into ext.yaml: `extensions: [report@^1]`; `extensions: []` means none")
	}
	return lockfile.Project{
		Path: project.LockPath(), Items: project.Items, Platforms: project.Platforms,
		Policy: w.ForLockFile().Policy, FolderHost: w.Policy.Target.Host, Provided: resolve.Provided(w.Host),
	}, nil
}

// LockResult describes a lock file that was resolved anew.
type LockResult struct {
	// Previous is nil if there was no usable lock file.
	Previous, Locked *lockfile.File
	// Written is false in a dry run, and if the file had this content already.
	Written bool
	// Path is that of the lock file.
	Path string
	// Drift says how the folder differs from a file that Lock has written, and how to mend that. It may be empty.
	Drift string
}

// LockOptions say what Lock may move.
type LockOptions struct {
	// Upgrade moves the named extensions, or with no names all of them, to the newest versions that the project allows.
	Upgrade bool
	// Check marks a dry run that only asks whether the file would change, so that it need not be writable.
	Check bool
}

// Lock resolves the project and writes the lock file. Locked versions that still fit stay, unless they are upgraded,
// and gain the packages of further platforms. If the file has a merge conflict, the versions of both sides count as locked.
func (w Workspace) Lock(ctx context.Context, names []string, options LockOptions) (LockResult, error) {
	// The project's files are read without the folder's lock, so any half of a killed add is undone first.
	w.Recover()
	w.Project = w.Project.Current()
	project, err := w.lockProject(w.Project)
	if err != nil {
		return LockResult{}, err
	}
	previous, err := lockfile.Read(project.Path)
	if errors.Is(err, lockfile.ErrConflict) && !options.Check {
		previous, err = lockfile.Merge(project.Path, resolve.IdentifyAddresses(ctx, w.fetchAddress, resolve.Identify(ctx, w.Fetcher.Remote)))
	}
	// Upgrading everything keeps nothing of the old file, so it is the way to replace a damaged one.
	replaceDamaged := options.Upgrade && len(names) == 0 && errors.Is(err, lockfile.ErrDamaged) && !errors.Is(err, lockfile.ErrConflict)
	if err != nil && !replaceDamaged {
		return LockResult{}, err
	}
	ids, err := previous.Find(names)
	if err != nil {
		return LockResult{}, err
	}
	mayMove := func(id string) bool { return options.Upgrade && (len(ids) == 0 || slices.Contains(ids, id)) }
	result := LockResult{Previous: previous, Path: project.Path}
	resolver := resolve.New(ctx, w.withHashes(w.resolverOptionsFor(nil, previous)))
	defer resolver.Close()
	lockOptions := resolve.LockOptions{MayMove: mayMove, Refresh: true}
	// A change to some entries goes on although others do not fit. With no such change, the whole project must fit.
	if changed := changedSpecs(w.Project.List(), previous); len(ids)+len(changed) > 0 {
		lockOptions.MayStayUnfit = w.misfitsBut(slices.Concat(ids, deps.NewGraph(previous.Releases()).IDs(changed)), nil)
	}
	result.Locked, err = resolver.Lock(ctx, project, lockOptions)
	if err == nil && !options.Check {
		err = checkWritable(project.Path, previous, result.Locked)
	}
	if err == nil && !w.DryRun {
		result.Written, err = result.Locked.Write()
	}
	if err == nil {
		w.warnOfWithdrawnIn(ctx, result.Locked)
	}
	misfits := w.lockedMisfits(result.Locked)
	for _, warning := range misfits {
		w.Reporter.Warn("%s", warning)
	}
	if err != nil || w.DryRun || len(misfits) > 0 {
		return result, withLockHint(err, previous)
	}
	// Locking does not need the folder, so one that cannot be read is not compared.
	if installed, err := w.ReadCatalog(ctx, txn.Wait{}, nil); err == nil {
		w.Environment = w.ForFolder(installed)
		result.Drift = w.drift(result.Locked, installed, install.Planner{Catalog: installed}.Unchanged())
	}
	return result, nil
}

// CheckLock fails unless the lock file is one that the project's list could have given, and serves the platform in use.
// It writes nothing, and needs no answer from a registry.
func (w Workspace) CheckLock(ctx context.Context) (result LockResult, err error) {
	// An add changes the list and the lock file one after the other, in a transaction of the folder.
	err = w.Read(ctx, w.wait(), func() (foundFault bool, err error) {
		result, err = w.compareLockWithList()
		return false, err
	})
	if err == nil {
		w.warnOfWithdrawnIn(ctx, result.Locked)
	}
	return result, err
}

func (w Workspace) compareLockWithList() (LockResult, error) {
	project, err := w.lockProject(w.Project.Current())
	if err != nil {
		return LockResult{}, err
	}
	locked, err := lockfile.Read(project.Path)
	if err != nil {
		return LockResult{}, err
	}
	if err = project.CheckFresh(locked); err == nil {
		err = project.CheckPlatforms(locked)
	}
	if err := cmp.Or(err, w.checkLockedSigners(locked.Packages())); err != nil {
		return LockResult{}, failure.Failed.Errorf("%w", err)
	}
	return LockResult{Previous: locked, Locked: locked, Path: project.Path}, nil
}

// lockFileEdits returns the edit that replaces the folder's lock file with a new one, or none if it says the same already.
// There is none either for a file that is not final, which may lack hashes: that of a dry run, or one that waits for consent.
func (f *openFolder) lockFileEdits(path string, locked *lockfile.File) ([]install.FileEdit, error) {
	// The folder must not change for a lock file that then cannot be written.
	if err := checkWritable(path, f.locked, locked); err != nil || f.DryRun || f.consent.isProvisional() {
		return nil, err
	}
	data, changed, err := locked.Encode(f.locked.Stored())
	if err != nil || !changed {
		return nil, err
	}
	return []install.FileEdit{{Path: path, Old: f.locked.Stored(), New: data}}, nil
}

// checkWritable fails if a new lock file differs from the previous one, which may be nil, and may not be written over it.
func checkWritable(path string, previous, locked *lockfile.File) error {
	_, refusal := disk.FindUserFile(path)
	if refusal == nil {
		return nil
	}
	// A file that cannot be encoded yet lacks a hash, which the previous one never does.
	if _, changed, err := locked.Encode(previous.Stored()); err == nil && !changed {
		return nil
	}
	return refusal
}

// withLockHint tells the user when the hash that a package failed to match came from the lock file, which may be nil.
func withLockHint(err error, locked *lockfile.File) error {
	wrong, ok := errors.AsType[*download.WrongHashError](err)
	if locked == nil || !ok {
		return err
	}
	// A library is held to its hash as long as any extension locks it.
	var ids []string
	for _, entry := range locked.Extensions {
		// The error of a package at a URL has a hint of its own.
		if entry.HasHash(wrong.Expected) && entry.Packages[0].Address.URL == "" {
			ids = append(ids, entry.ID)
		}
	}
	if len(ids) == 0 {
		return err
	}
	return failure.KindOf(err).Errorf("%w", err).WithHint("the expected hash is that of %s; if the package was changed on purpose, "+
		"delete the entry of %s there and run `ext lock`. If the registry signs its addresses, leave out --frozen", lockfile.FileName, strings.Join(ids, " and of "))
}
