package main

import (
	"context"
	"path/filepath"

	"github.com/spf13/cobra"

	"ext/internal/fetch"
	"ext/internal/workspace"
	"ext/internal/workspace/mirror"
)

type downloadResult struct {
	ID      string `json:"id"`
	Version string `json:"version"`
	Path    string `json:"path"`
	Hash    string `json:"hash"`
	Size    int64  `json:"size"`
}

func (a *app) downloadCommand() *cobra.Command {
	var mode workspace.Mode
	var options workspace.DownloadOptions
	var locked bool
	cmd := &cobra.Command{
		Use:   "download [SPEC...]",
		Short: "Download packages without installing them",
		Long: `Download and verify packages without installing them. Each package is saved
under its name and version, such as report_1.2.0.zip.

To install on a machine without a network, add --with-deps. ext then also saves
the dependencies, their libraries and an index.json. Copy the folder to that
machine, and pass it to "ext install" with --server.

For a project, use --locked instead. ext then saves exactly what ext.lock
records, with an index.json, for "ext sync --frozen --server DIR". It saves the
packages for the project's "platforms:", or for the one that --platform names.
With neither, it saves those for this machine.`,
		Example: `  ext download report
  ext download report --with-deps --platform windows/amd64 -o usb
  ext download --locked -o usb`,
		SuggestFor:        []string{"fetch", "mirror"},
		Args:              takesSpecsUnless("locked"),
		ValidArgsFunction: a.completePublished(namesOnly),
		RunE: a.run(func(ctx context.Context, args []string) error {
			w, err := a.workspace(mode, withPackages, nil)
			if err != nil {
				return err
			}
			options.Index = a.registryOptions(registryLockTimeout)
			if !locked {
				return a.showDownloads(w.Download(ctx, args, options))
			}
			if a.settings.PlatformIsGiven() {
				w.Project.Platforms = nil
			}
			return a.showDownloads(w.DownloadLocked(ctx, options))
		}),
	}
	cmd.Flags().StringVarP(&options.Dir, "output", "o", ".", "save the packages in `DIR` (default: the current folder)")
	cmd.Flags().BoolVar(&options.WithDependencies, "with-deps", false, "also save the dependencies and an index.json")
	cmd.Flags().BoolVar(&locked, "locked", false, "save what ext.lock records, and an index.json")
	addPreFlag(cmd, &mode.Pre)
	cmd.Flags().BoolVarP(&mode.DryRun, "dry-run", "n", false, "show what would be saved, without saving it")
	return cmd
}

// showDownloads prints the outcome of a download, which may have failed with err.
func (a *app) showDownloads(items []mirror.Item, err error) error {
	for _, item := range items {
		if !a.dryRun {
			a.ui.End(item.Release.ID, item.Release.Name, err)
		}
	}
	if err != nil {
		return err
	}
	results := []downloadResult{}
	for _, item := range items {
		path, err := filepath.Abs(item.Path)
		if err != nil {
			return err
		}
		results = append(results, downloadResult{item.Release.ID, item.Release.Version.String(), path, item.Release.Hash, item.Release.FileSize})
		a.ui.Summary("%s", item.Path)
		if item.Unverified {
			a.ui.Warn("%s", fetch.NoHashWarning(item.Release))
		}
	}
	if a.dryRun {
		a.ui.Note(onlyThePlan)
	}
	return a.ui.SetDocument(extensionsDocument[downloadResult]{results})
}
