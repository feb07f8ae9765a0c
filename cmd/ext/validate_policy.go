package main

import (
	"context"
	"fmt"

	"github.com/spf13/pflag"

	"ext/internal/base/failure"
	"ext/internal/config"
	"ext/internal/fetch"
	"ext/internal/format"
	"ext/internal/policy"
)

// namedPolicy returns what the command's own flags require of a package. The settings files and variables do not count, because
// an author validates packages for other machines too.
func (a *app) namedPolicy(flags *pflag.FlagSet) (named policy.Policy, err error) {
	if named.Target, err = config.NamedPlatform(flags); err != nil {
		return named, err
	}
	if flags.Changed("host-version") {
		named.Target.Host = a.settings.Target.Host
	}
	if flags.Changed("framework") {
		named.Target.Framework = a.settings.Target.Framework
	}
	if flags.Changed("trusted-key") {
		named.Keys, err = a.settings.TrustedKeys()
	}
	return named, err
}

// applyPolicy adds to a package's report why a policy would refuse to install it.
func (a *app) applyPolicy(ctx context.Context, rules policy.Policy, path string, report *format.Report) error {
	if report.Release == nil {
		return nil
	}
	if err := rules.Misfit(report.Release); err != nil {
		report.Faults = append(report.Faults, fmt.Sprintf("%s %v", report.Release, err))
	}
	// A source folder has no size, and no signature yet.
	if len(rules.Keys) == 0 || report.Release.FileSize == 0 || len(report.Faults) > 0 {
		return nil
	}
	client, err := a.remote()
	if err != nil {
		return err
	}
	_, err = fetch.New(fetch.Options{Remote: client, Archive: a.archiveOptions(), Policy: rules}).FetchFile(ctx, path, "")
	if failure.KindOf(err) == failure.Integrity {
		report.Faults = append(report.Faults, err.Error())
		return nil
	}
	return err
}
