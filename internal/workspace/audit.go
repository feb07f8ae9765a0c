package workspace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"ext/internal/catalog"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/lockfile"
	"ext/internal/policy"
	"ext/internal/remote"
	"ext/internal/resolve"
)

// FindingKind is the class of an audit's finding. Scripts rely on its spelling.
type FindingKind string

// The kinds of an audit's findings.
const (
	Incompatible FindingKind = "incompatible"
	Withdrawn    FindingKind = "withdrawn"
	Removed      FindingKind = "removed"
	Untrusted    FindingKind = "untrusted"
	Vulnerable   FindingKind = "vulnerable"
	Deprecated   FindingKind = "deprecated"
	// Blocked is an extension that needs one which has no way out.
	Blocked FindingKind = "blocked"
)

// Finding is one thing that is wrong with an extension.
type Finding struct {
	Kind FindingKind
	// Text continues a sentence that starts with the release's name.
	Text string
	Remedy
	// cause is nil for a finding that concerns another extension.
	cause policy.Finding
	// reinstallMends is set if getting the same package anew is enough.
	reinstallMends bool
}

// Audited is one version of an extension, which is installed, locked or both.
type Audited struct {
	*extension.Release
	Installed, Locked bool
	Findings          []Finding
}

// Audit checks every installed and every locked extension against the policy and what its registry says now, and works out
// what would mend each finding. It changes nothing. The result is sorted by id.
func (w Workspace) Audit(ctx context.Context) ([]Audited, error) {
	if w.Host != nil {
		if _, err := w.Host.BuiltIns(); err != nil {
			return nil, err
		}
	}
	w.Project = w.Project.Current()
	var locked *lockfile.File
	var copies []*checkedCopy
	installed, err := w.ReadCatalog(ctx, w.wait(), func(installed *catalog.Catalog) (foundFault bool, err error) {
		if locked, err = w.Project.readLockFile(); err != nil {
			return false, err
		}
		if copies, err = w.copiesToAudit(installed, locked); err == nil {
			err = w.checkCopies(ctx, copies)
		}
		return slices.ContainsFunc(copies, func(c *checkedCopy) bool { return len(c.findings) > 0 }), err
	})
	if err != nil {
		return nil, err
	}
	WarnOfProblems(w.Reporter, installed)
	if project, err := w.lockProject(w.Project); err == nil && locked != nil {
		project.Policy = policy.Policy{} // What does not fit is a finding.
		if err := project.CheckFresh(locked); err != nil {
			w.Reporter.Warn("%v; run `ext lock`, and audit it again", err)
		}
	}
	advisor, err := w.newAdvisor(ctx, installed, copies)
	if err != nil {
		return nil, err
	}
	var rows []Audited
	for _, c := range copies {
		row := Audited{Release: c.Release, Installed: !c.isLocked(), Locked: c.isLocked(), Findings: advisor.advise(c)}
		if n := len(rows); n > 0 && rows[n-1].ID == c.ID && rows[n-1].IsSameBuild(c.Release) {
			rows[n-1].merge(row)
		} else {
			rows = append(rows, row)
		}
	}
	return rows, nil
}

// merge adds what was found in another copy of the same version.
func (a *Audited) merge(other Audited) {
	a.Installed, a.Locked = a.Installed || other.Installed, a.Locked || other.Locked
	for _, finding := range other.Findings {
		if !slices.ContainsFunc(a.Findings, func(known Finding) bool { return known.Text == finding.Text }) {
			a.Findings = append(a.Findings, finding)
		}
	}
}

// checkedCopy is an installed extension or a locked package, with what the policy finds in it.
type checkedCopy struct {
	policy.Subject
	// forOtherMachines marks a locked package that this machine does not get, and that therefore need not fit it.
	forOtherMachines bool
	findings         []Finding
}

func (c *checkedCopy) isLocked() bool { return c.Installed == nil }

// copiesToAudit returns the locked packages and the installed extensions, by id and for each id in that order.
func (w Workspace) copiesToAudit(installed *catalog.Catalog, locked *lockfile.File) ([]*checkedCopy, error) {
	var copies []*checkedCopy
	here := w.lockedForThisMachine(locked)
	for _, release := range here {
		copies = append(copies, &checkedCopy{Subject: policy.Recorded(release)})
	}
	selected := deps.NewGraph(here)
	for _, release := range locked.Packages() {
		if selected.Find(release.ID) != release {
			copies = append(copies, &checkedCopy{Subject: policy.Recorded(release), forOtherMachines: true})
		}
	}
	for _, entry := range installed.Entries {
		subject := policy.InFolder(installed, entry)
		subject.Files = &policy.Files{Dir: installed.LoadDir(entry)}
		var err error
		if subject.Release, err = installed.WithLibraries(entry); err == nil && w.Host != nil {
			subject.Files.Manifest, err = installed.OwnKeys(entry)
		}
		if err != nil {
			return nil, err
		}
		copies = append(copies, &checkedCopy{Subject: subject})
	}
	slices.SortStableFunc(copies, func(a, b *checkedCopy) int { return strings.Compare(a.ID, b.ID) })
	return copies, nil
}

// checkCopies asks the registries about each copy and its libraries, and applies the policy.
func (w Workspace) checkCopies(ctx context.Context, copies []*checkedCopy) error {
	const atOnce = 32
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(atOnce)
	for _, c := range copies {
		group.Go(func() error { return w.checkCopy(ctx, c) })
	}
	return group.Wait()
}

func (w Workspace) checkCopy(ctx context.Context, c *checkedCopy) (err error) {
	c.Published, err = w.published(ctx, c.Release)
	// A registry owes no answer about an extension that did not come from one, which is never found to be removed.
	if errors.Is(err, remote.ErrNoServer) || errors.Is(err, remote.ErrAbsentOrDenied) {
		if len(w.Policy.Check(c.Subject, policy.Withdrawal)) == 0 {
			err = nil
		}
	}
	if err != nil {
		return err
	}
	if !c.forOtherMachines {
		w.checkFit(c)
	}
	if len(c.findings) == 0 {
		c.add(Finding{Kind: Incompatible, reinstallMends: true}, w.Policy.Check(c.Subject, policy.Placement))
	}
	withdrawal := w.Policy.Check(c.Subject, policy.Withdrawal)
	if withdrawn, _ := policy.Find[policy.Withdrawn](withdrawal); withdrawn.Removed {
		c.add(Finding{Kind: Removed}, withdrawal)
	} else {
		c.add(Finding{Kind: Withdrawn}, withdrawal)
	}
	if distrust := w.Policy.Check(c.Subject, policy.Signer|policy.Server); len(distrust) > 0 {
		untrusted, _ := policy.Find[policy.Untrusted](distrust)
		isOffered, err := w.hasTrustedPackage(ctx, cmp.Or(untrusted.Library, c.Release))
		if err != nil {
			return err
		}
		c.add(Finding{Kind: Untrusted, reinstallMends: isOffered}, distrust)
	}
	c.add(Finding{Kind: Vulnerable}, w.Policy.Check(c.Subject, policy.Vulnerability))
	c.add(Finding{Kind: Deprecated}, w.Policy.Check(c.Subject, policy.Deprecation))
	for _, library := range c.Libraries.Installed() {
		subject := policy.Listed(library.Release)
		if subject.Published, err = w.published(ctx, library.Release); err != nil {
			return err
		}
		prefix := fmt.Sprintf("has the library %s, which ", library.Release)
		c.add(Finding{Kind: Vulnerable, Text: prefix}, w.Policy.Check(subject, policy.Vulnerability))
		c.add(Finding{Kind: Deprecated, Text: prefix}, w.Policy.Check(subject, policy.Deprecation))
	}
	return nil
}

// checkFit records why the host cannot load a copy.
func (w Workspace) checkFit(c *checkedCopy) {
	c.add(Finding{Kind: Incompatible}, w.Policy.Check(c.Subject, policy.Fit|policy.Contents))
	if err := resolve.Misfit(policy.Policy{}, w.Host, c.Release); err != nil {
		c.findings = append(c.findings, Finding{Kind: Incompatible, Text: err.Error()})
	}
}

// add records each of the policy's findings as a copy of start, whose text it continues.
func (c *checkedCopy) add(start Finding, causes policy.Findings) {
	for _, cause := range causes {
		finding := start
		finding.Text, finding.cause = start.Text+cause.Err().Error(), cause
		c.findings = append(c.findings, finding)
	}
}

// published returns what the registries list for a release's version. Beside an error it is empty.
func (w Workspace) published(ctx context.Context, release *extension.Release) (*policy.Published, error) {
	releases, err := deps.ReleasesOfVersion(ctx, w.Fetcher.Remote, release.ID, release.Version)
	return &policy.Published{Releases: releases}, err
}
