package remote

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"ext/internal/base/failure"
)

func TestServerWithOneFileForAllVersionsIsNamedAsTheCause(t *testing.T) {
	f := newFake(t)
	f.add("a", "1.0.0").DownloadURL = ""
	f.add("a", "2.0.0").DownloadURL = ""
	c := open(t, settings(t, f.api()))
	releases := lookUp(t, c, "a")
	_, err := c.Fetch(t.Context(), releases[1], Transfer{})
	fails(t, err, failure.Integrity, releases[0].Hash, releases[1].Hash, "give each version a DownloadUrl")
}

func TestLocationOrder(t *testing.T) {
	f := newFake(t)
	f.add("one/a b", "1.0.0+x")
	f.add("two", "1.0.0")
	f.add("two", "2.0.0")
	c := open(t, settings(t, f.api()))
	one, two := lookUp(t, c, "one/a b")[0], lookUp(t, c, "two")[0]
	f.take()
	fetch(t, c, one, Transfer{})
	equal(t, f.take()[0].RequestURI, "/api/Download/one%2Fa%20b?version=1.0.0%2Bx")
	equal(t, fetch(t, c, two, Transfer{}).FileName, "two_2.0.0.zip")
	equal(t, f.takePaths(), "/api/files/two_2.0.0.zip")
}

func TestFallback(t *testing.T) {
	wrong := string(packageBytes("a", "9.0.0"))
	for _, test := range []struct {
		name      string
		own, byID int // a status; 200 gives other bytes, and 0 the right ones
		kind      failure.Kind
		word      string
	}{
		{"after 404", 404, 0, 0, ""},
		{"after a lost signature", 403, 0, 0, ""},
		{"after other bytes", 200, 0, 0, ""},
		{"a wrong hash beats a 404", 200, 404, failure.Integrity, hashOf([]byte(wrong))},
		{"also when it comes second", 404, 200, failure.Integrity, "a 1.0.0"},
		{"an outage beats another version", 503, 200, failure.Network, "503"},
		{"a denial beats a 404", 404, 401, failure.Denied, "401"},
		{"nowhere", 404, 404, failure.Network, "404"},
	} {
		t.Run(test.name, func(t *testing.T) {
			f := newFake(t)
			release := f.add("a", "1.0.0")
			f.on(func(w http.ResponseWriter, r call) bool {
				status := test.own
				if strings.Contains(r.URL.Path, "Download") {
					status = test.byID
				}
				return status != 0 && reply(w, status, wrong)
			})
			options := settings(t, f.api())
			if test.kind == 0 {
				fetch(t, open(t, options), release, Transfer{})
				return
			}
			_, err := open(t, options).Fetch(t.Context(), release, Transfer{})
			fails(t, err, test.kind, test.word)
			equal(t, contents(options.CacheDir), "")
		})
	}
}

func TestReleaseWithoutHash(t *testing.T) {
	f := newFake(t)
	release := f.add("a", "1.0.0")
	right := release.Hash
	release.Hash, release.FileSize = "", 0
	f.put("/api/files/a_1.0.0.zip", packageBytes("a", "2.0.0"))
	refuse := func(Package) error { return failure.Integrity.Errorf("another version") }
	accept := func(pkg Package) error {
		if pkg.Hash != right {
			return refuse(pkg)
		}
		return nil
	}
	options := settings(t, f.api())
	offline := options
	offline.Offline = true

	_, err := open(t, options).Fetch(t.Context(), release, Transfer{Accept: refuse})
	fails(t, err, failure.Integrity, "another version")
	_, err = open(t, offline).Fetch(t.Context(), release, Transfer{})
	fails(t, err, failure.Network, "not cached")

	for range 2 {
		f.take()
		equal(t, fetch(t, open(t, options), release, Transfer{Accept: accept}).Hash, right)
		equal(t, len(f.take()), 2)
	}
	equal(t, fetch(t, open(t, offline), release, Transfer{}).Hash, right)
}

func TestUnusableReleases(t *testing.T) {
	f := newFake(t)
	data := packageBytes("a", "1.0.0")
	local := write(t, filepath.Join(t.TempDir(), "a.zip"), data)
	for _, address := range []string{local, "file://" + filepath.ToSlash(local)} {
		release := releaseOf("a", "1.0.0", data)
		release.DownloadURL = address
		f.put("/index.json", indexOf(release))
		c := open(t, settings(t, f.URL+"/index.json"))
		_, err := c.Fetch(t.Context(), lookUp(t, c, "a")[0], Transfer{})
		fails(t, err, failure.Network)
	}

	release := f.add("a", "1.0.0")
	release.Hash = "../../a"
	f.take()
	_, err := open(t, settings(t, f.api())).Fetch(t.Context(), release, Transfer{})
	fails(t, err, failure.Integrity, "not a SHA-256")
	equal(t, f.takePaths(), "")
}

func TestCacheIsCheckedOnUse(t *testing.T) {
	f := newFake(t)
	release := f.add("a", "1.0.0")
	c := open(t, settings(t, f.api()))
	pkg := fetch(t, c, release, Transfer{})
	f.take()
	fetch(t, c, release, Transfer{})
	equal(t, f.takePaths(), "")

	write(t, pkg.Path, make([]byte, pkg.Size))
	_, found := c.Cached(t.Context(), release.Hash)
	equal(t, found, false)
	fetch(t, c, release, Transfer{})
	equal(t, len(f.take()), 1)
}

func TestProcessesShareOneDownload(t *testing.T) {
	f := newFake(t)
	release := f.add("a", "1.0.0")
	f.on(func(http.ResponseWriter, call) bool { time.Sleep(30 * time.Millisecond); return false })
	options := settings(t, f.api())
	var group sync.WaitGroup
	for range 8 {
		group.Go(func() {
			pkg, err := open(t, options).Fetch(t.Context(), release, Transfer{})
			equal(t, err, nil)
			equal(t, pkg.Hash, release.Hash)
		})
	}
	group.Wait()
	equal(t, len(f.take()), 1)
}

func TestJobsBoundDownloads(t *testing.T) {
	f := newFake(t)
	for n := range 12 {
		f.add(fmt.Sprint("e", n), "1.0.0")
	}
	var running atomic.Int32
	f.on(func(http.ResponseWriter, call) bool {
		equal(t, running.Add(1) <= 3, true)
		time.Sleep(5 * time.Millisecond)
		running.Add(-1)
		return false
	})
	options := settings(t, f.api())
	options.Jobs = 3
	c := open(t, options)
	var group sync.WaitGroup
	for _, release := range f.releases {
		group.Go(func() {
			_, err := c.Fetch(t.Context(), release, Transfer{})
			equal(t, err, nil)
		})
	}
	group.Wait()
}

func TestInterruptedDownloadGoesOnInTheNextRun(t *testing.T) {
	f := newFake(t)
	data := make([]byte, 100_000)
	f.put("/api/Download/a", data)
	f.on(func(w http.ResponseWriter, r call) bool {
		if r.number > 1 {
			return false
		}
		reply(w, 200, string(data[:60_000]))
		w.(http.Flusher).Flush()
		<-r.Context().Done()
		return true
	})
	options := settings(t, f.api())
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := open(t, options).Fetch(ctx, releaseOf("a", "1.0.0", data), Transfer{Progress: func(done, total int64) {
		equal(t, total, 100_000)
		if done == 60_000 {
			cancel()
		}
	}})
	equal(t, errors.Is(err, context.Canceled), true)
	fetch(t, open(t, options), releaseOf("a", "1.0.0", data), Transfer{})
	equal(t, f.take()[1].Header.Get("Range"), "bytes=60000-")
}

func TestTemporaryDownloads(t *testing.T) {
	f := newFake(t)
	release := f.add("a", "1.0.0")
	for _, unwritable := range []bool{false, true} {
		options := settings(t, f.api())
		if unwritable {
			write(t, options.CacheDir, nil)
		}
		c := open(t, options)
		if unwritable {
			lookUp(t, c, "a")
		}
		pkg := fetch(t, c, release, Transfer{Temporary: !unwritable})
		c.Close()
		equal(t, exists(pkg.Path), false)
		equal(t, exists(options.CacheDir), unwritable)
		equal(t, len(warnings(options)) == 1, unwritable)
	}
}

func TestFetchURL(t *testing.T) {
	f := newFake(t)
	data := packageBytes("a", "1.0.0")
	f.put("/a_1.0.0+x.zip", data)
	f.put("/get", data)
	f.on(func(w http.ResponseWriter, r call) bool {
		w.Header().Set("Content-Disposition", `attachment; filename="../named_2.0.zip"`)
		return r.URL.Path == "/login.zip" && reply(w, 200, "<html>Sign in</html>")
	})
	options := settings(t)
	offline := options
	offline.Offline = true
	for path, name := range map[string]string{"/a_1.0.0%2Bx.zip?signature=1": "a_1.0.0+x.zip", "/get": "named_2.0.zip"} {
		for _, hash := range []string{"", "sha256:" + strings.ToUpper(hashOf(data))} {
			for _, options := range []Options{options, offline} {
				pkg, err := open(t, options).FetchURL(t.Context(), f.URL+path, hash, Transfer{})
				equal(t, err, nil)
				equal(t, pkg.FileName+" "+pkg.Hash, name+" "+hashOf(data))
			}
		}
	}
	c := open(t, options)
	_, err := c.FetchURL(t.Context(), f.URL+"/absent.zip", "", Transfer{})
	fails(t, err, failure.NotFound, "404")
	_, err = c.FetchURL(t.Context(), f.URL+"/login.zip", "", Transfer{})
	fails(t, err, failure.Network, "HTML")
	_, err = c.FetchURL(t.Context(), f.URL+"/get", hashOf(nil), Transfer{})
	fails(t, err, failure.Integrity, hashOf(nil), hashOf(data))
	_, err = c.FetchURL(t.Context(), f.URL+"/get", "abc", Transfer{})
	fails(t, err, failure.Usage, "--sha256")
}

func TestPackagesBesideAMovedIndex(t *testing.T) {
	f := newFake(t)
	f.put("/api/index.json", indexOf(f.add("a", "1.0.0")))
	f.on(func(w http.ResponseWriter, r call) bool {
		return r.URL.Path == "/index.json" && redirect(w, "/api/index.json")
	})
	c := open(t, settings(t, f.URL+"/index.json"))
	fetch(t, c, lookUp(t, c, "a")[0], Transfer{})
}

func TestSignatureBesideTheURL(t *testing.T) {
	const signature = "untrusted comment: x\nRWQ=\n"
	f := newFake(t)
	signed, bare := f.add("a", "1.0.0"), f.add("b", "1.0.0")
	f.put("/api/files/a_1.0.0.zip.minisig", []byte(signature))
	options := settings(t, f.api())
	c, want := open(t, options), Transfer{WantSignature: true}
	equal(t, fetch(t, c, signed, Transfer{}).Signature, "")
	equal(t, len(f.take()), 1)
	equal(t, fetch(t, c, signed, want).Signature, signature)
	equal(t, fetch(t, c, bare, want).Signature, "")
	options.Offline = true
	equal(t, fetch(t, open(t, options), signed, want).Signature, signature)
	signed.Signature = "the row's"
	equal(t, fetch(t, c, signed, want).Signature, "the row's")
}

func TestLocalPackage(t *testing.T) {
	dir, data := t.TempDir(), packageBytes("a", "1.0.0")
	path := write(t, filepath.Join(dir, "a.zip"), data)
	_, err := LocalPackage(t.Context(), path+".absent", "")
	fails(t, err, failure.NotFound, "a.zip.absent")
	_, err = LocalPackage(t.Context(), dir, "")
	fails(t, err, failure.Usage, "ext pack")
	_, err = LocalPackage(t.Context(), path, hashOf(nil))
	fails(t, err, failure.Integrity, hashOf(nil), hashOf(data))
	pkg, err := LocalPackage(t.Context(), path, hashOf(data))
	equal(t, err, nil)

	options := settings(t)
	c := open(t, options)
	c.Keep(pkg)
	kept, _ := c.Cached(t.Context(), pkg.Hash)
	write(t, kept.Path, make([]byte, kept.Size))
	c.Keep(pkg)
	equal(t, os.Remove(path), nil)
	_, found := c.Cached(t.Context(), pkg.Hash)
	equal(t, found, true)
	c.Close() // it protects the packages that it has used
	deleted, err := c.cache.Clean(0)
	equal(t, fmt.Sprint(deleted.Files, deleted.Bytes, err), fmt.Sprint(1, len(data), nil))
}

func BenchmarkHundredPackages(b *testing.B) {
	f := newFake(b)
	for n := range 100 {
		f.add(fmt.Sprint("e", n), "1.0.0")
	}
	f.on(func(http.ResponseWriter, call) bool { time.Sleep(30 * time.Millisecond); return false })
	for b.Loop() {
		c := open(b, settings(b, f.api()))
		var group sync.WaitGroup
		for _, release := range f.releases {
			group.Go(func() {
				releases, err := c.Releases(b.Context(), release.ID)
				if err == nil {
					_, err = c.Fetch(b.Context(), releases[0], Transfer{})
				}
				equal(b, err, nil)
			})
		}
		group.Wait()
	}
}
