package remote

import (
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"ext/internal/base/failure"
	"ext/internal/extension"
)

func TestExactHitCostsOneQuery(t *testing.T) {
	f := newFake(t)
	f.add("a", "1.0.0")
	c := open(t, settings(t, f.api()))
	var group sync.WaitGroup
	for range 20 {
		group.Go(func() {
			releases, _ := c.Releases(t.Context(), "a")
			equal(t, names(releases), "a 1.0.0")
		})
	}
	group.Wait()
	requests := f.take()
	equal(t, len(requests), 1)
	equal(t, requests[0].Method, http.MethodGet)
	var body map[string]json.RawMessage
	equal(t, json.Unmarshal(requests[0].body, &body), nil)
	equal(t, len(body), 13)
	equal(t, string(body["Id"])+string(body["Status"])+string(body["PageSize"]), `"a"null100`)
}

func TestLooseNames(t *testing.T) {
	f := newFake(t)
	f.add("guid-1", "1.0.0").Name = "Old"
	f.add("guid-1", "2.0.0").Name = "Hello"
	f.add("guid-2", "1.0.0").Name = "twin"
	f.add("guid-3", "1.0.0").Name = "Twin"
	c := open(t, settings(t, f.api()))
	equal(t, names(lookUp(t, c, "hello")), "guid-1 2.0.0, guid-1 1.0.0")
	_, err := c.Releases(t.Context(), "twin")
	fails(t, err, failure.Usage, "guid-2, guid-3")
	equal(t, names(lookUp(t, c, "GUID-2")), "guid-2 1.0.0")
	f.take()
	equal(t, len(lookUp(t, c, "unknown")), 0)
	equal(t, f.takePaths(), "")
}

func TestCancelledCallerLeavesTheResultToOthers(t *testing.T) {
	f := newFake(t)
	f.add("a", "1.0.0")
	c := open(t, settings(t, f.api()))
	ctx, cancel := context.WithCancel(t.Context())
	other := make(chan string)
	f.on(func(_ http.ResponseWriter, r call) bool {
		if r.number == 1 {
			go func() {
				releases, _ := c.Releases(t.Context(), "a")
				other <- names(releases)
			}()
			time.AfterFunc(10*time.Millisecond, cancel)
			<-r.Context().Done()
		}
		return false
	})
	_, err := c.Releases(ctx, "a")
	equal(t, errors.Is(err, context.Canceled), true)
	equal(t, <-other, "a 1.0.0")
}

func TestQueryMethods(t *testing.T) {
	refuse := func(status int) func(*fake, http.ResponseWriter, call) bool {
		return func(_ *fake, w http.ResponseWriter, _ call) bool { return reply(w, status, "") }
	}
	troubles := map[string]func(*fake, http.ResponseWriter, call) bool{
		"400": refuse(400), "403": refuse(403), "404": refuse(404), "405": refuse(405), "411": refuse(411), "415": refuse(415), "501": refuse(501),
		"500": refuse(500),
		"cut": func(*fake, http.ResponseWriter, call) bool { panic(http.ErrAbortHandler) },
		"no Body": func(_ *fake, w http.ResponseWriter, _ call) bool {
			return reply(w, 200, `{"Code": 400, "Message": "no query"}`)
		},
		"dropped": func(f *fake, w http.ResponseWriter, r call) bool {
			return writePage(w, f.page(call{Request: r.Request}))
		},
	}
	for name, trouble := range troubles {
		for _, works := range []string{"POST", "params"} {
			t.Run(name+" until "+works, func(t *testing.T) {
				t.Parallel()
				f := newFake(t)
				f.addMany(30)
				f.on(func(w http.ResponseWriter, r call) bool {
					return len(r.body) > 0 && r.Method != works && trouble(f, w, r)
				})
				options := settings(t, f.api())
				if name == "500" {
					options.Retries = 3
				}
				c := open(t, options)
				equal(t, names(lookUp(t, c, "e00029")), "e00029 1.0.0")
				f.take()
				equal(t, len(search(t, c, extension.Filter{})), 30)
				equal(t, len(f.take()), 1)
			})
		}
	}
}

func TestChosenMethodIsTheOnlyOne(t *testing.T) {
	for setting, want := range map[string]string{"get": "GET true", "post": "POST true", "params": "GET false"} {
		f := newFake(t)
		f.on(func(w http.ResponseWriter, _ call) bool { return reply(w, 405, "") })
		options := settings(t, f.api())
		options.QueryMethod = setting
		_, err := open(t, options).Releases(t.Context(), "a")
		fails(t, err, failure.Network, "405", "--query-method", f.api()+"/index.json")
		requests := f.take()
		equal(t, len(requests), 2) // After the refusal, the address itself is read, in case it is a feed's.
		equal(t, fmt.Sprint(requests[0].Method, " ", len(requests[0].body) > 0), want)
	}
}

func TestOneFailureKeepsTheMethod(t *testing.T) {
	f := newFake(t)
	f.add("a", "1.0.0")
	f.on(func(w http.ResponseWriter, r call) bool { return r.number == 1 && reply(w, 502, "") })
	options := settings(t, f.api())
	options.Retries = 1
	lookUp(t, open(t, options), "a")
	equal(t, f.take()[1].Method, http.MethodGet)
}

func TestPaging(t *testing.T) {
	for name, tamper := range map[string]func(f *fake, p *wirePage, number int){
		"honest":           func(*fake, *wirePage, int) {},
		"no totals":        func(_ *fake, p *wirePage, _ int) { *p = wirePage{Items: p.Items} },
		"echoed size":      func(_ *fake, p *wirePage, _ int) { p.PageSize, p.TotalPages = 100, 1 },
		"totals of a page": func(_ *fake, p *wirePage, _ int) { p.TotalCount, p.TotalPages = len(p.Items), 1 },
		"totals too low":   func(_ *fake, p *wirePage, _ int) { p.PageSize, p.TotalCount, p.TotalPages = 0, 3, 1 },
		"totals too high":  func(_ *fake, p *wirePage, _ int) { p.TotalCount, p.TotalPages = 1<<30, 1<<30 },
		"overlap":          func(f *fake, p *wirePage, _ int) { p.Items = append(f.releases[:1:1], p.Items...) },
		"last page for ever": func(f *fake, p *wirePage, number int) {
			p.TotalCount, p.TotalPages = 1000, 1000
			if number > 7 {
				p.Items = f.releases[42:]
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFake(t)
			f.addMany(49)
			f.maxPage = 7
			f.on(func(w http.ResponseWriter, r call) bool {
				p := f.page(r)
				tamper(f, &p, r.query().PageNumber)
				return writePage(w, p)
			})
			options := settings(t, f.api())
			equal(t, names(search(t, open(t, options), extension.Filter{})), names(f.releases))
			equal(t, len(warnings(options)), 0)
			equal(t, len(f.take()) < 30, true)
		})
	}
}

func TestRefusedPage(t *testing.T) {
	for refused, works := range map[int]bool{2: false, 3: true} {
		f := newFake(t)
		f.addMany(14)
		f.maxPage = 7
		f.on(func(w http.ResponseWriter, r call) bool { return r.query().PageNumber == refused && reply(w, 400, "") })
		releases, err := open(t, settings(t, f.api())).Search(t.Context(), extension.Filter{})
		equal(t, err == nil && len(releases) == 14, works)
	}
}

func TestSamePageByEveryMethod(t *testing.T) {
	f := newFake(t)
	f.addMany(30)
	f.on(func(w http.ResponseWriter, _ call) bool { return writePage(w, wirePage{10, 30, 3, f.releases[:10]}) })
	options := settings(t, f.api())
	equal(t, len(search(t, open(t, options), extension.Filter{})), 10)
	equal(t, len(f.take()), 6)
	equal(t, len(warnings(options)), 1)
}

func TestEndlessPages(t *testing.T) {
	f := newFake(t)
	f.on(func(w http.ResponseWriter, r call) bool {
		return reply(w, 200, fmt.Sprintf(`{"Body": {"TotalPages": 99999, "Items": [{"Id": "e%d"}]}}`, r.query().PageNumber))
	})
	_, err := open(t, settings(t, f.api())).Search(t.Context(), extension.Filter{})
	fails(t, err, failure.Integrity, "10000 pages")
}

func TestIgnoredFiltersCostOneListing(t *testing.T) {
	f := newFake(t)
	f.addMany(30)
	f.on(func(w http.ResponseWriter, _ call) bool { return writePage(w, wirePage{100, 30, 1, f.releases}) })
	c := open(t, settings(t, f.api()))
	for _, release := range f.releases {
		equal(t, names(lookUp(t, c, release.ID)), release.String())
	}
	equal(t, len(f.take()), 2)
}

func TestResponses(t *testing.T) {
	for _, test := range []struct {
		status int
		body   string
		kind   failure.Kind
		word   string
	}{
		{200, `{"code": 0, "body": {"items": [{"id": "a"}, {"id": "b", "version": "soon"}, 7]}}`, 0, ""},
		{200, "\ufeff" + `{"Body": [{"Id": "a"}]}`, 0, ""},
		{200, `{"Code": "500", "Message": "database is down"}`, failure.Network, "database is down"},
		{200, `{"Code": 500, "Message": "database is down", "Body": {"Items": []}}`, failure.Network, "database is down"},
		{200, `{"Code": 401, "Message": "expired"}`, failure.Denied, "expired"},
		{200, `{"Code": "403", "Body": null}`, failure.Denied, "no token was sent"},
		{200, `{"Body": {"Items": 3}}`, failure.Network, "not a list"},
		{200, `{"Body": {"Items": [`, failure.Network, "not valid JSON"},
		{200, "", failure.Network, "empty"},
		{200, "\n<!DOCTYPE html><title>Sign in</title>", failure.Network, "HTML"},
		{401, "", failure.Denied, "EXT_TOKEN"},
		{403, "", failure.Denied, "403"},
		{404, "", failure.Network, "/api/index.json"},
		{429, "", failure.Network, "throttled"},
		{503, `{"message": "back at noon"}`, failure.Network, "back at noon"},
	} {
		f := newFake(t)
		f.on(func(w http.ResponseWriter, _ call) bool { return reply(w, test.status, test.body) })
		options := settings(t, f.api())
		releases, err := open(t, options).Releases(t.Context(), "a")
		if test.kind == 0 {
			equal(t, err, nil)
			equal(t, names(releases), "a 0.0.0")
			equal(t, len(slices.Compact(slices.Sorted(slices.Values(warnings(options))))), 2*strings.Count(test.body, "soon"))
			continue
		}
		fails(t, err, test.kind, test.word)
		equal(t, contents(options.CacheDir), "")
	}
}

func TestCompressedResponse(t *testing.T) {
	f := newFake(t)
	f.on(func(w http.ResponseWriter, _ call) bool {
		w.Header().Set("Content-Encoding", "gzip")
		packer := gzip.NewWriter(w)
		_, _ = packer.Write(indexOf(releaseOf("a", "1.0.0", nil)))
		return packer.Close() == nil
	})
	equal(t, len(lookUp(t, open(t, settings(t, f.URL+"/index.json")), "a")), 1)
}

func TestIndexIsRevalidated(t *testing.T) {
	f := newFake(t)
	f.put("/index.json", indexOf(f.add("a", "1.0.0")))
	options := settings(t, f.URL+"/index.json")
	for _, revalidates := range []bool{false, true} {
		equal(t, names(lookUp(t, open(t, options), "a")), "a 1.0.0")
		equal(t, f.take()[0].Header.Get("If-None-Match") != "", revalidates)
	}

	signed := f.add("a", "2.0.0")
	signed.DownloadURL += "?signature=s3cret"
	f.put("/index.json", indexOf(signed))
	for range 2 {
		equal(t, lookUp(t, open(t, options), "a")[0].DownloadURL, signed.DownloadURL)
	}
	equal(t, strings.Contains(contents(options.CacheDir), "s3cret"), false)
}

func TestReadIndex(t *testing.T) {
	for text, want := range map[string]string{
		`{"schema": 1, "items": [{"id": "a"}, {}], /* by hand */}`: "a 0.0.0; 1 skipped",
		`{"Schema": 1, "Items": null}`:                             "; 0 skipped",
		`{"Schema": 2, "Items": []}`:                               "upgrade ext",
		`{"Schema": "next", "Items": []}`:                          "not a number",
		`{"name": "a package.json"}`:                               "no list of Items",
	} {
		skipped := 0
		releases, err := extension.ReadIndex([]byte(text), func(error) { skipped++ })
		if got := fmt.Sprintf("%s; %d skipped, %v", names(releases), skipped, err); !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}
