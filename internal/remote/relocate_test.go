package remote

import (
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"golang.org/x/sync/errgroup"

	"ext/internal/base/failure"
	"ext/internal/extension"
)

// signer is an index whose addresses hold the current epoch in their path. Those of other epochs get the status.
// Like many generated indexes, it keeps one ETag for as long as its releases stay the same.
type signer struct {
	*fake
	epoch, listings atomic.Int64
}

func newSigner(t *testing.T, count, status int, body string) *signer {
	s := &signer{fake: newFake(t)}
	s.on(func(w http.ResponseWriter, c call) bool {
		folder := fmt.Sprintf("/epoch%d/", s.epoch.Load())
		if id, isCurrent := strings.CutPrefix(c.URL.Path, folder); isCurrent {
			return reply(w, http.StatusOK, string(packageBytes(id, "1.0.0")))
		}
		if c.URL.Path != "/index.json" {
			return reply(w, status, body)
		}
		s.listings.Add(1)
		if c.Header.Get("If-None-Match") != "" {
			return reply(w, http.StatusNotModified, "")
		}
		var releases []*extension.Release
		for n := range count {
			id := fmt.Sprint("e", n)
			release := releaseOf(id, "1.0.0", packageBytes(id, "1.0.0"))
			release.DownloadURL = folder + id
			releases = append(releases, release)
		}
		w.Header().Set("ETag", `W/"releases"`)
		return reply(w, http.StatusOK, string(indexOf(releases...)))
	})
	return s
}

func TestAddressesThatExpireShareOneNewListing(t *testing.T) {
	for status, body := range map[int]string{403: "", 410: "", 400: "<Error><Code>ExpiredToken</Code></Error>"} {
		s := newSigner(t, 20, status, body)
		options := settings(t, s.URL+"/index.json")
		options.Jobs = 4
		c := open(t, options)
		releases := search(t, c, extension.Filter{})
		// The second half waits for so long that the new addresses expire too.
		for round, half := range [][]*extension.Release{releases[:10], releases[10:]} {
			s.epoch.Add(1)
			var group errgroup.Group
			for _, release := range half {
				group.Go(func() error {
					_, err := c.Fetch(t.Context(), release, Transfer{})
					return err
				})
			}
			equal(t, group.Wait(), nil)
			equal(t, s.listings.Load(), int64(2+round))
		}
	}
}

func TestAnAddressThatExpiredInTheCache(t *testing.T) {
	s := newSigner(t, 3, http.StatusForbidden, "")
	options := settings(t, s.URL+"/index.json")
	lookUp(t, open(t, options), "e0")
	s.epoch.Add(1)
	s.take()

	c := open(t, options)
	_, err := c.Fetch(t.Context(), lookUp(t, c, "e0")[0], Transfer{NoQuery: true})
	fails(t, err, failure.Denied, "403")
	equal(t, s.takePaths(), "/index.json /epoch0/e0")

	fetch(t, c, lookUp(t, c, "e0")[0], Transfer{})
	equal(t, s.takePaths(), "/epoch0/e0 /index.json /epoch1/e0")

	// The new listing has replaced the cached one.
	c = open(t, options)
	fetch(t, c, lookUp(t, c, "e1")[0], Transfer{})
	equal(t, s.takePaths(), "/index.json /epoch1/e1")
}

func TestALastingRefusalAsksAgainOnlyOnce(t *testing.T) {
	f := newFake(t)
	f.put("/index.json", indexOf(f.add("a", "1.0.0"), f.add("b", "1.0.0")))
	f.on(func(w http.ResponseWriter, c call) bool {
		return c.URL.Path != "/index.json" && reply(w, http.StatusForbidden, "")
	})
	c := open(t, settings(t, f.URL+"/index.json"))
	for _, id := range []string{"a", "b"} {
		_, err := c.Fetch(t.Context(), lookUp(t, c, id)[0], Transfer{})
		fails(t, err, failure.Denied, "403")
	}
	equal(t, f.takePaths(), "/index.json /files/a_1.0.0.zip /index.json /files/b_1.0.0.zip")
}

func TestARedirectToAnExpiredAddressIsFollowedAnew(t *testing.T) {
	f := newFake(t)
	f.add("a", "1.0.0").DownloadURL = ""
	f.put("/signed4", packageBytes("a", "1.0.0"))
	f.put("/signed5", packageBytes("a", "1.0.0"))
	f.on(func(w http.ResponseWriter, c call) bool {
		if c.URL.Path == "/api/Download/a" {
			return redirect(w, fmt.Sprint("/signed", c.number))
		}
		return c.URL.Path == "/signed2" && reply(w, http.StatusForbidden, "")
	})
	c := open(t, settings(t, f.api()))
	fetch(t, c, lookUp(t, c, "a")[0], Transfer{})
	equal(t, f.takePaths(), "/api/Query /api/Download/a /signed2 /api/Query /api/Download/a /signed5")
}

// A lock file may name an address from which the package has gone, and even a server that no longer has it.
func TestAPackageThatMovedToAnotherServer(t *testing.T) {
	former, current := newFake(t), newFake(t)
	former.put("/index.json", indexOf())
	listed := current.add("a", "1.0.0")
	current.put("/api/index.json", indexOf(listed))
	options := settings(t, former.URL+"/index.json", current.URL+"/api/index.json")
	locked := *listed
	locked.Source, locked.DownloadURL = former.URL+"/index.json", "gone.zip"

	_, err := open(t, options).Fetch(t.Context(), &locked, Transfer{NoQuery: true})
	equal(t, err != nil, true)
	equal(t, current.takePaths(), "")

	equal(t, fetch(t, open(t, options), &locked, Transfer{}).Hash, listed.Hash)

	locked.Hash = strings.Repeat("0", 64)
	current.take()
	_, err = open(t, options).Fetch(t.Context(), &locked, Transfer{})
	equal(t, err != nil, true)
	equal(t, current.takePaths(), "/api/index.json")
}
