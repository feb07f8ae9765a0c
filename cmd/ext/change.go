package main

import (
	"cmp"
	"context"
	"os"
	"time"

	"github.com/spf13/cobra"

	"ext/internal/catalog"
	"ext/internal/host"
	"ext/internal/install"
	"ext/internal/install/hook"
	"ext/internal/ui"
	"ext/internal/workspace"
)

// addChangeFlags defines the flags that every command has that changes the folder.
func addChangeFlags(cmd *cobra.Command, mode *workspace.Mode) {
	flags := cmd.Flags()
	mode.LockTimeout = defaultLockTimeout
	flags.BoolVarP(&mode.DryRun, "dry-run", "n", false, "show what would change, without changing it")
	flags.BoolVarP(&mode.Yes, "yes", "y", false, "do not ask for confirmation")
	flags.BoolVar(&mode.NoFsync, "no-fsync", false, "do not flush writes to disk; faster, but unsafe if the power fails")
	flags.Var((*duration)(&mode.LockTimeout), "lock-timeout", "the longest `TIME` to wait for another ext process to finish (default 5m)")
}

// addResolveFlags defines the flags of the commands that choose versions.
func addResolveFlags(cmd *cobra.Command, mode *workspace.Mode) {
	addPreFlag(cmd, &mode.Pre)
	cmd.Flags().BoolVar(&mode.KeepGoing, "keep-going", false, "if one extension fails, continue with the others")
}

func addPreFlag(cmd *cobra.Command, pre *bool) {
	cmd.Flags().BoolVar(pre, "pre", false, "include pre-release versions")
}

// packageUse says whether a command may need packages. One that does not must work although the settings of the
// registry or the trusted keys are wrong.
type packageUse bool

const (
	withoutPackages packageUse = false
	withPackages    packageUse = true
)

// workspace builds the workspace from the settings. The prompter may be nil for a command that applies no plan.
func (a *app) workspace(mode workspace.Mode, use packageUse, prompter workspace.Prompter) (workspace.Workspace, error) {
	s := a.settings
	a.dryRun = mode.DryRun
	application, err := a.host()
	options := workspace.Options{
		Mode: mode, Layout: s.Layout, Project: a.project(), Target: s.Target, Keep: s.Keep, Command: a.commandLine(),
		Host: application, Kind: s.Host.Kind.Rules(s.Target), Loaders: host.Loaders(application),
		Hooks: hook.Runner{
			Commands: s.Hooks, Env: s.HookEnv(), Timeout: s.HookTimeout, Folders: s.HookFolders(),
			Output: a.ui.Stderr(), ServiceOutput: os.Stderr,
		},
		DirFromFlag: s.DirFromFlag(), RequireConsent: s.RequireConsent, Reporter: a.ui, Prompter: prompter,
	}
	if err == nil && use == withPackages {
		options.Fetcher, err = a.fetcher()
		if s.FrameworkErr != nil {
			a.ui.Warn("cannot read the host's framework from %v; pass --framework to name it", s.FrameworkErr)
		}
	}
	return workspace.New(options), err
}

func (a *app) project() workspace.Project {
	s := a.settings
	return workspace.Project{
		SettingsFile: s.ExtensionsFile, Specs: s.Extensions, Seen: s.ExtensionsFileInfo,
		SaveTo: cmp.Or(s.ProjectFile(), s.ExtensionsFile, s.NewProjectFile()),
	}
}

// change is the whole of most changing commands: it makes one call to the workspace, and prints the result.
func (r *changeReport) change(ctx context.Context, use packageUse, call func(workspace.Workspace) (workspace.Result, error)) error {
	w, err := r.app.workspace(r.mode, use, r)
	if err != nil {
		return err
	}
	result, err := call(w)
	return r.print(ctx, result, err)
}

// CanAsk reports whether a person is there to answer.
func (r *changeReport) CanAsk() bool { return r.ui.CanAsk() }

// ConfirmPlan shows the changes and asks whether to make them.
func (r *changeReport) ConfirmPlan(ctx context.Context, plan *install.Plan, byDefault bool) (bool, error) {
	agreed, err := r.ui.Confirm(ctx, describeChanges(plan), "Go ahead?", byDefault)
	// The time that the user took to answer is no part of the time that is reported.
	r.began = time.Now()
	return agreed, err
}

// ConfirmDeletion shows backups and saved files and asks whether to delete them.
func (r *changeReport) ConfirmDeletion(ctx context.Context, items []catalog.Retained) (bool, error) {
	var lines []ui.Text
	for _, item := range items {
		lines = append(lines, ui.Red.Text("- "+item.Path+" ("+totalSize([]catalog.Retained{item})+")"))
	}
	return r.ui.Confirm(ctx, lines, "Delete these permanently?", false)
}
