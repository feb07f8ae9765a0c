package main

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"ext/internal/base/jsondoc"
	"ext/internal/base/quantity"
	"ext/internal/catalog"
	"ext/internal/ui"
	"ext/internal/workspace"
)

type cleanRow struct {
	Kind    catalog.RetainedKind `json:"kind"`
	Name    string               `json:"name"`
	Version *string              `json:"version"`
	Path    string               `json:"path"`
	Files   int                  `json:"files"`
	Bytes   int64                `json:"bytes"`
	Time    time.Time            `json:"time"`
}

type cleanDocument struct {
	Items   []cleanRow `json:"items"`
	Deleted bool       `json:"deleted"`
}

func (a *app) cleanCommand() *cobra.Command {
	var mode workspace.Mode
	var options workspace.CleanOptions
	cmd := &cobra.Command{
		Use:   "clean",
		Short: "List or delete backups and saved files",
		Long: `List the backups and saved files, with their sizes. Nothing is deleted unless
you pass --backups or --saved.

A backup is the previous version of an extension, which "ext rollback" needs.

Saved files are your own edits, added files and private data, which ext set
aside when it replaced or removed an extension. They cannot be downloaded again,
so --saved asks before it deletes them. No other command deletes them.

To delete cached downloads, run "ext cache clean".`,
		Example: `  ext clean
  ext clean --backups
  ext clean --saved --older-than 30d --dry-run`,
		SuggestFor:        []string{"gc", "purge"},
		Args:              takes(0, 0),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: a.run(func(ctx context.Context, _ []string) error {
			if !options.Backups && !options.Saved {
				return a.listRetained(ctx, options)
			}
			return a.clean(ctx, mode, options)
		}),
	}
	cmd.Flags().BoolVar(&options.Backups, "backups", false, "delete the backups; any files of yours in them are saved first")
	cmd.Flags().BoolVar(&options.Saved, "saved", false, "delete the saved files permanently")
	cmd.Flags().Var((*duration)(&options.OlderThan), "older-than", "list or delete only items older than this `TIME`, such as 30d")
	addChangeFlags(cmd, &mode)
	return cmd
}

// listRetained prints the backups and saved files that clean could delete. It only reads, and so takes no lock.
func (a *app) listRetained(ctx context.Context, options workspace.CleanOptions) error {
	var items []catalog.Retained
	installed, err := a.examineCatalog(ctx, func(installed *catalog.Catalog) (foundFault bool, err error) {
		items, err = options.Select(installed)
		return false, err
	})
	if err != nil {
		return err
	}
	document := a.showRetained(items)
	if len(items) == 0 {
		a.ui.Note("There are no such backups or saved files in %s", installed.Layout.Dir)
	} else {
		a.ui.Note("%s in all; `ext clean --backups` and `ext clean --saved` delete them", totalSize(items))
	}
	return a.ui.SetDocument(document)
}

func (a *app) clean(ctx context.Context, mode workspace.Mode, options workspace.CleanOptions) error {
	if err := options.Check(mode, a.ui.CanAsk()); err != nil {
		return err
	}
	w, err := a.workspace(mode, withoutPackages, a.newReport(mode, ""))
	if err != nil {
		return err
	}
	result, err := w.Clean(ctx, options)
	if err != nil {
		return err
	}
	items := result.Items
	document := a.showRetained(items)
	document.Deleted = !mode.DryRun
	a.warnOfAll(result.Warnings)
	switch {
	case len(items) == 0:
		a.ui.Note("Nothing to delete")
	case mode.DryRun:
		a.ui.Note("Nothing was changed: this would delete %s", totalSize(items))
	default:
		a.ui.Note("Deleted %s", totalSize(items))
	}
	return a.ui.SetDocument(document)
}

// showRetained prints backups and saved files as a table, and returns the same for JSON.
func (a *app) showRetained(items []catalog.Retained) cleanDocument {
	document := cleanDocument{Items: []cleanRow{}}
	table := ui.NewTable("KIND", "NAME", "VERSION", "SIZE", "DATE", "PATH")
	table.Wrap = true
	for _, item := range items {
		document.Items = append(document.Items, cleanRow{item.Kind, item.Name, jsondoc.OrNull(item.Version),
			item.Path, item.Files, item.Bytes, item.Time.UTC()})
		table.AddPlain(string(item.Kind), item.Name, item.Version, quantity.Size(item.Bytes), item.Time.Format(time.DateOnly), item.Path)
	}
	if len(items) > 0 {
		a.ui.PrintTable(table)
	}
	return document
}

// totalSize returns the number of files and their size as text, such as "3 files, 2 MB".
func totalSize(items []catalog.Retained) string {
	files, bytes := 0, int64(0)
	for _, item := range items {
		files += item.Files
		bytes += item.Bytes
	}
	return quantity.Count(files, "file") + ", " + quantity.Size(bytes)
}
