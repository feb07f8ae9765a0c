package main

import (
	"path/filepath"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"ext/internal/base/failure"
	"ext/internal/config"
	"ext/internal/extension"
	"ext/internal/format"
)

func (a *app) newCommand() *cobra.Command {
	var id string
	cmd := &cobra.Command{
		Use:   "new NAME",
		Short: "Create the source folder of a new extension",
		Long: `Create the source folder of a new extension, with a manifest.json, a README.md
and an .extignore. You can then try it with "ext install --link" and build a
package with "ext pack".

NAME may be a path, whose last part becomes the extension's name. Files that are
already in the folder are kept.

With --host-version, the extension requires at least that version of the host.
With --platform, it runs only on that platform.`,
		Example: `  ext new report
  ext new src/report --id acme.report --host-version 2.1`,
		SuggestFor:        []string{"create", "generate", "scaffold"},
		Args:              takes(1, 1),
		ValidArgsFunction: completeFolders,
	}
	cmd.RunE = a.runPlain(func(args []string) error { return a.scaffold(args[0], id, cmd.Flags()) })
	cmd.Flags().StringVar(&id, "id", "", "the extension's `ID` (default: the folder's name)")
	return cmd
}

func (a *app) scaffold(dir, id string, flags *pflag.FlagSet) error {
	target, err := config.NamedPlatform(flags)
	if err != nil {
		return err
	}
	minHost := flags.Lookup("host-version").Value.String()
	if _, err := extension.ParseVersion(minHost); err != nil && minHost != "" {
		return failure.Usage.Errorf("--host-version: %w", err).WithHint("give the oldest version of the application that the extension runs in")
	}
	id, err = format.Scaffold(dir, id, minHost, target)
	if err != nil {
		return err
	}
	a.ui.Summary("Created %s %s in %s", id, format.StarterVersion, dir)
	a.ui.Note("Add its files, try it with `ext install --link %[1]s`, and build a package with `ext pack %[1]s`", quotedWord(dir))
	path, err := filepath.Abs(dir)
	if err != nil {
		return err
	}
	return a.ui.SetDocument(struct {
		ID      string `json:"id"`
		Version string `json:"version"`
		Path    string `json:"path"`
	}{id, format.StarterVersion, path})
}
