package main

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"ext/internal/base/jsondoc"
	"ext/internal/base/quantity"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/policy"
	"ext/internal/signature"
	"ext/internal/ui"
	"ext/internal/workspace"
)

// infoDocument is the JSON result of info. Its top-level fields are those of the featured release.
type infoDocument struct {
	queryRow
	License      string   `json:"license"`
	Categories   []string `json:"categories"`
	Dependencies []string `json:"dependencies"`
	Installed    *listRow `json:"installed"`
	// Signer is the id of the key that the installed version's signature names. It is null without one.
	Signer *string `json:"signer"`
	// Framework and Libraries are those of the installed version, if it has private libraries.
	Framework string       `json:"framework,omitempty"`
	Libraries []libraryRow `json:"libraries"`
	// Withdrawn is null unless the registry no longer offers the installed version.
	Withdrawn *withdrawnRow `json:"withdrawn"`
	Versions  []versionRow  `json:"versions"`
	// Readme is set only with --readme.
	Readme *string `json:"readme,omitempty"`
}

// versionRow is one published release. A version that is built for several platforms has one for each.
type versionRow struct {
	Version         string    `json:"version"`
	Platforms       []string  `json:"platforms"`
	Architectures   []string  `json:"architectures"`
	MinHostVersion  string    `json:"minHostVersion"`
	MaxHostVersion  string    `json:"maxHostVersion"`
	Dependencies    []string  `json:"dependencies"`
	Size            int64     `json:"size"`
	Hash            string    `json:"hash"`
	Released        time.Time `json:"released,omitzero"`
	Signed          bool      `json:"signed"`
	Signer          string    `json:"signer,omitempty"`
	PreRelease      bool      `json:"preRelease"`
	Withdrawn       bool      `json:"withdrawn"`
	WithdrawnReason string    `json:"withdrawnReason,omitempty"`
	Compatible      bool      `json:"compatible"`
	// Reason says why it is not compatible.
	Reason string `json:"reason"`

	// onlyOn lists the platforms for the table. It is empty for a package that runs everywhere.
	onlyOn []string
}

func (a *app) infoCommand() *cobra.Command {
	var readme bool
	cmd := &cobra.Command{
		Use:   "info ID",
		Short: "Show an extension's details and versions",
		Long: `Show an extension's details, its libraries and its published versions, and
whether it is installed and who signed it. If a version is not compatible with
your host or platform, the reason is shown next to it.

With --readme, print the README of the newest version, or of the one that you
name. ext downloads and verifies the package for that, and installs nothing.`,
		Example:           "  ext info report\n  ext info report@1.1.0\n  ext info report --readme",
		SuggestFor:        []string{"show", "view", "describe", "versions"},
		Args:              takes(1, 1),
		ValidArgsFunction: a.completeDescribable,
		RunE:              a.run(func(ctx context.Context, args []string) error { return a.info(ctx, args, readme) }),
	}
	cmd.Flags().BoolVar(&readme, "readme", false, "print the package's README as plain text")
	return cmd
}

func (a *app) info(ctx context.Context, args []string, readme bool) error {
	a.useRememberedHost()
	specs, err := workspace.ParseSpecs(args)
	if err != nil {
		return err
	}
	installed, err := a.catalog(ctx)
	if err != nil {
		return err
	}
	client, err := a.remote()
	if err != nil {
		return err
	}
	found, err := workspace.Describe(ctx, client, installed, a.policy(), a.ui, specs[0])
	if err != nil {
		return err
	}
	entry, featured := found.Installed, found.Featured
	doc := infoDocument{
		queryRow: a.queryRowOf(featured), License: featured.License, Categories: emptyIfNil(featured.Categories),
		Dependencies: requirementTexts(featured), Versions: []versionRow{},
	}
	state := "no"
	if entry != nil {
		unmet := a.unmetFinder(installed)(entry)
		doc.Installed = new(a.listRowOf(installed, entry, unmet))
		notes := append(a.statusOf(installed, entry), unmetNotes(unmet)...)
		if entry.Damage != catalog.Undamaged {
			notes = append(notes, "with a damaged manifest")
		}
		if entry.Disabled {
			notes = append(notes, "disabled")
		}
		if doc.Signer = jsondoc.OrNull(signature.SignerOf(entry.Signature)); doc.Signer != nil {
			notes = append(notes, "signed with key "+*doc.Signer)
		}
		a.warnIfUntrusted(installed, entry)
		state = strings.Join(append([]string{entry.Version.String() + " in " + installed.Path(entry)}, notes...), ", ")
	}
	for _, release := range found.Releases {
		doc.Versions = append(doc.Versions, a.versionRowOf(release))
	}
	libraries, err := installedLibraries(installed, entry)
	if err != nil {
		return err
	}
	doc.Libraries = emptyIfNil(libraryRowsOf(libraries))
	if libraries != nil {
		doc.Framework = libraries.Framework
	}
	if readme {
		if doc.Readme, err = a.showReadme(ctx, installed, found); err != nil {
			return err
		}
	} else {
		a.showMetadata(featured, platformsOfVersion(featured, found.Releases), state)
		a.showInstalledLibraries(doc.Libraries, doc.Framework)
		a.showVersions(doc.Versions)
	}
	if found.Withdrawal != nil {
		doc.Withdrawn = new(withdrawnRowOf(*found.Withdrawal))
		a.ui.Warn("the installed %s", found.Withdrawal.String())
	}
	return a.ui.SetDocument(doc)
}

// showReadme prints the README of the featured release without anything that a terminal would obey, and returns the same text.
func (a *app) showReadme(ctx context.Context, installed *catalog.Catalog, found workspace.Description) (*string, error) {
	w, err := a.workspace(workspace.Mode{}, withPackages, nil)
	if err != nil {
		return nil, err
	}
	text, err := w.Readme(ctx, installed, found)
	if err != nil {
		return nil, err
	}
	lines := ui.CleanLines(text)
	a.ui.PrintLines(lines)
	var clean strings.Builder
	for _, line := range lines {
		clean.WriteString(line.String() + "\n")
	}
	return new(clean.String()), nil
}

// warnIfUntrusted says so if no trusted key covers an installed extension. Keys that cannot be read are only a warning too.
func (a *app) warnIfUntrusted(installed *catalog.Catalog, entry *catalog.Entry) {
	keys, err := a.settings.TrustedKeys()
	if err != nil {
		a.ui.Warn("%v", err)
	} else if err := (policy.Policy{Keys: keys}).Check(policy.InFolder(installed, entry), policy.Signer).Refusal(entry.Release); err != nil {
		a.ui.Warn("the installed %v", err)
	}
}

func (a *app) versionRowOf(release *extension.Release) versionRow {
	row := versionRow{
		Version: release.Version.String(), Platforms: release.Platforms.Names(), Architectures: emptyIfNil(release.Arch),
		MinHostVersion: release.MinHost, MaxHostVersion: release.MaxHost, Dependencies: requirementTexts(release), Size: release.FileSize, Hash: release.Hash,
		Released: release.ReleaseDate, Signed: release.Signature != "", Signer: signature.SignerOf(release.Signature),
		PreRelease: release.IsPreRelease(), Withdrawn: release.Withdrawn, Compatible: true,
	}
	if release.PlatformLabel() != "" {
		row.onlyOn = release.PlatformNames()
	}
	if release.Withdrawn {
		row.WithdrawnReason = release.WithdrawnReason
	}
	if err := a.policy().Misfit(release); err != nil {
		row.Compatible, row.Reason = false, err.Error()
	}
	return row
}

// showMetadata prints the metadata of a release, without the fields that are empty.
func (a *app) showMetadata(release *extension.Release, platforms []string, installed string) {
	a.ui.Printf("%s", ui.Bold.Text(release.String()))
	names := slices.DeleteFunc([]string{release.Name, release.DisplayName}, func(name string) bool { return name == "" || name == release.ID })
	table := &ui.Table{Indent: 2, Wrap: true}
	for _, field := range []struct{ label, value string }{
		{"Name", strings.Join(slices.Compact(names), ", ")}, {"About", release.Description},
		{"Publisher", release.Publisher}, {"License", release.License}, {"Categories", strings.Join(release.Categories, ", ")},
		{"Platforms", strings.Join(platforms, ", ")}, {"Host", hostRange(release.MinHost, release.MaxHost)},
		{"Frameworks", strings.Join(release.Frameworks, ", ")}, {"Needs", strings.Join(requirementTexts(release), ", ")},
		{"Libraries", a.listedLibraries(release)}, {"Installed", installed},
	} {
		if field.value != "" {
			table.Add(ui.Dim.Text(field.label), ui.Plain.Text(field.value))
		}
	}
	a.ui.PrintTable(table)
}

// platformsOfVersion lists the platforms that a release, or any other offered package of its version, runs on.
func platformsOfVersion(release *extension.Release, published []*extension.Release) []string {
	var names []string
	for _, other := range append([]*extension.Release{release}, published...) {
		if other.IsSameBuild(release) && other.Withdrawn == release.Withdrawn {
			names = append(names, slices.DeleteFunc(other.PlatformNames(), func(name string) bool { return slices.Contains(names, name) })...)
		}
	}
	return names
}

func hostRange(lowest, highest string) string {
	switch {
	case lowest != "" && highest != "":
		return lowest + " to " + highest
	case lowest != "":
		return lowest + " or newer"
	case highest != "":
		return highest + " or older"
	}
	return ""
}

// showVersions prints a row for each package. It names their platforms unless they all run everywhere.
func (a *app) showVersions(versions []versionRow) {
	if len(versions) == 0 {
		return
	}
	table := ui.NewTable("VERSION", "RELEASED", "SIZE", "NOTES")
	showPlatforms := slices.ContainsFunc(versions, func(v versionRow) bool { return len(v.onlyOn) > 0 })
	if showPlatforms {
		table = ui.NewTable("VERSION", "PLATFORMS", "RELEASED", "SIZE", "NOTES")
	}
	table.Wrap = true
	for _, v := range versions {
		var released, size string
		if !v.Released.IsZero() {
			released = v.Released.Format(time.DateOnly)
		}
		if v.Size > 0 {
			size = quantity.Size(v.Size)
		}
		style := ui.Plain
		if !v.Compatible || v.Withdrawn {
			style = ui.Yellow
		}
		cells := []ui.Text{ui.Plain.Text(v.Version), ui.Plain.Text(released), ui.Plain.Text(size), style.Text(v.notes())}
		if showPlatforms {
			cells = slices.Insert(cells, 1, ui.Plain.Text(cmp.Or(strings.Join(v.onlyOn, ", "), "all")))
		}
		table.Add(cells...)
	}
	a.ui.Printf("")
	a.ui.PrintTable(table)
}

func (v versionRow) notes() string {
	var notes []string
	note := func(applies bool, text string) {
		if applies {
			notes = append(notes, text)
		}
	}
	note(v.Withdrawn, strings.TrimSuffix("withdrawn: "+v.WithdrawnReason, ": "))
	note(v.PreRelease, "pre-release")
	note(v.Signed, strings.TrimSuffix("signed with key "+v.Signer, " with key "))
	note(!v.Compatible, v.Reason)
	note(v.Compatible && len(v.Dependencies) > 0, "needs "+strings.Join(v.Dependencies, ", "))
	return strings.Join(notes, "; ")
}
