package workspace

import (
	"slices"

	"ext/internal/base/failure"
	"ext/internal/base/quantity"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/install"
	"ext/internal/lockfile"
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

// signedInspector returns the inspector that holds listings to their signed manifests. Both arguments may be nil.
//
// It leaves out a package that is locked as it is listed and that this folder needs no download of. A change to one
// extension then neither downloads the whole project, nor fails because another extension's key is no longer trusted.
func (w Workspace) signedInspector(installed *catalog.Catalog, locked *lockfile.File) resolve.Signed {
	return resolve.Signed{Fetcher: w.Fetcher, Except: func(listed *extension.Release) bool {
		if installed == nil || locked.Entry(listed.ID) == nil {
			return false
		}
		if entry := installed.Get(listed.ID); entry == nil || (entry.Hash != listed.Hash && w.Policy.Target.Runs(listed)) {
			return false
		}
		return slices.ContainsFunc(locked.Entry(listed.ID).Packages, func(recorded *extension.Release) bool {
			if recorded.Hash != listed.Hash || recorded.Signature != listed.Signature {
				return false
			}
			_, differences := listed.HeldTo(&extension.Manifest{Release: *recorded})
			return len(differences) == 0
		})
	}}
}
