package nuget_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"ext/internal/base/failure"
	"ext/internal/extension"
	"ext/internal/publish/publishtest"
	"ext/internal/remote"
	"ext/internal/remote/source/nuget/feedtest"
)

// warnings is a log that remembers everything.
type warnings struct {
	mutex        sync.Mutex
	warned, said []string
}

func (w *warnings) Warn(format string, args ...any) {
	w.Debug(format, args...)
	w.mutex.Lock()
	defer w.mutex.Unlock()
	w.warned = append(w.warned, fmt.Sprintf(format, args...))
}

func (w *warnings) Debug(format string, args ...any) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	w.said = append(w.said, fmt.Sprintf(format, args...))
}

func open(t *testing.T, options remote.Options, servers ...string) *remote.Client {
	for _, server := range servers {
		options.Servers = append(options.Servers, remote.Server{URL: server})
	}
	client := remote.New(options)
	t.Cleanup(client.Close)
	return client
}

func equal[T comparable](t *testing.T, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}

func fails(t *testing.T, err error, kind failure.Kind, words string) {
	t.Helper()
	if err == nil || failure.KindOf(err) != kind || !strings.Contains(err.Error()+"\n"+failure.HintOf(err), words) {
		t.Errorf("got the %s error %v (%s), want a %s error with %q", failure.KindOf(err), err, failure.HintOf(err), kind, words)
	}
}

func version(text string) extension.Version {
	parsed, _ := extension.ParseVersion(text)
	return parsed
}

// answers makes the feed give a fixed response at some paths. ORIGIN in it stands for the feed's origin.
func answers(feed *feedtest.Feed, byPath map[string]string) {
	feed.Intercept = func(w http.ResponseWriter, r *http.Request) bool {
		body, ok := byPath[r.URL.Path]
		if ok {
			_, _ = w.Write([]byte(strings.ReplaceAll(body, "ORIGIN", feed.Origin)))
		}
		return ok
	}
}

// pagesRead returns the numbers of the registration pages that were requested since the last call.
func pagesRead(feed *feedtest.Feed) string {
	var pages []string
	for _, request := range feed.Requests() {
		if page, ok := strings.CutPrefix(request, "GET /registration/app/"); ok && page != "index.json" {
			pages = append(pages, page)
		}
	}
	slices.Sort(pages)
	return strings.Join(pages, " ")
}

func TestOnlyTheNeededPagesAreRead(t *testing.T) {
	feed := start(t, feedtest.Habits{PageSize: 2})
	for minor := range 20 {
		feed.Add(feedtest.Package("App", fmt.Sprintf("1.%d.0", minor), ""))
	}
	options := remote.Options{CacheDir: t.TempDir()}
	client := open(t, options, feed.URL)

	releases, _, err := client.Query(t.Context(), "app", extension.Query{Wanted: extension.Wanted{}, Newest: 2})
	publishtest.Must(t, err)
	equal(t, fmt.Sprint(releases), "[App 1.19.0 App 1.18.0]")
	equal(t, pagesRead(feed), "9")

	releases, _, err = client.Query(t.Context(), "app", extension.Query{Wanted: extension.WantOnly(version("1.7")), Newest: 1})
	publishtest.Must(t, err)
	equal(t, fmt.Sprint(releases), "[App 1.7.0]")
	equal(t, pagesRead(feed), "3")

	atLeast, _ := extension.ParseRange(">=1.2.5")
	for ofServer, err := range open(t, options, feed.URL).ReleasesByServer(t.Context(), "App", atLeast) {
		publishtest.Must(t, err)
		for release, err := range ofServer {
			publishtest.Must(t, err)
			if atLeast.Admits(release) {
				equal(t, release.String(), "App 1.3.0")
				break
			}
		}
	}
	equal(t, pagesRead(feed), "1")

	// Offline, a page that was never read is an error, and not a gap in the versions.
	options.Offline = true
	offline := open(t, options, feed.URL)
	releases, _, err = offline.Query(t.Context(), "App", extension.Query{Wanted: extension.WantOnly(version("1.6.0")), Newest: 1})
	publishtest.Must(t, err)
	equal(t, fmt.Sprint(releases), "[App 1.6.0]")
	_, err = offline.Releases(t.Context(), "App")
	fails(t, err, failure.Network, "not cached")

	releases, err = client.Releases(t.Context(), "App")
	publishtest.Must(t, err)
	equal(t, len(releases), 20)
	equal(t, pagesRead(feed), "0 1 2 4 5 6 7 8")
}

func TestHabitsOfRegistrations(t *testing.T) {
	leaf := func(id, version, more string) string {
		return fmt.Sprintf(`{"catalogEntry": {"id": %q, "version": %q%s}, "packageContent": "../../files/%[2]s.nupkg"}`, id, version, more)
	}
	var zipped bytes.Buffer
	zipper := gzip.NewWriter(&zipped)
	_, _ = zipper.Write([]byte(`{"items": [` + leaf("App", "3.0.0", "") + `]}`))
	publishtest.Must(t, zipper.Close())
	feed := start(t, feedtest.Habits{})
	answers(feed, map[string]string{
		// The bounds are wrong, so they must not decide what is read.
		"/registration/app/index.json": "\ufeff" + `{"items": [{"@id": "old", "lower": "9.0.0", "upper": "1.0.0"}, {"@id": "zipped", "lower": "0.1", "upper": "0.2"},
			{"items": [` + leaf("App", "2.0.0", `, "authors": ["A", "B"], "tags": "x y", "summary": "Short",
				"dependencyGroups": [{"targetFramework": "net8.0", "dependencies": [{"id": "Lib", "range": "[1.0, )"}, {"id": "Odd", "range": "?"}]}]`) + `]}]}`,
		"/registration/app/old": `{"items": [` + leaf("app", "1.0.0", `, "published": "1900-01-01T00:00:00+00:00"`) + "," +
			leaf("App", "one", "") + "," + leaf("App", "1.5.0", `, "listed": false`) + `]}`,
		"/registration/app/zipped": zipped.String(),
	})
	log := &warnings{}
	releases, err := open(t, remote.Options{Log: log}, feed.URL).Releases(t.Context(), "APP")
	publishtest.Must(t, err)
	equal(t, fmt.Sprint(releases), "[App 3.0.0 App 2.0.0 App 1.5.0 App 1.0.0]")
	r := releases[1]
	equal(t, fmt.Sprint(r.Publisher, r.Categories, r.Description, r.LibraryGroups), "A, B[x y]Short[{net8.0 [Lib@>=1.0.0]}]")
	equal(t, r.DownloadURL, feed.Origin+"/files/2.0.0.nupkg")
	equal(t, fmt.Sprint(r.Withdrawn, releases[2].Withdrawn, releases[3].Withdrawn), "false true true")
	equal(t, len(log.warned), 1)
}

// A bad answer must never pass for "no such id", which would hand the id to the next server.
func TestBadFeeds(t *testing.T) {
	const index, registration = "/v3/index.json", "/registration/app/index.json"
	public := start(t, feedtest.Habits{})
	public.Add(feedtest.Package("App", "9.0.0", ""))
	for words, byPath := range map[string]map[string]string{
		"reads only version 3":         {index: `{"version": "4.0.0", "resources": []}`},
		"NuGet v2 feed":                {index: `<service xmlns="http://www.w3.org/2007/app"><workspace><collection href="Packages"/></workspace></service>`},
		"no RegistrationsBaseUrl":      {index: `{"version": "3.0.0", "resources": [7, {"@type": "Catalog/3.0.0", "@id": "ORIGIN/catalog"}]}`},
		"which is not an http address": {index: `{"version": "3.0.0", "resources": [{"@type": "RegistrationsBaseUrl", "@id": "file:///tmp/feed"}]}`},
		"not valid JSON":               {registration: `{"items": [`},
		"an HTML page":                 {registration: `<html>Sign in</html>`},
		"no list of pages":             {registration: `{"count": 1}`},
		"neither versions nor":         {registration: `{"items": [{"lower": "1.0.0", "upper": "1.0.0"}]}`},
		"404":                          {registration: `{"items": [{"@id": "ORIGIN/gone", "lower": "1.0.0", "upper": "1.0.0"}]}`},
		"no list of versions":          {registration: `{"items": [{"@id": "ORIGIN/v3/feed", "lower": "1.0.0", "upper": "1.0.0"}]}`},
		"no catalogEntry":              {registration: `{"items": [{"items": [{"catalogEntry": "ORIGIN/entry"}]}]}`},
		`lists "Other" among`:          {registration: `{"items": [{"items": [{"catalogEntry": {"id": "Other", "version": "1.0.0"}}]}]}`},
		"is not a version":             {registration: `{"items": [{"items": [{"catalogEntry": {"id": "App", "version": "../1"}}]}]}`},
		`"file:///tmp/App.nupkg", w`:   {registration: `{"items": [{"items": [{"catalogEntry": {"id": "App", "version": "1.0.0"}, "packageContent": "file:///tmp/App.nupkg"}]}]}`},
		"has none of the versions":     {registration: `{"items": [{"@id": "ORIGIN/empty", "lower": "1.0.0", "upper": "1.0.0"}]}`, "/empty": `{"items": []}`},
	} {
		feed := start(t, feedtest.Habits{})
		answers(feed, byPath)
		_, err := open(t, remote.Options{}, feed.URL, public.URL).Releases(t.Context(), "App")
		fails(t, err, failure.Network, words)
	}
}

func TestHTTPSFeedMayNotLeadToHTTP(t *testing.T) {
	plain := start(t, feedtest.Habits{})
	secure := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = fmt.Fprintf(w, `{"version": "3.0.0", "resources": [{"@type": "RegistrationsBaseUrl", "@id": "%s/registration"}]}`, plain.Origin)
	}))
	defer secure.Close()
	var options remote.Options
	options.TLS.CAFile = publishtest.Write(t, t.TempDir(), "ca.der", secure.Certificate().Raw)
	_, err := open(t, options, secure.URL+"/index.json").Releases(t.Context(), "App")
	fails(t, err, failure.Network, "from https to http")
	equal(t, len(plain.Requests()), 0)
}

func TestTellingAFeedCostsOtherKindsNothing(t *testing.T) {
	feed := start(t, feedtest.Habits{})
	feed.Add(feedtest.Package("App", "1.0.0", ""))
	answers(feed, map[string]string{
		"/static/index.json": `{"Schema": 1, "Items": [{"Id": "App", "Version": "1.0.0"}]}`,
		"/service/Query":     `{"Code": "200", "Body": {"TotalCount": 1, "Items": [{"Id": "App", "Version": "1.0.0"}]}}`,
	})
	options := remote.Options{CacheDir: t.TempDir()}
	requests := func(path string) string {
		releases, err := open(t, options, feed.Origin+path).Releases(t.Context(), "App")
		publishtest.Must(t, err)
		equal(t, fmt.Sprint(releases), "[App 1.0.0]")
		return strings.Join(feed.Requests(), ", ")
	}
	equal(t, requests("/static/index.json"), "GET /static/index.json")
	equal(t, requests("/service"), "GET /service/Query")
	equal(t, requests("/v3/index.json"), "GET /v3/index.json, GET /registration/app/index.json")
	// Only the first run pays for an address that does not end in .json.
	equal(t, strings.Count(requests("/v3/feed"), "/Query"), 3)
	equal(t, requests("/v3/feed"), "GET /v3/feed, GET /registration/app/index.json")

	// An address that the cache knows as a feed's may become a static registry's.
	answers(feed, map[string]string{"/v3/index.json": `{"Items": [{"Id": "App", "Version": "1.0.0"}]}`})
	requests("/v3/index.json")
	equal(t, requests("/v3/index.json"), "GET /v3/index.json")
}

func TestSearch(t *testing.T) {
	private, public := start(t, feedtest.Habits{}), start(t, feedtest.Habits{})
	private.Add(feedtest.Package("Acme.Secret", "1.0.0", ""))
	public.Add(feedtest.Package("ACME.SECRET", "9.0.0", ""))
	for i := range 45 {
		public.Add(feedtest.Package(fmt.Sprintf("Acme.Part%d", i), "1.0.0-beta", ""))
	}
	client := open(t, remote.Options{}, private.Origin+"/v3/feed", public.URL)
	found, err := client.Search(t.Context(), extension.Filter{Text: "acme"})
	publishtest.Must(t, err)
	equal(t, len(found), 46)
	equal(t, found[0].String(), "Acme.Secret 1.0.0")
	releases, err := client.Releases(t.Context(), "ACME.SECRET")
	publishtest.Must(t, err)
	equal(t, fmt.Sprint(releases), "[Acme.Secret 1.0.0]")

	// An unknown id is looked up, and never searched for.
	public.Requests()
	_, err = client.Releases(t.Context(), "Absent")
	publishtest.Must(t, err)
	equal(t, fmt.Sprint(public.Requests()), "[GET /registration/absent/index.json]")

	_, err = open(t, remote.Options{}, start(t, feedtest.Habits{NoSearch: true}).URL).Search(t.Context(), extension.Filter{})
	fails(t, err, failure.Network, "cannot be searched")
}

func TestSearchOfAHugeFeedEnds(t *testing.T) {
	feed := start(t, feedtest.Habits{})
	feed.Intercept = func(w http.ResponseWriter, r *http.Request) bool {
		if r.URL.Path != "/search" {
			return false
		}
		hits := make([]string, 100)
		for i := range hits {
			hits[i] = fmt.Sprintf(`{"id": "P%s.%d", "version": "1.0.0"}`, r.URL.Query().Get("skip"), i)
		}
		_, _ = fmt.Fprintf(w, `{"totalHits": 400000, "data": [%s]}`, strings.Join(hits, ","))
		return true
	}
	log := &warnings{}
	found, err := open(t, remote.Options{Log: log}, feed.URL).Search(t.Context(), extension.Filter{})
	publishtest.Must(t, err)
	equal(t, len(found), 1000)
	equal(t, len(log.warned), 1)
}

func TestPackagesOnAnotherHostGetNoCredentials(t *testing.T) {
	const signature, password = "signed-for-an-hour", "the-password"
	nupkg := feedtest.Package("App", "1.0.0", "")
	storage := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		equal(t, r.Header.Get("Authorization")+r.URL.RawQuery, "sig="+signature)
		_, _ = w.Write(nupkg)
	}))
	defer storage.Close()
	feed := start(t, feedtest.Habits{Login: "me:" + password, NoFlatContainer: true})
	answers(feed, map[string]string{"/registration/app/index.json": `{"items": [{"items": [{"catalogEntry": {"id": "App", "version": "1.0.0"},
		"packageContent": "` + storage.URL + `/App.nupkg?sig=` + signature + `"}]}]}`})
	log, cacheDir := &warnings{}, t.TempDir()
	client := open(t, remote.Options{Log: log, CacheDir: cacheDir}, strings.Replace(feed.URL, "://", "://me:"+password+"@", 1))
	releases, err := client.Releases(t.Context(), "App")
	publishtest.Must(t, err)
	_, err = client.Fetch(t.Context(), releases[0], remote.Transfer{})
	publishtest.Must(t, err)

	stored := strings.Join(log.said, "\n")
	publishtest.Must(t, filepath.WalkDir(cacheDir, func(path string, _ fs.DirEntry, err error) error {
		data, _ := os.ReadFile(path) // a folder has none
		stored += string(data)
		return err
	}))
	equal(t, strings.Contains(stored, storage.URL), true)
	equal(t, strings.Contains(stored, signature) || strings.Contains(stored, password), false)
}

func TestAChangedPackageIsNoticed(t *testing.T) {
	feed := feedtest.New(feedtest.Habits{})
	defer feed.Close()
	feed.Add(feedtest.Package("App", "1.0.0", "", "lib/net8.0/App.dll", "first"))
	log := &warnings{}
	client := open(t, remote.Options{CacheDir: t.TempDir(), Log: log}, feed.URL)
	releases, err := client.Releases(t.Context(), "App")
	equal(t, err, nil)
	hashOf := func(release extension.Release, transfer remote.Transfer) string {
		pkg, err := client.Fetch(t.Context(), &release, transfer)
		equal(t, err, nil)
		return pkg.Hash
	}
	listed, installed := *releases[0], *releases[0]
	installed.Hash = hashOf(listed, remote.Transfer{})
	client.RecordInstalled(&installed)

	feed.Add(feedtest.Package("App", "1.0.0", "", "lib/net8.0/App.dll", "second"))
	equal(t, hashOf(listed, remote.Transfer{Reuse: true}), installed.Hash)
	equal(t, len(log.warned), 0)
	// A new time of publication shows that the cached package is out of date.
	listed.UploadTime = time.Now()
	equal(t, hashOf(listed, remote.Transfer{Reuse: true}) == installed.Hash, false)
	equal(t, strings.Contains(strings.Join(log.warned, ""), "App 1.0.0 has changed"), true)
}
