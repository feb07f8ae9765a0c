package main

import (
	"cmp"
	"context"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"ext/internal/base/disk"
	"ext/internal/catalog"
	"ext/internal/fetch"
	"ext/internal/host"
	"ext/internal/install"
	"ext/internal/install/hook"
	"ext/internal/policy"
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

// addDownloadOnlyFlag defines --download-only. It comes after addChangeFlags.
func addDownloadOnlyFlag(cmd *cobra.Command, mode *workspace.Mode) {
	cmd.Flags().BoolVar(&mode.DownloadOnly, "download-only", false, "download and verify the packages, but change nothing; the same command with --offline then applies them")
	cmd.MarkFlagsMutuallyExclusive("download-only", "dry-run")
	cmd.PreRun = func(*cobra.Command, []string) { mode.DryRun = mode.DryRun || mode.DownloadOnly }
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
type packageUse int

const (
	withoutPackages packageUse = iota
	// withKeys is for a command that needs no package, but judges what is installed or locked by the trusted keys.
	withKeys
	// onlyReadsPackages is for a command that installs nothing, so that trusted keys which cannot be read do not matter.
	onlyReadsPackages
	withPackages
)

// workspace builds the workspace from the settings. The prompter may be nil for a command that applies no plan.
func (a *app) workspace(mode workspace.Mode, use packageUse, prompter workspace.Prompter) (workspace.Workspace, error) {
	s := a.settings
	a.dryRun = !mode.Downloads()
	application, err := a.host()
	if err != nil {
		return workspace.Workspace{}, err
	}
	env := install.Environment{
		Layout: s.Layout, Disk: disk.New(mode.NoFsync), Policy: a.policy(), Keep: s.Keep, Command: a.commandLine(), Reporter: a.ui,
		Host: application, Kind: s.Host.Kind.Rules(s.Target, a.scanSettings()), Loaders: host.Loaders(application),
		Hooks: hook.Runner{
			Commands: s.Hooks, Env: s.HookEnv(), Timeout: s.HookTimeout, Folders: s.HookFolders(),
			Output: a.ui.Stderr(), ServiceOutput: os.Stderr,
		},
	}
	if known, ok := application.(*host.App); ok {
		env.Policy.Rules = append(env.Policy.Rules, known.ContractRule(s.Target))
	}
	env.Policy.Registries, env.Policy.MinAge = s.Registries(), policy.MinAge{Age: s.MinAge, Now: time.Now()}
	if use != withoutPackages {
		if env.Policy.Keys, err = s.TrustedKeys(); use == onlyReadsPackages {
			err = nil
		}
	}
	if err == nil && use >= onlyReadsPackages {
		err = a.addFetcher(&env)
	}
	return workspace.Workspace{
		Environment: env, Mode: mode, Project: a.project(), DirFromFlag: s.DirFromFlag(), DirIsShared: s.DirIsHosts(),
		RequireConsent: s.RequireConsent, Prompter: prompter, Words: a.words,
		OpenRegistry: a.remote,
	}, err
}

// addFetcher gives an environment the registries.
func (a *app) addFetcher(env *install.Environment) error {
	client, err := a.remote()
	if err != nil {
		return err
	}
	if a.settings.FrameworkErr != nil {
		a.ui.Warn("cannot read the host's framework from %v; pass --framework to name it", a.settings.FrameworkErr)
	}
	env.Fetcher = fetch.New(fetch.Options{Remote: client, Archive: a.archiveOptions(), Policy: env.Policy})
	return nil
}

func (a *app) project() workspace.Project {
	s := a.settings
	return workspace.Project{
		SettingsFile: s.ExtensionsFile, Items: s.Extensions, Seen: s.ExtensionsFileInfo, Platforms: s.Platforms,
		SaveTo: cmp.Or(s.ProjectFile(), s.ExtensionsFile, s.NewProjectFile()),
	}
}

// change builds the workspace, makes one call to it, and prints the result. That is all that most changing commands do.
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
func (r *changeReport) ConfirmPlan(ctx context.Context, question workspace.Question) (bool, error) {
	lines := describeWithSizes(question.Plan)
	if question.WhyAgain != "" {
		lines = slices.Insert(lines, 0, ui.Plain.Text(question.WhyAgain))
	}
	agreed, err := r.ui.Confirm(ctx, lines, "Go ahead?", question.YesByDefault)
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
