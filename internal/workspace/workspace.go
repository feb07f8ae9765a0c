// Package workspace carries out ext's commands on an extensions folder and its project, with one method for each command.
// It joins the stages of the pipeline: package resolve chooses versions, and package install plans and applies the change.
// The workspace decides when the folder is locked, when the user is asked, and when ext.lock is read and written.
//
// It keeps these invariants:
//   - Every change of the folder goes through openFolder.run.
//   - A plan that is applied was made from a catalog that was read under the same lock.
//   - A dry run makes the same plan as the real run, and fails wherever that would be refused before its first write.
//     It takes no lock, asks no question, and starts again if another ext changes the folder meanwhile.
//   - Nothing is printed. Progress goes to a Reporter, questions go to a Prompter, and the outcome is returned.
package workspace

import (
	"context"
	"path/filepath"
	"time"

	"ext/internal/base/disk"
	"ext/internal/catalog"
	"ext/internal/host"
	"ext/internal/install"
	"ext/internal/lockfile"
	"ext/internal/remote"
	"ext/internal/resolve"
	"ext/internal/resolve/libraries"
)

// Workspace is an extensions folder with its project, as one command sees them.
// Its methods take it by value, so that each may adjust it for its own run.
type Workspace struct {
	// Environment holds what the settings say of the folder and its host. Its Fetcher is zero for a command that needs no packages.
	install.Environment
	Mode
	Project Project
	// Words are the command's name and its arguments, without the flags.
	Words []string
	// DirFromFlag is set if the folder was named for this command only.
	DirFromFlag bool
	// DirIsShared is set if the folder is the host's own, which all of the user's projects install into.
	DirIsShared bool
	// RequireConsent makes the first download of an extension depend on a yes.
	RequireConsent bool
	// OpenRegistry lets a command without a Fetcher look up withdrawals. It may be nil.
	OpenRegistry func() (*remote.Client, error)
	// Prompter may be nil for a command that applies no plan.
	Prompter Prompter
}

// Mode holds the choices that are made anew for each command.
type Mode struct {
	DryRun bool
	// DownloadOnly makes a dry run download the packages too, and keep them in the cache.
	DownloadOnly bool
	// Yes answers every question with yes, without asking it.
	Yes     bool
	NoFsync bool
	// Pre admits pre-releases.
	Pre bool
	// Force reinstalls the named extensions, and allows taking a folder that holds something else, which is then backed up.
	Force bool
	// KeepGoing lets an install or update leave out the requests that fail.
	KeepGoing bool
	// LockTimeout is how long to wait for another process that holds the folder's lock.
	LockTimeout time.Duration
}

// Prompter asks the user for consent. Its questions are asked only if CanAsk is true.
type Prompter interface {
	CanAsk() bool
	ConfirmPlan(ctx context.Context, question Question) (bool, error)
	ConfirmDeletion(ctx context.Context, items []catalog.Retained) (bool, error)
}

// Question asks whether to apply a plan.
type Question struct {
	Plan *install.Plan
	// WhyAgain is empty for a command's first question. For a later one it is a line that says why the plan has changed.
	WhyAgain     string
	YesByDefault bool
}

// resolverOptionsFor returns the options of a resolver whose solutions are ready to be installed. Both arguments may be nil.
func (w Workspace) resolverOptionsFor(installed *catalog.Catalog, locked *lockfile.File) resolve.Options {
	return resolve.Options{
		Registry: w.Fetcher.Remote, Policy: w.Policy, Pre: w.Pre, Host: w.Host, Folder: installed, Locked: locked, FetchAddress: w.fetchAddress,
		Inspectors: append([]resolve.Inspector{libraries.New(w.Fetcher, locked), resolve.Addins{Fetcher: w.Fetcher}, resolve.Signed{Fetcher: w.Fetcher}},
			w.contractInspectors()...),
		Display: w.Reporter.Watch, Warn: w.Reporter.Warn,
	}
}

// contractInspectors returns the inspector that reads a package's assemblies if the host has a contract, and otherwise none.
func (w Workspace) contractInspectors() []resolve.Inspector {
	if app, isKnown := w.Host.(*host.App); isKnown {
		if inspector := app.ContractInspector(w.Fetcher); inspector != nil {
			return []resolve.Inspector{inspector}
		}
	}
	return nil
}

// reportingInspectors returns the inspectors of a command that needs to know what fits, but installs nothing.
// They download a package's libraries only if those have to suit the host's contract.
func (w Workspace) reportingInspectors() []resolve.Inspector {
	if contract := w.contractInspectors(); contract != nil {
		return append([]resolve.Inspector{libraries.New(w.Fetcher, nil)}, contract...)
	}
	return []resolve.Inspector{libraries.Nuspec{Fetcher: w.Fetcher}}
}

// withHashes adds what a resolver needs if its result goes into a lock file: a hash for every package.
// A dry run writes no lock file, and so need not download a package just for that.
func (w Workspace) withHashes(options resolve.Options) resolve.Options {
	if w.Downloads() {
		options.Inspectors = append(options.Inspectors, resolve.Hashes{Fetcher: w.Fetcher})
	}
	return options
}

// plannerFor returns the planner for what is installed in the folder.
func (w Workspace) plannerFor(installed *catalog.Catalog) install.Planner {
	planner := install.Planner{Environment: w.Environment, Catalog: installed, Force: w.Force}
	if file := w.Project.SettingsFile; w.DirIsShared && file != "" {
		// The file itself may be a link that several projects have, each with its own lock file.
		planner.SharingProject = filepath.Join(disk.RealPath(filepath.Dir(file)), filepath.Base(file))
	}
	return planner
}
