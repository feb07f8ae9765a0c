package workspace

import (
	"context"
	"slices"

	"ext/internal/base/quantity"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/install"
	"ext/internal/publish"
	"ext/internal/resolve"
	"ext/internal/workspace/mirror"
)

// DownloadOptions say what Download saves, and where.
type DownloadOptions struct {
	Dir string
	// WithDependencies also saves the dependencies, their libraries and an index, so that Dir serves as a registry.
	WithDependencies bool
	// Index is how that index is written.
	Index publish.Options
}

// Download saves the packages that the specs resolve to, without installing them. A dry run only chooses them.
// If saving fails, the items are returned beside the error.
func (w Workspace) Download(ctx context.Context, args []string, options DownloadOptions) ([]mirror.Item, error) {
	specs, err := ParseSpecs(args)
	if err != nil {
		return nil, err
	}
	releases, err := w.chooseDownloads(ctx, specs, options.WithDependencies)
	if err != nil {
		return nil, err
	}
	siblings := func(release *extension.Release) ([]*extension.Release, error) {
		return deps.ReleasesOfVersion(ctx, w.Fetcher.Remote, release.ID, release.Version)
	}
	items, err := mirror.AssignPaths(releases, siblings, options.Dir, install.NamingRules(w.Policy.Target))
	if err != nil {
		return nil, err
	}
	return items, w.saveDownloads(ctx, items, options)
}

// saveDownloads saves the items, and with their dependencies also an index. A dry run only checks that the index can be added to.
func (w Workspace) saveDownloads(ctx context.Context, items []mirror.Item, options DownloadOptions) error {
	// Without dependencies the index stays as it is, and may well be some other program's file.
	indexed, err := publish.IndexedFiles(options.Dir)
	if err != nil && options.WithDependencies {
		return err
	}
	if w.DryRun {
		return nil
	}
	if err := mirror.Save(ctx, w.Fetcher, items, indexed, w.Reporter.Watch); err != nil || !options.WithDependencies {
		return err
	}
	return w.indexDownloads(ctx, options, items)
}

// chooseDownloads resolves the specs, and returns each package once, the libraries last.
// Without dependencies each spec is resolved on its own, so that several versions of one extension can be had.
func (w Workspace) chooseDownloads(ctx context.Context, specs []extension.Requirement, withDependencies bool) ([]*extension.Release, error) {
	locked, err := w.Project.readLockFile()
	if err != nil {
		w.Reporter.Warn("%v", err) // Only its hashes are used.
	}
	options, solve := w.resolverOptionsFor(nil, locked), (*resolve.Resolver).Solve
	problem := resolve.Problem{Verb: "download"}
	for _, spec := range specs {
		problem.Requests = append(problem.Requests, resolve.Request{Requirement: spec})
	}
	if !withDependencies {
		options.Inspectors, solve = w.reportingInspectors(), (*resolve.Resolver).SolveEach
		problem.Available = func(extension.Requirement) bool { return true }
	}
	resolver := resolve.New(ctx, options)
	defer resolver.Close()
	solution, err := solve(resolver, ctx, problem)
	if err != nil {
		return nil, err
	}
	releases := solution.Releases()
	for _, choice := range solution.Choices {
		if withDependencies {
			releases = append(releases, choice.Libraries.Releases()...)
		}
	}
	return withoutRepeats(releases), nil
}

// withoutRepeats keeps the first release of each package.
func withoutRepeats(releases []*extension.Release) []*extension.Release {
	seen := map[string]bool{}
	return slices.DeleteFunc(releases, func(release *extension.Release) bool {
		name := release.String() + " " + release.Hash
		isRepeated := seen[name]
		seen[name] = true
		return isRepeated
	})
}

// indexDownloads adds the saved items to the folder's index.
func (w Workspace) indexDownloads(ctx context.Context, options DownloadOptions, items []mirror.Item) error {
	folder, err := publish.Open(options.Dir, options.Index)
	if err != nil {
		return err
	}
	releases := make([]*extension.Release, len(items))
	for i, item := range items {
		releases[i] = item.Release
	}
	skipped, err := folder.IndexDownloads(ctx, releases)
	if len(skipped) > 0 {
		w.Reporter.Warn("the new %s leaves out %s in the same folder, such as %s: %s",
			extension.IndexFile, quantity.Count(len(skipped), "other file"), skipped[0].File, skipped[0].Message)
	}
	return err
}
