package workspace

import (
	"context"

	"ext/internal/base/failure"
	"ext/internal/catalog"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/install"
	"ext/internal/lockfile"
)

// Result says how far a command came. It is meaningful beside an error too, so that the caller can report what failed.
type Result struct {
	// Before is the folder as the command found it. It is nil if the folder could not be read.
	Before *catalog.Catalog
	// Requests are what an install or update tried to resolve.
	Requests []install.Request
	// Plan is nil if none could be made.
	Plan *install.Plan
	// Err is why no plan was made, or why Plan was not applied.
	Err error
	// Failed are the requests that KeepGoing left out.
	Failed []install.FailedRequest
}

// operation is the part of a command that differs from the others.
type operation struct {
	// requests is set by the commands that resolve requests against the registry. It may also narrow the planner.
	// Such commands are held to the hashes of the lock file, and can keep going after a failure.
	requests func(install.Planner) (install.Planner, []install.Request)
	// plan is called again with fewer requests if some of them are left out.
	plan func(context.Context, install.Planner, []install.Request) (*install.Plan, error)
	// ownsLockFile is set by the commands that read and write the lock file themselves. All others warn if they depart from it.
	ownsLockFile bool
}

// run is the one path of every command that changes the folder: it opens the folder, makes the plan and applies it.
func (w Workspace) run(ctx context.Context, op operation) (Result, error) {
	return withFolder(ctx, w, func(folder *openFolder) (Result, error) { return folder.run(ctx, op) })
}

// run is Workspace.run for a command that has opened the folder itself.
func (f *openFolder) run(ctx context.Context, op operation) (Result, error) {
	planner := f.planner
	result := Result{Before: planner.Catalog}

	var locked *lockfile.File
	if !op.ownsLockFile {
		locked = f.options.Project.CurrentLock(f.options.Reporter)
	}
	if op.requests != nil {
		planner.Registry = locked.Enforce(planner.Registry)
		planner, result.Requests = op.requests(planner)
	}

	// A package can turn out to need more than its registry listed. Nothing has changed then, and the plan is made again.
	corrections := &deps.Corrections{}
	planner.Registry = f.libraries.Over(corrections.Over(planner.Registry))
	f.planAndApply(ctx, planner, op, &result)
	for mustPlanAgain(result.Err, corrections) {
		f.planAndApply(ctx, planner, op, &result)
	}

	if result.Err == nil && !op.ownsLockFile {
		if drift := f.drift(locked, result.Before, result.Plan); drift != "" {
			result.Plan.Warnings = append(result.Plan.Warnings, drift)
		}
	}

	// A command that left out a request has failed, although the rest was applied.
	err := result.Err
	if err == nil && len(result.Failed) > 0 {
		err = result.Failed[0].Err
	}
	return result, withLockHint(err, locked)
}

// planAndApply makes one plan for the result's requests, applies it, and sets the rest of the result.
func (f *openFolder) planAndApply(ctx context.Context, planner install.Planner, op operation, result *Result) {
	if op.requests != nil && f.options.KeepGoing {
		strategy := install.Strategy{Plan: op.plan, Apply: f.apply}
		result.Plan, result.Failed, result.Err = planner.KeepGoing(ctx, result.Requests, strategy)
		return
	}
	result.Plan, result.Err = op.plan(ctx, planner, result.Requests)
	if result.Err != nil {
		result.Plan = nil
		return
	}
	result.Err = f.apply(ctx, result.Plan)
}

// runPlan is run for a command that has no requests to resolve.
func (w Workspace) runPlan(ctx context.Context, makePlan func(install.Planner) (*install.Plan, error)) (Result, error) {
	plan := func(_ context.Context, planner install.Planner, _ []install.Request) (*install.Plan, error) {
		return makePlan(planner)
	}
	return w.run(ctx, operation{plan: plan})
}

// apply makes all of the plan's changes or none. A dry run only checks that they could be made.
func (f *openFolder) apply(ctx context.Context, plan *install.Plan) error {
	if plan.IsEmpty(f.planner.Catalog) {
		return nil
	}
	// The libraries come before any question, since their packages can still change the plan. But nothing is fetched
	// ahead of a consent that is required.
	waitsForConsent := f.options.RequireConsent && !f.options.Yes && !f.options.DryRun
	if !waitsForConsent {
		if err := f.addLibraries(ctx, plan); err != nil {
			return err
		}
	}
	if f.options.DryRun {
		if err := f.listings.CheckIfAvailable(ctx, plan.ChosenByListing(), f.options.Reporter.Warn); err != nil {
			return err
		}
		return f.executor.Preview(ctx, f.planner.Catalog, plan)
	}
	if f.readOnly != nil {
		return f.readOnly
	}
	if err := f.getConsent(ctx, plan); err != nil {
		return err
	}
	if waitsForConsent {
		if err := f.addLibraries(ctx, plan); err != nil {
			return err
		}
	}
	for _, change := range plan.Changes {
		f.options.Reporter.Begin(change.ID(), change.Release().Name)
	}
	if err := f.session.Apply(ctx, plan); err != nil {
		return err
	}
	f.recordInstalled(plan)
	return nil
}

// getConsent asks before a plan installs or removes what the user did not name, but only if someone is there to answer.
// With RequireConsent a first download always needs a yes, so without a terminal it is refused.
func (w Workspace) getConsent(ctx context.Context, plan *install.Plan) error {
	if w.options.Yes {
		return nil
	}
	var needsConsent *extension.Release
	hasUnnamed := false
	for _, change := range plan.Changes {
		if !change.Named && (change.Action == install.Install || change.Action == install.Uninstall) {
			hasUnnamed = true
		}
		if w.options.RequireConsent && change.IsFirstDownload() {
			needsConsent = change.Release()
		}
	}
	canAsk := w.options.Prompter.CanAsk()
	if needsConsent == nil && (!hasUnnamed || !canAsk) {
		return nil
	}
	if !canAsk {
		refusal := failure.Denied.Errorf("installing %s needs consent, since require_consent is on", needsConsent)
		return install.FailureOf(needsConsent.ID, refusal.WithHint("pass --yes, or run the command in a terminal"))
	}
	agreed, err := w.options.Prompter.ConfirmPlan(ctx, plan, needsConsent == nil)
	if err == nil && !agreed {
		return declined("changed")
	}
	return err
}

// declined is the error for a question that was answered with no.
func declined(notDone string) error {
	return failure.Denied.Errorf("declined; nothing was %s", notDone).WithHint("pass --yes to go ahead without the question")
}
