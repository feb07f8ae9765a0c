package workspace

import (
	"context"
	"maps"

	"ext/internal/base/failure"
	"ext/internal/catalog"
	"ext/internal/install"
)

// consent decides when the user is asked about a plan, and remembers the answers so that nothing is asked twice.
//
// A plan that installs or removes what the user did not name gets a question, but only if someone is there to answer.
// With require_consent a first download always needs a yes, so without a terminal it is refused.
type consent struct {
	Workspace
	installed *catalog.Catalog
	// agreed holds the changes of the last plan that the user has said yes to.
	agreed map[agreedChange]bool
	// downloadable holds the ids whose packages may be downloaded, and withheld those that the last plan had to do without.
	downloadable, withheld map[string]bool
	// whyAgain explains the next question, if there has been one before.
	whyAgain string
}

// agreedChange is what a question shows of one change.
type agreedChange struct {
	action      install.Action
	id, version string
}

func newConsent(w Workspace, installed *catalog.Catalog) *consent {
	return &consent{w, installed, map[agreedChange]bool{}, map[string]bool{}, map[string]bool{}, ""}
}

// comesBeforeDownloads reports whether nothing new may be downloaded until the user has said yes.
func (c *consent) comesBeforeDownloads() bool { return c.RequireConsent && !c.Yes && c.Downloads() }

// mayDownload is the resolver's question before it inspects a package. What is installed has been agreed to before.
func (c *consent) mayDownload(id string) bool {
	if c.downloadable[id] || c.installed.GetAny(id) != nil {
		return true
	}
	c.withheld[id] = true
	return false
}

// isProvisional reports whether the plan that is being made rests on a listing whose package could not be inspected yet.
func (c *consent) isProvisional() bool { return len(c.withheld) > 0 }

// get asks about a plan if that is needed. isFinal is false if the plan must be made again, now that more may be downloaded.
func (c *consent) get(ctx context.Context, plan *install.Plan) (isFinal bool, err error) {
	if c.Yes || !c.Downloads() {
		return true, nil
	}
	var firstDownloads []install.Change
	hasUnnamed, stillAgreed := false, 0
	for _, change := range plan.Changes {
		if c.agreed[agreedChangeOf(change)] {
			stillAgreed++
			continue
		}
		hasUnnamed = hasUnnamed || (!change.Named && (change.Action == install.Install || change.Action == install.Uninstall))
		if c.RequireConsent && change.IsFirstDownload() {
			firstDownloads = append(firstDownloads, change)
		}
	}
	// A yes covers the plan that was shown. Only what --keep-going has dropped from it may be missing, since that is reported.
	hasChanged := len(c.agreed) > 0 && len(plan.Changes) > 0 && (stillAgreed < len(plan.Changes) || (stillAgreed < len(c.agreed) && !c.KeepGoing))
	if len(firstDownloads) > 0 || hasChanged || (hasUnnamed && c.Prompter.CanAsk()) {
		if err := c.ask(ctx, plan, firstDownloads); err != nil {
			return false, err
		}
	} else {
		// The rest are no first downloads of this plan. They are local files, or what a lock file records for other platforms.
		maps.Copy(c.downloadable, c.withheld)
	}
	isFinal = !c.isProvisional()
	clear(c.withheld)
	return isFinal, nil
}

// ask shows the plan and records a yes. firstDownloads are the changes that require_consent makes it necessary for.
func (c *consent) ask(ctx context.Context, plan *install.Plan, firstDownloads []install.Change) error {
	if !c.Prompter.CanAsk() {
		release := firstDownloads[0].Release()
		refusal := failure.Denied.Errorf("installing %s needs consent, since require_consent is on", release)
		return install.FailureOf(release.ID, refusal.WithHint("pass --yes, or run the command in a terminal"))
	}
	agreed, err := c.Prompter.ConfirmPlan(ctx, Question{Plan: plan, WhyAgain: c.whyAgain, YesByDefault: len(firstDownloads) == 0})
	if err != nil {
		return err
	}
	if !agreed {
		return declined("changed")
	}
	clear(c.agreed)
	for _, change := range plan.Changes {
		c.agreed[agreedChangeOf(change)], c.downloadable[change.ID()] = true, true
	}
	c.whyAgain = "The plan has changed, because a part of it failed:"
	if c.isProvisional() {
		c.whyAgain = "The packages differ from what their registry lists. With require_consent, ext could not read them before your yes. The plan is now:"
	}
	return nil
}

func agreedChangeOf(change install.Change) agreedChange {
	return agreedChange{change.Action, change.ID(), change.Release().Version.String()}
}

// declined is the error for a question that was answered with no.
func declined(notDone string) error {
	return failure.Denied.Errorf("declined; nothing was %s", notDone).WithHint("pass --yes to go ahead without the question")
}
