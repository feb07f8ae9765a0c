package main

import (
	"context"
	"path/filepath"

	"github.com/spf13/cobra"

	"ext/internal/fetch"
	"ext/internal/workspace"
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
	cmd := &cobra.Command{
		Use:   "download SPEC...",
		Short: "Download packages without installing them",
		Long: `Download and verify packages without installing them. Each package is saved
under its name and version, such as report_1.2.0.zip.

To install on a machine without a network, add --with-deps. ext then also saves
the dependencies, their libraries and an index.json. Copy the folder to that
machine, and pass it to "ext install" with --server.`,
		Example: `  ext download report
  ext download report --with-deps --platform windows/amd64 -o usb`,
		SuggestFor:        []string{"fetch", "mirror"},
		Args:              takes(1, many),
		ValidArgsFunction: a.completePublished(namesOnly),
		RunE:              a.run(func(ctx context.Context, args []string) error { return a.download(ctx, mode, options, args) }),
	}
	cmd.Flags().StringVarP(&options.Dir, "output", "o", ".", "save the packages in `DIR` (default: the current folder)")
	cmd.Flags().BoolVar(&options.WithDependencies, "with-deps", false, "also save the dependencies and an index.json")
	addPreFlag(cmd, &mode.Pre)
	cmd.Flags().BoolVarP(&mode.DryRun, "dry-run", "n", false, "show what would be saved, without saving it")
	return cmd
}

func (a *app) download(ctx context.Context, mode workspace.Mode, options workspace.DownloadOptions, args []string) error {
	w, err := a.workspace(mode, withPackages, nil)
	if err != nil {
		return err
	}
	options.Index = a.registryOptions(registryLockTimeout)
	items, err := w.Download(ctx, args, options)
	for _, item := range items {
		if !mode.DryRun {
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
	if mode.DryRun {
		a.ui.Note(onlyThePlan)
	}
	return a.ui.SetDocument(extensionsDocument[downloadResult]{results})
}
