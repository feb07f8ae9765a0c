package main

import (
	"context"

	"github.com/spf13/cobra"

	"ext/internal/install"
	"ext/internal/workspace"
)

func (a *app) updateCommand() *cobra.Command {
	var mode workspace.Mode
	var auto bool
	cmd := &cobra.Command{
		Use:     "update [SPEC...]",
		Aliases: []string{"upgrade"},
		Short:   "Update extensions to their newest compatible versions",
		Long: `Update extensions to their newest compatible versions. ext keeps each replaced
version as a backup, which "ext rollback" restores. An extension is downgraded
only if you ask for an older version, as in report@1.1.0.

Without arguments, ext updates every extension within the range that ext.yaml
gives for it. It skips pinned extensions, links, git checkouts, and what you
installed from a URL outside your registries. To replace one that is not pinned,
name it.

With --auto, ext updates only the extensions that have auto-update turned on,
and skips any version that you rolled back. See "ext auto-update --help".

Files that you changed or added are saved in .ext/saved in the extensions
folder. To carry them into the new version instead, list them in the "keep"
setting.`,
		Example: `  ext update
  ext update "report@^1"
  ext update --dry-run --host-version 3.0   # preview the updates for host 3.0`,
		ValidArgsFunction: a.completeUpdatable,
		RunE:              a.run(func(ctx context.Context, args []string) error { return a.update(ctx, mode, args, auto) }),
	}
	cmd.Flags().BoolVar(&auto, "auto", false, "update only extensions that have auto-update turned on")
	addDisplaceFlag(cmd, &mode.Force)
	addResolveFlags(cmd, &mode)
	addChangeFlags(cmd, &mode)
	addDownloadOnlyFlag(cmd, &mode)
	return cmd
}

func addDisplaceFlag(cmd *cobra.Command, force *bool) {
	cmd.Flags().BoolVarP(force, "force", "f", false, "move conflicting files to a backup instead of failing")
}

func (a *app) update(ctx context.Context, mode workspace.Mode, args []string, auto bool) error {
	report := a.newReport(mode, "Nothing to update; `ext outdated` shows any that are held back")
	report.action = install.Update
	return report.change(ctx, withPackages, func(w workspace.Workspace) (workspace.Result, error) {
		result, err := w.Update(ctx, args, auto)
		switch {
		case err != nil:
		case len(result.Before.All()) == 0:
			report.unchanged = "No extensions are installed in " + a.settings.Layout.Dir
		case auto && len(result.Requests) == 0:
			report.unchanged = "No extension has auto-update turned on; see `ext auto-update --help`"
		case auto:
			report.unchanged = "Nothing to update; a dependency whose auto-update is off can hold others back"
		}
		for _, spec := range result.PassedOver {
			report.unchanged = ""
			a.ui.Note("Skipped %s %s, which was rolled back; `ext update %s` installs it again", spec.ID, spec.Range, spec)
		}
		return result.Result, err
	})
}
