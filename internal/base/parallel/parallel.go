// Package parallel spreads the work on a long list of files over the machine's cores.
package parallel

import (
	"context"
	"errors"
	"runtime"

	"golang.org/x/sync/errgroup"
)

// shortestRun keeps a short list on one core, where it is done before another has woken up.
const shortestRun = 8

// Each calls do for the numbers below count, and stops at the first error. Each core gets a run of neighbours,
// which mostly lie in one folder, so that the cores seldom wait for the same folder's lock in the kernel.
func Each(ctx context.Context, count int, do func(i int) error) error {
	runs := max(1, min(runtime.GOMAXPROCS(0), count/shortestRun))
	group, ctx := errgroup.WithContext(ctx)
	for run := range runs {
		group.Go(func() error {
			for i := count * run / runs; i < count*(run+1)/runs; i++ {
				if err := ctx.Err(); err != nil {
					return err
				}
				if err := do(i); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return group.Wait()
}

// Any reports whether test is true for any of the items. It stops at the first that it finds.
func Any[T any](items []T, test func(T) bool) bool {
	errFound := errors.New("found")
	return Each(context.Background(), len(items), func(i int) error {
		if test(items[i]) {
			return errFound
		}
		return nil
	}) != nil
}
