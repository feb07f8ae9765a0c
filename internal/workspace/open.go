package workspace

import (
	"context"
	"fmt"
	"sync"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/scratch"
	"ext/internal/catalog"
	"ext/internal/install"
	"ext/internal/install/hook"
	"ext/internal/install/txn"
	"ext/internal/lockfile"
	"ext/internal/resolve"
)

// openFolder is a workspace whose folder and lock file have been read.
type openFolder struct {
	Workspace
	planner install.Planner
	consent *consent
	// locked is the project's lock file. It is nil if there is none, or if lockErr says why it cannot be read.
	locked  *lockfile.File
	lockErr error
	// session holds the lock. It is nil in a dry run, and if the folder cannot be written.
	session *install.Session
	// apply carries out a plan through the session. Without one, it only checks that the plan could be applied.
	apply func(context.Context, *install.Plan) (install.Warnings, error)
	// dryRun is set in the place of session.
	dryRun *install.DryRun
	// readOnly is why the folder cannot be written. It becomes an error only if there is something to write.
	readOnly error
}

// outcome is a Result, or a type that embeds one.
type outcome interface{ hasFindings() bool }

// hasFindings reports whether the plan would change an extension, or warns of something.
func (r Result) hasFindings() bool {
	return r.Plan != nil && len(r.Plan.Changes)+len(r.Warnings) > 0
}

// withFolder locks and reads the folder, and gives it to use. A dry run takes no lock, and neither does a user who may not write there.
// use is then called again if another ext changes the folder meanwhile, and only the last call's warnings are shown.
func withFolder[R outcome](ctx context.Context, w Workspace, use func(*openFolder) (R, error)) (result R, err error) {
	var readOnly error
	if !w.DryRun {
		session, err := w.begin(ctx)
		if err == nil {
			defer session.Close()
			scratch.Sweep(w.Layout.Dir)
			folder := w.newOpenFolder(session.Catalog)
			folder.session, folder.apply = session, session.Apply
			return use(folder)
		}
		if !disk.IsRefused(err) {
			return result, err
		}
		readOnly = err
	}
	warnings := &delayedWarnings{}
	installed, err := w.ReadCatalog(ctx, w.wait(), func(installed *catalog.Catalog) (foundFault bool, err error) {
		// A command that only lists can do without the state file, but a plan cannot.
		if installed.StateErr != nil {
			return false, installed.StateErr
		}
		attempt := w
		warnings = &delayedWarnings{Reporter: w.Reporter}
		attempt.Reporter = warnings
		folder := attempt.newOpenFolder(installed)
		folder.readOnly, folder.dryRun = readOnly, folder.BeginDryRun(ctx, installed)
		folder.apply = folder.dryRun.Check
		if w.DownloadOnly {
			folder.apply = folder.downloadAndCheck
		}
		defer folder.dryRun.Close()
		result, err = use(folder)
		return result.hasFindings() || len(warnings.pending) > 0, err
	})
	if installed == nil {
		var none R
		return none, err
	}
	for _, message := range warnings.pending {
		w.Reporter.Warn("%s", message)
	}
	return result, err
}

// begin takes the folder's lock. It does not wait for an ext that is itself waiting for this one, as a part of its hook.
func (w Workspace) begin(ctx context.Context) (*install.Session, error) {
	dir := w.Layout.Dir
	if !hook.IsLockedByParent(dir) {
		return w.Begin(ctx, w.wait())
	}
	session, err := w.Begin(ctx, txn.Wait{})
	if err != nil && failure.KindOf(err) == failure.Busy {
		return nil, failure.Busy.Errorf("a hook cannot change %s, because the ext that runs the hook holds the lock until the hook ends", dir).
			WithHint("run this command after that ext has finished, or name another folder with --dir")
	}
	return session, err
}

// delayedWarnings is a Reporter that collects warnings, until it is known whether they are about a folder in mid-change.
type delayedWarnings struct {
	install.Reporter
	mutex   sync.Mutex
	pending []string
}

func (d *delayedWarnings) Warn(format string, args ...any) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.pending = append(d.pending, fmt.Sprintf(format, args...))
}

// newOpenFolder reads the project's files. That comes after the folder's lock is taken, since `ext add` changes all three together.
func (w Workspace) newOpenFolder(installed *catalog.Catalog) *openFolder {
	w.offerInstalledPackages(installed, installed.All())
	WarnOfProblems(w.Reporter, installed)
	if w.Environment = w.ForFolder(installed); w.HostIsRemembered() {
		w.Reporter.Note(install.RememberedHostNote, w.Policy.Target.Host)
	}
	w.Project = w.Project.Current()
	f := &openFolder{Workspace: w, consent: newConsent(w, installed)}
	f.planner = w.plannerFor(installed)
	f.locked, f.lockErr = w.Project.readLockFile()
	return f
}

// resolverOptions returns the options of a resolver for this folder. Its downloads start while the solver runs,
// unless they have to wait for a consent that may be refused.
func (f *openFolder) resolverOptions() resolve.Options {
	options := f.resolverOptionsFor(f.planner.Catalog, f.locked)
	if f.consent.comesBeforeDownloads() {
		options.MayDownload = f.consent.mayDownload
	} else if f.session != nil {
		options.Prefetch = f.session.Prefetch
	}
	return options
}

func (w Workspace) wait() txn.Wait {
	return txn.Wait{Timeout: w.LockTimeout, Notify: w.reportWaiting}
}

// WarnOfProblems warns of each part of the folder that could not be read as an extension.
func WarnOfProblems(reporter install.Reporter, installed *catalog.Catalog) {
	for _, problem := range installed.Problems {
		reporter.Warn("%s: %s", problem.Path, problem.Message)
	}
}

func (w Workspace) reportWaiting() {
	w.Reporter.Note("Waiting for another ext, which holds the lock on %s", w.Layout.Dir)
}
