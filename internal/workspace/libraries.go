package workspace

import (
	"context"
	"errors"
	"sync"

	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/fetch"
	"ext/internal/install"
	"ext/internal/lockfile"
	"ext/internal/platform"
	"ext/internal/resolve/libraries"
)

// NewLibraries returns the resolver of private libraries for one command. It holds them to the hashes of the project's lock file.
func NewLibraries(fetcher fetch.Fetcher, target platform.Target, project Project, reporter Reporter) *libraries.Resolver {
	locked := sync.OnceValue(func() *lockfile.File {
		if project.SettingsFile == "" {
			return nil
		}
		file, _ := lockfile.Read(project.LockPath()) // The command has reported a file that cannot be read.
		return file
	})
	return libraries.New(libraries.Options{
		Fetcher: fetcher, Target: target, Display: reporter.Watch, Warn: reporter.Warn,
		LockedHash: func(library *extension.Release) string { return locked().LibraryHash(library) },
	})
}

// mustPlanAgain reports whether a plan failed only because a package differs from its listing, which is now corrected.
func mustPlanAgain(err error, corrections *deps.Corrections) bool {
	return corrections.Learn(err) || errors.Is(err, libraries.ErrSolveAgain)
}

// prefetch starts on a release that the plan will probably hold, unless its files depend on libraries that are yet to be resolved.
func (f *openFolder) prefetch(release *extension.Release) {
	if !f.libraries.Handles(release) {
		f.session.Prefetch(release)
	}
}

// addLibraries resolves and downloads the libraries of the extensions that a plan brings.
func (w Workspace) addLibraries(ctx context.Context, plan *install.Plan) error {
	changes := plan.Unresolved()
	packages := make([]libraries.Package, len(changes))
	for i, change := range changes {
		packages[i] = libraries.Package{Release: change.To, Origin: change.Origin, AtHand: change.AtHand(), Reuse: !w.options.Force}
	}
	releases, failed, err := w.libraries.ResolveAll(ctx, packages)
	if failed >= 0 {
		return install.FailureOf(changes[failed].ID(), err)
	}
	for i, release := range releases {
		changes[i].To = release
	}
	return err
}

// recordInstalled lets later installs take the packages of an applied plan from the cache, although their feed gives no hashes.
func (w Workspace) recordInstalled(plan *install.Plan) {
	for _, change := range plan.Unresolved() {
		for _, release := range append(change.To.Libraries.Releases(), change.To) {
			w.options.Fetcher.Remote.RecordInstalled(release)
		}
	}
}

// examineDirect takes the libraries out of what a package file needs, before the solver looks for them as extensions.
func (w Workspace) examineDirect(ctx context.Context, direct *fetch.DirectPackage) error {
	release, err := w.libraries.Examine(ctx, libraries.Package{Release: direct.Release, AtHand: &direct.Package}, nil)
	if err != nil && !errors.Is(err, libraries.ErrSolveAgain) {
		return err
	}
	direct.Release = release
	return nil
}

// resolveWithLibraries resolves the project, and then the libraries of each locked package that does not have them yet.
func (w Workspace) resolveWithLibraries(ctx context.Context, project lockfile.Project, previous *lockfile.File,
	mayMove func(id string) bool) (*lockfile.File, error) {
	project.View = w.libraries.View
	for {
		locked, err := w.resolveChecked(ctx, project, previous, mayMove)
		if err != nil {
			return nil, err
		}
		var packages []libraries.Package
		for _, entry := range locked.Extensions {
			for _, release := range entry.Packages {
				packages = append(packages, libraries.Package{Release: release})
			}
		}
		releases, _, err := w.libraries.ResolveAll(ctx, packages)
		if errors.Is(err, libraries.ErrSolveAgain) {
			continue
		}
		if err != nil {
			return nil, err
		}
		for i, release := range releases {
			*packages[i].Release = *release
		}
		return locked, nil
	}
}
