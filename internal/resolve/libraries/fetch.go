package libraries

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"

	"ext/internal/base/failure"
	"ext/internal/base/progress"
	"ext/internal/catalog"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/fetch"
	"ext/internal/format/nuget"
	"ext/internal/platform"
	"ext/internal/policy"
	"ext/internal/remote"
)

// library is a package that has been downloaded, verified and read.
type library struct {
	// release has the hash, the size and the signature of the download.
	release *extension.Release
	needs   []nuget.Dependency
	// misfit says why the host cannot load it, and matters only if its files are wanted.
	misfit error
	// unverified is set if a registry that could have given a hash gave none.
	unverified bool
}

// download is the packageSource of one extension. It asks ahead for all that the walk will probably need, so that
// the walk, which goes step by step, mostly finds its answers ready.
type download struct {
	*Inspector
	ctx       context.Context
	fetcher   fetch.Fetcher
	framework platform.Framework
	provided  provided
	meter     *progress.Meter

	running sync.WaitGroup
	mutex   sync.Mutex
	// asked holds the requirements that were prefetched, and highest the versions that they led to, by id.
	asked   map[string]bool
	highest map[string]*extension.Release
}

// newDownload returns the source for one extension. The caller must call stop, which ends the prefetching.
func (x *Inspector) newDownload(ctx context.Context, framework platform.Framework, meter *progress.Meter) (d *download, stop func()) {
	// Reading the table cannot fail, and is over too soon to be worth interrupting.
	table, _ := x.provisions.Get(context.WithoutCancel(ctx), framework.String(), func() (provided, error) { return providedBy(framework), nil })
	ctx, cancel := context.WithCancel(ctx)
	d = &download{
		Inspector: x, ctx: ctx, fetcher: x.nuspec.Fetcher, framework: framework, provided: table, meter: meter,
		asked: map[string]bool{}, highest: map[string]*extension.Release{},
	}
	return d, func() {
		cancel()
		d.running.Wait()
	}
}

// needed leaves out the dependencies that the framework provides.
func (d *download) needed(needs []nuget.Dependency) []nuget.Dependency {
	return slices.DeleteFunc(slices.Clone(needs), d.provided.covers)
}

// listed returns what the registry says that a release needs, as far as that is worth asking for.
func (d *download) listed(release *extension.Release) []nuget.Dependency {
	if d.framework.IsZero() {
		return nil
	}
	var needs []nuget.Dependency
	for _, need := range (platform.Target{Framework: d.framework}).ListedLibraries(release) {
		if !nuget.IsContract(need.ID, d.fetcher.Archive.Contract) {
			needs = append(needs, nuget.Dependency{Requirement: need})
		}
	}
	return d.needed(needs)
}

// prefetch starts to look up and download the dependencies, and theirs in turn. above holds the ids of each level before, which overrule these.
// Failures are dropped here: the walk meets them again if they matter.
func (d *download) prefetch(needs []nuget.Dependency, above []map[string]bool) {
	if len(needs) == 0 || len(above) > deps.MaxDepth {
		return
	}
	level := map[string]bool{}
	for _, need := range needs {
		level[keyOf(need.ID)] = true
	}
	below := append(slices.Clip(above), level)
	for _, need := range needs {
		key := keyOf(need.ID)
		isOverruled := slices.ContainsFunc(above, func(ids map[string]bool) bool { return ids[key] })
		if isOverruled || !d.isFirstRequest(need.Requirement) {
			continue
		}
		d.running.Go(func() {
			release, err := d.choose(need)
			if err != nil || !d.isHighestSoFar(release) {
				return
			}
			// The listing lets the next level start while this package is still on its way.
			d.prefetch(d.listed(release), below)
			if actual, err := d.dependencies(release); err == nil {
				d.prefetch(actual, below)
			}
		})
	}
}

func (d *download) isFirstRequest(need extension.Requirement) bool {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	key := keyOf(need.String())
	isFirst := !d.asked[key] && len(d.asked) < mostPackages
	d.asked[key] = true
	return isFirst
}

func (d *download) isHighestSoFar(release *extension.Release) bool {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if highest := d.highest[keyOf(release.ID)]; highest != nil && release.Compare(highest) < 0 {
		return false
	}
	d.highest[keyOf(release.ID)] = release
	return true
}

// choose implements packageSource. Like NuGet, it takes the first server that has the very version asked for, and otherwise
// the lowest version that any of them offers. A floating version comes from the first server that has one in its range.
func (d *download) choose(need nuget.Dependency) (*extension.Release, error) {
	key, versions := keyOf(need.String()), need.Range
	if need.Floats {
		key, versions = key+" floating", extension.Range{}
	}
	return d.chosen.Get(d.ctx, key, func() (chosen *extension.Release, _ error) {
		isKnown := false
		for releases, err := range d.fetcher.Remote.ReleasesByServer(d.ctx, need.ID, versions) {
			switch {
			case errors.Is(err, remote.ErrNoServer):
				return nil, failure.Unresolvable.Errorf("%w", err).WithHint("name the feed or the folder that has the library with --server")
			case isKnown && errors.Is(err, remote.ErrAbsentOrDenied):
				continue // Some registries answer so for every id that they lack.
			case err != nil:
				return nil, err
			}
			isKnown = true
			offered, err := d.chooseAmong(releases, need)
			switch {
			case err != nil:
				return nil, err
			case offered == nil:
			case offered.Version.Compare(need.Lowest) == 0, need.Floats && need.Range.Contains(offered.Version):
				return offered, nil
			case chosen == nil || offered.Compare(chosen) < 0:
				chosen = offered
			}
		}
		if chosen == nil {
			return nil, d.noVersion(need)
		}
		return chosen, nil
	})
}

// chooseAmong returns the release of one server that suits a dependency best, or nil.
// A withdrawn version counts, since packages that were built against it still need it.
func (d *download) chooseAmong(releases remote.OldestFirst, need nuget.Dependency) (chosen *extension.Release, _ error) {
	for release, err := range releases {
		if err != nil {
			return nil, err
		}
		if !d.fetcher.Policy.Target.Runs(release) || !need.Admits(release.Version) || (release.Version.IsPreRelease() && !need.Range.NamesPreRelease()) {
			continue
		}
		// Only a floating version is a choice. Any other is the lowest that its dependent accepts.
		if chosen != nil && d.locked.LibraryHash(release, d.fetcher.Policy) == "" && len(d.fetcher.Policy.Check(policy.Listed(release), policy.Age)) > 0 {
			continue
		}
		if chosen == nil || need.Range.Contains(release.Version) {
			chosen = release
		}
		if !need.Floats {
			break
		}
	}
	return chosen, nil
}

// noVersion explains why no release will do.
func (d *download) noVersion(need nuget.Dependency) error {
	releases, err := d.fetcher.Remote.Releases(d.ctx, need.ID)
	if err != nil {
		return err
	}
	if len(releases) == 0 || !strings.EqualFold(releases[0].ID, need.ID) {
		return failure.Unresolvable.Errorf("no registry has that package").
			WithHint("add the feed that has the library to `servers`, or ask the publisher which one that is")
	}
	for _, release := range releases {
		if release.Version.IsPreRelease() && need.Admits(release.Version) && !need.Range.NamesPreRelease() {
			return failure.Unresolvable.Errorf("only pre-releases such as %s are in that range, and a library gets one only if its range names one", release.Version).
				WithHint(hintPublisher)
		}
	}
	return failure.Unresolvable.Errorf("no registry has such a version; the newest of the first one that has the library is %s", releases[0].Version).
		WithHint("add the feed that has that version to `servers`, and check the `ids` of each server")
}

// dependencies implements packageSource.
func (d *download) dependencies(release *extension.Release) ([]nuget.Dependency, error) {
	found, err := d.library(release)
	return d.needed(found.needs), err
}

// library downloads and reads a library once in a run, however many extensions need it.
func (d *download) library(listed *extension.Release) (library, error) {
	return d.read.Get(d.ctx, strings.Join([]string{listed.String(), listed.PlatformLabel(), listed.Source, d.framework.String()}, "\x00"), func() (library, error) {
		release := *listed
		if hash := d.locked.LibraryHash(listed, d.fetcher.Policy); hash != "" && hash != listed.Hash {
			release.Hash, release.FileSize = hash, 0
		}
		pkg, err := d.fetcher.Fetch(d.ctx, &release, catalog.Origin{}, d.meter.NewPart(release.FileSize))
		if err != nil {
			return library{}, err
		}
		part := &nuget.Part{Framework: d.framework, Into: &nuget.Folder{}}
		own, err := d.nuspec.open(d.ctx, listed, pkg, part)
		if err != nil {
			return library{}, err
		}
		return library{
			release: downloaded(&release, pkg), needs: part.Dependencies, unverified: isUnverified(&release),
			misfit: policy.Policy{Target: platform.Target{Framework: d.framework}}.Misfit(&extension.Release{Frameworks: own.Frameworks}),
		}, nil
	})
}
