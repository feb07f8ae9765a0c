package main

import (
	"context"

	"github.com/spf13/cobra"

	"ext/internal/host/store"
	"ext/internal/ui"
)

type storeRow struct {
	ID      string `json:"id"`
	Version string `json:"version"`
	Path    string `json:"path"`
}

func (a *app) storeListCommand(where *storeOptions) *cobra.Command {
	return &cobra.Command{
		Use:               "list",
		Short:             "List the versions in the store",
		Example:           "  ext store list --root ./stores",
		Aliases:           []string{"ls"},
		Args:              takes(0, 0),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              a.run(func(ctx context.Context, _ []string) error { return a.listStore(ctx, where) }),
	}
}

func (a *app) listStore(ctx context.Context, where *storeOptions) error {
	root, err := a.storeRoot(where)
	if err != nil {
		return err
	}
	var entries []store.Entry
	err = a.readStore(ctx, root, func() (foundFault bool, err error) {
		entries, err = store.List(root)
		return false, err
	})
	if err != nil {
		return err
	}
	rows, table := []storeRow{}, ui.NewTable("ID", "VERSION", "PATH")
	for _, entry := range entries {
		rows = append(rows, storeRow{entry.ID, entry.Version.String(), entry.Path})
		table.AddPlain(entry.ID, entry.Version.String(), entry.Path)
	}
	if len(rows) == 0 {
		a.ui.Note("No extensions are stored in %s", root)
	} else {
		table.Wrap = true
		a.ui.PrintTable(table)
	}
	return a.ui.SetDocument(extensionsDocument[storeRow]{rows})
}
