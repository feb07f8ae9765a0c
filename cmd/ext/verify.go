package main

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"ext/internal/base/failure"
	"ext/internal/base/quantity"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/host/generalupdate"
	"ext/internal/policy"
	"ext/internal/ui"
	"ext/internal/workspace"
)

type verifyRow struct {
	ID      string         `json:"id"`
	Version string         `json:"version"`
	Status  catalog.Health `json:"status"`
	Changed []string       `json:"changed"`
	Missing []string       `json:"missing"`
	Added   []string       `json:"added"`
	Kept    []string       `json:"kept"`
	// DroppedKeys are the package's keys that its installed manifest has lost.
	DroppedKeys []string   `json:"droppedKeys"`
	Unmet       []unmetRow `json:"unmet"`
	// Untrusted says why no trusted key covers the version. It is null if one does, or if there are none.
	Untrusted *string `json:"untrusted"`
}

func (a *app) verifyCommand() *cobra.Command {
	var mode workspace.Mode
	var repair bool
	cmd := &cobra.Command{
		Use:   "verify [ID...]",
		Short: "Check installed extensions for changed or missing files",
		Long: `Compare the installed files with the hashes that ext recorded when it installed
them. If a file is changed or missing, the exit code is 5. So it is if
trusted_keys is set and none of those keys has signed an installed version.
Without arguments, all extensions are checked.

These are reported too, but do not make the command fail:

  - files that you added, and files that the "keep" setting lists
  - extensions that ext did not install
  - dependencies that are missing or have the wrong version
  - manifest keys that the GeneralUpdate client dropped`,
		Example:           "  ext verify\n  ext verify report --repair",
		SuggestFor:        []string{"check", "doctor"},
		ValidArgsFunction: a.completeInstalled(anyEntry),
		RunE: a.run(func(ctx context.Context, args []string) error {
			if repair {
				return a.repair(ctx, mode, args)
			}
			a.lockTimeout = mode.LockTimeout
			return a.verify(ctx, args)
		}),
	}
	cmd.Flags().BoolVar(&repair, "repair", false, "reinstall the same version of each damaged extension, and restore dropped manifest keys")
	addChangeFlags(cmd, &mode)
	return cmd
}

func (a *app) verify(ctx context.Context, names []string) error {
	keys, err := a.settings.TrustedKeys()
	if err != nil {
		return err
	}
	var results []*catalog.Verification
	installed, err := a.examineCatalog(ctx, func(installed *catalog.Catalog) (foundFault bool, err error) {
		results, err = generalupdate.Verify(ctx, installed, names, a.settings.Keep, a.archiveOptions())
		return slices.ContainsFunc(results, func(v *catalog.Verification) bool {
			return (v.Health != catalog.Intact && v.Health != catalog.Linked) || len(v.Added)+len(v.DroppedKeys) > 0
		}), err
	})
	if installed != nil {
		workspace.WarnOfProblems(a.ui, installed)
	}
	if err != nil {
		return err
	}
	rows := a.showVerifications(installed, results, policy.Policy{Keys: keys})
	if err := a.ui.SetDocument(extensionsDocument[verifyRow]{rows}); err != nil {
		return err
	}
	if slices.ContainsFunc(results, func(v *catalog.Verification) bool { return len(v.DroppedKeys) > 0 }) {
		a.ui.Note("GeneralUpdate drops the keys that it does not know from every manifest; `ext verify --repair` restores them")
	}
	for _, leftover := range installed.Leftovers {
		if len(names) == 0 && installed.GetAny(leftover.ID) == nil {
			a.ui.Note("Another program uninstalled %s and left its files in %s; `ext uninstall %s` removes them", leftover.ID, installed.Path(leftover), leftover.ID)
		}
	}
	var broken []string
	for _, result := range results {
		if files := slices.Concat(result.Changed, result.Missing); len(files) > 1 {
			broken = append(broken, result.Entry.ID+" ("+files[0]+" and "+quantity.Count(len(files)-1, "other file")+")")
		} else if len(files) == 1 {
			broken = append(broken, result.Entry.ID+" ("+files[0]+")")
		}
	}
	if len(broken) > 0 {
		return failure.Integrity.Errorf("files are changed or missing in %s", strings.Join(broken, ", ")).
			WithHint("`ext verify --repair` reinstalls the same versions, and saves the changed files; list your own edits under keep: in ext.yaml")
	}
	if len(results) == 0 {
		a.ui.Note("No extensions are installed in %s", installed.Layout.Dir)
	}
	return untrustedError(rows)
}

// untrustedError names the extensions that no trusted key covers, or returns nil.
func untrustedError(rows []verifyRow) error {
	var names []string
	for _, row := range rows {
		// A damaged extension fails for that, and its repair checks the signature anew.
		if row.Untrusted != nil && row.Status != catalog.Broken {
			names = append(names, row.ID+" "+row.Version)
		}
	}
	if len(names) == 0 {
		return nil
	}
	const mostShown = 10
	return failure.Integrity.Errorf("no trusted key covers %s", quantity.List(names, " and ", mostShown)).
		WithHint("once a trusted key has signed the same version, `ext sync` or `ext install ID@VERSION` takes that signature; otherwise update or uninstall it")
}

// repair prints how the extensions differ from their receipts, reinstalls the damaged ones, and prints those changes. Its JSON
// holds both the findings and the changes.
func (a *app) repair(ctx context.Context, mode workspace.Mode, names []string) error {
	report := a.newReport(mode, "Nothing to repair")
	w, err := a.workspace(mode, withPackages, report)
	if err != nil {
		return err
	}
	rows := []verifyRow{}
	result, err := w.Repair(ctx, names, func(installed *catalog.Catalog, results []*catalog.Verification) {
		rows = a.showVerifications(installed, results, w.Policy)
	})
	err = report.print(ctx, result, err)
	return cmp.Or(err, a.ui.SetDocument(struct {
		*changeReport
		Extensions []verifyRow `json:"extensions"`
	}{report, rows}), untrustedError(rows))
}

// showVerifications prints each extension with the files that differ from its receipt, and returns the same for JSON.
func (a *app) showVerifications(installed *catalog.Catalog, results []*catalog.Verification, rules policy.Policy) []verifyRow {
	rows, unmetOf := []verifyRow{}, a.unmetFinder(installed)
	for _, v := range results {
		unmet := unmetOf(v.Entry)
		var untrusted *string
		if err := rules.Check(policy.InFolder(installed, v.Entry), policy.Signer).Err(); err != nil {
			untrusted = new(err.Error())
		}
		rows = append(rows, verifyRow{v.Entry.ID, v.Entry.Version.String(), v.Health,
			emptyIfNil(v.Changed), emptyIfNil(v.Missing), emptyIfNil(v.Added), emptyIfNil(v.Kept), emptyIfNil(v.DroppedKeys), unmetRows(unmet), untrusted})
		switch {
		case v.Health == catalog.Broken:
			a.ui.Printf("%s: %s", v.Entry, ui.Red.Text("damaged"))
		case untrusted != nil:
			a.ui.Printf("%s: %s", v.Entry, ui.Red.Text("untrusted; it "+*untrusted))
		case v.Health == catalog.Linked:
			a.ui.Summary("%s: %s", v.Entry, ui.Dim.Text("not checked; it is linked to its source folder"))
		case v.Health == catalog.NoReceipt:
			a.ui.Printf("%s: %s", v.Entry, ui.Yellow.Text("not checked; it has no receipt, so ext did not put it into this folder"))
		case v.Health == catalog.StaleReceipt:
			a.ui.Printf("%s: %s", v.Entry, ui.Yellow.Text("not checked; its receipt is stale, from before another program updated it"))
		case len(v.DroppedKeys)+len(unmet) > 0:
			a.ui.Printf("%s: %s", v.Entry, ui.Yellow.Text("its files are ok, but it may not load"))
		case len(v.Added) > 0 || !a.ui.Quiet:
			a.ui.Printf("%s: %s", v.Entry, ui.Green.Text("ok"))
		}
		a.showFiles(ui.Red.Text("changed"), v.Changed)
		a.showFiles(ui.Red.Text("missing"), v.Missing)
		a.showFiles(ui.Yellow.Text("added  "), v.Added)
		if !a.ui.Quiet {
			a.showFiles(ui.Dim.Text("kept   "), v.Kept)
		}
		if len(v.DroppedKeys) > 0 {
			a.ui.Printf("  %s  %s, from %s", ui.Yellow.Text("dropped"), strings.Join(v.DroppedKeys, ", "), extension.ManifestFile)
		}
		for _, requirement := range unmet {
			a.ui.Printf("  %s  %s", ui.Red.Text("unmet  "), requirement)
		}
		if len(unmet) > 0 {
			a.noteUnmet(v.Entry)
		}
	}
	return rows
}

// showFiles prints the first files of a list, or with --verbose all.
func (a *app) showFiles(label ui.Text, files []string) {
	const shown = 20
	for i, file := range files {
		if i == shown && !a.ui.Verbose {
			a.ui.Printf("  %s  and %d more; --verbose lists all", label, len(files)-shown)
			return
		}
		a.ui.Printf("  %s  %s", label, file)
	}
}
