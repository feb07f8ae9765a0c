package main

import (
	"cmp"
	"context"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"ext/internal/base/failure"
	"ext/internal/base/quantity"
	"ext/internal/host/classes"
	"ext/internal/ui"
)

func (a *app) hostScanCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "scan PATH...",
		Short: "Find and validate the extension classes in DLLs",
		Long: `Find the extension classes in DLLs, and validate them as the host would. PATH is
a DLL or a folder; subfolders are not searched. If there is a fault, the exit
code is 5.

With --host-dir, ext also checks that the DLLs were built for a compatible
version of the host's contract assembly, which defines its extension API.`,
		Example: "  ext host scan bin/Release --host-dir /opt/app",
		Args:    takes(1, many),
		RunE:    a.run(func(_ context.Context, paths []string) error { return a.hostScan(paths) }),
	}
}

func (a *app) hostScan(paths []string) error {
	scanner, err := classes.New(a.scanSettings())
	if err != nil {
		return err
	}
	result, err := scanner.Scan(paths...)
	if err != nil {
		return err
	}
	if err := a.ui.SetDocument(result); err != nil {
		return err
	}
	for _, found := range result.Extensions {
		a.showClass(found)
	}
	for _, problem := range result.Problems {
		a.ui.Printf("%s: %s", filepath.Base(problem.Path), ui.Red.Text(problem.Message))
	}
	a.warnOfAll(result.Warnings)
	faults, settings := result.Faults(), scanner.Settings()
	switch {
	case len(result.Extensions) == 0 && len(faults) == 0:
		a.ui.Note("No class there has %s and implements %s of %s", settings.Marker, settings.Interface, settings.Contract)
	case len(result.Extensions) > 0 && !scanner.HostHasContract():
		a.ui.Note("The contract's version was not checked: that needs a --host-dir with %s.dll", settings.Contract)
	}
	if len(faults) == 0 {
		return nil
	}
	if len(faults) > 1 {
		faults[0] += ", and " + quantity.Count(len(faults)-1, "more fault")
	}
	return failure.Integrity.Errorf("%s", faults[0]).WithHint("a host would refuse these; correct them and build again")
}

func (a *app) showClass(found classes.Extension) {
	result := ui.Green.Text("ok")
	if len(found.Faults) > 0 {
		result = ui.Red.Text(quantity.Count(len(found.Faults), "fault"))
	}
	a.ui.Printf("%s: %s", ui.Bold.Text(found.Where()), result)
	table := ui.NewTable()
	table.Indent, table.Wrap = 2, true
	table.AddPlain("id", literalText(found.ID))
	table.AddPlain("name", literalText(found.Name))
	table.AddPlain("version", literalText(found.Version))
	table.AddPlain("capabilities", cmp.Or(strings.Join(found.Capabilities, ", "), "(none)"))
	for _, fault := range found.Faults {
		table.Add(ui.Red.Text(string(fault.Code)), ui.Plain.Text("it "+fault.Detail))
	}
	a.ui.PrintTable(table)
}

// literalText returns the id, name or version of a class for display. value is nil if only running the class's code would tell
// it.
func literalText(value *string) string {
	if value == nil {
		return "(computed)"
	}
	return cmp.Or(strings.TrimSpace(*value), "(empty)")
}

func (a *app) warnOfAll(warnings []string) {
	for _, warning := range warnings {
		a.ui.Warn("%s", warning)
	}
}
