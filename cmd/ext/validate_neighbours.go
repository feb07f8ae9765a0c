package main

import (
	"context"
	"slices"
	"strings"
	"time"

	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/format"
)

// warnOfNeighbours adds the warnings that depend on other extensions: those that are validated together, those in the registry,
// and those that are installed. Validating must work without a registry, so one that is absent or slow only costs these warnings.
func (a *app) warnOfNeighbours(ctx context.Context, reports []*format.Report) {
	const timeout = 2 * time.Second
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	var local []*extension.Release
	for _, report := range reports {
		if report.Release != nil {
			local = append(local, report.Release)
		}
	}
	if installed, err := catalog.Read(a.settings.Layout); err == nil {
		local = append(local, installed.Releases()...)
	}
	byName := extension.IndexReleases(local)
	a.settings.Retries = 0
	client, clientErr := a.remote()
	find := func(name string) []*extension.Release {
		var found []*extension.Release
		if clientErr == nil {
			found, _ = client.Releases(ctx, name)
		}
		return slices.Concat(found, slices.DeleteFunc(slices.Clone(byName.Named(name)), func(r *extension.Release) bool { return !strings.EqualFold(r.ID, name) }))
	}
	for _, report := range reports {
		if report.Release != nil {
			report.Warnings = append(report.Warnings, report.Release.WarningsAmong(find)...)
		}
	}
}
