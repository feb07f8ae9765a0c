package main

import (
	"context"

	"github.com/spf13/cobra"

	"ext/internal/catalog"
	"ext/internal/install"
)

func (a *app) pinCommand() *cobra.Command {
	return a.withPinning(true, &cobra.Command{
		Use:   "pin ID...",
		Short: "Hold extensions at their installed versions",
		Long: `Hold extensions at their installed versions. A pinned version is moved only by a
spec, file or URL of another version, by "ext sync" and by "ext rollback".`,
		Example:    "  ext install report@1.1.0\n  ext pin report",
		SuggestFor: []string{"hold", "freeze"},
	})
}

func (a *app) unpinCommand() *cobra.Command {
	return a.withPinning(false, &cobra.Command{Use: "unpin ID...", Short: "Let pinned extensions be updated again", Example: "  ext unpin report"})
}

func (a *app) withPinning(pinned bool, cmd *cobra.Command) *cobra.Command {
	var options changeOptions
	state := "is not pinned"
	if pinned {
		state = "is pinned"
	}
	cmd.Args = takes(1, many)
	cmd.ValidArgsFunction = a.completeInstalled(func(c *catalog.Catalog, e *catalog.Entry) bool {
		return undamaged(c, e) && c.State.Records[e.ID].Pinned != pinned
	})
	cmd.RunE = a.run(func(ctx context.Context, args []string) error {
		return a.changeState(ctx, &options, args, func(state *catalog.State, entries []*catalog.Entry) {
			for _, entry := range entries {
				state.Edit(entry.ID, func(r *catalog.Record) { r.Pinned = pinned })
			}
		}, func(_ catalog.State, entry *catalog.Entry) string { return entry.String() + " " + state })
	})
	options.addFlags(cmd)
	return cmd
}

// changeState edits ext's state of the named extensions, and then describes each.
func (a *app) changeState(ctx context.Context, options *changeOptions, names []string,
	edit func(*catalog.State, []*catalog.Entry), describe func(catalog.State, *catalog.Entry) string) error {
	w, err := a.prepare(options)
	if err != nil {
		return err
	}
	w.report.unchanged = ""
	if options.dryRun {
		w.report.unchanged = onlyThePlan
	}
	var lines []string
	err = w.change(ctx, func(planner install.Planner) (*install.Plan, error) {
		entries, err := planner.Catalog.FindAll(names)
		plan := planner.Unchanged()
		edit(&plan.State, entries)
		for _, entry := range entries {
			lines = append(lines, describe(plan.State, entry))
		}
		return plan, err
	})
	if err != nil {
		return err
	}
	for _, line := range lines {
		a.ui.Summary("%s", line)
	}
	return nil
}
