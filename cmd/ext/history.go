package main

import (
	"context"

	"github.com/spf13/cobra"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/quantity"
	"ext/internal/install"
	"ext/internal/install/history"
	"ext/internal/ui"
)

type historyDocument struct {
	Entries []history.Entry `json:"entries"`
}

func (a *app) historyCommand() *cobra.Command {
	var limit uint
	cmd := &cobra.Command{
		Use:   "history [ID]",
		Short: "Show who changed the extensions folder, and when",
		Long: `Show the commands that changed the extensions folder, newest first. Each entry
says when the command ran, who ran it and what it changed. With an ID, only the
changes to that extension are shown.

The history holds the last 500 commands.`,
		Example:           "  ext history\n  ext history report --limit 3",
		SuggestFor:        []string{"log", "changes"},
		Args:              takes(0, 1),
		ValidArgsFunction: a.completeInstalled(anyEntry),
		RunE:              a.run(func(ctx context.Context, args []string) error { return a.history(ctx, args, limit) }),
	}
	cmd.Flags().UintVar(&limit, "limit", 0, "show only the newest `N` commands")
	return cmd
}

func (a *app) history(ctx context.Context, names []string, limit uint) error {
	// Reading the catalog also undoes an interrupted change, whose entry must not be shown.
	installed, err := a.catalog(ctx)
	if err != nil {
		return err
	}
	path := installed.Layout.HistoryPath()
	entries, unreadable, err := history.Read(path)
	if err != nil {
		return failure.Failed.Errorf("cannot read the history in %s: %w", path, disk.Cause(err)).
			WithHint("check its permissions, or delete it to start a new one; nothing else depends on it")
	}
	if unreadable > 0 {
		a.ui.Warn("skipped %s of %s that cannot be read", quantity.Count(unreadable, "line"), path)
	}
	subject := installed.Layout.Dir
	if len(names) > 0 {
		subject = names[0]
		if entry, err := installed.FindAny(subject); err == nil {
			subject = entry.ID
		}
		entries = history.Only(entries, subject)
	}
	if limit > 0 {
		entries = entries[:min(limit, uint(len(entries)))]
	}
	if len(entries) == 0 {
		a.ui.Note("The history has no changes to %s", subject)
	}
	for _, entry := range entries {
		a.showHistoryEntry(entry)
	}
	return a.ui.SetDocument(historyDocument{emptyIfNil(entries)})
}

func (a *app) showHistoryEntry(entry history.Entry) {
	user := entry.User
	if entry.SudoUser != "" {
		user = entry.SudoUser + " as " + entry.User
	}
	a.ui.Printf("%s  %s  %s", ui.Dim.Text(entry.Time.Local().Format("2006-01-02 15:04:05 MST")), user, ui.Bold.Text(entry.Command))
	for _, change := range entry.Changes {
		var from, to string
		if change.From != nil {
			from = *change.From
		}
		if change.To != nil {
			to = *change.To
		}
		a.ui.Printf("  %s", describeAction(install.Action(change.Action), change.ID, from, to, nil))
	}
	if entry.Omitted > 0 {
		a.ui.Printf("  and %s that did not fit in the history", quantity.Count(entry.Omitted, "more change"))
	}
}
