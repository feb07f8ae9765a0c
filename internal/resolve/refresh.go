package resolve

import (
	"context"
	"errors"
	"slices"

	"ext/internal/base/failure"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/lockfile"
	"ext/internal/policy"
	"ext/internal/remote"
)

// keptVersions returns the locked versions that stay if they still fit. After a merge an extension can have several,
// which come from the highest down.
func (r *Resolver) keptVersions(options LockOptions) []lockfile.Entry {
	kept := slices.Clone(r.options.Locked.Entries())
	for _, conflict := range r.options.Locked.Conflicts() {
		kept = append(kept, conflict.Versions[1:]...)
	}
	isReplaced := map[string]bool{}
	for _, entry := range options.Keep {
		isReplaced[entry.ID] = true
	}
	kept = slices.DeleteFunc(kept, func(entry lockfile.Entry) bool { return isReplaced[entry.ID] || options.MayMove(entry.ID) })
	return append(kept, slices.DeleteFunc(slices.Clone(options.Keep), func(entry lockfile.Entry) bool { return r.registry.listedByURL[entry.ID] != nil })...)
}

// refresh brings kept versions up to date with what the registry lists for them now. It never changes a version or a locked
// hash. It first asks about those that lack a package for one of the platforms, or a trusted signature. With LockOptions.Refresh
// it then asks about the others. Those are usable as they are, so it gives up at the first answer that is slow to come.
func (r *Resolver) refresh(ctx context.Context, kept []lockfile.Entry, platforms []lockfile.Project, options LockOptions) error {
	var lacking, usable []*lockfile.Entry
	for i, entry := range kept {
		if lacksPlatform(entry, platforms) || slices.ContainsFunc(entry.Packages, r.isUntrusted) {
			lacking = append(lacking, &kept[i])
		} else if options.Refresh {
			usable = append(usable, &kept[i])
		}
	}
	if err := inParallel(ctx, len(lacking), func(ctx context.Context, i int) error { return r.refreshEntry(ctx, lacking[i]) }); err != nil {
		return err
	}
	err := inParallel(ctx, len(usable), func(ctx context.Context, i int) error {
		brief, cancel := context.WithTimeout(ctx, remote.BriefWait)
		defer cancel()
		err := r.refreshEntry(brief, usable[i])
		if err != nil && errors.Is(brief.Err(), context.DeadlineExceeded) {
			return failure.Network.Errorf("the registry gave no answer within %s", remote.BriefWait)
		}
		return err
	})
	return r.warnOfFailedRefresh(err)
}

// warnOfFailedRefresh turns an error, which may be nil, into a warning. It returns only an interruption.
func (r *Resolver) warnOfFailedRefresh(cause error) error {
	if cause == nil || failure.KindOf(cause) == failure.Interrupted {
		return cause
	}
	r.options.Warn("cannot check whether the locked versions have new packages: %v", cause)
	return nil
}

// refreshEntry asks the registry about the version of an entry, and gives the entry what is new.
func (r *Resolver) refreshEntry(ctx context.Context, entry *lockfile.Entry) error {
	locked := entry.Packages[0]
	listed, err := deps.ReleasesOfVersion(ctx, r.registry, locked.ID, locked.Version.WithoutBuild())
	isOther := func(release *extension.Release) bool { return release.ID != locked.ID || release.Compare(locked) != 0 }
	*entry = r.refreshed(*entry, slices.DeleteFunc(listed, isOther))
	return err
}

func lacksPlatform(entry lockfile.Entry, platforms []lockfile.Project) bool {
	return slices.ContainsFunc(platforms, func(on lockfile.Project) bool { return !slices.ContainsFunc(entry.Packages, on.Policy.Target.Runs) })
}

// tolerateFailedRefresh turns the error of refresh into a warning, since a lock file is usable without a registry.
// It returns the error if the new file has moved a version that the refresh might have given the package that it lacks.
func (r *Resolver) tolerateFailedRefresh(cause error, locked *lockfile.File, platforms []lockfile.Project, options LockOptions) error {
	hasMovedForPlatform := func(before lockfile.Entry) bool {
		now := locked.Entry(before.ID)
		return now != nil && now.Packages[0].Compare(before.Packages[0]) != 0 && lacksPlatform(before, platforms)
	}
	if slices.ContainsFunc(r.keptVersions(options), hasMovedForPlatform) {
		return cause
	}
	return r.warnOfFailedRefresh(cause)
}

// refreshed returns an entry with what it takes from the registry's packages of its version.
func (r *Resolver) refreshed(entry lockfile.Entry, listed []*extension.Release) lockfile.Entry {
	entry.Packages = r.withNewSignatures(entry.Packages, listed)
	// A feed has one package of each version, and lists less about it than the lock file has.
	return entry.WithNewPlatforms(slices.DeleteFunc(listed, func(release *extension.Release) bool {
		return release.FromFeed || len(r.options.Policy.Check(policy.Listed(release), policy.Withdrawal)) > 0
	}))
}

// withNewSignatures returns locked packages, each with the signature that the registry now lists for the same bytes.
// One that the trusted keys refuse is not taken.
func (r *Resolver) withNewSignatures(locked, listed []*extension.Release) []*extension.Release {
	locked = slices.Clone(locked)
	for i, release := range locked {
		j := slices.IndexFunc(listed, func(other *extension.Release) bool { return other.Hash == release.Hash && other.Signature != "" })
		if j >= 0 && listed[j].Signature != release.Signature && !r.isUntrusted(listed[j]) {
			locked[i] = new(*release)
			locked[i].Signature = listed[j].Signature
		}
	}
	return locked
}

func (r *Resolver) isUntrusted(release *extension.Release) bool {
	return len(r.options.Policy.Check(policy.Recorded(release), policy.Signer)) > 0
}
