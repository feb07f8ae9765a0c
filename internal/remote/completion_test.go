package remote

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"ext/internal/extension"
)

func age(t *testing.T, dir string) {
	notes, _ := filepath.Glob(filepath.Join(dir, "*", "*"))
	earlier := time.Now().Add(-time.Hour)
	for _, note := range notes {
		equal(t, os.Chtimes(note, time.Time{}, earlier), nil)
	}
}

func TestCompletions(t *testing.T) {
	f := newFake(t)
	f.add("a", "1.0.0")
	f.add("a", "1.1.0").Description = "two\tshort\nlines"
	f.add("a", "2.0.0").Withdrawn = true
	options := settings(t, f.api())
	options.Retries = 4
	known := func() string { return fmt.Sprint(open(t, options).Completions(t.Context())) }
	const want = "[{a a two short lines [1.1.0 1.0.0]}]"

	equal(t, known(), want)
	f.take()
	equal(t, known(), want)
	equal(t, len(f.take()), 0)

	age(t, options.CacheDir)
	f.on(func(w http.ResponseWriter, _ call) bool { return reply(w, 503, "") })
	equal(t, known(), want)
	equal(t, len(f.take()), 1)

	f.on(func(w http.ResponseWriter, _ call) bool {
		return reply(w, 200, `{"Body": {"TotalCount": 2, "Items": [{"Id": "b"}, 7]}}`)
	})
	equal(t, known(), "[{b b  [0.0.0]}]")
	equal(t, len(warnings(options)), 0)
}

func TestCompletionsKeepsThePagesThatArrived(t *testing.T) {
	f := newFake(t)
	f.addMany(150)
	ctx, cancel := context.WithCancel(t.Context())
	f.on(func(_ http.ResponseWriter, r call) bool {
		if r.number == 2 {
			cancel()
			<-r.Context().Done()
		}
		return false
	})
	options := settings(t, f.api())
	equal(t, len(open(t, options).Completions(ctx)), 100)

	search(t, open(t, options), extension.Filter{})
	equal(t, len(open(t, options).Completions(ctx)), 150)
}

func TestCompletionsGoesOnWhereItStopped(t *testing.T) {
	for name, quirk := range map[string]func(http.ResponseWriter, call) bool{
		"plain":      func(http.ResponseWriter, call) bool { return false },
		"wants POST": func(w http.ResponseWriter, r call) bool { return r.Method != http.MethodPost && reply(w, 405, "") },
		"loses the body of a GET": func(w http.ResponseWriter, r call) bool {
			return r.Method == http.MethodGet && reply(w, 200, `{"Body": {"TotalPages": 5, "Items": [7, {"Id": "e00000", "Version": "1.0.0"}]}}`)
		},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFake(t)
			f.addMany(450)
			f.releases[0].DownloadURL, f.releases[1].Withdrawn = "/a.zip?sig=s3cret", true
			options := settings(t, f.api())
			// Each try has the time for one response.
			try := func() int {
				ctx, cancel := context.WithCancel(t.Context())
				defer cancel()
				var asked atomic.Int32
				f.on(func(w http.ResponseWriter, r call) bool {
					if asked.Add(1) == 1 {
						return quirk(w, r)
					}
					select {
					case <-time.After(20 * time.Millisecond):
					case <-ctx.Done():
					}
					cancel()
					return reply(w, 503, "")
				})
				return len(open(t, options).Completions(ctx))
			}
			for tries := 1; try() != 449; tries++ {
				if tries == 50 {
					t.Fatal("the listing never gets whole")
				}
			}
			equal(t, strings.Contains(contents(options.CacheDir), "s3cret"), false)

			// The pages of a finished listing do not stand in for its refresh.
			age(t, options.CacheDir)
			f.on(func(w http.ResponseWriter, _ call) bool {
				return reply(w, 200, `{"Body": {"TotalCount": 1, "Items": [{"Id": "b"}]}}`)
			})
			equal(t, len(open(t, options).Completions(t.Context())), 1)
		})
	}
}

// A Tab remembers which query methods were refused, but a server that has refused all of them may only have been misconfigured.
func TestCompletionsForgetsRefusalsThatLedNowhere(t *testing.T) {
	f := newFake(t)
	f.add("a", "1.0.0")
	options := settings(t, f.api())
	refuseUnless := func(method string, status int) {
		f.on(func(w http.ResponseWriter, r call) bool { return r.Method != method && reply(w, status, "") })
	}
	f.on(func(w http.ResponseWriter, r call) bool {
		return (r.Method == http.MethodGet && reply(w, 403, "")) || reply(w, 503, "")
	})
	equal(t, len(open(t, options).Completions(t.Context())), 0)
	refuseUnless("", 403)
	equal(t, len(open(t, options).Completions(t.Context())), 0)
	f.take()
	refuseUnless(http.MethodGet, 405)
	equal(t, len(open(t, options).Completions(t.Context())), 1)
	equal(t, len(f.take()), 1)
}

func TestCompletionsSeesANewPackageInAFolder(t *testing.T) {
	dir := t.TempDir()
	options := settings(t, dir)
	for n := range 3 {
		equal(t, len(open(t, options).Completions(t.Context())), n)
		write(t, filepath.Join(dir, fmt.Sprint(n, ".zip")), packageBytes(fmt.Sprint("e", n), "1.0.0"))
	}
}

func BenchmarkKnownFromTheCache(b *testing.B) {
	f := newFake(b)
	f.addMany(10_000)
	f.put("/index.json", indexOf(f.releases...))
	options := settings(b, f.URL+"/index.json")
	open(b, options).Completions(b.Context())
	for b.Loop() {
		equal(b, len(New(options).Completions(b.Context())), 10_000)
	}
}

func BenchmarkIndex(b *testing.B) {
	for _, releases := range []int{1000, 10_000} {
		b.Run(fmt.Sprint(releases), func(b *testing.B) {
			f := newFake(b)
			f.addMany(releases)
			index := indexOf(f.releases...)
			f.put("/index.json", index)
			for b.Loop() {
				c := open(b, settings(b, f.URL+"/index.json"))
				for _, release := range f.releases {
					lookUp(b, c, release.ID)
				}
			}
		})
	}
}
