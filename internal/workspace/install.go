package workspace

import (
	"context"
	"slices"

	"ext/internal/base/failure"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/fetch"
	"ext/internal/host/generalupdate"
	"ext/internal/install"
	"ext/internal/policy"
	"ext/internal/resolve"
)

// InstallOptions apply to the extensions that an install names, not to their dependencies.
type InstallOptions struct {
	// SHA256 is the hash that the one file or URL among the arguments must have. It may be empty.
	SHA256   string
	Disabled bool
}

// Install installs specs, package files and URLs with their dependencies. With Force, it reinstalls the named ones.
func (w Workspace) Install(ctx context.Context, args []string, options InstallOptions) (Result, error) {
	// URLs are downloaded before the folder is locked, so that a slow server keeps no other command waiting.
	requests, err := w.readRequests(ctx, args, options.SHA256)
	if err != nil {
		return Result{}, err
	}
	result, err := w.installRequests(ctx, resolve.Problem{Requests: requests, Reinstall: w.Force}, func(planner install.Planner, solution *resolve.Solution) (*install.Plan, error) {
		return planner.Install(solution, install.InstallOptions{Disabled: options.Disabled})
	})
	// Asking again for what is installed shows its entries again.
	result.addNotebookEntries(w.Kind, requests)
	return result, err
}

// Link links source folders into the extensions folder, and installs their dependencies.
func (w Workspace) Link(ctx context.Context, dirs []string, disabled bool) (Result, error) {
	requests := make([]resolve.Request, len(dirs))
	for i, dir := range dirs {
		source, err := w.Layout.ReadLinkSource(dir)
		if err != nil {
			return Result{}, err
		}
		if len(w.Policy.Check(policy.Subject{Release: source.Release, Package: &policy.Package{}}, policy.Signer)) > 0 {
			return Result{}, failure.Integrity.Errorf("a linked folder has no signature, and trusted_keys requires one").
				WithHint("develop with a settings file that has no trusted_keys, and name it with --config")
		}
		requests[i] = resolve.Request{
			Requirement: extension.Requirement{ID: source.Release.ID},
			Given:       &fetch.DirectPackage{Release: source.Release, Origin: catalog.Origin{Link: source.Dir}},
		}
	}
	result, err := w.installRequests(ctx, resolve.Problem{Requests: requests, Reinstall: true}, func(planner install.Planner, solution *resolve.Solution) (*install.Plan, error) {
		return planner.Link(solution, disabled)
	})
	if err == nil && w.Kind.Name == "" {
		result.warn(generalupdate.LinkWarning(w.Layout.Dir))
	}
	return result, err
}

// installRequests opens the folder, solves a problem as an install does, and applies the plan that is made of the solution.
func (w Workspace) installRequests(ctx context.Context, problem resolve.Problem,
	plan func(install.Planner, *resolve.Solution) (*install.Plan, error)) (Result, error) {
	return withFolder(ctx, w.reusingFeedPackages(), func(f *openFolder) (Result, error) {
		options := f.resolverOptions()
		options.ServerOptional = allGiven(problem.Requests)
		resolver := resolve.New(ctx, options)
		defer resolver.Close()
		return f.runRequests(ctx, resolution{problem, resolver.Install, func(solution *resolve.Solution) (*install.Plan, error) {
			return plan(f.planner, solution)
		}})
	})
}

// reusingFeedPackages lets the cache serve a feed's package that was installed before, unless --force asks for a fresh copy.
// A command that writes the lock file does not use it, since a locked hash should come from the feed itself.
func (w Workspace) reusingFeedPackages() Workspace {
	w.Fetcher.Reuse = !w.Force
	return w
}

// allGiven reports whether every request is a file or a URL, so that no server need be configured.
// One that could not be read counts as such.
func allGiven(requests []resolve.Request) bool {
	return !slices.ContainsFunc(requests, func(request resolve.Request) bool { return request.Given == nil && request.Err == nil })
}
