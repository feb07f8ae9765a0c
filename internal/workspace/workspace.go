// Package workspace carries out the commands that change an extensions folder or its lock file. It decides when the
// folder is locked, what a dry run does, when the user is asked, and when ext.lock is read, enforced and written.
//
// It keeps these invariants:
//   - Every change of the folder goes through Workspace.run, and every plan through openFolder.apply.
//   - A plan that is applied was made from a catalog that was read under the same lock.
//   - A dry run takes no lock and asks no question, but fails wherever the plan would be refused. It starts again if the folder changes.
//   - Nothing is printed. Progress goes to a Reporter, questions go to a Prompter, and the outcome is returned.
package workspace

import (
	"context"
	"time"

	"ext/internal/base/disk"
	"ext/internal/base/progress"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/fetch"
	"ext/internal/install"
	"ext/internal/platform"
	"ext/internal/resolve/libraries"
)

// Options are what the settings and the command line say about a workspace.
type Options struct {
	Mode
	Layout catalog.Layout
	// DirFromFlag is set if the folder was named for this command only.
	DirFromFlag bool
	Project     Project
	Target      platform.Target
	// Host is nil if the host's own folder is not known.
	Host    install.Host
	Kind    install.HostKind
	Loaders []install.Loader
	Hooks   install.Hooks
	// Fetcher may be zero for a command that needs no packages.
	Fetcher fetch.Fetcher
	// Keep names the files that belong to the operator.
	Keep []extension.KeepRule
	// RequireConsent makes the first download of an extension depend on a yes.
	RequireConsent bool
	// Command is the command line for the history, without secrets.
	Command string

	Reporter Reporter
	Prompter Prompter
}

// Mode holds the choices that are made anew for each command.
type Mode struct {
	DryRun bool
	// Yes answers every question with yes, without asking it.
	Yes     bool
	NoFsync bool
	// Pre admits pre-releases.
	Pre bool
	// Force allows taking a folder that holds something else, which is then backed up.
	Force bool
	// KeepGoing lets an install or update leave out the requests that fail.
	KeepGoing bool
	// LockTimeout is how long to wait for another process that holds the folder's lock.
	LockTimeout time.Duration
}

// Reporter is told what happens while a command runs.
type Reporter interface {
	Note(format string, args ...any)
	Warn(format string, args ...any)
	// Watch shows the progress of downloads until stop is called.
	Watch(meters []*progress.Meter) (stop func())
	// Begin announces that the change of an extension is about to be applied.
	Begin(id, name string)
}

// Prompter asks the user for consent. Its questions are asked only if CanAsk is true.
type Prompter interface {
	CanAsk() bool
	ConfirmPlan(ctx context.Context, plan *install.Plan, byDefault bool) (bool, error)
	ConfirmDeletion(ctx context.Context, items []catalog.Retained) (bool, error)
}

// Workspace is an extensions folder with its project, as one command sees them.
// Its methods take it by value, so that one may adjust the planner or the executor for its own run.
type Workspace struct {
	options Options
	// planner has no catalog until the folder is opened.
	planner   install.Planner
	executor  install.Executor
	libraries *libraries.Resolver
}

// New returns a workspace. It reads and writes nothing yet.
func New(o Options) Workspace {
	return Workspace{
		options: o, libraries: NewLibraries(o.Fetcher, o.Target, o.Project, o.Reporter),
		planner: install.Planner{Registry: o.Fetcher.Remote, Target: o.Target, Host: o.Host, Kind: o.Kind, Loaders: o.Loaders, Pre: o.Pre, Force: o.Force},
		executor: install.Executor{
			Layout: o.Layout, Disk: disk.New(o.NoFsync), Fetcher: o.Fetcher, Host: o.Host, Kind: o.Kind, Loaders: o.Loaders,
			Hooks: o.Hooks, Keep: o.Keep, Display: o.Reporter.Watch, Warn: o.Reporter.Warn, Command: o.Command,
		},
	}
}
