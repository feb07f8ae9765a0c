package oci

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"ext/internal/base/failure"
	"ext/internal/extension"
	"ext/internal/remote/source"
)

// tagResult holds the releases that one tag names.
type tagResult struct {
	releases []*extension.Release
	// problem is set if a package in it cannot be used.
	problem error
}

// scanResult is what reading a repository's newest tags has shown.
type scanResult struct {
	releases []*extension.Release
	// unread are the wanted tags that are older.
	unread []versionTag
	// all says that no tag was left out.
	all     bool
	problem error
}

// Releases implements source.Source. Each version takes a request, so it reads only those that the query asks for.
func (r *registry) Releases(ctx context.Context, id string, query extension.Query) ([]*extension.Release, bool, error) {
	spelling, err := r.IDInAnyCase(ctx, id)
	if err != nil && len(query.Exact) > 0 && (r.env.Offline || errors.Is(err, source.ErrAbsentOrDenied)) {
		if releases := r.readExact(ctx, strings.ToLower(id), query.Exact); len(releases) > 0 {
			return releases, false, nil
		}
	}
	if err != nil || spelling == "" || spelling != id {
		return nil, true, err
	}
	found, err := r.scan(ctx, strings.ToLower(id), query.Wanted, cmp.Or(query.Newest, math.MaxInt))
	return withID(found.releases, id), found.all, err
}

// readExact reads the tags of some versions without the list of tags, for a login that may pull but not list.
// A failure gives no releases, since the failure of the list is then the error to report.
func (r *registry) readExact(ctx context.Context, name string, versions []extension.Version) []*extension.Release {
	var tags []string
	for _, version := range versions {
		tags = append(tags, tagOf(version))
	}
	results, err := r.readAll(ctx, name, parseTags(tags))
	if err != nil {
		return nil
	}
	var releases []*extension.Release
	for _, result := range results {
		releases = append(releases, result.releases...)
	}
	// Offline, a tag that was never read has a release without a hash.
	return slices.DeleteFunc(releases, func(release *extension.Release) bool { return release.Hash == "" })
}

// IDInAnyCase implements source.Source. The newest release decides on the spelling.
func (r *registry) IDInAnyCase(ctx context.Context, id string) (string, error) {
	name, valid := r.nameOf(id)
	if !valid {
		return "", nil
	}
	newest, err := r.scan(ctx, name, extension.Wanted{}, 1)
	switch {
	case err != nil:
		return "", err
	case len(newest.releases) == 0 && newest.problem != nil:
		// The id is this registry's even so, and must not pass to a later server.
		return "", failure.Integrity.Errorf("%s has no package that can be used: %w", r.describe(name, ""), newest.problem).
			WithHint("its publisher can check the package with `ext validate`, and add it with `ext publish`")
	case len(newest.releases) == 0:
		return "", nil
	case newest.releases[0].Hash == "":
		return "", source.NotCached(r.describe(name, ""))
	}
	return newest.releases[0].ID, nil
}

// withID gives all releases of a repository one spelling of the id, by copying those that differ.
// A package without a manifest knows only the repository's name, which is in lower case.
func withID(releases []*extension.Release, id string) []*extension.Release {
	for i, release := range releases {
		if release.ID != id {
			releases[i] = new(*release)
			releases[i].ID = id
		}
	}
	return releases
}

// scan reads the wanted tags, newest first, until at least count versions have shown a release.
func (r *registry) scan(ctx context.Context, name string, wanted extension.Wanted, count int) (scanResult, error) {
	tags, err := r.versionTags(ctx, name)
	if err != nil {
		return scanResult{}, err
	}
	found := scanResult{unread: slices.DeleteFunc(slices.Clone(tags), func(t versionTag) bool { return !wanted.Has(t.version) })}
	allWanted := len(found.unread) == len(tags)
	// Each round reads at least twice as many as the last, in case there is a long run of tags without a package.
	for least := 1; len(found.unread) > 0 && count > 0; least *= 2 {
		batch := firstVersions(found.unread, max(count, least))
		found.unread = found.unread[len(batch):]
		results, err := r.readAll(ctx, name, batch)
		if err != nil {
			return scanResult{}, err
		}
		var last *extension.Version
		for i, result := range results {
			found.releases = append(found.releases, result.releases...)
			found.problem = cmp.Or(found.problem, result.problem)
			if len(result.releases) > 0 && (last == nil || last.Compare(batch[i].version) != 0) {
				last, count = &batch[i].version, count-1
			}
		}
	}
	// Two tags, such as 1.2 and 1.2.0, may name one package. If either says that it is withdrawn, it is.
	slices.SortStableFunc(found.releases, extension.NewestFirst)
	var unique []*extension.Release
	for _, release := range found.releases {
		last := len(unique) - 1
		if last < 0 || extension.NewestFirst(unique[last], release) != 0 {
			unique = append(unique, release)
		} else if release.Withdrawn {
			unique[last] = release
		}
	}
	found.releases, found.all = unique, allWanted && len(found.unread) == 0
	return found, nil
}

// firstVersions returns the tags of the first count versions. All builds and spellings of a version count as one.
func firstVersions(tags []versionTag, count int) []versionTag {
	for i := 1; i < len(tags); i++ {
		if tags[i].version.Compare(tags[i-1].version) != 0 {
			count--
		}
		if count == 0 {
			return tags[:i]
		}
	}
	return tags
}

// readAll reads tags side by side.
func (r *registry) readAll(ctx context.Context, name string, tags []versionTag) ([]tagResult, error) {
	const atOnce = 16
	results := make([]tagResult, len(tags))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(atOnce)
	for i, at := range tags {
		group.Go(func() (err error) {
			results[i], err = r.contents.Get(ctx, name+":"+at.tag, func() (tagResult, error) { return r.read(ctx, name, at) })
			return err
		})
	}
	return results, group.Wait()
}

// read returns the releases of a tag. Online it asks the registry on every run,
// since a withdrawal or a new platform changes what the tag names.
func (r *registry) read(ctx context.Context, name string, at versionTag) (tagResult, error) {
	if r.env.Offline {
		return tagResult{releases: r.cachedOrBare(name, at)}, nil
	}
	var result tagResult
	releases, err := r.tagEntry(name, at).Remember(func() (releases []*extension.Release, _ error) {
		read, err := r.readTag(ctx, name, at, at.tag)
		if err != nil || read == nil {
			return nil, err
		}
		for _, stored := range read.packages {
			releases = append(releases, stored.Release)
		}
		for _, problem := range read.problems {
			log := r.env.Log.Warn
			if errors.Is(problem, errFollows) {
				log = r.env.Log.Debug
			}
			log("skipped %s: %v", r.describe(name, at.tag), problem)
			result.problem = problem
		}
		return releases, nil
	})
	result.releases = r.withSource(releases)
	return result, err
}

// cachedOrBare returns the releases that a tag had when it was last read. For a tag that never was, it returns a release
// with nothing but the version: that can be named in a list or an explanation, but has no hash and cannot be fetched offline.
func (r *registry) cachedOrBare(name string, at versionTag) []*extension.Release {
	releases, err := r.tagEntry(name, at).Load()
	if err != nil {
		releases = []*extension.Release{{ID: name, Name: name, Version: at.version, Platforms: extension.AllPlatforms}}
	}
	return r.withSource(releases)
}

// withSource marks releases that nobody else holds yet as this registry's.
func (r *registry) withSource(releases []*extension.Release) []*extension.Release {
	for _, release := range releases {
		release.Source = r.Label
	}
	return releases
}

func (r *registry) tagEntry(name string, at versionTag) source.Entry[[]*extension.Release] {
	return source.ReleasesEntry(r.env, r.describe(name, at.tag), "oci tag", r.Key, name, at.tag)
}

// versionTags returns a repository's versions, newest first. It asks once in a run.
func (r *registry) versionTags(ctx context.Context, name string) ([]versionTag, error) {
	return r.versions.Get(ctx, name, func() ([]versionTag, error) {
		tags, err := source.JSONEntry[[]string](r.env, r.describe(name, ""), "oci tags", r.Key, name).
			Remember(func() ([]string, error) { return r.listTags(ctx, name) })
		return parseTags(tags), err
	})
}
