package main

import (
	"context"

	"github.com/spf13/cobra"

	"ext/internal/lockfile"
	"ext/internal/workspace"
)

func (a *app) syncCommand() *cobra.Command {
	var mode workspace.Mode
	var options workspace.SyncOptions
	cmd := &cobra.Command{
		Use:   "sync",
		Short: "Make the extensions folder match ext.lock",
		Long: `Install exactly the versions that ext.lock lists, and uninstall every other
extension. A host's own folder (host.kind without dir) is shared by all of your
projects. There, ext uninstalls only what a project installed and no other
project uses.

An entry of "extensions:" that has "platforms:" is installed only on those. One
that has "enabled: true" or "enabled: false" is enabled or disabled; any other
extension stays as it is on this machine.

If ext.lock is missing or no longer matches ext.yaml, ext first chooses versions
as "ext lock" does, and writes ext.lock once they are installed. In CI, pass
--frozen to fail with exit code 4 instead.

ext warns of a locked version that its publisher has withdrawn. It asks the
registry briefly, and goes on if there is no answer. With --frozen it asks only
if it has to download a package anyway.`,
		Example: `  ext sync
  ext sync --frozen   # in CI: never change ext.lock
  ext sync --check    # exit code 1 if anything would change
  ext sync --check --verify   # also check the installed files`,
		SuggestFor:        []string{"ci", "apply"},
		Args:              takes(0, 0),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              a.run(func(ctx context.Context, _ []string) error { return a.sync(ctx, mode, options) }),
	}
	cmd.Flags().BoolVar(&options.Frozen, "frozen", false, "use ext.lock as it is; fail if it is missing or out of date")
	cmd.Flags().BoolVar(&options.Check, "check", false, "change nothing; exit with code 1 if ext.lock or the extensions folder is out of date")
	cmd.Flags().BoolVar(&options.Verify, "verify", false, "also check the installed files: name added ones, and reinstall the extensions whose files were changed")
	addPreFlag(cmd, &mode.Pre)
	addDisplaceFlag(cmd, &mode.Force)
	addChangeFlags(cmd, &mode)
	addDownloadOnlyFlag(cmd, &mode)
	cmd.MarkFlagsMutuallyExclusive("download-only", "check")
	return cmd
}

func (a *app) sync(ctx context.Context, mode workspace.Mode, options workspace.SyncOptions) error {
	mode.DryRun = mode.DryRun || options.Check
	report := a.newReport(mode, "The folder matches "+lockfile.FileName)
	w, err := a.workspace(mode, withPackages, report)
	if err != nil {
		return err
	}
	result, err := w.Sync(ctx, options)
	if err != nil || result.HasAddedFiles {
		report.unchanged = "" // the folder may differ although no extension would change
	}
	err = report.print(ctx, result.Result, err)
	if result.Lock != nil {
		a.noteLockFile(*result.Lock)
	}
	return err
}
