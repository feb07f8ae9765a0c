package main

import (
	"context"

	"github.com/spf13/cobra"

	"ext/internal/base/failure"
	"ext/internal/workspace"
)

const alreadyNewest = "Already at the newest compatible version"

func (a *app) installCommand() *cobra.Command {
	var mode workspace.Mode
	var options workspace.InstallOptions
	var link, save bool
	cmd := &cobra.Command{
		Use:   "install SPEC|FILE|URL...",
		Short: "Install extensions and their dependencies",
		Long: `Install extensions and their dependencies from a registry, a package file or a
URL. A SPEC is an extension's id with an optional version or range, such as
report or "report@^1.2". See "ext help specs".

If the installed version already matches the spec, ext keeps it and does not
contact the registry. To get a newer version, name that version, write
report@latest, or run "ext update". If the extension or one of its dependencies
was installed for another platform, framework or host version, ext replaces it
with what fits, or warns that it cannot.

Use --link while you develop an extension. It links your source folder into the
extensions folder, so the host sees your edits without another install. ext
never changes or deletes a file in a linked folder.`,
		Example: `  ext install report
  ext install report@1.2.0 "charts@^2"
  ext install ./report_1.2.0.zip
  ext install --link ./report
  ext install https://example.com/report_1.2.0.zip --sha256 9f86d0...`,
		SuggestFor: []string{"get", "i"},
		Args:       takes(1, many),
		ValidArgsFunction: func(cmd *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
			if link {
				return completeFolders(cmd, args, typed)
			}
			return a.completePublished(orFiles)(cmd, args, typed)
		},
		RunE: a.run(func(ctx context.Context, args []string) error {
			if save && link {
				return failure.Usage.Errorf("a linked folder exists only on this machine, so ext.yaml cannot list it").WithHint("leave out --save")
			}
			if save {
				return a.add(ctx, mode, args, options)
			}
			unchanged := "Already installed; `ext update` looks for newer versions"
			if link {
				unchanged = "Already linked"
			} else if workspace.AllLatest(args) {
				unchanged = alreadyNewest
			}
			return a.newReport(mode, unchanged).change(ctx, withPackages, func(w workspace.Workspace) (workspace.Result, error) {
				if link {
					return w.Link(ctx, args, options.Disabled)
				}
				return w.Install(ctx, args, options)
			})
		}),
	}
	cmd.Flags().BoolVarP(&mode.Force, "force", "f", false, "reinstall if already installed, and move conflicting files to a backup")
	cmd.Flags().BoolVar(&options.Disabled, "disabled", false, "install the named extensions, but leave them disabled")
	cmd.Flags().BoolVar(&link, "link", false, "link source folders instead of installing packages, for development")
	cmd.Flags().BoolVar(&save, "save", false, `also add the extensions to ext.yaml and ext.lock, as "ext add" does`)
	addHashFlag(cmd, &options.SHA256)
	cmd.MarkFlagsMutuallyExclusive("link", "sha256")
	addResolveFlags(cmd, &mode)
	addChangeFlags(cmd, &mode)
	addDownloadOnlyFlag(cmd, &mode)
	return cmd
}

func addHashFlag(cmd *cobra.Command, hash *string) {
	cmd.Flags().Var((*hashFlag)(hash), "sha256", "require this SHA-256 `HASH`; only for a single file or URL")
}
