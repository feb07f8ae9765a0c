package install

import (
	"context"

	"golang.org/x/sync/errgroup"

	"ext/internal/base/progress"
)

// Size returns the bytes of the packages that a change needs, its libraries included, as far as they are known.
func (c Change) Size() int64 {
	if !c.needsPackage() {
		return 0
	}
	size := c.To.FileSize
	for _, library := range c.To.Libraries.Installed() {
		size += library.FileSize
	}
	return size
}

// Download fetches the packages of a plan into the cache, and checks their hashes and signatures. It does not touch the folder.
func (e Environment) Download(ctx context.Context, plan *Plan) error {
	group, ctx := errgroup.WithContext(ctx)
	var meters []*progress.Meter
	for _, change := range plan.Changes {
		if !change.needsPackage() {
			continue
		}
		meter := progress.NewMeter(change.To.ID, change.To.Name, change.To.FileSize)
		meters = append(meters, meter)
		group.Go(func() error {
			_, err := e.Fetcher.Fetch(ctx, change.To, change.Origin, meter)
			if err == nil {
				_, err = e.Fetcher.FetchLibraries(ctx, change.To, meter)
			}
			return FailureOf(change.ID(), err)
		})
	}
	defer e.Reporter.Watch(meters)()
	return group.Wait()
}
