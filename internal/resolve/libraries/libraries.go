// Package libraries resolves the private libraries of .NET extensions: the NuGet packages that an extension depends on,
// and that are unpacked into its own folder. Each extension is resolved alone, so two can have different versions of one.
//
// The rules are NuGet's, and a test compares the results with those of `dotnet restore`:
//   - A dependency gets the lowest version in its range, and a pre-release only if the range names one.
//   - Of two dependencies on one id, the one nearer to the extension on the same path decides. If that gives the other
//     an older version than it needs, resolving fails.
//   - Dependencies on different paths get the version of the one that asks for most, which must suit them all.
//   - What the host's framework provides, and the host's contract, are left out with all that they depend on.
//
// Only a package says what it needs and what it is built for. A registry's listing serves to ask ahead, and where it
// has misled the solver, the caller solves again. Every package is fetched through fetch.Fetcher. Nothing is installed here.
package libraries

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"ext/internal/base/failure"
	"ext/internal/base/memo"
	"ext/internal/base/progress"
	"ext/internal/catalog"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/fetch"
	"ext/internal/format/nuget"
	"ext/internal/platform"
	"ext/internal/remote"
)

const hintPublisher = "the publisher must correct the dependencies; another version of the extension may work"

// ErrSolveAgain says that a package is not as the solver took it to be. Resolver.View now shows it as it is.
var ErrSolveAgain = errors.New("a package differs from what its registry lists")

// Options are what a Resolver works with.
type Options struct {
	Fetcher fetch.Fetcher
	Target  platform.Target
	// LockedHash returns the hash that a library must have, or "". It may be nil.
	LockedHash func(*extension.Release) string
	Display    progress.Display
	Warn       func(format string, args ...any)
}

// Resolver serves one command, and remembers every package that it has read. It is safe for concurrent use.
type Resolver struct {
	options Options

	chosen   memo.Map[*extension.Release]
	read     memo.Map[library]
	examined memo.Map[*examined]
	resolved memo.Map[*extension.Release]
	// provisions holds what each framework provides, by the framework's name.
	provisions memo.Map[provided]

	mutex sync.Mutex
	// views holds what View returns, and listed the releases as they came to it, both by identityOf.
	views, listed map[string]*extension.Release
	corrected     map[string]bool
	rounds        deps.Rounds
}

// examined is an extension's own package, once it has been read.
type examined struct {
	pkg  remote.Package
	part *nuget.Part
	own  *extension.Release
}

// New returns a resolver. It does no I/O.
func New(options Options) *Resolver {
	if options.LockedHash == nil {
		options.LockedHash = func(*extension.Release) string { return "" }
	}
	return &Resolver{
		options: options, views: map[string]*extension.Release{}, listed: map[string]*extension.Release{}, corrected: map[string]bool{},
	}
}

// identityOf is equal for a release and for every view of it.
func identityOf(release *extension.Release) string {
	return strings.Join([]string{release.ID, release.Version.String(), release.PlatformLabel(), release.Source, release.Hash}, "\x00")
}

// Handles reports whether a release has private libraries: it is a NuGet package, and either the host's framework is known
// or it comes from a feed.
func (r *Resolver) Handles(release *extension.Release) bool {
	return release.CanHaveLibraries() && (release.PrivateLibraries || !r.options.Target.Framework.IsZero())
}

// View returns a release as the solver must see it: without the dependencies that are libraries, and with what its package
// has shown, if that has been read.
func (r *Resolver) View(release *extension.Release) *extension.Release {
	if !r.Handles(release) || r.isResolved(release) {
		return release
	}
	key := identityOf(release)
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.views[key] == nil {
		view := *release
		view.Libraries = nil
		// ext's own registries list the libraries and the other extensions as one. Until the package tells them apart,
		// all count as libraries.
		if !release.PrivateLibraries {
			view.Requires, view.PrivateLibraries = nil, true
			view.LibraryGroups = []extension.LibraryGroup{{Needs: release.Requires}}
		}
		r.views[key], r.listed[key] = &view, release
	}
	return r.views[key]
}

// isResolved reports whether a release, as from the lock file or a receipt, has libraries that still apply.
func (r *Resolver) isResolved(release *extension.Release) bool {
	framework := r.options.Target.Framework
	return release.Libraries != nil && (framework.IsZero() || release.Libraries.Framework == framework.String())
}

// Package is an extension's release, and where its package is to be had.
type Package struct {
	Release *extension.Release
	Origin  catalog.Origin
	// AtHand is set if the package has been fetched and verified already.
	AtHand *remote.Package
	// Reuse is fetch.Fetcher's, for the package and its libraries. A hash that goes into a lock file should come from the feed itself.
	Reuse bool
}

func (r *Resolver) fetcherFor(p Package) fetch.Fetcher {
	fetcher := r.options.Fetcher
	fetcher.Reuse = p.Reuse
	return fetcher
}

// Examine reads an extension's own package, and returns the release as View shows it from now on.
// Its error is ErrSolveAgain, with that release, the one time that this changes what the solver may choose.
func (r *Resolver) Examine(ctx context.Context, p Package, meter *progress.Meter) (*extension.Release, error) {
	release := r.View(p.Release)
	if !r.Handles(release) || r.isResolved(release) {
		return release, nil
	}
	key := identityOf(release)
	found, err := r.examined.Get(ctx, key, func() (*examined, error) { return r.examine(ctx, p, meter) })
	if err != nil {
		return nil, err
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.corrected[key] {
		return r.views[key], nil
	}
	actual := *release
	actual.Frameworks, actual.Requires = found.own.Frameworks, found.extensionsNeeded(r.listed[key])
	if r.listed[key].PrivateLibraries {
		takeRequirements(&actual, found.own)
	}
	// The platforms are part of the identity, so the corrected release may have another than the listed one.
	for _, known := range []string{key, identityOf(&actual)} {
		r.views[known], r.listed[known], r.corrected[known] = &actual, r.listed[key], true
		r.examined.Set(known, found)
	}
	sameNeeds := slices.EqualFunc(actual.Requires, release.Requires, func(a, b extension.Requirement) bool { return a.String() == b.String() })
	// A lock file is for every platform, so it goes by the host alone.
	host := platform.Target{Host: r.options.Target.Host, Framework: r.options.Target.Framework}
	if !sameNeeds || r.options.Target.Fits(&actual) != r.options.Target.Fits(release) || host.Fits(&actual) != host.Fits(release) {
		return &actual, ErrSolveAgain
	}
	return &actual, nil
}

// takeRequirements gives a release the host versions and the platforms of its package's manifest.json, unless it names its own.
// A feed has no way to list them.
func takeRequirements(release, own *extension.Release) {
	if release.MinHost == "" && release.MaxHost == "" {
		release.MinHost, release.MaxHost = own.MinHost, own.MaxHost
	}
	if release.Platforms == extension.AllPlatforms && len(release.Arch) == 0 {
		release.Platforms, release.Arch = own.Platforms, own.Arch
	}
}

func (r *Resolver) examine(ctx context.Context, p Package, meter *progress.Meter) (found *examined, err error) {
	listed := r.asListed(p.Release)
	found = &examined{part: &nuget.Part{Framework: r.options.Target.Framework}}
	if p.AtHand != nil {
		found.pkg = *p.AtHand
	} else if found.pkg, err = r.fetcherFor(p).FetchFromOrigin(ctx, listed, p.Origin, meter.NewPart(listed.FileSize)); err != nil {
		return nil, err
	}
	found.own, err = r.open(ctx, listed, found.pkg, found.part)
	return found, err
}

// asListed undoes View.
func (r *Resolver) asListed(release *extension.Release) *extension.Release {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return r.listed[identityOf(release)]
}

// extensionsNeeded returns the dependencies that are other extensions: those of the package's manifest.json,
// and those that the registry lists although the nuspec does not know them.
func (e *examined) extensionsNeeded(listed *extension.Release) []extension.Requirement {
	needs := slices.Clone(e.own.Requires)
	for _, need := range listed.Requires {
		isInManifest := slices.ContainsFunc(e.own.Requires, func(own extension.Requirement) bool { return strings.EqualFold(own.ID, need.ID) })
		isLibrary := slices.ContainsFunc(e.part.Named, func(id string) bool { return strings.EqualFold(id, need.ID) })
		if !isInManifest && !isLibrary {
			needs = append(needs, need)
		}
	}
	return needs
}

// ResolveAll returns each release with its libraries and its hash, or as it is if it has no private libraries.
// An error comes with the index of the package that caused it, or -1 if no single one did.
func (r *Resolver) ResolveAll(ctx context.Context, packages []Package) (releases []*extension.Release, failed int, err error) {
	releases, errs := make([]*extension.Release, len(packages)), make([]error, len(packages))
	var meters []*progress.Meter
	var group sync.WaitGroup
	for i, p := range packages {
		releases[i] = p.Release
		if !r.Handles(p.Release) || r.isResolved(p.Release) {
			continue
		}
		// The meter has no id, since the events of an extension begin only once its change is agreed to.
		meter := progress.NewMeter("", p.Release.Name, 0)
		meters = append(meters, meter)
		group.Go(func() { releases[i], errs[i] = r.resolve(ctx, p, meter) })
	}
	stop := r.options.Display(meters)
	group.Wait()
	stop()
	// The next solution may not hold the package that failed.
	if err := r.endRound(packages, errs); err != nil {
		return nil, -1, err
	}
	if i := slices.IndexFunc(errs, func(err error) bool { return err != nil }); i >= 0 {
		return nil, i, errs[i]
	}
	return releases, -1, nil
}

// endRound takes the result of examining each package. It returns ErrSolveAgain if any package calls for that,
// and another error once that has happened too often.
func (r *Resolver) endRound(packages []Package, errs []error) error {
	var ids []string
	for i, err := range errs {
		if errors.Is(err, ErrSolveAgain) {
			ids = append(ids, packages[i].Release.ID)
		}
	}
	if len(ids) == 0 {
		return nil
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return cmp.Or(r.rounds.Add(ids), ErrSolveAgain)
}

// resolve examines an extension's package, and then resolves and downloads its libraries.
func (r *Resolver) resolve(ctx context.Context, p Package, meter *progress.Meter) (*extension.Release, error) {
	source, stop := r.newDownload(ctx, r.fetcherFor(p), r.options.Target.Framework, meter)
	defer stop()
	source.prefetch(source.listed(r.View(p.Release)), nil)
	release, err := r.Examine(ctx, p, meter)
	if err != nil {
		return nil, err
	}
	if err := (platform.Target{Framework: r.options.Target.Framework}).Check(release); err != nil {
		return nil, fmt.Errorf("%s %w", release, err)
	}
	found, _ := r.examined.Peek(identityOf(release))
	if found.part.Framework != source.framework {
		var stopGuessed func()
		source, stopGuessed = r.newDownload(ctx, source.fetcher, found.part.Framework, meter)
		defer stopGuessed()
	}
	return r.resolved.Get(ctx, identityOf(release), func() (*extension.Release, error) { return source.resolve(release, found) })
}

// resolve returns a copy of an examined release with its libraries.
func (d *download) resolve(release *extension.Release, found *examined) (*extension.Release, error) {
	needs := d.needed(found.part.Dependencies)
	d.prefetch(needs, nil)
	g, err := resolveGraph(d, release, needs)
	if err != nil {
		return nil, d.withGuessHint(err)
	}
	resolved := downloaded(release, found.pkg)
	resolved.Libraries = &extension.Libraries{Framework: d.framework.String()}
	var unverified []string
	if release.Hash == "" && !d.asListed(release).PrivateLibraries {
		unverified = append(unverified, release.String())
	}
	wanted := g.wanted()
	for _, n := range g.nodes[1:] {
		library, err := d.library(n.release)
		if err != nil {
			return nil, err
		}
		if library.misfit != nil && wanted[n] != 0 {
			return nil, d.withGuessHint(fmt.Errorf("%s needs %s: it %w", n.parents[0].path(), n.release, library.misfit))
		}
		resolved.Libraries.Packages = append(resolved.Libraries.Packages, extension.Library{Release: library.release, Excluded: extension.AllAssets &^ wanted[n]})
		if library.unverified {
			unverified = append(unverified, library.release.String())
		}
	}

	for _, warning := range g.warnings() {
		d.options.Warn("%s", warning)
	}
	if len(unverified) > 0 {
		d.options.Warn("the registry gives no hash for %s, so what was downloaded is not verified", strings.Join(unverified, ", "))
	}
	if d.options.Target.Framework.IsZero() && !d.framework.IsZero() {
		d.options.Warn("the host's framework is not known, so %s gets its files for %s; pass --framework or set host.framework", release, d.framework)
	}
	return resolved, nil
}

// withGuessHint points to the setting if a failure may come from a framework that was only guessed.
func (d *download) withGuessHint(err error) error {
	if !d.options.Target.Framework.IsZero() || failure.KindOf(err) != failure.Unresolvable {
		return err
	}
	return failure.Unresolvable.Errorf("%w", err).WithHint("the host's framework is not known, so pass --framework; otherwise %s", failure.HintOf(err))
}
