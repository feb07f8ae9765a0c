package main

import (
	"context"

	"github.com/spf13/cobra"

	"ext/internal/install"
)

func (a *app) rollbackCommand() *cobra.Command {
	var options changeOptions
	cmd := &cobra.Command{
		Use:   "rollback [ID...]",
		Short: "Put back previous versions, offline",
		Long: `Put back the previous version of the named extensions, without the network.

With no names, undo the last install, update, uninstall or sync that changed a
version, as a whole. One previous version is kept, so a second rollback has
nothing to do.`,
		Example: `  ext rollback
  ext rollback report`,
		SuggestFor:        []string{"undo", "revert", "restore"},
		ValidArgsFunction: a.completeRestorable,
		RunE: a.run(func(ctx context.Context, args []string) error {
			w, err := a.prepare(&options)
			if err != nil {
				return err
			}
			w.report.unchanged = "Nothing to roll back"
			return w.change(ctx, func(planner install.Planner) (*install.Plan, error) { return planner.Rollback(args) })
		}),
	}
	addDisplaceFlag(cmd, &options.force)
	options.addFlags(cmd)
	return cmd
}
