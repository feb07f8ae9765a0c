package main

import (
	"context"
	"path/filepath"

	"github.com/spf13/cobra"

	"ext/internal/base/quantity"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/fetch"
	"ext/internal/install"
	"ext/internal/publish"
	"ext/internal/workspace"
	"ext/internal/workspace/mirror"
)

type downloadOptions struct {
	dir           string
	withDeps, pre bool
}

type downloadResult struct {
	ID      string `json:"id"`
	Version string `json:"version"`
	Path    string `json:"path"`
	Hash    string `json:"hash"`
	Size    int64  `json:"size"`
}

func (a *app) downloadCommand() *cobra.Command {
	var options downloadOptions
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
		RunE:              a.run(func(ctx context.Context, args []string) error { return a.download(ctx, options, args) }),
	}
	cmd.Flags().StringVarP(&options.dir, "output", "o", ".", "save the packages in `DIR` (default: the current folder)")
	cmd.Flags().BoolVar(&options.withDeps, "with-deps", false, "also save the dependencies and an index.json")
	addPreFlag(cmd, &options.pre)
	cmd.Flags().BoolVarP(&a.dryRun, "dry-run", "n", false, "show what would be saved, without saving it")
	return cmd
}

func (a *app) download(ctx context.Context, options downloadOptions, args []string) error {
	items, err := a.chooseDownloads(ctx, options, args)
	if err == nil && !a.dryRun {
		err = a.saveDownloads(ctx, options, items)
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

func (a *app) chooseDownloads(ctx context.Context, options downloadOptions, args []string) ([]mirror.Item, error) {
	specs, err := workspace.ParseSpecs(args)
	if err != nil {
		return nil, err
	}
	planner, err := a.planner(options.pre)
	if err != nil {
		return nil, err
	}
	problem := deps.Problem{Verb: "download", Fit: planner.Target.Check, Pre: options.pre, Provided: install.Provided(planner.Host)}
	for _, spec := range specs {
		problem.Requests = append(problem.Requests, deps.Request{Requirement: spec})
	}
	resolver, err := a.libraries()
	if err != nil {
		return nil, err
	}
	registry, complete := resolver.Over(a.project().CurrentLock(a.ui).Enforce(planner.Registry)), resolver.Settle
	if options.withDeps {
		complete = resolver.WithLibraries
	}
	releases, err := complete(ctx, func() ([]*extension.Release, error) {
		if !options.withDeps || a.dryRun {
			return mirror.Resolve(ctx, registry, problem, options.withDeps)
		}
		fetcher, err := a.fetcher()
		if err != nil {
			return nil, err
		}
		return mirror.ResolveChecked(ctx, registry, problem, &fetch.ListingChecker{Fetcher: fetcher, Display: a.ui.Watch})
	})
	if err != nil {
		return nil, err
	}
	return mirror.AssignPaths(ctx, planner.Registry, releases, options.dir, install.NamingRules(planner.Target))
}

func (a *app) saveDownloads(ctx context.Context, options downloadOptions, items []mirror.Item) error {
	fetcher, err := a.fetcher()
	if err != nil {
		return err
	}
	// Without --with-deps the index stays as it is, and may well be some other program's file.
	indexed, err := publish.IndexedFiles(options.dir)
	if err != nil && options.withDeps {
		return err
	}
	err = mirror.Save(ctx, fetcher, items, indexed, a.ui.Watch)
	if err == nil && options.withDeps {
		err = a.indexDownloads(ctx, options.dir, items)
	}
	for _, item := range items {
		a.ui.End(item.Release.ID, item.Release.Name, err)
	}
	return err
}

func (a *app) indexDownloads(ctx context.Context, dir string, items []mirror.Item) error {
	folder, err := publish.Open(dir, a.registryOptions(registryLockTimeout))
	if err != nil {
		return err
	}
	releases := make([]*extension.Release, len(items))
	for i, item := range items {
		releases[i] = item.Release
	}
	skipped, err := folder.IndexDownloads(ctx, releases)
	if len(skipped) > 0 {
		a.ui.Warn("the new %s leaves out %s in the same folder, such as %s: %s",
			extension.IndexFile, quantity.Count(len(skipped), "other file"), skipped[0].File, skipped[0].Message)
	}
	return err
}
