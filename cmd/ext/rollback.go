package main

import (
	"context"

	"github.com/spf13/cobra"

	"ext/internal/workspace"
)

func (a *app) rollbackCommand() *cobra.Command {
	var mode workspace.Mode
	cmd := &cobra.Command{
		Use:   "rollback [ID...]",
		Short: "Restore the previous versions of extensions",
		Long: `Restore the previous versions of extensions from their backups. This needs no
network.

Without arguments, ext undoes the whole of the last install, update, uninstall
or sync that changed a version. If that would uninstall an extension and you are
in a terminal, ext asks first.

ext keeps one backup of each extension, so a second rollback does nothing.
"ext update --auto" skips a version that you rolled back. If trusted_keys is
set, ext refuses to restore a version that none of those keys has signed.`,
		Example: `  ext rollback
  ext rollback report`,
		SuggestFor:        []string{"undo", "revert"},
		ValidArgsFunction: a.completeRestorable,
		RunE: a.run(func(ctx context.Context, args []string) error {
			return a.newReport(mode, "Nothing to roll back").change(ctx, withKeys, func(w workspace.Workspace) (workspace.Result, error) {
				return w.Rollback(ctx, args)
			})
		}),
	}
	addDisplaceFlag(cmd, &mode.Force)
	addChangeFlags(cmd, &mode)
	return cmd
}
