package resolve

import (
	"context"
	"slices"

	"ext/internal/base/failure"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/lockfile"
	"ext/internal/policy"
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
// hash. Without LockOptions.Refresh it asks only about those that lack a package for one of the platforms,
// or a trusted signature.
func (r *Resolver) refresh(ctx context.Context, kept []lockfile.Entry, platforms []lockfile.Project, options LockOptions) error {
	return inParallel(ctx, len(kept), func(ctx context.Context, i int) error {
		if !options.Refresh && !lacksPlatform(kept[i], platforms) && !slices.ContainsFunc(kept[i].Packages, r.isUntrusted) {
			return nil
		}
		locked := kept[i].Packages[0]
		listed, err := deps.ReleasesOfVersion(ctx, r.registry, locked.ID, locked.Version.WithoutBuild())
		isOther := func(release *extension.Release) bool { return release.ID != locked.ID || release.Compare(locked) != 0 }
		kept[i] = r.refreshed(kept[i], slices.DeleteFunc(listed, isOther))
		return err
	})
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
	if failure.KindOf(cause) == failure.Interrupted || slices.ContainsFunc(r.keptVersions(options), hasMovedForPlatform) {
		return cause
	}
	r.options.Warn("cannot check whether the locked versions have new packages: %v", cause)
	return nil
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
