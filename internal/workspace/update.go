package workspace

import (
	"context"
	"slices"

	"ext/internal/catalog"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/install"
)

// UpdateResult is the result of Update.
type UpdateResult struct {
	Result
	// PassedOver are the newer versions that an automatic update left out because they were rolled back, as ID@VERSION.
	PassedOver []extension.Requirement
}

// Update moves the named extensions, or all, to the newest versions that fit. With auto, only those whose auto-update is on move.
// The plan warns of each of them whose installed version the registry no longer offers.
func (w Workspace) Update(ctx context.Context, args []string, auto bool) (UpdateResult, error) {
	specs, err := ParseSpecs(args)
	if err != nil {
		return UpdateResult{}, err
	}
	var result UpdateResult
	result.Result, err = w.run(ctx, operation{
		requests: func(planner install.Planner) (install.Planner, []install.Request) {
			return planner.UpdateRequests(specs, auto)
		},
		plan: func(ctx context.Context, planner install.Planner, requests []install.Request) (*install.Plan, error) {
			return planner.Update(ctx, requests)
		},
	})
	// An automatic update for which nothing is switched on has no reason to use the network.
	if result.Plan == nil || result.Err != nil || (auto && len(result.Requests) == 0) {
		return result, err
	}
	after := deps.NewGraph(result.Plan.InstalledAfter(result.Before))
	entries := result.Before.Entries
	if len(specs) > 0 {
		entries = slices.DeleteFunc(slices.Clone(entries), func(entry *catalog.Entry) bool {
			return !slices.ContainsFunc(result.Requests, func(request install.Request) bool { return request.ID == entry.ID })
		})
	}
	w.warnOfWithdrawals(ctx, result.Result, entries, after)
	if auto {
		result.PassedOver = passedOver(result.Result, after)
	}
	return result, err
}

func (w Workspace) warnOfWithdrawals(ctx context.Context, result Result, entries []*catalog.Entry, after *deps.Graph) {
	planner := w.planner
	planner.Catalog = result.Before
	// The update is done by now, and a registry that fails to answer costs only this warning.
	withdrawals, _ := planner.Withdrawals(ctx, entries)
	for _, withdrawal := range withdrawals {
		warning := withdrawal.String()
		if now := after.Find(withdrawal.Entry.ID); now != nil && now.Compare(withdrawal.Entry.Release) == 0 {
			warning = withdrawal.Advice()
		}
		result.Plan.Warnings = append(result.Plan.Warnings, warning)
	}
}

func passedOver(result Result, after *deps.Graph) []extension.Requirement {
	var specs []extension.Requirement
	for _, request := range result.Requests {
		for _, text := range result.Before.State.RolledBack[request.ID] {
			version, err := extension.ParseVersion(text)
			if now := after.Find(request.ID); err == nil && now != nil && version.Compare(now.Version) > 0 {
				specs = append(specs, extension.Requirement{ID: request.ID, Range: extension.Exactly(version)})
			}
		}
	}
	return specs
}
