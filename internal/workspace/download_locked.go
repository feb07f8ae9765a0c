package workspace

import (
	"context"
	"slices"

	"ext/internal/extension"
	"ext/internal/install"
	"ext/internal/lockfile"
	"ext/internal/platform"
	"ext/internal/remote"
	"ext/internal/workspace/mirror"
)

// DownloadLocked saves the packages that the lock file has for the project's platforms, with their libraries and an index, so that
// `sync --frozen` can use the folder as its registry. A project that lists no platforms gets those for the one in use.
// No version is chosen here, so a version is saved even if it has been withdrawn since.
func (w Workspace) DownloadLocked(ctx context.Context, options DownloadOptions) ([]mirror.Item, error) {
	project, err := w.lockProject(w.Project.Current())
	if err != nil {
		return nil, err
	}
	locked, err := lockfile.Read(project.Path)
	if err != nil {
		return nil, err
	}
	targets := project.Platforms
	if len(targets) == 0 {
		targets = platform.List{w.Policy.Target}
	}
	var releases, libraries []*extension.Release
	var systems extension.Platforms
	for _, target := range targets {
		packages, err := project.PackagesFor(locked, target)
		if err != nil {
			return nil, err
		}
		for _, release := range packages {
			releases, libraries = append(releases, release), append(libraries, release.Libraries.Releases()...)
		}
		systems |= install.NamingRules(target)
	}
	// The new index passes each withdrawal on, since the site has no other way to learn of it.
	for _, withdrawal := range w.findWithdrawals(ctx, (*remote.Client).AskBriefly, withoutRepeats(slices.Clone(releases))) {
		release := withdrawal.Entry.Release
		release.Withdrawn, release.WithdrawnReason = true, withdrawal.Reason
		w.Reporter.Warn("%s", withdrawal.Warning())
	}
	siblings := func(release *extension.Release) ([]*extension.Release, error) {
		if entry := locked.Entry(release.ID); entry != nil {
			return entry.Packages, nil
		}
		return nil, nil
	}
	items, err := mirror.AssignPaths(withoutRepeats(slices.Concat(releases, libraries)), siblings, options.Dir, systems)
	if err != nil {
		return nil, err
	}
	w.Reporter.Note("Taking the packages for %s from %s", targets, lockfile.FileName)
	options.WithDependencies = true
	return items, withLockHint(w.saveDownloads(ctx, items, options), locked)
}
