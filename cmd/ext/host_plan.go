package main

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"ext/internal/base/failure"
	"ext/internal/catalog"
	"ext/internal/host"
	"ext/internal/host/loadplan"
	"ext/internal/platform"
	"ext/internal/ui"
)

type hostPlanOptions struct {
	capability, culture, rid string
	check                    bool
}

func (a *app) hostPlanCommand() *cobra.Command {
	var options hostPlanOptions
	cmd := &cobra.Command{
		Use:   "plan",
		Short: "Show the load order, and which copy of each library is used",
		Long: `Show which extensions the host will load and in what order, why it will skip the
others, and which copy of each library they will use. --verbose adds the paths.

The output of --json has everything that a host needs to load the extensions.`,
		Example: `  ext host plan --host-dir /opt/app
  ext host plan --check --host-version 3.0   # will all load in host 3.0?
  ext host plan --platform windows --rid win-x86 --culture ja-JP --json`,
		Args:              takes(0, 0),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              a.run(func(ctx context.Context, _ []string) error { return a.hostPlan(ctx, options) }),
	}
	flags := cmd.Flags()
	flags.StringVar(&options.capability, "capability", "", "show only extensions with the capability `NAME`, such as Theme")
	flags.StringVar(&options.culture, "culture", "", "also list the resource assemblies for a `CULTURE`, such as ja-JP")
	flags.StringVar(&options.rid, "rid", "", "choose files for this .NET runtime `ID`, such as win-x64 (default: from the platform)")
	flags.BoolVar(&options.check, "check", false, "exit with code 4 if the host would skip an enabled extension")
	_ = cmd.RegisterFlagCompletionFunc("rid", cobra.FixedCompletions([]string{ // the flag exists
		"win-x64", "win-x86", "win-arm64", "linux-x64", "linux-arm64", "linux-musl-x64", "linux-musl-arm64", "osx-x64", "osx-arm64",
	}, noFiles))
	return cmd
}

func (a *app) hostPlan(ctx context.Context, options hostPlanOptions) error {
	a.useRememberedHost()
	s := a.settings
	input := loadplan.Input{
		Host: a.scanSettings(), Libraries: loadplan.Policy(s.Host.Libraries), Target: s.Target, RID: s.Target.RID(),
		Culture: options.culture, Capability: options.capability,
	}
	if options.rid != "" {
		rid, err := platform.ParseRID(options.rid)
		if err != nil {
			return failure.Usage.Errorf("--rid: %w", err).WithHint("leave it out to get %s", s.Target.RID())
		}
		input.RID = rid
	}
	// This only checks that the host's folder exists.
	if _, err := a.host(); err != nil {
		return err
	}
	var plan *loadplan.Plan
	_, err := a.examineCatalog(ctx, func(installed *catalog.Catalog) (foundFault bool, err error) {
		plan, err = host.LoadPlan(input, installed)
		return err == nil && len(plan.Blocked())+len(plan.Warnings) > 0, err
	})
	if err != nil {
		return err
	}
	if err := a.ui.SetDocument(plan); err != nil {
		return err
	}
	a.showLoadPlan(plan, options)
	a.warnOfAll(plan.Warnings)
	if blocked := plan.Blocked(); options.check && len(blocked) > 0 {
		return failure.Unresolvable.Errorf("these extensions are enabled, but the host would skip them: %s", strings.Join(blocked, ", ")).WithIDs(blocked...).
			WithHint("fix the problem that the plan shows for each extension, or disable the extension")
	}
	return nil
}

func (a *app) showLoadPlan(plan *loadplan.Plan, options hostPlanOptions) {
	for i, e := range plan.Extensions {
		title, notes := e.ID, e.Capabilities
		if e.Version != nil {
			title += " " + *e.Version
		}
		if e.BuiltIn {
			notes = append([]string{"built in"}, notes...)
		}
		if len(notes) == 0 {
			a.ui.Printf("%d. %s", i+1, ui.Bold.Text(title))
		} else {
			a.ui.Printf("%d. %s %s", i+1, ui.Bold.Text(title), ui.Dim.Text("("+strings.Join(notes, ", ")+")"))
		}
		if !e.BuiltIn || a.ui.Verbose {
			a.showLibraries(e.Libraries)
		}
	}
	if len(plan.Skipped) > 0 {
		a.showSkipped(plan.Skipped)
	}
	if len(plan.Extensions) == 0 && options.capability != "" {
		a.ui.Note("No extension that loads has the capability %s", options.capability)
	} else if len(plan.Extensions) == 0 {
		a.ui.Note("No extension will load")
	}
	if a.settings.Host.Dir == "" {
		a.ui.Note("Without --host-dir, the host's own extensions and libraries are left out")
	}
}

// showLibraries says of each library whose copy the extension gets, and why.
func (a *app) showLibraries(libraries []loadplan.Library) {
	table := ui.NewTable()
	table.Indent, table.Wrap = 3, true
	for _, library := range libraries {
		version := string(library.Kind)
		if library.Kind == loadplan.Managed {
			version = *library.Version
		}
		from := ui.Plain.Text("own")
		switch library.From {
		case loadplan.FromHost:
			from = ui.Cyan.Text("host")
		case loadplan.FromShared:
			from = ui.Yellow.Text("shared")
		}
		row := []ui.Text{ui.Plain.Text(library.Name), ui.Plain.Text(version), from, ui.Dim.Text(library.Reason)}
		if a.ui.Verbose {
			// A table would cut the path, which people copy.
			a.ui.Printf("   %s %s (%s: %s)\n     %s", row[0], row[1], row[2], row[3], library.Path)
		} else {
			table.Add(row...)
		}
	}
	a.ui.PrintTable(table)
}

func (a *app) showSkipped(skipped []loadplan.Skip) {
	a.ui.Printf("%s", ui.Bold.Text("Skipped"))
	table := ui.NewTable()
	table.Indent, table.Wrap = 3, true
	for _, skip := range skipped {
		style := ui.Red
		if skip.Reason == loadplan.Disabled {
			style = ui.Yellow
		}
		table.Add(ui.Plain.Text(skip.ID), style.Text(string(skip.Reason)), ui.Plain.Text(skip.Message))
	}
	a.ui.PrintTable(table)
}
