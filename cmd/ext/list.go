package main

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"ext/internal/base/quantity"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/ui"
	"ext/internal/workspace"
)

type listOptions struct {
	enabled, disabled, tree, loadOrder bool
	format                             string
}

// listRow is an installed extension in the JSON of list and info.
type listRow struct {
	ID           string     `json:"id"`
	Name         string     `json:"name"`
	DisplayName  string     `json:"displayName"`
	Version      string     `json:"version"`
	Description  string     `json:"description"`
	Publisher    string     `json:"publisher"`
	License      string     `json:"license"`
	Hash         string     `json:"hash"`
	Enabled      bool       `json:"enabled"`
	Compatible   bool       `json:"compatible"`
	Pinned       bool       `json:"pinned"`
	Explicit     bool       `json:"explicit"`
	AutoUpdate   bool       `json:"autoUpdate"`
	Path         string     `json:"path"`
	LoadDir      string     `json:"loadDir"`
	DataDir      string     `json:"dataDir"`
	Dependencies []string   `json:"dependencies"`
	Unmet        []unmetRow `json:"unmet"`
	Hidden       bool       `json:"hidden"`
	Flags        []string   `json:"flags"`
	Link         string     `json:"link,omitempty"`
	// Manifest is the installed manifest.json. It is null if the extension has none that can be read.
	Manifest json.RawMessage `json:"manifest"`
}

func (a *app) listCommand() *cobra.Command {
	var options listOptions
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List the installed extensions",
		Long: `List the installed extensions.

With --load-order, list what the host should load, dependencies first: each
extension that is enabled and compatible, and whose dependencies load too. A
warning says why any other enabled one is left out.

With --format cyclonedx, print a CycloneDX bill of materials in JSON. It has the
extensions and their private libraries, with their versions, hashes, licences
and dependencies.`,
		Example: `  ext list
  ext list --tree
  ext list --load-order --json  # for a host: paths, manifests and order
  ext list --host-version 3.0   # mark what is incompatible with host 3.0
  ext list --format cyclonedx > bom.json`,
		Aliases:           []string{"ls"},
		SuggestFor:        []string{"status", "installed"},
		Args:              takes(0, 0),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              a.run(func(ctx context.Context, _ []string) error { return a.list(ctx, options) }),
	}
	cmd.Flags().BoolVar(&options.enabled, "enabled", false, "show only enabled extensions")
	cmd.Flags().BoolVar(&options.disabled, "disabled", false, "show only disabled extensions")
	cmd.Flags().BoolVar(&options.tree, "tree", false, "show the dependencies as a tree")
	cmd.Flags().BoolVar(&options.loadOrder, "load-order", false, "show only what the host should load, dependencies first")
	cmd.Flags().Var(newChoice(&options.format, "text", "cyclonedx"), "format", "the `FORMAT` of the list: text, or cyclonedx for a bill of materials")
	cmd.MarkFlagsMutuallyExclusive("enabled", "disabled")
	cmd.MarkFlagsMutuallyExclusive("format", "tree")
	cmd.MarkFlagsMutuallyExclusive("load-order", "tree")
	cmd.MarkFlagsMutuallyExclusive("load-order", "disabled")
	return cmd
}

func (a *app) list(ctx context.Context, options listOptions) error {
	a.useRememberedHost()
	var entries []*catalog.Entry
	var rows []listRow
	var leftOut []string
	installed, err := a.examineCatalog(ctx, func(installed *catalog.Catalog) (foundFault bool, err error) {
		unmetOf := a.unmetFinder(installed)
		entries = slices.DeleteFunc(slices.Clone(installed.Entries), func(e *catalog.Entry) bool {
			return (options.enabled && e.Disabled) || (options.disabled && !e.Disabled)
		})
		if options.loadOrder {
			entries, leftOut = workspace.LoadOrder(installed, a.policy(), unmetOf)
		}
		if a.ui.JSON {
			rows = make([]listRow, len(entries))
			for i, entry := range entries {
				rows[i] = a.listRowOf(installed, entry, unmetOf(entry))
			}
		}
		return false, nil
	})
	if err != nil {
		return err
	}
	a.warnOfAll(leftOut)
	if options.format == "cyclonedx" {
		workspace.WarnOfProblems(a.ui, installed)
		return a.listCycloneDX(installed, entries)
	}
	if a.ui.JSON {
		return a.ui.SetDocument(struct {
			Extensions []listRow         `json:"extensions"`
			Problems   []catalog.Problem `json:"problems"`
		}{rows, emptyIfNil(installed.Problems)})
	}
	switch {
	case len(installed.Entries) == 0 && len(installed.Damaged) > 0:
		// The folder is not empty, and the warnings below say what is in it.
	case len(installed.Entries) == 0:
		a.ui.Note("No extensions are installed in %s", installed.Layout.Dir)
	case len(entries) == 0:
		a.ui.Note("None of the %s matches", quantity.Count(len(installed.Entries), "installed extension"))
	case options.tree:
		host, err := a.host()
		if err != nil {
			return err
		}
		a.ui.PrintLines(newDependencyTree(installed, host, a.statusOf).draw(entries))
	default:
		a.listTable(installed, entries)
	}
	workspace.WarnOfProblems(a.ui, installed)
	for _, entry := range installed.Damaged {
		if target := installed.LinkTarget(entry); target != "" {
			a.ui.Note("%s is linked to %s; correct the manifest there, or run `ext uninstall %s`", entry.ID, target, entry.ID)
		} else {
			a.ui.Note("`ext install %s --force` repairs its manifest", entry.ID)
		}
	}
	return nil
}

func (a *app) listRowOf(installed *catalog.Catalog, entry *catalog.Entry, unmet []catalog.Unmet) listRow {
	record := installed.State.Records[entry.ID]
	return listRow{
		ID: entry.ID, Name: entry.Name, Version: entry.Version.String(), Enabled: !entry.Disabled,
		Compatible: a.policy().Fits(entry.Release), Pinned: record.Pinned, Explicit: !record.Dependency,
		AutoUpdate: installed.State.AutoUpdates(entry.ID), Path: installed.Path(entry), LoadDir: installed.LoadDir(entry),
		DisplayName: cmp.Or(entry.DisplayName, entry.Name), Description: entry.Description, Publisher: entry.Publisher, License: entry.License,
		Hash: entry.Hash, DataDir: installed.DataDir(entry), Manifest: installed.ManifestJSON(entry),
		Dependencies: requirementTexts(entry.Release),
		Unmet:        unmetRows(unmet), Link: linkOf(installed, entry),
		Hidden: entry.Flags.Has(extension.Hidden), Flags: emptyIfNil(entry.Flags.Names()),
	}
}

// linkOf returns the source folder of a linked extension, or "". An extension with a hash came from a package and is no link,
// so a long list need not look at its folder.
func linkOf(installed *catalog.Catalog, entry *catalog.Entry) string {
	if entry.Hash != "" {
		return ""
	}
	return installed.LinkTarget(entry)
}

func requirementTexts(release *extension.Release) []string {
	texts := make([]string, len(release.Requires))
	for i, requirement := range release.Requires {
		texts[i] = requirement.String()
	}
	return texts
}

func (a *app) listTable(installed *catalog.Catalog, entries []*catalog.Entry) {
	table := ui.NewTable("ID", "NAME", "VERSION", "STATE", "NOTES")
	unmetOf := a.unmetFinder(installed)
	for _, entry := range entries {
		state, notes := ui.Green.Text("enabled"), ui.Dim
		if entry.Disabled {
			state = ui.Yellow.Text("disabled")
		}
		unmet := unmetOf(entry)
		if !a.policy().Fits(entry.Release) || len(unmet) > 0 {
			notes = ui.Red
		}
		table.Add(ui.Plain.Text(entry.ID), ui.Plain.Text(otherName(entry.Release)), ui.Plain.Text(entry.Version.String()),
			state, notes.Text(strings.Join(append(a.statusOf(installed, entry), unmetNotes(unmet)...), ", ")))
	}
	a.ui.PrintTable(table)
}

// otherName returns the name or the display name of an extension, or "" if both only repeat its id.
func otherName(release *extension.Release) string {
	for _, name := range []string{release.Name, release.DisplayName} {
		if name != "" && !strings.EqualFold(name, release.ID) {
			return name
		}
	}
	return ""
}

// statusOf returns the notes on an installed extension, such as "pinned". Whether it is enabled is shown apart from them.
func (a *app) statusOf(installed *catalog.Catalog, entry *catalog.Entry) []string {
	var notes []string
	record := installed.State.Records[entry.ID]
	if target := linkOf(installed, entry); target != "" {
		notes = append(notes, "linked to "+target)
	}
	if record.Pinned {
		notes = append(notes, "pinned")
	}
	if entry.Flags.Has(extension.Hidden) {
		notes = append(notes, "hidden")
	}
	if installed.State.AutoUpdates(entry.ID) {
		notes = append(notes, "auto-update")
	}
	if err := a.policy().Misfit(entry.Release); err != nil {
		return append(notes, "incompatible: "+err.Error())
	}
	if record.Dependency {
		notes = append(notes, "dependency")
	}
	return notes
}
