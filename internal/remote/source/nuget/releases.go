package nuget

import (
	"context"
	"iter"
	"slices"
	"sync"

	"ext/internal/base/failure"
	"ext/internal/extension"
	"ext/internal/remote/source"
	"ext/internal/remote/web"
)

// maxBatch is how many pages of one registration are downloaded at once.
const maxBatch = 16

type order bool

const (
	newestFirst order = false
	oldestFirst order = true
)

// Releases implements source.Source. It takes the id in any case, and reads only the pages that may hold a wanted version.
func (f *feed) Releases(ctx context.Context, id string, query extension.Query) (releases []*extension.Release, all bool, err error) {
	r, err := f.registration(ctx, id)
	if err != nil || len(r.pages) == 0 {
		return nil, true, err
	}
	if len(r.pages) == 1 {
		releases, err := f.releasesOn(ctx, r, r.pages[0])
		return slices.Clone(releases), true, err
	}
	for release, err := range f.walk(ctx, id, newestFirst, query.Wanted) {
		if err != nil {
			return nil, false, err
		}
		if query.Has(release.Version) {
			releases = append(releases, release)
		}
		// A feed has one release of each version, so the next page is not needed to know that this one is complete.
		if query.Newest > 0 && len(releases) == query.Newest {
			break
		}
	}
	return releases, query.IsAll(), nil
}

// MatchName implements source.Source. A feed knows its packages only by their ids, and Releases has tried the name in any case.
func (f *feed) MatchName(context.Context, string) (string, error) { return "", nil }

// IDInAnyCase implements source.Source.
func (f *feed) IDInAnyCase(ctx context.Context, id string) (string, error) {
	for release, err := range f.walk(ctx, id, newestFirst, extension.Wanted{}) {
		if err != nil {
			return "", err
		}
		return release.ID, nil
	}
	return "", nil
}

// OldestReleases implements source.OldestReader.
func (f *feed) OldestReleases(ctx context.Context, id string, versions extension.Range) (iter.Seq2[*extension.Release, error], error) {
	if r, err := f.registration(ctx, id); err != nil || len(r.pages) == 0 {
		return nil, err
	}
	return f.walk(ctx, id, oldestFirst, extension.Wanted{Between: versions.MayContainBetween}), nil
}

// walk yields the releases on the pages whose bounds are wanted. The first two pages come one at a time, since most callers
// stop there. After that the batches double, so that reading a long history takes few round trips.
func (f *feed) walk(ctx context.Context, id string, direction order, wanted extension.Wanted) iter.Seq2[*extension.Release, error] {
	return func(yield func(*extension.Release, error) bool) {
		r, err := f.registration(ctx, id)
		if err != nil {
			yield(nil, err)
			return
		}
		pages := slices.DeleteFunc(slices.Clone(r.pages), func(p *page) bool { return !p.upper.IsZero() && !wanted.MayHaveBetween(p.lower, p.upper) })
		if direction == oldestFirst {
			slices.Reverse(pages)
		}
		for i, batchEnd := 0, 0; i < len(pages); i++ {
			if i == batchEnd {
				batchEnd = min(i+min(max(i, 1), maxBatch), len(pages))
				f.readAhead(ctx, r, pages[i:batchEnd])
			}
			releases, err := f.releasesOn(ctx, r, pages[i])
			if err != nil {
				yield(nil, err)
				return
			}
			for j := range releases {
				if direction == oldestFirst {
					j = len(releases) - 1 - j
				}
				if !yield(releases[j], nil) {
					return
				}
			}
		}
	}
}

// readAhead downloads pages at the same time. Each page remembers its failure, for the caller that reaches it.
func (f *feed) readAhead(ctx context.Context, r *registration, pages []*page) {
	var group sync.WaitGroup
	for _, p := range pages {
		group.Go(func() { _, _ = f.releasesOn(ctx, r, p) })
	}
	group.Wait()
}

// find returns the release of one version, or nil. It downloads at most one page.
func (f *feed) find(ctx context.Context, id string, version extension.Version) (*extension.Release, error) {
	for release, err := range f.walk(ctx, id, newestFirst, extension.WantOnly(version)) {
		if err != nil || release.Version.Compare(version) == 0 {
			return release, err
		}
	}
	return nil, nil
}

// Locate implements source.Source. It asks the feed only if the release's own address is not enough.
func (f *feed) Locate(ctx context.Context, release *extension.Release, foreign bool) iter.Seq2[source.Location, error] {
	return func(yield func(source.Location, error) bool) {
		offer := func(text string) bool {
			address, err := f.resolve(f.URL, text)
			return yield(source.Location{URL: address, Credential: web.SignIn(f.login.read)}, err)
		}
		if !foreign && release.DownloadURL != "" && !offer(release.DownloadURL) {
			return
		}
		listed, err := f.find(ctx, release.ID, release.Version)
		if err != nil {
			yield(source.Location{}, err)
			return
		}
		if listed != nil && listed.DownloadURL != "" && !offer(listed.DownloadURL) {
			return
		}
		resources, err := f.resources(ctx)
		switch {
		case err != nil:
			yield(source.Location{}, err)
		case resources.flatContainer != nil && isPackageID(release.ID):
			// The flat container also has the versions that an old kind of registration leaves out.
			offer(inFlatContainer(resources.flatContainer, release.ID, release.Version).String())
		case listed == nil:
			yield(source.Location{}, failure.NotFound.Errorf("%s does not have %s", f.Label, release).WithHint("publish the package there, or name a registry that has it with --server"))
		case listed.DownloadURL == "":
			yield(source.Location{}, f.lacks("packageContent for "+release.String(), "it cannot be downloaded", "tell the feed's operator"))
		}
	}
}
