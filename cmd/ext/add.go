package main

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"ext/internal/workspace"
)

// savedRow is what add or --save did to the settings file, or in a dry run would do.
type savedRow struct {
	File    string   `json:"file"`
	Added   []string `json:"added"`
	Removed []string `json:"removed"`
}

func (a *app) addCommand() *cobra.Command {
	var mode workspace.Mode
	var options workspace.InstallOptions
	var installed bool
	cmd := &cobra.Command{
		Use:   "add [SPEC|URL...]",
		Short: "Add extensions to ext.yaml and ext.lock, and install them",
		Long: `Add extensions to the "extensions:" list in ext.yaml, record their exact
versions in ext.lock, and install them. If any step fails, nothing is changed.

If you give no version, ext writes a range such as report@^1.2.0, which allows
the chosen version and any later 1.x. If the extension is already listed, give a
range to replace the listed one, or write report@latest to move to the newest
version.

For a package that is in no registry, give its URL. ext lists the URL, and locks
the package's id, version and hash. "ext lock --upgrade" reads it again. A URL
with a password or a signature is refused, because you commit both files.

To start a project from an existing extensions folder, pass --installed. ext
then lists the extensions that were installed by name, and locks the installed
versions. It changes no extension.

To remove an extension from the project, run "ext uninstall --save".`,
		Example: `  ext add report
  ext add "charts@~2.1" core@1.0.0
  ext add report@latest
  ext add https://example.com/releases/v1.2.0/report.zip
  ext add --installed`,
		SuggestFor:        []string{"require"},
		Args:              takesSpecsUnless("installed"),
		ValidArgsFunction: a.completePublished(namesOnly),
		RunE: a.run(func(ctx context.Context, args []string) error {
			if !installed {
				return a.add(ctx, mode, args, options)
			}
			report := a.newReport(mode, "The installed extensions are already listed and locked")
			return report.save(ctx, func(w workspace.Workspace) (workspace.SaveResult, error) { return w.AddInstalled(ctx) })
		}),
	}
	cmd.Flags().BoolVarP(&mode.Force, "force", "f", false, "reinstall if already installed, and move conflicting files to a backup")
	cmd.Flags().BoolVar(&options.Disabled, "disabled", false, `write "enabled: false" for the named extensions, so that every machine installs them disabled`)
	cmd.Flags().BoolVar(&installed, "installed", false, "add the extensions that were installed by name, at their installed versions")
	addHashFlag(cmd, &options.SHA256)
	for _, other := range []string{"disabled", "force", "sha256"} {
		cmd.MarkFlagsMutuallyExclusive("installed", other)
	}
	addPreFlag(cmd, &mode.Pre)
	addChangeFlags(cmd, &mode)
	return cmd
}

func (a *app) add(ctx context.Context, mode workspace.Mode, args []string, options workspace.InstallOptions) error {
	unchanged := "Already listed and installed; `ext add ID@latest` moves to the newest version"
	if workspace.AllLatest(args) {
		unchanged = alreadyNewest
	}
	return a.newReport(mode, unchanged).save(ctx, func(w workspace.Workspace) (workspace.SaveResult, error) { return w.Add(ctx, args, options) })
}

// save runs a command that edits the project's files along with the folder, and prints what it did to both.
// The JSON result gains the member "saved".
func (r *changeReport) save(ctx context.Context, call func(workspace.Workspace) (workspace.SaveResult, error)) error {
	if err := r.app.settings.CheckNoParentProject(); err != nil {
		return err
	}
	w, err := r.app.workspace(r.mode, withPackages, r)
	if err != nil {
		return err
	}
	result, err := call(w)
	if err != nil {
		return r.print(ctx, result.Result, err)
	}
	r.showSaved(result)
	if len(result.Added)+len(result.Removed)+len(result.Disabled) > 0 || result.Lock.Written {
		r.unchanged = ""
		if r.mode.DryRun {
			r.unchanged = onlyThePlan
		}
	}
	return cmp.Or(r.print(ctx, result.Result, nil), r.ui.SetDocument(struct {
		*changeReport
		Saved savedRow `json:"saved"`
	}{r, savedRow{result.File, emptyIfNil(result.Added), emptyIfNil(result.Removed)}}))
}

// showSaved says what happened to the settings file and the lock file.
func (r *changeReport) showSaved(result workspace.SaveResult) {
	file := shortPath(result.File)
	if result.Created {
		file = "a new " + file
	}
	add, change, remove, mark := "Added", "Changed", "Removed", "Marked"
	if r.mode.DryRun {
		add, change, remove, mark = "Would add", "Would change", "Would remove", "Would mark"
	}
	removed := slices.Clone(result.Removed)
	for _, item := range result.Added {
		name := item[:max(strings.LastIndexByte(item, '@'), 0)]
		if i := slices.IndexFunc(removed, func(old string) bool { return old == name || strings.HasPrefix(old, name+"@") }); i >= 0 {
			r.ui.Note("%s %s to %s in %s", change, removed[i], item, file)
			removed = slices.Delete(removed, i, i+1)
		} else {
			r.ui.Note("%s %s to %s", add, item, file)
		}
	}
	for _, item := range removed {
		r.ui.Note("%s %s from %s", remove, item, file)
	}
	for _, id := range result.Disabled {
		r.ui.Note("%s %s as disabled in %s", mark, id, file)
	}
	if result.Lock.Written {
		r.app.noteLockFile(*result.Lock)
	}
}
