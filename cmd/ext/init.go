package main

import (
	"cmp"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/config"
)

func (a *app) initCommand() *cobra.Command {
	var force bool
	cmd := &cobra.Command{
		Use:   "init",
		Short: "Create an ext.yaml settings file",
		Long: `Create an ext.yaml in the current folder, with comments that explain the most
common settings. The settings that you give as flags, such as --server,
--host-version or --trusted-key, are written into it.`,
		Example:           "  ext init --server https://example.com/Extension --host-version 2.1.0",
		Args:              takes(0, 0),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	cmd.RunE = a.runPlain(func([]string) error { return a.writeStarter(cmd.Root().PersistentFlags(), force) })
	cmd.Flags().BoolVarP(&force, "force", "f", false, "overwrite an existing settings file")
	cmd.Flags().BoolVarP(&a.dryRun, "dry-run", "n", false, "print the file instead of writing it")
	return cmd
}

// writeStarter writes a new settings file from the flags, or prints it in a dry run. It does not load the settings, so that it
// can replace a file that is broken.
func (a *app) writeStarter(flags *pflag.FlagSet, force bool) error {
	path := cmp.Or(config.NamedFile(flags), config.FileIn("."), config.FileName)
	content, err := config.Starter(flags, path)
	if err != nil {
		return err
	}
	// A link to a file that does not exist yet has nothing to overwrite.
	_, err = os.Stat(path)
	present := err == nil
	if disk.IsAbsent(err) {
		err = nil
	}
	switch {
	case err != nil:
	case a.dryRun && !a.ui.JSON:
		_, err = a.ui.Stdout().Write(content)
	case a.dryRun:
	case present && !force:
		err = failure.Failed.Errorf("%s exists already", path).WithHint("edit it, or pass --force to replace it")
	default:
		err = disk.Disk{}.MkdirAll(filepath.Dir(path))
		if err == nil {
			err = disk.WriteUserFile(path, content)
		}
		if err == nil {
			a.ui.Summary("Wrote %s", path)
			a.ui.Note("Check the server setting in it, and then try `ext query`")
		}
	}
	if err != nil {
		return err
	}
	return a.ui.SetDocument(pathDocument{path})
}
