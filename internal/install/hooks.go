package install

import (
	"context"
	"fmt"

	"ext/internal/base/failure"
	"ext/internal/install/hook"
)

// Hooks runs the operator's commands. An event without a command succeeds.
type Hooks interface {
	Run(ctx context.Context, facts hook.Facts) error
}

// hookRunner runs the hooks of one session.
type hookRunner struct {
	hooks Hooks
	// allowed remembers the before_ hooks that passed, so that a second plan does not ask again.
	allowed map[hook.Facts]bool
}

func newHookRunner(hooks Hooks) *hookRunner { return &hookRunner{hooks, map[hook.Facts]bool{}} }

// hookRun is what the hooks are told of one change.
type hookRun struct {
	hook.Facts
	// pathAfter is the Path for the after_ hook. It differs if the change parks the extension or brings it back.
	pathAfter string
}

// hookRuns returns what the hooks are told of each change. The events do not have their prefix before_ or after_ yet.
func (p *preparedPlan) hookRuns() []hookRun {
	runs := make([]hookRun, len(p.plan.Changes))
	for i, change := range p.plan.Changes {
		release := change.Release()
		facts := hook.Facts{Event: string(change.Action), Action: string(change.Action), ID: release.ID, Name: release.Name, Version: release.Version.String()}
		facts.From, _ = change.Versions()
		if change.To != nil {
			facts.Event = string(Install)
		}
		if folder := change.targetFolder(); folder != "" {
			wasParked := change.From != nil && change.From.Parked
			facts.Path, facts.DataDir = p.env.Layout.PlaceOf(folder, wasParked).Files, p.dataDir(&change)
			runs[i].pathAfter = p.env.Layout.PlaceOf(folder, p.endsParked(&change)).Files
		}
		if unpacked := p.packages[change.folder]; unpacked != nil {
			facts.Package = unpacked.pkg.Path
		}
		runs[i].Facts = facts
	}
	return runs
}

// before runs the hooks that may veto the changes.
func (r *hookRunner) before(ctx context.Context, runs []hookRun) error {
	for _, run := range runs {
		facts := run.Facts
		facts.Event = "before_" + facts.Event
		if r.allowed[facts] {
			continue
		}
		if err := r.hooks.Run(ctx, facts); err != nil {
			return hookError(failure.Denied, facts, "vetoed", err)
		}
		r.allowed[facts] = true
	}
	return nil
}

// after runs the hooks that check the changes once they are in place. A failure undoes the transaction,
// and comes with the facts of the hook that failed.
func (r *hookRunner) after(ctx context.Context, runs []hookRun) (failed *hook.Facts, _ error) {
	for _, run := range runs {
		facts := run.Facts
		facts.Event, facts.Path = "after_"+facts.Event, run.pathAfter
		if err := r.hooks.Run(ctx, facts); err != nil {
			facts.Path = run.Path // the undo puts the files back there
			return &facts, hookError(failure.Failed, facts, "failed for", err)
		}
	}
	return nil, nil
}

// afterUndo runs the after_undo hook with the facts of the hook that failed. It does so after Ctrl-C too,
// since the interrupted hook may have restarted a service on the version that is now gone.
func (r *hookRunner) afterUndo(ctx context.Context, failed hook.Facts) error {
	failed.Event = hook.AfterUndo
	return r.hooks.Run(context.WithoutCancel(ctx), failed)
}

// hookError returns the error for a hook that has failed, tied to the extension that it ran for.
func hookError(kind failure.Kind, facts hook.Facts, verb string, cause error) error {
	hint := fmt.Sprintf("the change was not made; see the hook's output, and `ext config` for hooks.%s", facts.Event)
	if own := failure.HintOf(cause); own != "" {
		hint = own
	}
	return FailureOf(facts.ID, kind.Errorf("the %s hook %s %s %s: %w", facts.Event, verb, facts.ID, facts.Version, cause).WithHint("%s", hint))
}
