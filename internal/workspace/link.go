package workspace

import (
	"context"

	"ext/internal/base/failure"
	"ext/internal/install"
)

// Link links source folders into the extensions folder, and installs their dependencies.
func (w Workspace) Link(ctx context.Context, dirs []string, disabled bool) (Result, error) {
	if len(w.options.Fetcher.Keys) > 0 {
		return Result{}, failure.Integrity.Errorf("a linked folder has no signature, and trusted_keys requires one").
			WithHint("develop with a settings file that has no trusted_keys, and name it with --config")
	}
	requests := make([]install.Request, len(dirs))
	for i, dir := range dirs {
		source, err := w.options.Layout.ReadLinkSource(dir)
		if err != nil {
			return Result{}, err
		}
		requests[i] = install.LinkRequest(source)
	}
	w.planner.Registry = w.registryFor(nil)
	return w.run(ctx, operation{
		requests: func(planner install.Planner) (install.Planner, []install.Request) { return planner, requests },
		plan: func(ctx context.Context, planner install.Planner, requests []install.Request) (*install.Plan, error) {
			return planner.Link(ctx, requests, disabled)
		},
	})
}
