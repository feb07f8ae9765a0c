package main

import (
	"context"

	"github.com/spf13/cobra"

	"ext/internal/catalog"
	"ext/internal/workspace"
)

func (a *app) pinCommand() *cobra.Command {
	return a.withPinning(true, &cobra.Command{
		Use:   "pin ID...",
		Short: "Keep extensions at their installed versions",
		Long: `Pin extensions, so that "ext update" keeps them at their installed versions.

A pinned extension still changes if you ask for another version by its number,
file or URL, or if you run "ext sync" or "ext rollback".`,
		Example:    "  ext install report@1.1.0\n  ext pin report",
		SuggestFor: []string{"hold"},
	})
}

func (a *app) unpinCommand() *cobra.Command {
	return a.withPinning(false, &cobra.Command{Use: "unpin ID...", Short: "Allow pinned extensions to be updated again", Example: "  ext unpin report"})
}

// withPinning gives cmd the arguments, flags and body of pin, or of unpin if pinned is false. The two differ only in the value
// that they set.
func (a *app) withPinning(pinned bool, cmd *cobra.Command) *cobra.Command {
	var mode workspace.Mode
	state := "is not pinned"
	if pinned {
		state = "is pinned"
	}
	cmd.Args = takes(1, many)
	cmd.ValidArgsFunction = a.completeInstalled(func(c *catalog.Catalog, e *catalog.Entry) bool {
		return undamaged(c, e) && c.State.Records[e.ID].Pinned != pinned
	})
	cmd.RunE = a.run(func(ctx context.Context, args []string) error {
		result, err := a.changeState(ctx, mode, func(w workspace.Workspace) (workspace.StateResult, error) {
			return w.SetPinned(ctx, args, pinned)
		})
		if err != nil {
			return err
		}
		for _, entry := range result.Entries {
			a.ui.Summary("%s %s", entry, state)
		}
		return nil
	})
	addChangeFlags(cmd, &mode)
	return cmd
}

// changeState runs a command that changes only ext's state. Its plan lists no changes, so the caller describes the result.
func (a *app) changeState(ctx context.Context, mode workspace.Mode,
	call func(workspace.Workspace) (workspace.StateResult, error)) (result workspace.StateResult, err error) {
	report := a.newReport(mode, "")
	if mode.DryRun {
		report.unchanged = onlyThePlan
	}
	err = report.change(ctx, withoutPackages, func(w workspace.Workspace) (workspace.Result, error) {
		result, err = call(w)
		return result.Result, err
	})
	return result, err
}
