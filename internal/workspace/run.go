package workspace

import (
	"context"
	"errors"
	"slices"

	"ext/internal/catalog"
	"ext/internal/install"
	"ext/internal/resolve"
)

// Result says how far a command came. It is meaningful beside an error too, so that the caller can report what failed.
type Result struct {
	// Before is the folder as the command found it. It is nil if the folder could not be read.
	Before *catalog.Catalog
	// Requests are what an install or update tried to resolve.
	Requests []resolve.Request
	// Plan is nil if none could be made.
	Plan *install.Plan
	// Err is why no plan was made, or why Plan was not applied.
	Err error
	// Warnings hold the plan's own, and those that came up while it was applied.
	Warnings []string
	// PackageWarnings say what was noticed in the packages. There may be very many.
	PackageWarnings []string
	// NotebookEntries holds, by the id of an extension, what a notebook must require to use it. Only Verso has them.
	NotebookEntries map[string][]string
	// Failed are the requests that --keep-going left out.
	Failed []FailedRequest
}

// warn adds a warning, unless it is "".
func (r *Result) warn(warning string) {
	if warning != "" {
		r.Warnings = append(r.Warnings, warning)
	}
}

// run is the one path of every change to the folder: it makes the plan, gets the user's consent, and applies the plan.
// In a dry run it only checks that the plan could be applied. Its error is also in the result.
//
// makePlan is usually called once. Only require_consent, which forbids a download before the yes, needs more: the first plan
// then rests on the registry's listings, and is made again after the yes, from the packages.
func (f *openFolder) run(ctx context.Context, makePlan func() (*install.Plan, error)) (result Result, _ error) {
	result.Before = f.planner.Catalog
	var warnings install.Warnings
	result.Plan, result.Err = f.agreeOnPlan(ctx, makePlan)
	if result.Err == nil && f.session != nil {
		result.Plan = f.planner.RememberHost(result.Plan)
	}
	if result.Err == nil && !result.Plan.IsEmpty(result.Before) {
		warnings, result.Err = f.apply(ctx, result.Plan)
	}
	if result.Err != nil {
		return result, withLockHint(result.Err, f.locked)
	}
	result.Warnings, result.PackageWarnings = slices.Concat(result.Plan.Warnings, warnings.OfChange), warnings.OfPackages
	result.addNotebookEntries(f.Kind, nil)
	return result, nil
}

// agreeOnPlan returns the final plan, once the user has agreed to it. Beside an error it may return the plan that was refused.
func (f *openFolder) agreeOnPlan(ctx context.Context, makePlan func() (*install.Plan, error)) (*install.Plan, error) {
	for {
		plan, err := makePlan()
		if _, onlyAPackageFailed := errors.AsType[*resolve.PackageError](err); onlyAPackageFailed {
			return plan, err
		}
		if err != nil {
			return nil, err
		}
		if f.readOnly != nil && !plan.IsEmpty(f.planner.Catalog) {
			return plan, f.readOnly
		}
		if isFinal, err := f.consent.get(ctx, plan); isFinal || err != nil {
			return plan, err
		}
	}
}

// change opens the folder, applies one plan, and warns if that leaves the folder different from the project's lock file.
// Commands such as disable use it, because they work on what is installed and need no registry.
func (w Workspace) change(ctx context.Context, makePlan func(*openFolder) (*install.Plan, error)) (Result, error) {
	return withFolder(ctx, w, func(f *openFolder) (Result, error) {
		result, err := f.run(ctx, func() (*install.Plan, error) { return makePlan(f) })
		f.warnOfWithdrawnAgain(ctx, &result)
		f.warnOfDrift(&result)
		return result, err
	})
}

// warnOfDrift ends a command that does not bring the lock file up to date itself, and that can do without one that is unreadable.
func (f *openFolder) warnOfDrift(result *Result) {
	if f.lockErr != nil {
		f.Reporter.Warn("%v", f.lockErr)
	}
	if result.Err == nil {
		result.warn(f.drift(f.locked, result.Before, result.Plan))
	}
}
