package resolve

import (
	"context"
	"errors"

	"ext/internal/extension"
	"ext/internal/remote"
)

// registry is the solver's view of the configured registries. Between the two it does three things: it tolerates the errors
// that only mean "not published", holds locked versions to their hashes, and shows what the inspections have found.
type registry struct {
	options     Options
	inspections *inspections
	// byURL holds the package at each URL that has been read. listedByURL holds, by id, those that the project lists.
	// They take the place of the registries' releases.
	byURL       map[string]*extension.Release
	listedByURL map[string][]*extension.Release
}

// Query implements deps.Provider.
func (r *registry) Query(ctx context.Context, name string, query extension.Query) (releases []*extension.Release, all bool, err error) {
	if listed := r.atAddresses(name); listed != nil {
		return r.inspections.viewAll(listed), true, nil
	}
	releases, all, err = r.options.Registry.Query(ctx, name, query)
	switch {
	case r.options.ServerOptional && errors.Is(err, remote.ErrNoServer):
		return nil, true, nil
	case errors.Is(err, remote.ErrAbsentOrDenied) && r.isInstalledFromElsewhere(name):
		// Otherwise one extension from a file would fail every update of all the others. It has no releases now,
		// so no later server takes it over either.
		r.options.Warn("the registry either has no %s or does not let you read it; it was not installed from there, so ext assumes that it is unpublished", name)
		return nil, true, nil
	case err != nil:
		return nil, false, err
	}
	return r.inspections.viewAll(r.options.Locked.WithLockedHashes(releases, r.options.Policy)), all, nil
}

// isInstalledFromElsewhere reports whether an extension is installed and did not come from a registry.
func (r *registry) isInstalledFromElsewhere(id string) bool {
	folder := r.options.Folder
	if folder == nil || folder.Get(id) == nil {
		return false
	}
	// An extension without a receipt was copied into the folder by someone else.
	receipt, err := folder.CurrentReceipt(folder.Get(id))
	return err == nil && (receipt == nil || receipt.Origin.Registry == "")
}
