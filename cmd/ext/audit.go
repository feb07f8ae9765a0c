package main

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"ext/internal/base/failure"
	"ext/internal/base/jsondoc"
	"ext/internal/base/quantity"
	"ext/internal/base/redact"
	"ext/internal/config"
	"ext/internal/ui"
	"ext/internal/workspace"
)

type auditRow struct {
	ID        string       `json:"id"`
	Version   string       `json:"version"`
	Installed bool         `json:"installed"`
	Locked    bool         `json:"locked"`
	Findings  []findingRow `json:"findings"`
}

type findingRow struct {
	Kind    workspace.FindingKind `json:"kind"`
	Message string                `json:"message"`
	// Fix is a command line, or null if no command mends the finding.
	Fix *string `json:"fix"`
}

func (a *app) auditCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "audit",
		Short: "Report what is wrong with your extensions, and how to fix it",
		Long: `Check the installed extensions, and in a project those in ext.lock, against the
host, the trusted keys and what the registries say now. Nothing is changed.

  incompatible  the host cannot load it
  withdrawn     its publisher has withdrawn this version
  removed       its registry no longer lists this version
  untrusted     no trusted key has signed it
  blocked       it needs an extension for which there is no way out
  vulnerable    a NuGet feed has an advisory for it, or for one of its libraries
  deprecated    a NuGet feed advises against it, or against one of its libraries

Each finding comes with the command that fixes it, if there is one. You can run
the fixes in any order. In a project, run "ext sync" after them.

To preview an upgrade of the host, pass its next version with --host-version.

The exit code is 1 if there is a finding other than "deprecated", and 6 if a
registry cannot be reached.`,
		Example:           "  ext audit\n  ext audit --host-version 3.0   # what would break on host 3.0?",
		Args:              takes(0, 0),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	cmd.RunE = a.run(func(ctx context.Context, _ []string) error { return a.audit(ctx, settingsFlags(cmd)) })
	return cmd
}

// audit prints the findings. flags are added to each fix, so that it acts on the folder and the host that were audited.
func (a *app) audit(ctx context.Context, flags []string) error {
	if a.settings.Target.Host.IsZero() {
		// A fix may be `ext lock`, which would not go by a remembered version.
		if a.useRememberedHost(); !a.settings.Target.Host.IsZero() {
			flags = append(flags, "--host-version", a.settings.Target.Host.String())
		}
	}
	w, err := a.workspace(workspace.Mode{LockTimeout: defaultLockTimeout}, withPackages, nil)
	if err != nil {
		return err
	}
	audited, err := w.Audit(ctx)
	if err != nil {
		return err
	}
	rows := []auditRow{}
	for _, extension := range audited {
		rows = append(rows, a.showAudited(extension, flags))
	}
	if len(rows) == 0 {
		a.ui.Note("No extensions are installed in %s", a.settings.Layout.Dir)
	} else if a.settings.Offline {
		a.ui.Warn("ext is offline, so this report misses whatever a server has said since it was last asked")
	}
	if err := a.ui.SetDocument(extensionsDocument[auditRow]{rows}); err != nil {
		return err
	}
	return auditError(rows)
}

// showAudited prints one extension with its findings and their fixes, and returns the same for JSON.
func (a *app) showAudited(audited workspace.Audited, flags []string) auditRow {
	row := auditRow{audited.ID, audited.Version.String(), audited.Installed, audited.Locked, []findingRow{}}
	name := audited.String()
	if !audited.Installed {
		name += " (in ext.lock)"
	}
	if len(audited.Findings) == 0 {
		a.ui.Summary("%s: %s", name, ui.Green.Text("fine"))
		return row
	}
	a.ui.Printf("%s:", ui.Bold.Text(name))
	var fixes []string
	for _, finding := range audited.Findings {
		text, style, fix := finding.Text, ui.Red, ""
		if finding.Advice != "" {
			text = strings.TrimRight(text, ". ") + "; " + finding.Advice
		}
		if finding.Kind == workspace.Deprecated {
			style = ui.Yellow
		}
		if finding.Fix != nil {
			fix = commandLineOf(*finding.Fix, flags)
		}
		if fix != "" && !slices.Contains(fixes, fix) {
			fixes = append(fixes, fix)
		}
		a.ui.Printf("  %s %s", style.Text(fmt.Sprintf("%-13s", finding.Kind)), text)
		row.Findings = append(row.Findings, findingRow{finding.Kind, audited.String() + " " + text, jsondoc.OrNull(fix)})
	}
	for _, fix := range fixes {
		a.ui.Printf("  %s %s", ui.Cyan.Text(fmt.Sprintf("%-13s", "fix")), fix)
	}
	return row
}

// auditError returns an error if any extension has a finding other than a deprecation.
func auditError(rows []auditRow) error {
	count, hasFix, isProject := 0, false, false
	for _, row := range rows {
		if slices.ContainsFunc(row.Findings, func(f findingRow) bool { return f.Kind != workspace.Deprecated }) {
			count++
		}
		hasFix = hasFix || slices.ContainsFunc(row.Findings, func(f findingRow) bool { return f.Fix != nil })
		isProject = isProject || row.Locked
	}
	hint := "no command helps; uninstall what has no way out, or ask its publisher for a new version"
	switch {
	case count == 0:
		return nil
	case hasFix && isProject:
		hint = "run the fixes in any order, and then `ext sync`"
	case hasFix:
		hint = "run the fixes, in any order"
	}
	return failure.Failed.Errorf("found problems in %s", quantity.Count(count, "extension")).WithHint("%s", hint)
}

// settingsFlags returns the words of the flags that have changed a setting for this command, without the secrets of an address.
func settingsFlags(cmd *cobra.Command) (words []string) {
	settings := pflag.NewFlagSet("", pflag.ContinueOnError)
	config.AddFlags(settings)
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		list, isList := flag.Value.(pflag.SliceValue)
		switch name := "--" + flag.Name; {
		case settings.Lookup(flag.Name) == nil:
		case isList:
			for _, value := range list.GetSlice() {
				words = append(words, name, value)
			}
		case flag.NoOptDefVal != "":
			words = append(words, name+"="+flag.Value.String())
		default:
			words = append(words, name, redact.Result(flag.Value.String()))
		}
	})
	return words
}

// commandLineOf returns a command as it is typed into a shell. Its arguments come from a registry, and must stay arguments.
func commandLineOf(command workspace.Command, flags []string) string {
	words := slices.Concat(command.Args, flags)
	if slices.ContainsFunc(command.Args, func(arg string) bool { return strings.HasPrefix(arg, "-") }) {
		words = slices.Concat(flags, []string{"--"}, command.Args)
	}
	for i, word := range words {
		words[i] = workspace.QuoteArgument(word)
	}
	return strings.Join(append([]string{"ext", command.Name}, words...), " ")
}
