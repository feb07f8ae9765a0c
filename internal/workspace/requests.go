package workspace

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"ext/internal/base/failure"
	"ext/internal/deps"
	"ext/internal/install"
	"ext/internal/resolve"
)

// resolution describes a command that solves requests and installs the solution, as install and update do.
type resolution struct {
	// problem leaves out what is installed, which runRequests adds.
	problem resolve.Problem
	solve   func(context.Context, resolve.Problem) (*resolve.Solution, error)
	plan    func(*resolve.Solution) (*install.Plan, error)
}

// FailedRequest is a request that failed while others went on.
type FailedRequest struct {
	Request resolve.Request
	// Change is what was planned for it. It is nil if no plan could be made.
	Change *install.Change
	Err    error
}

// runRequests solves, plans and applies. With --keep-going it applies, as one transaction, every request that can succeed
// together with its dependencies, and then fails with the error of the first that could not.
func (f *openFolder) runRequests(ctx context.Context, how resolution) (Result, error) {
	a := &attempt{resolution: how, folder: f, failures: map[int]FailedRequest{}, doubtful: map[int]FailedRequest{}}
	a.problem.Installed = f.planner.Installed()
	a.problem.Limits = slices.Concat(a.problem.Limits, f.limitToDownloads())
	for i := range a.problem.Requests {
		a.active = append(a.active, i)
	}
	makePlan := func() (*install.Plan, error) { return a.makePlan(ctx) }
	result, err := f.run(ctx, makePlan)
	for f.KeepGoing && result.Plan != nil && a.dropFailed(result.Err) {
		result, err = f.run(ctx, makePlan)
	}
	result.Requests = a.problem.Requests
	f.warnOfWithdrawnAgain(ctx, &result)
	f.warnOfDrift(&result)
	if err == nil {
		a.failHeldBack()
		f.forgetDownloads()
	}
	for _, index := range slices.Sorted(maps.Keys(a.failures)) {
		result.Failed = append(result.Failed, a.failures[index])
		err = cmp.Or(err, withLockHint(a.failures[index].Err, f.locked))
	}
	return result, err
}

// attempt is the state of runRequests from one plan to the next. It refers to requests by their index in the problem.
type attempt struct {
	resolution
	folder *openFolder
	// active are the requests that solution and planned were made for, in the solution's order.
	active   []int
	solution *resolve.Solution
	planned  *install.Plan
	// unusable is set if a package of that plan has turned out to be unusable while it was resolved.
	unusable error
	failures map[int]FailedRequest
	// doubtful are updates whose dependency failed to update. They are planned again without it,
	// and count as failed if they then cannot move.
	doubtful map[int]FailedRequest
}

// makePlan plans the requests that have not failed. With --keep-going, it sets aside those that cannot be planned.
func (a *attempt) makePlan(ctx context.Context) (_ *install.Plan, err error) {
	candidates := a.active
	a.active, a.planned, a.unusable = nil, a.folder.planner.Unchanged(), nil
	if a.folder.KeepGoing {
		err = a.addResolvable(ctx, candidates)
	} else {
		err = a.add(ctx, candidates)
	}
	return a.planned, cmp.Or(err, a.unusable)
}

// add plans the candidates along with the active requests. If that works, they become active.
func (a *attempt) add(ctx context.Context, candidates []int) error {
	together, problem := slices.Concat(a.active, candidates), a.problem
	problem.Requests = make([]resolve.Request, len(together))
	for i, index := range together {
		problem.Requests[i] = a.problem.Requests[index]
	}
	solution, err := a.solve(ctx, problem)
	// Such a plan fails as if its package had been refused while it was staged, and is reported in the same way.
	var unusable error
	if failed, ok := errors.AsType[*resolve.PackageError](err); ok {
		solution, unusable = failed.Solution, install.FailureOf(failed.ID, failed)
	} else if err != nil {
		return err
	}
	plan, err := a.plan(solution)
	if err == nil {
		a.active, a.solution, a.planned, a.unusable = together, solution, plan, unusable
	}
	return err
}

// addResolvable adds those of the candidates that can be planned, and halves the list to find the others.
func (a *attempt) addResolvable(ctx context.Context, candidates []int) error {
	if len(candidates) == 0 {
		return nil
	}
	err := a.add(ctx, candidates)
	switch {
	case err == nil, failure.KindOf(err) == failure.Interrupted:
		return err
	case len(candidates) == 1:
		a.failures[candidates[0]] = FailedRequest{Request: a.problem.Requests[candidates[0]], Err: err}
		return nil
	}
	if err := a.addResolvable(ctx, candidates[:len(candidates)/2]); err != nil {
		return err
	}
	return a.addResolvable(ctx, candidates[len(candidates)/2:])
}

// dropFailed sets aside the requests that depend on the extension which caused err, which may be nil.
// It reports whether another try can do better.
func (a *attempt) dropFailed(err error) bool {
	failedID := install.FailedID(err)
	if failedID == "" || failure.KindOf(err) == failure.Interrupted {
		return false
	}
	isInstalled := a.folder.planner.Catalog.Get(failedID) != nil
	var remaining []int
	for position, index := range a.active {
		id, request := a.solution.Requested[position], a.problem.Requests[index]
		failed := FailedRequest{Request: request, Change: a.planned.ChangeOf(id), Err: err}
		involved := deps.Reachable(func(id string) []string { return a.solution.Needs[id] }, id)[failedID]
		switch {
		case involved && (id == failedID || !isInstalled || !request.Newest):
			a.failures[index] = failed
			continue
		case involved && failed.Change != nil:
			a.doubtful[index] = failed
		}
		remaining = append(remaining, index)
	}
	madeProgress := len(remaining) < len(a.active)
	if isInstalled && !slices.Contains(a.problem.Held, failedID) {
		a.problem.Held, madeProgress = append(a.problem.Held, failedID), true
	}
	a.active = remaining
	return madeProgress
}

// failHeldBack counts each doubtful update as failed if the final plan does not move it.
func (a *attempt) failHeldBack() {
	for position, index := range a.active {
		if failed, doubtful := a.doubtful[index]; doubtful && a.planned.ChangeOf(a.solution.Requested[position]) == nil {
			a.failures[index] = failed
		}
	}
}
