package resolve

import (
	"context"
	"slices"

	"golang.org/x/sync/errgroup"

	"ext/internal/base/redact"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/lockfile"
)

// Identify returns the function that looks up the packages of a merge conflict in a registry.
func Identify(ctx context.Context, registry deps.Provider) lockfile.Identify {
	return func(disputed []*extension.Release, ids []string) ([]*extension.Release, error) {
		found := make([]*extension.Release, len(disputed))
		err := inParallel(ctx, len(disputed), func(ctx context.Context, i int) error {
			listed, err := deps.ReleasesOfVersion(ctx, registry, disputed[i].ID, disputed[i].Version.WithoutBuild())
			found[i] = findPackage(listed, disputed[i])
			return err
		})
		if err != nil || !slices.Contains(found, nil) {
			return found, err
		}
		// Some package is not what its lines say, and may be any version of any extension in the file.
		listings := make([][]*extension.Release, len(ids))
		err = inParallel(ctx, len(ids), func(ctx context.Context, i int) (err error) {
			listings[i], _, err = registry.Query(ctx, ids[i], extension.Query{})
			return err
		})
		all := slices.Concat(listings...)
		for i, written := range disputed {
			if found[i] == nil {
				found[i] = findPackage(all, written)
			}
		}
		return found, err
	}
}

// findPackage returns the one listed release that has the hash of a written package, or that has no hash and the same
// address. The result is ready to be locked, and is nil if there is no such release.
func findPackage(listed []*extension.Release, written *extension.Release) *extension.Release {
	matching := slices.DeleteFunc(slices.Clone(listed), func(release *extension.Release) bool {
		return release.Hash != written.Hash && (release.Hash != "" || redact.URL(release.DownloadURL) != written.DownloadURL)
	})
	if len(matching) != 1 {
		return nil
	}
	found := *matching[0]
	found.Hash, found.Withdrawn, found.WithdrawnReason = written.Hash, false, ""
	if found.ID == written.ID && written.Source != "" {
		found.Source = written.Source
	}
	return &found
}

// inParallel makes count lookups, a bounded number at a time, and starts no more after the first error.
func inParallel(ctx context.Context, count int, lookUp func(ctx context.Context, i int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(queriesAtOnce)
	for i := range count {
		group.Go(func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			return lookUp(ctx, i)
		})
	}
	return group.Wait()
}
