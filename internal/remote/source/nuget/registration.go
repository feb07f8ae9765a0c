package nuget

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"unicode"

	"golang.org/x/sync/errgroup"

	"ext/internal/base/jsondoc"
	"ext/internal/base/memo"
	"ext/internal/base/redact"
	"ext/internal/extension"
	"ext/internal/format/nuget"
	"ext/internal/remote/source"
	"ext/internal/remote/web"
)

const (
	// longestID is NuGet's limit on a package's id.
	longestID = 100
	// maxPages bounds the pages of one registration. The largest public ones have some hundreds.
	maxPages = 10_000
)

// registration is the list of one package's versions, in pages that are downloaded when they are needed.
type registration struct {
	// asked is the id as the first caller spelled it.
	asked string
	// pages are newest first and do not overlap. An unknown id has none.
	pages []*page

	// id is the spelling that all the releases get. The first page that is read decides it.
	id       string
	decideID sync.Once
}

// page is a run of versions. The cache stores its exported fields.
type page struct {
	Lower string `json:"lower,omitempty"`
	Upper string `json:"upper,omitempty"`
	// Entries are nil for a page that has an address of its own.
	Entries []entry `json:"entries,omitempty"`

	lower, upper extension.Version
	address      *url.URL
	// downloaded counts the versions on all the pages of the registration that have been downloaded.
	downloaded *atomic.Int64
	releases   memo.Map[[]*extension.Release]
}

// isPackageID reports whether a feed can have such an id. Other names are not worth a request.
func isPackageID(id string) bool {
	return id != "" && len(id) <= longestID && id[0] != '.' && !strings.ContainsFunc(id, func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("._-", r)
	})
}

// registration returns the pages of an id, from the cache while offline.
func (f *feed) registration(ctx context.Context, id string) (*registration, error) {
	if !isPackageID(id) {
		return &registration{}, nil
	}
	return f.registrations.Get(ctx, strings.ToLower(id), func() (*registration, error) {
		stored := source.JSONEntry[[]*page](f.env, f.AnswerFor(id), "registration", f.Key, strings.ToLower(id))
		pages, err := stored.Remember(func() ([]*page, error) { return f.downloadRegistration(ctx, id) })
		if err != nil {
			return nil, err
		}
		for _, p := range pages {
			p.readBounds()
		}
		return &registration{asked: id, pages: pages}, nil
	})
}

// downloadRegistration returns the pages of an id, newest first.
func (f *feed) downloadRegistration(ctx context.Context, id string) ([]*page, error) {
	resources, err := f.resources(ctx)
	if err != nil {
		return nil, err
	}
	if resources.registrations == nil {
		return f.downloadVersionList(ctx, resources, id)
	}
	doc, base, err := f.getObject(ctx, below(resources.registrations, strings.ToLower(id), "index.json"))
	if web.IsMissing(err) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	items := jsondoc.Field(doc, "items")
	if !items.IsArray() {
		return nil, f.unusable(base, errors.New("it has no list of pages"))
	}
	var pages []*page
	var downloaded atomic.Int64
	for _, item := range items.ForEach {
		if len(pages) == maxPages {
			return nil, f.unusable(base, fmt.Errorf("it has more than %d pages", maxPages))
		}
		p, err := f.readPage(id, item, base)
		if err != nil {
			return nil, err
		}
		p.downloaded = &downloaded
		pages = append(pages, p)
	}
	slices.SortStableFunc(pages, func(a, b *page) int { return b.upper.Compare(a.upper) })
	if slices.ContainsFunc(pages, func(p *page) bool { return p.address != nil }) && areInOrder(pages) {
		return pages, nil
	}
	return f.joined(ctx, id, pages)
}

// readPage reads one item of a registration's index, which has either its versions or the address at which they are.
func (f *feed) readPage(id string, item jsondoc.Value, base *url.URL) (p *page, err error) {
	fields := jsondoc.Fields(item, "lower", "upper", "items", "@id")
	p = &page{Lower: jsondoc.Text(fields[0]), Upper: jsondoc.Text(fields[1])}
	p.readBounds()
	switch leaves, address := fields[2], jsondoc.Text(fields[3]); {
	case leaves.Get("#").Int() > 0 && leaves.IsArray():
		p.Entries, err = f.readLeaves(id, leaves.Array(), base)
	case address != "" && !leaves.IsArray():
		p.address, err = f.resolve(base, address)
	case !leaves.IsArray():
		err = f.unusable(base, errors.New("a page has neither versions nor an address"))
	}
	return p, err
}

// readBounds parses the page's lowest and highest version. A bound that cannot be read stays zero.
func (p *page) readBounds() {
	p.lower, _ = nuget.ParseVersion(p.Lower)
	p.upper, _ = nuget.ParseVersion(p.Upper)
}

// areInOrder reports whether the bounds of sorted pages can be trusted to say which page has a version.
func areInOrder(pages []*page) bool {
	for i, p := range pages {
		isEmpty := p.address == nil && p.Entries == nil
		if isEmpty || p.lower.IsZero() || p.upper.IsZero() || p.lower.Compare(p.upper) > 0 {
			return false
		}
		if i > 0 && p.upper.Compare(pages[i-1].lower) >= 0 {
			return false
		}
	}
	return true
}

// joined returns one page without bounds that has the versions of all the given pages, or no page if they have none.
func (f *feed) joined(ctx context.Context, id string, pages []*page) ([]*page, error) {
	group, ctx := errgroup.WithContext(ctx)
	for _, p := range pages {
		if p.address != nil {
			group.Go(func() (err error) {
				p.Entries, err = f.downloadPage(ctx, id, p)
				return err
			})
		}
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	whole := &page{}
	for _, p := range pages {
		whole.Entries = append(whole.Entries, p.Entries...)
	}
	if len(whole.Entries) == 0 {
		return nil, nil
	}
	return []*page{whole}, nil
}

func (f *feed) downloadPage(ctx context.Context, id string, p *page) ([]entry, error) {
	doc, base, err := f.getObject(ctx, p.address)
	if err != nil {
		return nil, err
	}
	leaves := jsondoc.Field(doc, "items")
	if !leaves.IsArray() {
		return nil, f.unusable(base, errors.New("it has no list of versions"))
	}
	count := leaves.Get("#").Int()
	if p.downloaded.Add(count) > source.MaxListingReleases {
		return nil, source.TooManyReleases(f.AnswerFor(id))
	}
	if count == 0 && p.Upper != "" {
		return nil, f.unusable(base, fmt.Errorf("it has none of the versions up to %s that the feed says it has", p.Upper))
	}
	return f.readLeaves(id, leaves.Array(), base)
}

// releasesOn returns the releases on a page, newest first.
func (f *feed) releasesOn(ctx context.Context, r *registration, p *page) ([]*extension.Release, error) {
	return p.releases.Get(ctx, "", func() ([]*extension.Release, error) {
		entries, err := f.entriesOn(ctx, r.asked, p)
		if err != nil {
			return nil, err
		}
		var releases []*extension.Release
		for _, e := range entries {
			if release := f.release(e.ID, e); release != nil {
				releases = append(releases, release)
			}
		}
		slices.SortStableFunc(releases, func(a, b *extension.Release) int { return b.Version.Compare(a.Version) })
		releases = slices.CompactFunc(releases, func(a, b *extension.Release) bool { return a.Version.Compare(b.Version) == 0 })
		f.unifySpelling(r, releases)
		return releases, nil
	})
}

// unifySpelling gives the releases, which are newest first, one id, since publishers change its case between versions.
func (f *feed) unifySpelling(r *registration, releases []*extension.Release) {
	for _, release := range releases {
		r.decideID.Do(func() {
			r.id = release.ID
			if f.env.KnownSpelling != nil {
				r.id = cmp.Or(f.env.KnownSpelling(r.id), r.id)
			}
		})
		release.ID, release.Name = r.id, r.id
	}
}

// entriesOn returns the versions on a page. They take a request unless the registration's index held them.
func (f *feed) entriesOn(ctx context.Context, id string, p *page) ([]entry, error) {
	if p.Entries != nil {
		return p.Entries, nil
	}
	stored := source.JSONEntry[[]entry](f.env, f.AnswerFor(id), "page", f.Key, strings.ToLower(id), p.Lower, p.Upper)
	return stored.Remember(func() ([]entry, error) { return f.downloadPage(ctx, id, p) })
}

// MarshalJSON leaves out the secret that a signed address holds, since the result goes into the cache.
func (e entry) MarshalJSON() ([]byte, error) {
	type plain entry
	e.Content = redact.URL(e.Content)
	return json.Marshal(plain(e))
}

// forget makes the next question about an id go to the feed again, after a change.
func (f *feed) forget(id string) { f.registrations.Forget(strings.ToLower(id)) }
