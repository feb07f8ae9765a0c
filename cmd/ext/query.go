package main

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"ext/internal/base/failure"
	"ext/internal/base/jsondoc"
	"ext/internal/config"
	"ext/internal/extension"
	"ext/internal/platform"
	"ext/internal/policy"
	"ext/internal/ui"
)

type queryOptions struct {
	filter         extension.Filter
	selection      policy.Selection
	page, pageSize int
	// status is active, withdrawn or all.
	status string
	// platform is zero unless --platform was given.
	platform platform.Target
	// paged says whether --page or --page-size was given.
	paged bool
}

// queryRow is a published release in the JSON of query and info.
type queryRow struct {
	ID          string `json:"id"`
	Name        string `json:"name"`
	DisplayName string `json:"displayName"`
	Version     string `json:"version"`
	Description string `json:"description"`
	Publisher   string `json:"publisher"`
	Compatible  bool   `json:"compatible"`
	Withdrawn   bool   `json:"withdrawn"`
	// Installed is the installed version, or null. In info, a member of the same name takes its place.
	Installed *string `json:"installed"`
}

func (a *app) queryCommand() *cobra.Command {
	var options queryOptions
	cmd := &cobra.Command{
		Use:     "query [TEXT]",
		Aliases: []string{"search"},
		Short:   "Search the registry for extensions",
		Long: `Search the registry for extensions that have every word of TEXT in their id,
name, description, publisher or categories. Without TEXT, list all extensions.
The newest version of each is shown.

With --platform, only extensions for that platform are shown.

Write a DATE as 2026-01-31, or with a time as 2026-01-31T12:00:00Z. A date
without a time zone is in UTC.`,
		Example: `  ext query
  ext query report --all-versions
  ext query --publisher acme --compatible
  ext query --since 2026-01-01 --status all --all-versions`,
		SuggestFor:        []string{"find", "browse"},
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	flags := cmd.Flags()
	cmd.RunE = a.run(func(ctx context.Context, args []string) (err error) {
		options.filter.Text = strings.Join(args, " ")
		if options.platform, err = config.NamedPlatform(flags); err != nil {
			return err
		}
		// By default withdrawn versions are fetched too, so that an empty result can be explained.
		if flags.Changed("status") {
			options.filter.Status = map[string]extension.Status{"active": extension.OnlyActive, "withdrawn": extension.OnlyWithdrawn}[options.status]
		}
		options.paged = flags.Changed("page") || flags.Changed("page-size")
		return a.query(ctx, options)
	})
	flags.StringVar(&options.filter.ID, "id", "", "show only the extension with this `ID`")
	flags.StringVar(&options.filter.Publisher, "publisher", "", "show only extensions whose publisher contains `TEXT`")
	flags.StringVar(&options.filter.Category, "category", "", "show only extensions in the category `NAME`")
	flags.Func("version", "show only this `VERSION`", parseInto(&options.filter.Version, extension.ParseVersion))
	flags.Var(newChoice(&options.status, "active", "withdrawn", "all"), "status", "show only versions with this `STATUS`: active (default), withdrawn or all")
	flags.Func("since", "show only versions published on or after this `DATE`", parseInto(&options.filter.Since, extension.ParseSince))
	flags.Func("until", "show only versions published on or before this `DATE`", parseInto(&options.filter.Until, extension.ParseUntil))
	flags.BoolVar(&options.selection.OnlyFitting, "compatible", false, "show only versions for your host and platform")
	addPreFlag(cmd, &options.selection.Pre)
	flags.BoolVar(&options.selection.AllVersions, "all-versions", false, "show every version, not only the newest")
	flags.IntVar(&options.page, "page", 1, "show only page `N` of the results")
	flags.IntVar(&options.pageSize, "page-size", 10, "show `N` results per page (default 10)")
	_ = cmd.RegisterFlagCompletionFunc("id", a.completePublished(namesOnly)) // the flag exists
	return cmd
}

func (a *app) query(ctx context.Context, options queryOptions) error {
	a.useRememberedHost()
	if options.page < 1 || options.pageSize < 1 {
		return failure.Usage.Errorf("--page and --page-size must be 1 or more").WithHint("leave both out to see every match")
	}
	if until := options.filter.Until; !until.IsZero() && until.Before(options.filter.Since) {
		return failure.Usage.Errorf("--until is before --since, so nothing can match").WithHint("swap the two dates")
	}
	client, err := a.remote()
	if err != nil {
		return err
	}
	rules := a.policy()
	options.selection.Policy, options.selection.Withdrawn = rules, options.status != "active"
	// Whoever names a version wants to see it, even if it is a pre-release.
	options.selection.Pre = options.selection.Pre || !options.filter.Version.IsZero()
	options.filter.Platforms = options.platform.OS
	found, err := client.SearchNewest(ctx, options.filter, options.enough())
	if err != nil {
		return err
	}
	// A registry filters by the operating system only.
	found = slices.DeleteFunc(found, func(release *extension.Release) bool { return !options.platform.Runs(release) })
	// Pages are cut here and not by the registry, since the selection changes what is on each.
	matches := options.selection.Pick(found)
	shown := matches
	if options.paged {
		shown = pageOf(matches, options.page, options.pageSize)
	}
	installed := a.installedVersions(ctx)
	rows, table := []queryRow{}, ui.NewTable("ID", "NAME", "VERSION", "PUBLISHER", "DESCRIPTION")
	for _, release := range shown {
		row := a.queryRowOf(release)
		row.Installed = jsondoc.OrNull(installed[release.ID])
		rows = append(rows, row)
		description := ui.Plain.Text(release.Description)
		if release.Withdrawn {
			description = ui.Red.Text(strings.TrimSpace("(withdrawn) " + release.Description))
		} else if !rules.Fits(release) {
			description = ui.Yellow.Text(strings.TrimSpace("(incompatible) " + release.Description))
		}
		table.Add(ui.Plain.Text(release.ID), ui.Plain.Text(otherName(release)), ui.Plain.Text(release.Version.String()),
			ui.Plain.Text(release.Publisher), description)
	}
	if len(shown) > 0 {
		a.ui.PrintTable(table)
	}
	switch {
	case len(shown) < len(matches):
		a.ui.Note("Page %d of %d; %d in all", options.page, (len(matches)-1)/options.pageSize+1, len(matches))
	case len(found) == 0:
		a.ui.Note("No extension matches")
	case len(matches) == 0:
		a.ui.Note("Every match is withdrawn, incompatible or a pre-release (see --status and --pre)")
	}
	return a.ui.SetDocument(struct {
		Extensions []queryRow `json:"extensions"`
		Total      int        `json:"total"`
	}{rows, len(matches)})
}

// installedVersions returns the version of each installed extension by its id, which only the JSON shows.
// A search is of use without them, so a folder that cannot be read gets a warning.
func (a *app) installedVersions(ctx context.Context) map[string]string {
	if !a.ui.JSON {
		return nil
	}
	installed, err := a.catalog(ctx)
	if err != nil {
		a.ui.Warn("cannot tell what is installed: %v", err)
		return nil
	}
	versions := map[string]string{}
	for _, entry := range installed.All() {
		versions[entry.ID] = entry.Version.String()
	}
	return versions
}

// enough returns a function that reports whether a release is one that the query would show. A registry that lists the newest
// first can stop there. It returns nil if every version is to be shown.
func (o queryOptions) enough() func(*extension.Release) bool {
	if o.selection.AllVersions {
		return nil
	}
	return func(release *extension.Release) bool {
		return o.platform.Runs(release) && len(o.selection.Pick([]*extension.Release{release})) > 0
	}
}

func (a *app) queryRowOf(release *extension.Release) queryRow {
	return queryRow{
		ID: release.ID, Name: release.Name, DisplayName: cmp.Or(release.DisplayName, release.Name), Version: release.Version.String(),
		Description: release.Description, Publisher: release.Publisher, Compatible: a.policy().Fits(release), Withdrawn: release.Withdrawn,
	}
}

// pageOf returns one page of releases, counted from 1.
func pageOf(releases []*extension.Release, number, size int) []*extension.Release {
	// Dividing, rather than multiplying, keeps a huge page number from overflowing.
	if number-1 > len(releases)/size {
		return nil
	}
	releases = releases[(number-1)*size:]
	return releases[:min(size, len(releases))]
}
