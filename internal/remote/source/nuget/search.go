package nuget

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"ext/internal/base/jsondoc"
	"ext/internal/extension"
	"ext/internal/remote/source"
)

const (
	// searchPageSize is the most that feeds commonly allow.
	searchPageSize = 100
	// maxSearchResults bounds the packages of one search, which on a public feed could be all of them.
	maxSearchResults = 1000
)

// errCut comes with the first maxSearchResults packages of a search that has more. Such a result is shown, but not stored.
var errCut = errors.New("the search has too many results")

// searchResult is what a feed found for one text.
type searchResult struct {
	listing *source.Listing
	// cut is set if the feed has more packages than maxSearchResults for the text.
	cut bool
}

// Search implements source.Source. A feed's search takes only free text, and leaves out unlisted versions.
func (f *feed) Search(ctx context.Context, filter extension.Filter, _ func(*extension.Release) bool) (*source.Listing, error) {
	if filter.ID != "" {
		return f.listingOf(ctx, filter.ID)
	}
	text := cmp.Or(filter.Text, filter.Name)
	// Some feeds take several words for one phrase, so they get only the longest, unless that finds too much to filter here.
	longest := slices.MaxFunc(append(strings.Fields(text), ""), func(a, b string) int { return len(a) - len(b) })
	result, err := f.search(ctx, longest)
	if err == nil && result.cut && longest != text {
		result, err = f.search(ctx, text)
	}
	// Not every feed searches tags and authors, so they are given as the text only if the feed is too large to filter here.
	if narrower := cmp.Or(filter.Category, filter.Publisher); err == nil && result.cut && text == "" && narrower != "" {
		result, err = f.search(ctx, narrower)
	}
	if err == nil && result.cut {
		f.warn("it has more than %d packages for this search, and the others are left out; give a longer text", maxSearchResults)
	}
	return result.listing, err
}

// listingOf returns every version of one id.
func (f *feed) listingOf(ctx context.Context, id string) (*source.Listing, error) {
	var releases []*extension.Release
	for release, err := range f.walk(ctx, id, newestFirst, extension.Wanted{}) {
		if err != nil {
			return nil, err
		}
		releases = append(releases, new(*release)) // a listing writes to its releases
	}
	return source.NewListing(f.Label, releases), nil
}

// search asks for a text once in a run, and stores the result for offline use. With an error it returns the pages that arrived.
func (f *feed) search(ctx context.Context, text string) (searchResult, error) {
	return f.searches.Get(ctx, text, func() (searchResult, error) {
		releases, err := f.searchEntry(text).Remember(func() ([]*extension.Release, error) { return f.downloadSearch(ctx, text) })
		if err != nil && f.env.Offline {
			// A search without a text has found all the feed's packages, so it answers any other.
			if all, loadErr := f.searchEntry("").Load(); loadErr == nil {
				releases, err = all, nil
			}
		}
		listing := source.NewListing(f.Label, releases)
		if errors.Is(err, errCut) {
			return searchResult{listing, true}, nil
		}
		if err == nil && text == "" {
			f.env.Listed(f.Address, listing)
		}
		return searchResult{listing: listing}, err
	})
}

func (f *feed) searchEntry(text string) source.Entry[[]*extension.Release] {
	return source.ReleasesEntry(f.env, fmt.Sprintf("the search of %s for %q", f.Label, text), "search", f.Key, text)
}

// downloadSearch reads the pages of a search. Feeds give wrong totals and smaller pages than were asked for,
// so it goes on while either the page or the total suggests more, and stops at a page with nothing new.
func (f *feed) downloadSearch(ctx context.Context, text string) (releases []*extension.Release, err error) {
	resources, err := f.resources(ctx)
	if err != nil {
		return nil, err
	}
	if resources.search == nil {
		return nil, f.lacks("SearchQueryService", "it cannot be searched", "`ext info ID` and `ext install ID` work without one")
	}
	seen := map[string]bool{}
	for skip := 0; ; {
		address := searchAddress(resources.search, text, skip)
		doc, _, err := f.getObject(ctx, address)
		if err != nil {
			return releases, err
		}
		data := jsondoc.Field(doc, "data")
		if !data.IsArray() {
			return releases, f.unusable(address, errors.New("it has no list of results"))
		}
		hits, known := data.Array(), len(seen)
		for _, hit := range hits {
			if id := strings.ToLower(jsondoc.Text(jsondoc.Field(hit, "id"))); !seen[id] {
				seen[id] = true
				releases = append(releases, f.readHit(hit)...)
			}
		}
		skip += len(hits)
		total := jsondoc.Field(doc, "totalHits").Int()
		mayHaveMore := len(hits) >= searchPageSize || total == 0 || int64(skip) < total
		if len(seen) == known || !mayHaveMore {
			return releases, nil
		}
		if skip >= maxSearchResults {
			if total != int64(skip) {
				return releases, errCut
			}
			return releases, nil
		}
	}
}

func searchAddress(resource *url.URL, text string, skip int) *url.URL {
	address := *resource
	// Without the last two parameters, a feed leaves out pre-releases and the versions that need SemVer 2.
	parameters := url.Values{
		"q": {text}, "skip": {strconv.Itoa(skip)}, "take": {strconv.Itoa(searchPageSize)}, "prerelease": {"true"}, "semVerLevel": {"2.0.0"},
	}
	address.RawQuery = strings.TrimPrefix(resource.RawQuery+"&"+parameters.Encode(), "&")
	return &address
}

// readHit returns a release for each version of a package that was found. They all get the newest version's description.
func (f *feed) readHit(hit jsondoc.Value) []*extension.Release {
	e := readEntry(hit)
	versions := []string{e.Version}
	for _, listed := range jsondoc.Field(hit, "versions").Array() {
		versions = append(versions, jsondoc.Text(jsondoc.Field(listed, "version")))
	}
	var releases []*extension.Release
	for _, version := range versions {
		e.Version = version
		if release := f.release(e.ID, e); release != nil {
			releases = append(releases, release)
		}
	}
	if e.ID == "" || len(releases) == 0 {
		f.warn("skipped a search result that has no id or no version that can be read")
		return nil
	}
	slices.SortStableFunc(releases, func(a, b *extension.Release) int { return b.Version.Compare(a.Version) })
	return slices.CompactFunc(releases, func(a, b *extension.Release) bool { return a.Version.Compare(b.Version) == 0 })
}
