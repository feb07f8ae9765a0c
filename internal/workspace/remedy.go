package workspace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"ext/internal/base/failure"
	"ext/internal/base/progress"
	"ext/internal/base/quantity"
	"ext/internal/catalog"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/policy"
	"ext/internal/remote"
	"ext/internal/resolve"
)

// This file works out what to do about each finding. One search finds a set of versions without faults, and every remedy
// is a step towards that set. So the remedies agree with each other, and can be taken in any order.

// mostNamed is how many extensions one piece of advice names.
const mostNamed = 5

// Remedy is what to do about a finding. It is zero if there is nothing to say.
type Remedy struct {
	// Advice is a clause such as "update to 2.0.0".
	Advice string
	// Fix is nil if no command mends the finding.
	Fix *Command
}

// advisor gives the remedies for a folder and its lock file.
type advisor struct {
	policy    policy.Policy
	host      resolve.Host
	list      List
	installed *catalog.Catalog
	// copies holds the copy of each extension that is to be mended: the locked one, or else the installed one.
	copies map[string]*checkedCopy
	// current links those copies, and target the versions that they should have. An extension without a way out is not in target.
	current, target *deps.Graph
	// after links what there is once all remedies are taken, and needed holds the ids in it that are still wanted.
	after  *deps.Graph
	needed map[string]bool
	// exact holds the ids whose target must be named, since an upgrade would pass it for a version that is no way out.
	exact map[string]bool
	// canSync is false if the lock file has an entry for which `ext sync` may refuse the project.
	canSync bool
	moves   map[string]move
	// bounds holds the ranges of the obstacles by the id that they bind, and heldBack the advice for each id that met one.
	bounds   map[string][]extension.Range
	heldBack map[string]string
}

// isUnusable reports whether only another release mends the copy.
func (c *checkedCopy) isUnusable() bool {
	return slices.ContainsFunc(c.findings, func(f Finding) bool {
		return f.Kind != Vulnerable && f.Kind != Deprecated && !f.reinstallMends
	})
}

func (c *checkedCopy) has(kind FindingKind) bool {
	return slices.ContainsFunc(c.findings, func(f Finding) bool { return f.Kind == kind })
}

// newAdvisor searches for the versions that mend the findings of the copies. Of one id, the locked copy must come first.
func (w Workspace) newAdvisor(ctx context.Context, installed *catalog.Catalog, copies []*checkedCopy) (*advisor, error) {
	a := &advisor{
		policy: w.Policy, host: w.Host, list: w.Project.List(), installed: installed, canSync: true,
		copies: map[string]*checkedCopy{}, exact: map[string]bool{}, moves: map[string]move{},
		bounds: map[string][]extension.Range{}, heldBack: map[string]string{},
	}
	faults := resolve.Faults{Unusable: map[string]bool{}, Vulnerable: map[string]bool{}, Ranges: a.list.Limit(installed)}
	var releases []*extension.Release
	for _, c := range copies {
		if c.forOtherMachines || a.copies[c.ID] != nil {
			continue
		}
		a.copies[c.ID], releases = c, append(releases, c.Release)
		if c.isUnusable() {
			faults.Unusable[c.ID], a.canSync = true, a.canSync && !c.isLocked()
		}
		if c.has(Vulnerable) {
			faults.Vulnerable[c.ID] = true
		}
	}
	a.current = deps.NewGraph(releases)
	a.target, a.after = a.current, a.current
	if len(faults.Unusable)+len(faults.Vulnerable) == 0 {
		return a, nil
	}
	faults.Current, faults.Limit = a.current, a.checkMove
	options := w.resolverOptionsFor(installed, nil)
	options.ServerOptional = true
	options.Policy.RequireHash = false // A way out is worth knowing of although it could not be installed as it is.
	resolver := resolve.New(ctx, options)
	defer resolver.Close()
	for isFinal := false; !isFinal; isFinal = !a.recordObstacles(releases) {
		var err error
		if a.target, err = resolver.Replace(ctx, faults); err != nil {
			return nil, err
		}
	}
	a.findNeeded()
	if err := a.findTooNew(ctx, resolver.Registry()); err != nil {
		return nil, err
	}
	return a, a.findExact(ctx, resolver.Registry())
}

// findTooNew records, for each extension without a way out, a newer version that only min_age holds back.
func (a *advisor) findTooNew(ctx context.Context, registry deps.Provider) error {
	for id, c := range a.copies {
		if a.policy.MinAge.Age == 0 || a.isMoved(id) || (!c.isUnusable() && !c.has(Vulnerable)) {
			continue
		}
		isOnlyTooNew := func(release *extension.Release) bool {
			listed := policy.Listed(release)
			return release.Compare(c.Release) > 0 && !release.IsPreRelease() && len(a.policy.Check(listed, policy.Age)) > 0 &&
				len(a.policy.Check(listed, policy.Fit|policy.Withdrawal|policy.Vulnerability)) == 0
		}
		releases, err := deps.ReleasesUntil(ctx, registry, id, extension.WantFrom(c.Version), isOnlyTooNew)
		if err != nil {
			return err
		}
		if i := slices.IndexFunc(releases, isOnlyTooNew); i >= 0 {
			tooNew := a.policy.Check(policy.Listed(releases[i]), policy.Age).Err()
			a.heldBack[id] = fmt.Sprintf("%s may do, but it %v; wait until then, or audit again with --min-age 0", releases[i].Version, tooNew)
		}
	}
	return nil
}

// recordObstacles reports whether a move to the target meets an obstacle. The search leaves out what has no way out, but that stays
// installed, so its ranges must bind the next search.
func (a *advisor) recordObstacles(current []*extension.Release) (found bool) {
	clear(a.moves)
	for _, release := range current {
		if o := a.moveOf(release.ID).obstacle; o != nil {
			found, a.bounds[o.need.ID] = true, append(a.bounds[o.need.ID], o.need.Range)
			a.heldBack[release.ID] = fmt.Sprintf("%s would do, but there is no way out while %s needs %s", a.target.Find(release.ID).Version, o.dependent, o.need)
		}
	}
	return found
}

// checkMove refuses a release that the current copy of its extension must not be replaced with.
func (a *advisor) checkMove(release *extension.Release) error {
	c := a.copies[release.ID]
	switch {
	case c == nil:
		return nil
	case len(a.policy.Check(c.Subject, policy.Origin)) > 0:
		return errors.New("would replace what did not come from a registry")
	case slices.ContainsFunc(a.bounds[c.ID], func(bound extension.Range) bool { return !bound.Admits(release) }):
		return errors.New("would break a dependent that cannot move along")
	case len(c.findings) == 0 && a.installed.State.Records[c.ID].Pinned:
		return errors.New("would move a pinned extension")
	}
	// No listing tells what a package was compiled against, but it is plain in which direction a better one lies.
	for _, f := range c.findings {
		contract, isContract := f.cause.(policy.WrongContract)
		_, isRuntime := f.cause.(policy.NewerRuntime)
		needsNewer := isContract && contract.BuiltFor.Major() < contract.Host.Major()
		if (isContract || isRuntime) && needsNewer != (release.Compare(c.Release) > 0) {
			return errors.New("is probably built like the installed version")
		}
	}
	return nil
}

// findNeeded works out which extensions are still wanted after the remedies: those that were asked for, and what they go on needing.
func (a *advisor) findNeeded() {
	releases, roots := a.target.Order(), a.current.IDs(a.list.Specs)
	for id, c := range a.copies {
		if a.target.Find(id) == nil {
			releases = append(releases, c.Release)
		}
		if !c.isLocked() && !a.installed.State.Records[id].Dependency {
			roots = append(roots, id)
		}
	}
	a.after = deps.NewGraph(releases)
	// An extension that only a new requirement leads to may be gone between two fixes, and then no command could name it.
	lastingNeeds := func(id string) []string {
		before := a.current.Needs(id)
		return slices.DeleteFunc(a.after.Needs(id), func(needed string) bool { return !slices.Contains(before, needed) })
	}
	a.needed = deps.Reachable(lastingNeeds, roots...)
}

// findExact looks for the newer versions that an upgrade of the lock file would take in the place of a target, although they are no way out.
func (a *advisor) findExact(ctx context.Context, registry deps.Provider) error {
	needsStuck := func(release *extension.Release) bool {
		return slices.ContainsFunc(a.current.IDs(release.Requires), func(id string) bool { return a.target.Find(id) == nil })
	}
	for id, c := range a.copies {
		target := a.target.Find(id)
		if !a.isMoved(id) || !c.isLocked() {
			continue
		}
		isTakenFirst := func(release *extension.Release) bool {
			isNoBetter := c.has(Vulnerable) || c.has(Untrusted) || needsStuck(release)
			return release.Compare(target) > 0 && isNoBetter && !release.IsPreRelease() && len(a.policy.Check(policy.Listed(release), policy.Fit|policy.Withdrawal)) == 0 &&
				(a.list.Check(release, a.installed) == nil || a.list.Check(target, a.installed) != nil)
		}
		releases, err := deps.ReleasesUntil(ctx, registry, id, extension.WantFrom(target.Version), isTakenFirst)
		if err != nil {
			return err
		}
		a.exact[id] = slices.ContainsFunc(releases, isTakenFirst)
	}
	return nil
}

// hasTrustedPackage reports whether a registry offers the package of a release with a signature that is trusted.
// For a package that the project lists by its URL, that address takes the place of the registry.
func (w Workspace) hasTrustedPackage(ctx context.Context, release *extension.Release) (bool, error) {
	if release.Address.URL != "" {
		_, err := w.fetchAddress(ctx, release.Address.URL, release.Hash, progress.NewMeter("", release.Name, 0))
		if kind := failure.KindOf(err); err != nil && (kind == failure.Integrity || kind == failure.NotFound) {
			return false, nil
		}
		return err == nil, err
	}
	published, err := w.published(ctx, release)
	for _, listed := range published.Releases {
		isUntrusted := listed.Signature != "" && len(w.Policy.Check(policy.Recorded(listed), policy.Signer)) > 0
		if !resolve.IsSamePackage(listed, release) || isUntrusted {
			continue
		}
		// The signature may lie beside the package, and only the package proves it.
		if _, err = w.Fetcher.Fetch(ctx, listed, catalog.Origin{}, progress.NewMeter("", listed.Name, 0)); err == nil {
			return true, nil
		}
	}
	if kind := failure.KindOf(err); kind == failure.Integrity || kind == failure.NotFound || errors.Is(err, remote.ErrNoServer) {
		return false, nil
	}
	return false, err
}

// advise returns the findings of a copy with their remedies, and one more if it needs an extension that has no way out.
func (a *advisor) advise(c *checkedCopy) []Finding {
	findings := slices.Clone(c.findings)
	for i, f := range findings {
		if f.Kind != Deprecated {
			findings[i].Remedy = a.remedy(c, f)
		}
	}
	if c != a.copies[c.ID] || (c.isUnusable() && a.hasWayOut(c.ID)) {
		return findings
	}
	if blockers := a.blockers(c.ID); len(blockers) > 0 {
		blocked := Finding{Kind: Blocked, Text: "needs " + quantity.List(blockers, " and ", mostNamed) + ", for which there is no way out"}
		if a.isMoved(c.ID) {
			blocked.Remedy = a.replace(c)
		}
		findings = append(findings, blocked)
	}
	return findings
}

func (a *advisor) remedy(c *checkedCopy, f Finding) Remedy {
	mended := a.copies[c.ID]
	switch {
	case c.forOtherMachines:
		return Remedy{Advice: fmt.Sprintf("that is its package for other machines (%s), and an audit with their --platform and --host-version gives the fix", cmp.Or(c.PlatformLabel(), "any"))}
	case c != mended && (mended.isUnusable() || (f.Kind == Vulnerable && mended.has(Vulnerable))):
		return a.replace(mended)
	case c != mended && !mended.has(Untrusted):
		return a.followLock(mended, c)
	case mended.isUnusable() || f.Kind == Vulnerable:
		return a.replace(mended)
	}
	return a.reinstall(mended)
}

// hasWayOut reports whether an extension can end up usable, together with all that it needs.
func (a *advisor) hasWayOut(id string) bool {
	return a.target.Find(id) != nil
}

// blockers returns the extensions without a way out that one needs, directly or through others that have none either.
func (a *advisor) blockers(id string) (names []string) {
	stuckNeeds := func(id string) []string {
		return slices.DeleteFunc(a.current.Needs(id), a.hasWayOut)
	}
	for needed := range deps.Reachable(stuckNeeds, id) {
		if needed != id && a.copies[needed].isUnusable() {
			names = append(names, a.copies[needed].String())
		}
	}
	slices.Sort(names)
	return names
}

// replace returns the remedy for a copy that only another release mends.
func (a *advisor) replace(c *checkedCopy) Remedy {
	isStuck := !a.isMoved(c.ID)
	if dependents := a.current.NeededBy(c.ID); !a.needed[c.ID] && len(dependents) > 0 && (isStuck || c.isLocked()) {
		return Remedy{Advice: "nothing needs this version after the fix for " + quantity.List(dependents, " and ", mostNamed)}
	}
	if c.Address.URL != "" {
		return Remedy{Advice: fmt.Sprintf("%s lists it by its URL, so add the URL of another version, or read %s again with `ext lock --upgrade %s`",
			a.list.FileName, c.Address.URL, c.ID)}
	}
	if outside := a.policy.Check(c.Subject, policy.Origin).Err(); outside != nil {
		return Remedy{Advice: fmt.Sprintf("it %v, so no version from a registry is suggested", outside)}
	}
	switch {
	case isStuck && a.heldBack[c.ID] != "":
		return Remedy{Advice: a.heldBack[c.ID]}
	case isStuck && !c.isUnusable():
		return Remedy{Advice: "no newer version mends that"}
	case isStuck && c.has(Incompatible):
		return Remedy{Advice: "no update is compatible, so there is no way out but to uninstall it" + a.withDependents(c.ID)}
	case isStuck:
		return Remedy{Advice: "no other version in the registry will do, so there is no way out but to uninstall it" + a.withDependents(c.ID)}
	}
	m := a.moveOf(c.ID)
	return Remedy{a.describe(c, m), a.commandFor(c, m)}
}

// withDependents continues the advice to uninstall an extension with the names of those that would have to go too.
func (a *advisor) withDependents(id string) string {
	var dependents []string
	for dependent := range deps.Reachable(a.after.NeededBy, id) {
		if dependent != id {
			dependents = append(dependents, dependent)
		}
	}
	if len(dependents) == 0 {
		return ""
	}
	slices.Sort(dependents)
	return ", along with what needs it: " + quantity.List(dependents, " and ", mostNamed)
}
