package workspace

import (
	"context"
	"errors"
	"sync"

	"ext/internal/catalog"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/remote"
)

// AllowUnpublished returns a registry for which a denial that may only mean "absent" is no error, if the extension is
// installed and did not come from a registry. Otherwise one extension from a file would fail every update of all the others.
// Such an extension then has no releases, so no later server takes it over either.
func AllowUnpublished(registry deps.Provider, installed *catalog.Catalog, reporter Reporter) deps.Provider {
	return &lenientRegistry{registry: registry, installed: installed, reporter: reporter}
}

type lenientRegistry struct {
	registry  deps.Provider
	installed *catalog.Catalog
	reporter  Reporter
	// warned holds the ids that have had their warning.
	warned sync.Map
}

func (r *lenientRegistry) Releases(ctx context.Context, name string) ([]*extension.Release, error) {
	releases, err := r.registry.Releases(ctx, name)
	if r.isUnpublished(name, err) {
		r.warnOnce(name)
		return nil, nil
	}
	return releases, err
}

func (r *lenientRegistry) NewestReleases(ctx context.Context, name string, wanted extension.Wanted, count int) ([]*extension.Release, bool, error) {
	releases, all, err := deps.NewestReleases(ctx, r.registry, name, wanted, count)
	if r.isUnpublished(name, err) {
		r.warnOnce(name)
		return nil, true, nil
	}
	return releases, all, err
}

func (r *lenientRegistry) isUnpublished(name string, err error) bool {
	if !errors.Is(err, remote.ErrAbsentOrDenied) {
		return false
	}
	entry := r.installed.Get(name)
	if entry == nil {
		return false
	}
	// An extension without a receipt was copied into the folder by someone else.
	receipt, err := r.installed.CurrentReceipt(entry)
	return err == nil && (receipt == nil || receipt.Origin.Registry == "")
}

func (r *lenientRegistry) warnOnce(id string) {
	if _, before := r.warned.LoadOrStore(id, true); !before {
		r.reporter.Warn("the registry either has no %s or does not let you read it; it was not installed from there, so ext assumes that it is unpublished", id)
	}
}
