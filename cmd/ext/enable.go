package main

import (
	"context"

	"github.com/spf13/cobra"

	"ext/internal/catalog"
	"ext/internal/workspace"
)

func (a *app) enableCommand() *cobra.Command {
	var mode workspace.Mode
	cmd := &cobra.Command{
		Use:               "enable ID...",
		Short:             "Enable extensions and their dependencies",
		Example:           "  ext enable report",
		Args:              takes(1, many),
		ValidArgsFunction: a.completeInstalled(func(c *catalog.Catalog, e *catalog.Entry) bool { return undamaged(c, e) && e.Disabled }),
		RunE: a.run(func(ctx context.Context, args []string) error {
			return a.newReport(mode, nothingToDo).change(ctx, withKeys, func(w workspace.Workspace) (workspace.Result, error) {
				return w.Enable(ctx, args)
			})
		}),
	}
	addChangeFlags(cmd, &mode)
	return cmd
}

func (a *app) disableCommand() *cobra.Command {
	var mode workspace.Mode
	var cascade bool
	cmd := &cobra.Command{
		Use:   "disable ID...",
		Short: "Disable extensions without uninstalling them",
		Long: `Disable extensions without uninstalling them. A disabled extension stays on
disk, but is marked so that the host does not load it. It stays disabled when
you update it.

ext refuses to disable an extension that an enabled one depends on, unless you
pass --cascade. If host.dir is set, you can also disable the extensions that are
built into the host.

Mono.Addins, Verso and Next Design read no such mark, so for them ext moves the
extension's folder to .ext/parked until you enable it. For Next Design, set
host.kind. You cannot disable an add-in that its publisher marked CantDisable.`,
		Example: `  ext disable report
  ext disable core --cascade`,
		Args:              takes(1, many),
		ValidArgsFunction: a.completeInstalled(func(c *catalog.Catalog, e *catalog.Entry) bool { return undamaged(c, e) && !e.Disabled }),
		RunE: a.run(func(ctx context.Context, args []string) error {
			return a.newReport(mode, nothingToDo).change(ctx, withoutPackages, func(w workspace.Workspace) (workspace.Result, error) {
				return w.Disable(ctx, args, cascade)
			})
		}),
	}
	cmd.Flags().BoolVar(&cascade, "cascade", false, "also disable the extensions that depend on them")
	addChangeFlags(cmd, &mode)
	return cmd
}
