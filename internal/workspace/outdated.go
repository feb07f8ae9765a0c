package workspace

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"ext/internal/catalog"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/policy"
	"ext/internal/remote"
	"ext/internal/resolve"
)

// OutdatedResult is the result of Outdated.
type OutdatedResult struct {
	Installed *catalog.Catalog
	// Entries are sorted by id.
	Entries     []OutdatedEntry
	Withdrawals []resolve.Withdrawal
}

// OutdatedEntry is an installed extension of which a newer version is published.
type OutdatedEntry struct {
	Entry *catalog.Entry
	// Wanted is where an update of everything would take it, and Latest the newest there is.
	Wanted, Latest extension.Version
	// Reinstall is set if an update would keep the version, and bring the files for this platform and host.
	Reinstall bool
	// HeldBy says why Wanted is not Latest.
	HeldBy string
}

// Outdated lists the extensions that lag behind the registry, and those that it no longer offers.
// It looks into a package before it offers that as an update, wherever a listing may say too little.
func (w Workspace) Outdated(ctx context.Context) (result OutdatedResult, err error) {
	if result.Installed, err = w.ReadCatalog(ctx, w.wait(), nil); err != nil {
		return result, err
	}
	WarnOfProblems(w.Reporter, result.Installed)
	options := w.resolverOptionsFor(result.Installed, nil)
	options.Policy.RequireHash = false // An update is worth knowing of although it could not be installed as it is.
	options.Inspectors = append(w.reportingInspectors(), resolve.Addins{Fetcher: w.Fetcher})
	for i, inspector := range options.Inspectors {
		options.Inspectors[i] = resolve.BestEffort(inspector)
	}
	resolver := resolve.New(ctx, options)
	defer resolver.Close()
	search := newUpdateSearch(resolver, w.Policy, result.Installed, w.Project.Current().List())
	if result.Entries, err = search.outdated(ctx); err != nil {
		return result, err
	}
	result.Withdrawals, err = resolver.Withdrawals(ctx, result.Installed.Entries)
	// A folder whose extensions are all pinned or linked can be examined without a registry.
	if errors.Is(err, remote.ErrNoServer) {
		err = nil
	}
	return result, err
}

// updateSearch works out what an update of everything would do.
type updateSearch struct {
	resolver  *resolve.Resolver
	installed *catalog.Catalog
	list      List
	problem   resolve.Problem
	// origins says, by id, why an extension is held for where it came from.
	origins map[string]string
	// obstacles explains the problem, and withoutList the same one without the ranges of the project.
	obstacles, withoutList *deps.Obstacles
}

func newUpdateSearch(resolver *resolve.Resolver, rules policy.Policy, installed *catalog.Catalog, list List) updateSearch {
	problem := resolve.Problem{Installed: installed.All(), NoDowngrade: true, Limits: []func(*extension.Release) error{list.Limit(installed)}}
	origins := map[string]string{}
	for _, entry := range installed.Entries {
		problem.Requests = append(problem.Requests, resolve.Request{Requirement: extension.Requirement{ID: entry.ID}, Newest: true})
		findings := rules.Check(policy.InFolder(installed, entry), policy.Origin)
		if len(findings) == 0 {
			continue
		}
		problem.Held, origins[entry.ID] = append(problem.Held, entry.ID), "a development copy"
		if download, is := findings[0].(policy.FromOtherURL); is {
			origins[entry.ID] = "installed from " + download.URL
		}
	}
	unlimited := problem
	unlimited.Limits = nil
	return updateSearch{resolver, installed, list, problem, origins, resolver.Obstacles(problem), resolver.Obstacles(unlimited)}
}

func (s updateSearch) outdated(ctx context.Context) ([]OutdatedEntry, error) {
	solution, err := s.resolver.Solve(ctx, s.problem)
	if err != nil {
		return nil, err
	}
	after := deps.NewGraph(solution.Releases())
	stays := map[string]bool{}
	for _, choice := range solution.Choices {
		stays[choice.ID] = choice.Stays
	}
	var all []OutdatedEntry
	for _, entry := range s.installed.Entries {
		wanted := after.Find(entry.ID)
		latest, err := s.resolver.Latest(ctx, wanted)
		if err != nil {
			return nil, err
		}
		if latest.Compare(entry.Release) <= 0 && stays[entry.ID] {
			continue
		}
		outdated := OutdatedEntry{Entry: entry, Wanted: wanted.Version, Latest: latest.Version, Reinstall: !stays[entry.ID] && wanted.IsSameBuild(entry.Release)}
		if s.origins[entry.ID] != "" && !s.installed.State.Records[entry.ID].Pinned {
			outdated.HeldBy = s.origins[entry.ID]
		} else if latest != wanted {
			if outdated.HeldBy, err = s.heldBy(ctx, latest); err != nil {
				return nil, err
			}
		}
		all = append(all, outdated)
	}
	return all, nil
}

// heldBy says what keeps an update from a release. It names the project's file whenever one of its ranges takes part.
func (s updateSearch) heldBy(ctx context.Context, release *extension.Release) (string, error) {
	reason, err := s.obstacles.WhyNot(ctx, release)
	if err != nil || reason == "" || len(s.list.Specs) == 0 {
		return reason, err
	}
	for _, spec := range s.list.For(release, s.installed) {
		if spec.Range.Admits(release) {
			continue
		}
		listed := fmt.Sprintf("%s lists %s", s.list.FileName, spec)
		// A pin or the host's bounds come first, and hold it back as well.
		if reason != s.list.Check(release, s.installed).Error() {
			return reason + "; " + listed, nil
		}
		return listed, nil
	}
	if strings.Contains(reason, s.list.FileName) {
		return reason, nil
	}
	// The reason is shortened, and may leave out that some other extension's range is at the bottom of it.
	other, err := s.withoutList.WhyNot(ctx, release)
	if other == "" {
		reason += ", and a range in " + s.list.FileName + " keeps that from changing"
	}
	return reason, err
}
