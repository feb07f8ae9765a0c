package workspace

import (
	"context"

	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/fetch"
	"ext/internal/install"
	"ext/internal/resolve/libraries"
)

// Outdated is planner.Outdated, but looks into a package before it offers that as an update, wherever a listing may say
// too little. A feed does not say which frameworks a version is built for, and an add-in's listing may lack dependencies.
func Outdated(ctx context.Context, planner install.Planner, resolver *libraries.Resolver, fetcher fetch.Fetcher,
	reporter Reporter) ([]install.OutdatedEntry, error) {
	corrections := &deps.Corrections{}
	checker := &fetch.ListingChecker{Fetcher: fetcher, Display: reporter.Watch}
	planner.Registry = resolver.Over(corrections.Over(planner.Registry))
	var outdated []install.OutdatedEntry
	findUpdates := func() (updates []*extension.Release, err error) {
		outdated, err = planner.Outdated(ctx)
		for _, entry := range outdated {
			if entry.Update != nil {
				updates = append(updates, entry.Update)
			}
		}
		return updates, err
	}
	for {
		updates, err := resolver.Settle(ctx, findUpdates)
		if err == nil {
			err = checker.CheckIfAvailable(ctx, updates, reporter.Warn)
		}
		if !corrections.Learn(err) {
			return outdated, err
		}
	}
}
