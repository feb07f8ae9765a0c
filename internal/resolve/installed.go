package resolve

import (
	"context"
	"slices"

	"ext/internal/catalog"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/lockfile"
)

// InstalledVersions asks the registries for the packages of installed versions, so that LockOptions.Keep can lock them as they
// are, even if they have been withdrawn. It leaves out an extension whose installed package no registry has.
func (r *Resolver) InstalledVersions(ctx context.Context, entries []*catalog.Entry) ([]lockfile.Entry, error) {
	versions := make([]lockfile.Entry, len(entries))
	err := inParallel(ctx, len(entries), func(ctx context.Context, i int) error {
		entry := entries[i]
		listed, err := deps.ReleasesOfVersion(ctx, r.registry, entry.ID, entry.Version.WithoutBuild())
		versions[i] = lockfile.Entry{ID: entry.ID, Version: entry.Version.String(), Packages: r.packagesOfInstalled(entry, listed)}
		return err
	})
	return slices.DeleteFunc(versions, func(version lockfile.Entry) bool { return version.Packages == nil }), err
}

// packagesOfInstalled returns the packages to lock for an installed version, or nil if its own is not among the listed ones.
func (r *Resolver) packagesOfInstalled(entry *catalog.Entry, listed []*extension.Release) (packages []*extension.Release) {
	listed = slices.DeleteFunc(slices.Clone(listed), func(release *extension.Release) bool {
		return release.ID != entry.ID || release.Compare(entry.Release) != 0
	})
	slices.SortFunc(listed, extension.NewestFirst)
	own := slices.IndexFunc(listed, func(release *extension.Release) bool {
		if entry.Hash != "" && release.Hash != "" {
			return entry.Hash == release.Hash
		}
		return release.IsSameBuild(entry.Release) && r.options.Policy.Target.Runs(release)
	})
	if own < 0 {
		return nil
	}
	for i, release := range listed {
		// A package that was withdrawn alone, and is not the installed one, gets into no new lock file.
		if release.Withdrawn && !listed[own].Withdrawn {
			continue
		}
		locked := *release
		locked.Withdrawn, locked.WithdrawnReason = false, ""
		if i == own && locked.Hash == "" && extension.ValidHash(entry.Hash) {
			locked.Hash, locked.FileSize = entry.Hash, entry.FileSize
		}
		packages = append(packages, &locked)
	}
	return packages
}
