package workspace

import (
	"context"
	"fmt"
	"sync"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/scratch"
	"ext/internal/catalog"
	"ext/internal/fetch"
	"ext/internal/install"
	"ext/internal/install/hook"
	"ext/internal/install/txn"
)

// openFolder is a workspace whose folder has been read, so that its planner has a catalog.
type openFolder struct {
	Workspace
	// session holds the lock. It is nil in a dry run, and if the folder cannot be written.
	session *install.Session
	// readOnly is why the folder cannot be written. It becomes an error only if there is something to write.
	readOnly error
	// listings looks into the packages for a dry run, which does not unpack them.
	listings *fetch.ListingChecker
}

// outcome is a Result, or a type that embeds one.
type outcome interface{ hasFindings() bool }

// hasFindings reports whether the plan would change an extension, or warns of something.
func (r Result) hasFindings() bool {
	return r.Plan != nil && len(r.Plan.Changes)+len(r.Plan.Warnings) > 0
}

// withFolder locks and reads the folder, and gives it to use. A dry run takes no lock, and neither does a user who may not write there.
// use is then called again if another ext changes the folder meanwhile, and only the last call's warnings are shown.
func withFolder[R outcome](ctx context.Context, w Workspace, use func(*openFolder) (R, error)) (result R, err error) {
	var readOnly error
	if !w.options.DryRun {
		session, err := w.begin(ctx)
		if err == nil {
			defer session.Close()
			scratch.Sweep(w.executor.Layout.Dir)
			folder := w.newOpenFolder(session.Catalog)
			folder.session = session
			// Nothing is fetched ahead of a consent that may be refused.
			if w.options.Yes || !w.options.RequireConsent {
				folder.planner.Prefetch = folder.prefetch
			}
			return use(folder)
		}
		if !disk.IsRefused(err) {
			return result, err
		}
		readOnly = err
	}
	warnings := &delayedWarnings{}
	installed, err := w.executor.ReadCatalog(ctx, w.wait(), func(installed *catalog.Catalog) (foundFault bool, err error) {
		// A command that only lists can do without the state file, but a plan cannot.
		if installed.StateErr != nil {
			return false, installed.StateErr
		}
		attempt := w
		warnings = &delayedWarnings{Reporter: w.options.Reporter}
		attempt.options.Reporter, attempt.executor.Warn = warnings, warnings.Warn
		folder := attempt.newOpenFolder(installed)
		folder.readOnly = readOnly
		result, err = use(folder)
		return result.hasFindings() || len(warnings.pending) > 0, err
	})
	if installed == nil {
		var none R
		return none, err
	}
	for _, message := range warnings.pending {
		w.options.Reporter.Warn("%s", message)
	}
	return result, err
}

// begin takes the folder's lock. It does not wait for an ext that is itself waiting for this one, as a part of its hook.
func (w Workspace) begin(ctx context.Context) (*install.Session, error) {
	dir := w.executor.Layout.Dir
	if !hook.IsLockedByParent(dir) {
		return w.executor.Begin(ctx, w.wait())
	}
	session, err := w.executor.Begin(ctx, txn.Wait{})
	if err != nil && failure.KindOf(err) == failure.Busy {
		return nil, failure.Busy.Errorf("a hook cannot change %s, because the ext that runs the hook holds the lock until the hook ends", dir).
			WithHint("run this command after that ext has finished, or name another folder with --dir")
	}
	return session, err
}

// delayedWarnings is a Reporter that collects warnings, until it is known whether they are about a folder in mid-change.
type delayedWarnings struct {
	Reporter
	mutex   sync.Mutex
	pending []string
}

func (d *delayedWarnings) Warn(format string, args ...any) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.pending = append(d.pending, fmt.Sprintf(format, args...))
}

func (w Workspace) newOpenFolder(installed *catalog.Catalog) *openFolder {
	f := &openFolder{Workspace: w, listings: w.newListingChecker()}
	f.planner.Catalog = installed
	w.offerInstalledPackages(f.planner.Catalog, f.planner.Catalog.All())
	f.options.Project = f.options.Project.Current()
	f.planner.List = f.options.Project.List()
	f.planner.Registry = AllowUnpublished(f.planner.Registry, f.planner.Catalog, w.options.Reporter)
	WarnOfProblems(w.options.Reporter, f.planner.Catalog)
	return f
}

func (w Workspace) wait() txn.Wait {
	return txn.Wait{Timeout: w.options.LockTimeout, Notify: w.reportWaiting}
}

// WarnOfProblems warns of each part of the folder that could not be read as an extension.
func WarnOfProblems(reporter Reporter, installed *catalog.Catalog) {
	for _, problem := range installed.Problems {
		reporter.Warn("%s: %s", problem.Path, problem.Message)
	}
}

func (w Workspace) reportWaiting() {
	w.options.Reporter.Note("Waiting for another ext, which holds the lock on %s", w.executor.Layout.Dir)
}
