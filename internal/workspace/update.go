package workspace

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"ext/internal/catalog"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/policy"
	"ext/internal/resolve"
)

// UpdateResult is the result of Update.
type UpdateResult struct {
	Result
	// PassedOver are the newer versions that an automatic update left out because they were rolled back, as ID@VERSION.
	PassedOver []extension.Requirement
}

// Update moves the named extensions, or all, to the newest versions that fit. With auto, only those whose auto-update is on move.
// It warns of each of them whose installed version the registry no longer offers.
func (w Workspace) Update(ctx context.Context, args []string, auto bool) (UpdateResult, error) {
	specs, err := ParseSpecs(args)
	if err != nil {
		return UpdateResult{}, err
	}
	return withFolder(ctx, w.reusingFeedPackages(), func(f *openFolder) (result UpdateResult, err error) {
		resolver := resolve.New(ctx, f.resolverOptions())
		defer resolver.Close()
		problem, leftAlone := f.updateProblem(specs, auto)
		result.Result, err = f.runRequests(ctx, resolution{problem, resolver.Update, f.planner.Update})
		result.Warnings = slices.Concat(leftAlone, result.Warnings)
		if result.Err == nil {
			result.Warnings = slices.Concat(f.misfitWarnings(ctx, result.Result), result.Warnings)
		}
		// An automatic update for which nothing is switched on has no reason to use the network.
		if result.Err != nil || (auto && len(result.Requests) == 0) {
			return result, err
		}
		after := deps.NewGraph(result.Plan.InstalledAfter(result.Before))
		warnOfWithdrawals(ctx, resolver, &result.Result, len(specs) > 0, after)
		if auto {
			result.PassedOver = passedOver(result.Result, after)
		}
		return result, err
	})
}

// updateProblem asks for the newest versions of the specs. With none, it asks for all that is installed, but for pinned
// extensions and development copies, and returns a warning for each of the latter.
// Unless the user chose the extensions or their versions, the update stays within the project's ranges.
func (f *openFolder) updateProblem(specs []extension.Requirement, auto bool) (problem resolve.Problem, warnings []string) {
	installed := f.planner.Catalog
	unattended := auto && !slices.ContainsFunc(specs, func(spec extension.Requirement) bool { return !spec.Range.IsAny() })
	if len(specs) == 0 || unattended {
		problem.Limits = append(problem.Limits, f.Project.List().Limit(installed))
	}
	if unattended {
		problem.Limits = append(problem.Limits, notRolledBack(installed))
	}
	isSwitchedOff := func(id string) bool { return auto && !installed.State.AutoUpdates(id) }
	for _, spec := range specs {
		entry, err := installed.Find(spec.ID)
		if err == nil {
			spec.ID = entry.ID
		}
		if err != nil || !isSwitchedOff(spec.ID) {
			problem.Requests = append(problem.Requests, resolve.Request{Requirement: spec, Newest: true, Err: err})
		}
	}
	for _, entry := range installed.Entries {
		if isSwitchedOff(entry.ID) {
			problem.Held = append(problem.Held, entry.ID)
			continue
		}
		if len(specs) > 0 || installed.State.Records[entry.ID].Pinned {
			continue
		}
		if outside := f.Policy.Check(policy.InFolder(installed, entry), policy.Origin).Err(); outside != nil {
			problem.Held = append(problem.Held, entry.ID)
			warnings = append(warnings, fmt.Sprintf("%s %v, so it is left alone; `ext update %s` replaces it", entry.ID, outside, entry.ID))
			continue
		}
		problem.Requests = append(problem.Requests, resolve.Request{Requirement: extension.Requirement{ID: entry.ID}, Newest: true, Err: entry.InUse})
	}
	return problem, warnings
}

// notRolledBack returns the limit that refuses the versions which a rollback has taken out.
func notRolledBack(installed *catalog.Catalog) func(*extension.Release) error {
	return func(release *extension.Release) error {
		// Another program may have installed the version again, and then it must be able to stay.
		entry := installed.Get(release.ID)
		isInstalled := entry != nil && entry.Compare(release) == 0
		if !isInstalled && slices.Contains(installed.State.RolledBack[release.ID], release.Version.String()) {
			return errors.New("was rolled back")
		}
		return nil
	}
}

// warnOfWithdrawals adds a warning for each extension, or each requested one, whose version before the update is no longer offered.
func warnOfWithdrawals(ctx context.Context, resolver *resolve.Resolver, result *Result, onlyRequested bool, after *deps.Graph) {
	entries := slices.DeleteFunc(slices.Clone(result.Before.Entries), func(entry *catalog.Entry) bool {
		return onlyRequested && !slices.ContainsFunc(result.Requests, func(request resolve.Request) bool { return request.ID == entry.ID })
	})
	// The update is done by now, and a registry that fails to answer costs only this warning.
	withdrawals, _ := resolver.Withdrawals(ctx, entries)
	for _, withdrawal := range withdrawals {
		if now := after.Find(withdrawal.Entry.ID); now != nil && now.Compare(withdrawal.Entry.Release) == 0 {
			result.warn(withdrawal.Advice())
		} else {
			result.warn(withdrawal.String())
		}
	}
}

// passedOver returns the rolled-back versions that are newer than what an update has left installed.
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
