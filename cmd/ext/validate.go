package main

import (
	"context"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"ext/internal/base/failure"
	"ext/internal/base/quantity"
	"ext/internal/catalog"
	"ext/internal/format"
	"ext/internal/host"
	"ext/internal/ui"
)

type validateRow struct {
	Path     string   `json:"path"`
	ID       string   `json:"id"`
	Version  string   `json:"version"`
	Valid    bool     `json:"valid"`
	Faults   []string `json:"faults"`
	Warnings []string `json:"warnings"`
}

type packagesDocument[Row any] struct {
	Packages []Row `json:"packages"`
}

func (a *app) validateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "validate [DIR|FILE...]",
		Short: "Check a source folder or a package for errors",
		Long: `Check a source folder, a package or an add-in's manifest as "ext install" would,
and list all faults at once. If there is a fault, the exit code is 5. Without
arguments, the current folder is checked.

ext also warns about misspelled manifest keys, and about anything that would
fail on another operating system or in the GeneralUpdate client.

If a registry is set, ext looks up the dependencies there. With --host-dir, it
also checks extension classes and add-ins against the host's rules.

If you pass --platform, --host-version, --framework or --trusted-key, it is also
a fault if the package would not install with that flag.`,
		Example: `  ext validate report
  ext validate dist/report_1.2.0.zip --host-dir /opt/editor`,
		SuggestFor: []string{"lint"},
		Args:       takesPaths(many),
	}
	cmd.RunE = a.run(func(ctx context.Context, args []string) error {
		return a.validate(ctx, onlyPackages(args), cmd.Flags())
	})
	return cmd
}

func (a *app) validate(ctx context.Context, paths []string, flags *pflag.FlagSet) error {
	paths, err := a.orCurrentFolder("validate", paths)
	if err != nil {
		return err
	}
	applyHostRules, err := a.hostRules()
	if err != nil {
		return err
	}
	named, err := a.namedPolicy(flags)
	if err != nil {
		return err
	}
	var reports []*format.Report
	for _, path := range paths {
		report, err := format.Validate(ctx, path, a.archiveOptions())
		if err == nil {
			err = applyHostRules(ctx, path, report)
		}
		if err == nil {
			err = a.applyPolicy(ctx, named, path, report)
		}
		if err != nil {
			return err
		}
		reports = append(reports, report)
	}
	a.warnOfNeighbours(ctx, reports)
	var rows []validateRow
	faults := 0
	// Where the packages will be published is not known yet.
	warnings := packageWarnings{app: a, mayUseClient: a.settings.Host.Kind.IsZero()}
	for i, report := range reports {
		report.Warnings = warnings.warn(paths[i], report.Warnings)
		rows = append(rows, a.showReport(paths[i], report))
		faults += len(report.Faults)
	}
	warnings.finish()
	if err := a.ui.SetDocument(packagesDocument[validateRow]{rows}); err != nil {
		return err
	}
	if faults == 0 {
		return nil
	}
	return failure.Integrity.Errorf("found %s", quantity.Count(faults, "fault")).WithHint("correct what is listed, and validate again")
}

// hostRules returns a function that adds to a package's report what the host would refuse in it. The function does nothing if
// host.dir is not set.
func (a *app) hostRules() (func(ctx context.Context, path string, report *format.Report) error, error) {
	if a.settings.Host.Dir == "" {
		return func(context.Context, string, *format.Report) error { return nil }, nil
	}
	application, err := host.New(a.scanSettings(), a.settings.Layout.Dir)
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context, path string, report *format.Report) error {
		own := *report
		_, err := a.examineCatalog(ctx, func(installed *catalog.Catalog) (foundFault bool, err error) {
			*report = own
			err = application.Validate(ctx, path, a.archiveOptions(), host.AddinSetup(a.settings.Host.Dir, installed, a.settings.Target), report)
			return len(report.Faults) > len(own.Faults) || len(report.Warnings) > len(own.Warnings), err
		})
		return err
	}, nil
}

// showReport prints one package's faults, and returns its findings for the JSON document.
func (a *app) showReport(path string, report *format.Report) validateRow {
	// The lists are never nil, so that JSON shows an empty one as [].
	row := validateRow{
		Path: path, Valid: len(report.Faults) == 0,
		Faults: append([]string{}, report.Faults...), Warnings: append([]string{}, report.Warnings...),
	}
	if m := report.Release; m != nil {
		row.ID, row.Version = m.ID, m.Version.String()
	}
	for _, fault := range report.Faults {
		a.ui.Printf("%s: %s", ui.Red.Text(path), fault)
	}
	if row.Valid {
		a.ui.Summary("%s: %s %s is valid", ui.Green.Text(path), row.ID, row.Version)
	}
	return row
}
