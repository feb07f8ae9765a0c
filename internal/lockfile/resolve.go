package lockfile

import (
	"context"
	"slices"
	"strings"
	"sync"

	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/platform"
)

// Project is what a lock file is made from and checked against. It knows nothing of this machine's platform or folder.
type Project struct {
	// Path is the lock file's.
	Path  string
	Specs []extension.Requirement
	// Host is the host's version, and may be zero.
	Host extension.Version
	// Provided is deps.Problem's, and may be nil.
	Provided func(extension.Requirement) (bool, error)
	Pre      bool
	// Prefer are versions to try first for the extensions that are not locked yet, or that may move.
	Prefer []*extension.Release
	// Framework is the host's, and may be zero. AllowNoFramework lets a file pass that was locked before it was known.
	Framework        platform.Framework
	AllowNoFramework bool
	// View, if set, returns each release, published or locked, as the solver is to see it.
	View func(*extension.Release) *extension.Release
}

// Resolve makes a lock file. The versions of previous, which may be nil, stay where they still fit, unless upgrade says to let one go.
// Rows without a hash stay so: see File.Unhashed.
func (p Project) Resolve(ctx context.Context, registry deps.Provider, previous *File, upgrade func(id string) bool) (*File, error) {
	versions := &versionProvider{registry: previous.Enforce(registry), releases: map[*extension.Release][]*extension.Release{}}
	versions.host, versions.view = platform.Target{Host: p.Host, Framework: p.Framework}, p.View
	problem := deps.Problem{Verb: "lock", Fit: versions.host.Check, Pre: p.Pre, Provided: p.Provided}
	for _, spec := range p.Specs {
		problem.Requests = append(problem.Requests, deps.Request{Requirement: spec})
	}
	if previous != nil {
		for _, entry := range previous.Extensions {
			if !upgrade(entry.ID) {
				problem.Preferred = append(problem.Preferred, versions.addVersion(entry.Packages)...)
			}
		}
	}
	stays := func(id string) bool { return previous.Entry(id) != nil && !upgrade(id) }
	problem.Preferred = append(problem.Preferred, p.preferredVersions(ctx, versions, stays)...)
	solution, err := deps.Solve(ctx, versions, problem)
	if err != nil {
		return nil, err
	}
	f := &File{Format: format, Specs: sortedSpecs(p.Specs), Extensions: []Entry{}, path: p.Path}
	for _, version := range solution.Releases {
		f.Extensions = append(f.Extensions, f.newEntry(versions.releasesOf(version)))
	}
	if err := f.addNeedsOfOtherBuilds(ctx, versions, problem); err != nil {
		return nil, err
	}
	slices.SortFunc(f.Extensions, func(a, b Entry) int { return strings.Compare(a.ID, b.ID) })
	return f, nil
}

// newEntry locks copies of the packages of one version.
func (f *File) newEntry(packages []*extension.Release) Entry {
	first := packages[0]
	entry := Entry{ID: first.ID, Version: first.Version.String(), Source: f.portable(first.Source)}
	for _, release := range packages {
		entry.Packages = append(entry.Packages, new(*release))
		if release.Version.Build() != first.Version.Build() {
			entry.Version = first.Version.WithoutBuild().String()
		}
	}
	return entry
}

// Unhashed returns the releases whose Hash and FileSize must be filled in from their packages before the file is written.
func (f *File) Unhashed() []*extension.Release {
	var releases []*extension.Release
	for _, entry := range f.Extensions {
		for _, release := range entry.Packages {
			if !extension.ValidHash(release.Hash) {
				releases = append(releases, release)
			}
		}
	}
	return releases
}

// versionProvider shows the solver one release for each build of each version, which needs what any platform's release needs.
type versionProvider struct {
	registry deps.Provider
	host     platform.Target
	view     func(*extension.Release) *extension.Release

	mutex    sync.Mutex
	releases map[*extension.Release][]*extension.Release
}

func (v *versionProvider) Releases(ctx context.Context, name string) ([]*extension.Release, error) {
	releases, err := v.registry.Releases(ctx, name)
	return v.versionsOf(releases), err
}

func (v *versionProvider) NewestReleases(ctx context.Context, name string, wanted extension.Wanted, count int) ([]*extension.Release, bool, error) {
	releases, all, err := deps.NewestReleases(ctx, v.registry, name, wanted, count)
	return v.versionsOf(releases), all, err
}

func (v *versionProvider) versionsOf(releases []*extension.Release) []*extension.Release {
	releases = slices.SortedFunc(slices.Values(releases), extension.NewestFirst)
	var versions []*extension.Release
	for _, packages := range byVersion(releases) {
		var offered []*extension.Release
		for _, build := range byBuild(packages) {
			offered = append(offered, published(build)...)
		}
		versions = append(versions, v.addVersion(offered)...)
	}
	return versions
}

// published returns one release for each platform, and the withdrawn ones only if there are no others.
func published(releases []*extension.Release) []*extension.Release {
	if live := slices.DeleteFunc(slices.Clone(releases), func(release *extension.Release) bool { return release.Withdrawn }); len(live) > 0 {
		return slices.CompactFunc(live, func(a, b *extension.Release) bool { return a.PlatformLabel() == b.PlatformLabel() })
	}
	return releases
}

// addVersion takes the packages of one version, and returns a release for each of its builds.
func (v *versionProvider) addVersion(packages []*extension.Release) []*extension.Release {
	packages = v.viewed(packages)
	v.mutex.Lock()
	defer v.mutex.Unlock()
	var builds []*extension.Release
	for _, ofBuild := range byBuild(packages) {
		build := merged(ofBuild, v.host)
		v.releases[build] = withOtherBuilds(ofBuild, packages)
		builds = append(builds, build)
	}
	return builds
}

func (v *versionProvider) releasesOf(version *extension.Release) []*extension.Release {
	v.mutex.Lock()
	defer v.mutex.Unlock()
	return v.releases[version]
}

// merged stands for all releases of one version. It fits the host if any of them does.
func merged(releases []*extension.Release, host platform.Target) *extension.Release {
	version := *releases[max(slices.IndexFunc(releases, host.Fits), 0)]
	version.Requires = nil
	seen := map[string]bool{}
	for _, release := range releases {
		for _, requirement := range release.Requires {
			if spec := requirement.String(); !seen[spec] {
				seen[spec] = true
				version.Requires = append(version.Requires, requirement)
			}
		}
	}
	return &version
}

// Enforce returns a registry whose releases have the locked hashes, whatever it says now. The file may be nil.
func (f *File) Enforce(registry deps.Provider) deps.Provider {
	if f == nil {
		return registry
	}
	return enforcer{f, registry}
}

type enforcer struct {
	file     *File
	registry deps.Provider
}

func (e enforcer) Releases(ctx context.Context, name string) ([]*extension.Release, error) {
	releases, err := e.registry.Releases(ctx, name)
	return e.withLockedHashes(releases), err
}

func (e enforcer) NewestReleases(ctx context.Context, name string, wanted extension.Wanted, count int) ([]*extension.Release, bool, error) {
	releases, all, err := deps.NewestReleases(ctx, e.registry, name, wanted, count)
	return e.withLockedHashes(releases), all, err
}

func (e enforcer) withLockedHashes(releases []*extension.Release) []*extension.Release {
	if len(releases) == 0 {
		return releases
	}
	entry := e.file.Entry(releases[0].ID)
	if entry == nil {
		return releases
	}
	releases = slices.Clone(releases)
	for i, release := range releases {
		for _, locked := range entry.Packages {
			// A feed has one package of each version, and does not list the platforms that the lock file has from that package.
			isFromFeed := release.PrivateLibraries && release.Hash == ""
			isSame := extension.SameIdentity(release, locked) || (isFromFeed && release.Compare(locked) == 0)
			if isSame && release.Hash != locked.Hash {
				// Only the hashes bind: the libraries are resolved anew, and LibraryHash holds them to theirs.
				releases[i] = new(*locked)
				releases[i].Libraries, releases[i].LibraryGroups = nil, release.LibraryGroups
				releases[i].Source, releases[i].DownloadURL, releases[i].Withdrawn = release.Source, release.DownloadURL, release.Withdrawn
			}
		}
	}
	return releases
}
