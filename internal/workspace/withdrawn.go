package workspace

import (
	"context"
	"slices"

	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/install"
	"ext/internal/lockfile"
	"ext/internal/policy"
	"ext/internal/remote"
	"ext/internal/resolve"
)

// The solver never chooses a withdrawn version. This file warns of those that come from a lock file, a backup or a receipt.

// listVersions is remote.Client.AskBriefly or remote.Client.LastListed.
type listVersions func(*remote.Client, context.Context, []*extension.Release) [][]*extension.Release

// withdrawalWarnings names those of the releases that their registry has withdrawn, each version once.
func (w Workspace) withdrawalWarnings(ctx context.Context, list listVersions, releases []*extension.Release) (warnings []string) {
	for _, withdrawal := range w.findWithdrawals(ctx, list, releases) {
		warnings = append(warnings, withdrawal.Warning())
	}
	return slices.Compact(warnings)
}

// findWithdrawals returns those of the releases that their registry has withdrawn.
func (w Workspace) findWithdrawals(ctx context.Context, list listVersions, releases []*extension.Release) (withdrawals []resolve.Withdrawal) {
	releases = slices.DeleteFunc(slices.Clone(releases), func(release *extension.Release) bool { return release.Address.URL != "" })
	if len(releases) == 0 {
		return nil
	}
	client := w.Fetcher.Remote
	if client == nil && w.OpenRegistry != nil {
		client, _ = w.OpenRegistry() // A command that needs no packages works although the registry's settings are wrong.
	}
	if client == nil {
		return nil
	}
	for i, listed := range list(client, ctx, releases) {
		subject := policy.Subject{Release: releases[i], Published: &policy.Published{Releases: listed}}
		// A version that is not listed may only be unknown to the cache or to a mirror.
		if finding, found := policy.Find[policy.Withdrawn](w.Policy.Check(subject, policy.Withdrawal)); found && !finding.Removed {
			withdrawals = append(withdrawals, resolve.Withdrawal{Entry: &catalog.Entry{Release: releases[i]}, Withdrawn: finding})
		}
	}
	return withdrawals
}

// warnOfWithdrawnIn warns of each version in a lock file that is withdrawn, for whatever platform or host.
func (w Workspace) warnOfWithdrawnIn(ctx context.Context, locked *lockfile.File) {
	for _, warning := range w.withdrawalWarnings(ctx, (*remote.Client).AskBriefly, locked.Packages()) {
		w.Reporter.Warn("%s", warning)
	}
}

// warnOfWithdrawnAgain warns of each withdrawn version that a command has restored, reinstalled or enabled. It sends no request.
func (w Workspace) warnOfWithdrawnAgain(ctx context.Context, result *Result) {
	if result.Err != nil || result.Plan == nil {
		return
	}
	var releases []*extension.Release
	for _, change := range result.Plan.Changes {
		if change.Origin.Link == "" && (change.IsRestore() || change.Action == install.Reinstall || change.Action == install.Enable) {
			releases = append(releases, change.Release())
		}
	}
	result.Warnings = append(result.Warnings, w.withdrawalWarnings(ctx, (*remote.Client).LastListed, releases)...)
}

// withdrawalCheck is a check for withdrawals that runs while a sync downloads and installs.
type withdrawalCheck struct {
	cancel   context.CancelFunc
	done     chan struct{}
	warnings []string
}

// checkWithdrawals starts the check of the locked releases that a plan was made for, in the place of any earlier check.
// A frozen sync asks only if it has to download anyway. With nothing to do it does not even read the cache.
func (s *syncing) checkWithdrawals(ctx context.Context, plan *install.Plan) {
	s.withdrawals.stop()
	f, releases, list := s.folder, s.releases, listVersions((*remote.Client).AskBriefly)
	if s.Frozen {
		downloads := plan.Downloads()
		if len(downloads) == 0 {
			return
		}
		if f.DryRun || !slices.ContainsFunc(downloads, func(release *extension.Release) bool { return f.Fetcher.Remote.WouldDownload(ctx, release) }) {
			list = (*remote.Client).LastListed
		}
	}
	ctx, cancel := context.WithCancel(ctx)
	check := &withdrawalCheck{cancel: cancel, done: make(chan struct{})}
	s.withdrawals = check
	go func(w Workspace) {
		defer close(check.done)
		check.warnings = w.withdrawalWarnings(ctx, list, releases)
	}(f.Workspace)
}

// wait returns the check's warnings. The check may be nil.
func (c *withdrawalCheck) wait() []string {
	if c == nil {
		return nil
	}
	<-c.done
	return c.warnings
}

// stop ends the check, which may be nil.
func (c *withdrawalCheck) stop() {
	if c != nil {
		c.cancel()
		<-c.done
	}
}
