package main

import (
	"context"

	"github.com/spf13/cobra"

	"ext/internal/install"
	"ext/internal/workspace"
)

func (a *app) uninstallCommand() *cobra.Command {
	var mode workspace.Mode
	var scope install.UninstallOptions
	var save bool
	cmd := &cobra.Command{
		Use:     "uninstall ID...",
		Aliases: []string{"remove", "rm"},
		Short:   "Uninstall extensions",
		Long: `Uninstall extensions. ext keeps their files and private data as a backup, which
"ext rollback" restores.

ext refuses to uninstall an extension that another one depends on, unless you
pass --cascade. It always refuses for a Mono.Addins add-in that its publisher
marked CantUninstall.`,
		Example: `  ext uninstall report
  ext uninstall report --save --prune
  ext uninstall core --cascade`,
		SuggestFor: []string{"delete"},
		Args: func(cmd *cobra.Command, args []string) error {
			if scope.Prune {
				return nil
			}
			return takes(1, many)(cmd, args)
		},
		ValidArgsFunction: a.completeInstalled(anyEntry),
		RunE: a.run(func(ctx context.Context, args []string) error {
			if save {
				return a.newReport(mode, nothingToDo).save(ctx, func(w workspace.Workspace) (workspace.SaveResult, error) {
					return w.UninstallAndSave(ctx, args, scope)
				})
			}
			return a.newReport(mode, nothingToDo).change(ctx, withoutPackages, func(w workspace.Workspace) (workspace.Result, error) {
				return w.Uninstall(ctx, args, scope)
			})
		}),
	}
	cmd.Flags().BoolVar(&scope.Cascade, "cascade", false, "also uninstall the extensions that depend on them")
	cmd.Flags().BoolVar(&scope.Prune, "prune", false, "also uninstall dependencies that are no longer needed")
	cmd.Flags().BoolVar(&scope.KeepData, "keep-data", false, "leave the extensions' private folders (.ext/data/NAME) in place")
	cmd.Flags().BoolVar(&save, "save", false, "also remove the extensions from ext.yaml and ext.lock")
	addChangeFlags(cmd, &mode)
	return cmd
}
