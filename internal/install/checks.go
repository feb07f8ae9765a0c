package install

import (
	"slices"
	"strings"
	"sync"

	"ext/internal/base/failure"
	"ext/internal/catalog"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/resolve"
)

// This file holds the checks of a whole plan for an extensions folder that need its packages. A store has no use for them.

// checkAgreement refuses a plan if one of its packages needs an extension that the plan does not provide.
//
// The resolver has read every package whose listing may say too little, so this only catches a registry that hides
// what kind of package it serves.
func (p *preparedPlan) checkAgreement() error {
	after := sync.OnceValue(func() *deps.Graph { return deps.NewGraph(p.plan.InstalledAfter(p.installed)) })
	byHost := resolve.Provided(p.env.Host)
	for _, change := range p.plan.Changes {
		unpacked := p.packages[change.folder]
		// A reinstall leaves the dependencies as they are.
		if unpacked == nil || unpacked.actual == nil || change.Action == Reinstall {
			continue
		}
		for _, need := range unpacked.actual.Requires {
			found := after().Find(need.ID)
			isMet := found != nil && need.Range.Admits(found)
			if !isMet && byHost != nil {
				isMet, _ = byHost(need) // One in the wrong version does not count.
			}
			if !isMet {
				return FailureOf(change.ID(), failure.Unresolvable.Errorf("the package of %s needs %s, which its registry does not list", change.To, need).WithIDs(need.ID).
					WithHint("name both in one command, as in `ext install %s %s`", change.ID(), need.ID))
			}
		}
	}
	return nil
}

// checkForHost refuses a plan that would leave an extension where its host does not find it, or two that the host cannot tell apart.
func (p *preparedPlan) checkForHost() error {
	kind := p.env.Kind
	for _, change := range p.plan.Changes {
		if change.From != nil && change.From.LoadDir != "" && change.needsPackage() && !kind.hasVersionFolders() {
			return FailureOf(change.ID(), failure.Usage.Errorf("%s has its files in %s because it was installed with host.kind set, and would lose that layout", change.From.Release, change.From.LoadDir).
				WithHint("set host.kind or pass --host-kind, as when it was installed; or uninstall it first"))
		}
	}
	if !kind.UniqueNames {
		return nil
	}
	owners := map[string]*extension.Release{}
	for _, entry := range p.installed.All() {
		leaves := func(change Change) bool { return change.From == entry && !change.keepsFolder() }
		if !slices.ContainsFunc(p.plan.Changes, leaves) {
			owners[strings.ToLower(entry.Name)] = entry.Release
		}
	}
	for _, change := range p.plan.Changes {
		if change.To == nil {
			continue
		}
		name := nameForHost(change.To, p.packages[change.folder])
		if other := owners[strings.ToLower(name)]; other != nil {
			return FailureOf(change.ID(), failure.Unresolvable.Errorf("%s and %s both have the name %q, and %s needs each name to be unique", change.To, other, name, kind.Name).
				WithIDs(other.ID).
				WithHint("only one of them can be installed; `ext uninstall %s` makes room", other.ID))
		}
		owners[strings.ToLower(name)] = change.To
	}
	return nil
}

// nameForHost returns the name in a package's own manifest, which a registry need not know. Without a package or a manifest,
// it returns the listed name.
func nameForHost(listed *extension.Release, unpacked *stagedPackage) string {
	if unpacked == nil {
		return listed.Name
	}
	own, err := extension.ParseManifest(unpacked.own)
	if err != nil || own.Name == "" {
		return listed.Name
	}
	catalog.Localize(&own.Release, unpacked.folder, "")
	return own.Name
}
