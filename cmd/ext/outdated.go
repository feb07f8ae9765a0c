package main

import (
	"context"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"ext/internal/base/failure"
	"ext/internal/base/quantity"
	"ext/internal/resolve"
	"ext/internal/ui"
	"ext/internal/workspace"
)

type outdatedRow struct {
	ID      string `json:"id"`
	Version string `json:"version"`
	Wanted  string `json:"wanted"`
	Latest  string `json:"latest"`
	HeldBy  string `json:"heldBy"`
	// Reinstall is set if an update would keep the version, and bring other files.
	Reinstall bool `json:"reinstall"`
}

// withdrawnRow is an installed version that the registry no longer offers. Removed says that it is not even listed any more.
type withdrawnRow struct {
	ID      string `json:"id"`
	Version string `json:"version"`
	Removed bool   `json:"removed"`
	Reason  string `json:"reason"`
}

func withdrawnRowOf(w resolve.Withdrawal) withdrawnRow {
	return withdrawnRow{w.Entry.ID, w.Entry.Version.String(), w.Removed, w.Reason}
}

type outdatedDocument struct {
	Extensions []outdatedRow  `json:"extensions"`
	Withdrawn  []withdrawnRow `json:"withdrawn"`
}

func (a *app) outdatedCommand() *cobra.Command {
	var pre, check bool
	cmd := &cobra.Command{
		Use:   "outdated",
		Short: "List the extensions that have a newer version",
		Long: `List the installed extensions that have a newer version in the registry. The
WANTED column is the version that "ext update" would install. LATEST is the
newest published version. If something holds an update back, such as a pin or a
range, the reason is shown.

ext also warns if an installed version was withdrawn by its publisher or is no
longer in the registry.`,
		Example:           "  ext outdated\n  ext outdated --host-version 3.0\n  ext outdated --check   # exit code 1 if an update is available",
		Args:              takes(0, 0),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              a.run(func(ctx context.Context, _ []string) error { return a.outdated(ctx, pre, check) }),
	}
	cmd.Flags().BoolVar(&check, "check", false, "exit with code 1 if an extension can be updated, or if its version was withdrawn or removed from the registry")
	addPreFlag(cmd, &pre)
	return cmd
}

func (a *app) outdated(ctx context.Context, pre, check bool) error {
	a.useRememberedHost()
	w, err := a.workspace(workspace.Mode{Pre: pre, LockTimeout: defaultLockTimeout}, onlyReadsPackages, nil)
	if err != nil {
		return err
	}
	result, err := w.Outdated(ctx)
	if err != nil {
		return err
	}
	outdated, withdrawals := result.Entries, result.Withdrawals
	doc := outdatedDocument{Extensions: a.showOutdated(outdated), Withdrawn: []withdrawnRow{}}
	for _, withdrawal := range withdrawals {
		a.ui.Warn("%s", withdrawal.Advice())
		doc.Withdrawn = append(doc.Withdrawn, withdrawnRowOf(withdrawal))
	}
	misfits := 0
	for _, entry := range result.Installed.Entries {
		if err := w.Policy.Misfit(entry.Release); err != nil {
			a.ui.Warn("%s is installed, but %v", entry.Release, err)
			misfits++
		}
	}
	if len(result.Installed.All()) == 0 {
		a.ui.Note("No extensions are installed in %s", a.settings.Layout.Dir)
	} else if len(outdated)+len(withdrawals)+misfits == 0 {
		a.ui.Note("Everything is up to date")
	}
	if err := a.ui.SetDocument(doc); err != nil || !check {
		return err
	}
	return doc.check()
}

// check returns an error if an extension can be updated or an installed version is withdrawn. A newer version that a pin or a
// range holds back does not count, since no update could install it.
func (doc outdatedDocument) check() error {
	var findings []string
	hint := "`ext info ID` lists the versions that you can install instead"
	updatable := slices.DeleteFunc(slices.Clone(doc.Extensions), func(row outdatedRow) bool { return row.Wanted == row.Version && !row.Reinstall })
	if len(updatable) > 0 {
		findings, hint = append(findings, quantity.Count(len(updatable), "extension")+" can be updated"), "run `ext update`"
	}
	if len(doc.Withdrawn) > 0 {
		findings = append(findings, "the registry no longer offers "+quantity.Count(len(doc.Withdrawn), "installed version"))
	}
	if len(findings) == 0 {
		return nil
	}
	return failure.Failed.Errorf("%s", strings.Join(findings, ", and ")).WithHint("%s", hint)
}

// showOutdated prints the table, unless it is empty, and returns its rows for JSON.
func (a *app) showOutdated(outdated []workspace.OutdatedEntry) []outdatedRow {
	rows, table := []outdatedRow{}, ui.NewTable("ID", "VERSION", "WANTED", "LATEST", "HELD BACK BY")
	table.Wrap = true
	for _, item := range outdated {
		row := outdatedRow{item.Entry.ID, item.Entry.Version.String(), item.Wanted.String(), item.Latest.String(), item.HeldBy, item.Reinstall}
		// Green marks a version that `ext update` would move to.
		wanted := ui.Green.Text(row.Wanted)
		if row.Reinstall {
			wanted = ui.Green.Text(row.Wanted + " (reinstall)")
		} else if row.Wanted == row.Version {
			wanted = ui.Plain.Text(row.Wanted)
		}
		rows = append(rows, row)
		table.Add(ui.Plain.Text(row.ID), ui.Plain.Text(row.Version), wanted, ui.Plain.Text(row.Latest), ui.Plain.Text(row.HeldBy))
	}
	if len(rows) > 0 {
		a.ui.PrintTable(table)
	}
	return rows
}
