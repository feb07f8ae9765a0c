package main

import (
	"context"
	"slices"

	"github.com/spf13/cobra"

	"ext/internal/base/failure"
	"ext/internal/catalog"
	"ext/internal/workspace"
)

func (a *app) autoUpdateCommand() *cobra.Command {
	var mode workspace.Mode
	words := []string{"on", "off", "default"}
	policies := []catalog.Policy{catalog.PolicyOn, catalog.PolicyOff, catalog.PolicyDefault}
	cmd := &cobra.Command{
		Use:   "auto-update on|off|default [ID...]",
		Short: `Choose which extensions "ext update --auto" updates`,
		Long: `Choose which extensions "ext update --auto" updates.

Without an ID, "on" and "off" set the default for all extensions, which is off
at first. With IDs, they override the default for those extensions, and
"default" removes the override.

ext does not run in the background. To update automatically, run
"ext update --auto" from a scheduler such as cron.`,
		Example: `  ext auto-update on
  ext auto-update off report
  ext auto-update default report`,
		Args: takes(1, many),
		ValidArgsFunction: func(cmd *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
			if len(args) == 0 {
				return words, cobra.ShellCompDirectiveNoFileComp
			}
			return a.completeInstalled(undamaged)(cmd, args[1:], typed)
		},
		RunE: a.run(func(ctx context.Context, args []string) error {
			i := slices.Index(words, args[0])
			if i < 0 {
				return failure.Usage.Errorf("%q is not on, off or default", args[0]).WithHint("write on, off or default before the ids, as in `ext auto-update on report`")
			}
			return a.setAutoUpdate(ctx, mode, policies[i], args[1:])
		}),
	}
	addChangeFlags(cmd, &mode)
	return cmd
}

func (a *app) setAutoUpdate(ctx context.Context, mode workspace.Mode, policy catalog.Policy, names []string) error {
	result, err := a.changeState(ctx, mode, func(w workspace.Workspace) (workspace.StateResult, error) {
		return w.SetAutoUpdate(ctx, names, policy)
	})
	if err != nil {
		return err
	}
	for _, entry := range result.Entries {
		a.ui.Summary("Auto-update is %s for %s", onOrOff(result.Plan.State.AutoUpdates(entry.ID)), entry.ID)
	}
	if len(names) == 0 {
		a.ui.Summary("Auto-update is %s for all extensions, except those that you set by name", onOrOff(policy == catalog.PolicyOn))
	}
	return nil
}

func onOrOff(on bool) string {
	if on {
		return "on"
	}
	return "off"
}
