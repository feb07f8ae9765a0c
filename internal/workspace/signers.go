package workspace

import (
	"slices"

	"ext/internal/base/failure"
	"ext/internal/base/quantity"
	"ext/internal/extension"
	"ext/internal/install"
	"ext/internal/policy"
	"ext/internal/resolve"
)

// withTrustedSigners passes on a plan, unless it makes a version live from disk that no trusted key covers.
func (f *openFolder) withTrustedSigners(plan *install.Plan, err error) (*install.Plan, error) {
	if err != nil {
		return nil, err
	}
	return plan, f.planner.CheckSigners(plan)
}

// checkSigners fails if the lock file has a signature for this machine that no trusted key covers.
//
// A package without one may have it beside it in the registry, where its download will look. So that counts only if
// the package is needed and the lock file may be resolved anew, which can find a signature that was published since.
func (s *syncing) checkSigners(plan *install.Plan) error {
	if len(s.folder.Policy.Keys) == 0 {
		return nil
	}
	mayRelock, needed := s.stale == nil && !s.Frozen && !s.Check, plan.Downloads()
	var judged []*extension.Release
	for _, release := range s.releases {
		subject := policy.Recorded(release)
		// A frozen sync runs at every start of a service. It proves what it downloads, and leaves the rest to --check.
		subject.Package.Genuine = s.Frozen && !s.Check
		untrusted, found := policy.Find[policy.Untrusted](s.folder.Policy.Check(subject, policy.Signer))
		if found && (untrusted.Signed || (mayRelock && slices.Contains(needed, release))) {
			judged = append(judged, release)
		}
	}
	return s.folder.checkLockedSigners(judged)
}

// checkLockedSigners fails if no trusted key covers some of a lock file's releases, and names them.
func (w Workspace) checkLockedSigners(releases []*extension.Release) error {
	var refusals []string
	for _, release := range releases {
		if err := w.Policy.Check(policy.Recorded(release), policy.Signer).Refusal(release); err != nil {
			refusals = append(refusals, "the locked "+err.Error())
		}
	}
	if len(refusals) == 0 {
		return nil
	}
	const mostShown = 4
	return failure.Integrity.Errorf("%s", quantity.List(slices.Compact(refusals), "; and ", mostShown)).
		WithHint("once a trusted key has signed the same package, `ext lock` records that signature; `ext lock --upgrade ID` moves to a newer version")
}

// trustingLocked keeps a resolver from reading the signed packages that a change to one extension leaves as they are.
// Such a change then neither downloads the whole project, nor fails because another extension's key is no longer trusted.
func (f *openFolder) trustingLocked(options resolve.Options) resolve.Options {
	for i, inspector := range options.Inspectors {
		if signed, is := inspector.(resolve.Signed); is {
			signed.Except = f.isLockedAndInPlace
			options.Inspectors[i] = signed
		}
	}
	return options
}

// isLockedAndInPlace reports whether a package is locked as it is listed, and this folder needs no download of it.
func (f *openFolder) isLockedAndInPlace(listed *extension.Release) bool {
	locked, entry := f.locked.Entry(listed.ID), f.planner.Catalog.Get(listed.ID)
	if locked == nil || entry == nil || (entry.Hash != listed.Hash && f.Policy.Target.Runs(listed)) {
		return false
	}
	return slices.ContainsFunc(locked.Packages, func(recorded *extension.Release) bool {
		if recorded.Hash != listed.Hash || recorded.Signature != listed.Signature {
			return false
		}
		_, differences := listed.HeldTo(&extension.Manifest{Release: *recorded})
		return len(differences) == 0
	})
}
