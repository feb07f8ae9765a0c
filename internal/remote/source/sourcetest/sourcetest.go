// Package sourcetest is the contract test that every kind of registry runs from its own package.
// Only tests import it.
package sourcetest

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ext/internal/extension"
	"ext/internal/publish/publishtest"
	"ext/internal/remote"
	"ext/internal/remote/source"
)

// Content is what the registry under test must offer.
type Content struct {
	// Dir holds the packages, and nothing else. The test may add files to it.
	Dir string
	// Releases describe the packages. Each DownloadURL is the name of a file in Dir.
	Releases []*extension.Release
}

// Serve serves the folder with a plain web server until the test ends, and returns its address.
func (c Content) Serve(t *testing.T) string {
	server := httptest.NewServer(http.FileServer(http.Dir(c.Dir)))
	t.Cleanup(server.Close)
	return server.URL
}

// Write adds a file to the folder and returns its path.
func (c Content) Write(t *testing.T, name string, data []byte) string {
	path := filepath.Join(c.Dir, name)
	publishtest.Must(t, os.WriteFile(path, data, 0o600))
	return path
}

// Index returns the releases as an index.json.
func (c Content) Index(t *testing.T) []byte {
	items, err := json.Marshal(c.Releases)
	publishtest.Must(t, err)
	return fmt.Appendf(nil, `{"Schema": 1, "Items": %s}`, items)
}

// Run checks the contract against the registry at the address that start returns.
// It goes through a real client, so it also shows that the kind is listed in package kinds.
func Run(t *testing.T, start func(Content) (address string)) {
	run(t, start, func(releases []*extension.Release, err error) {
		expect(t, "a search", releases, err, "[Acme.Report 2.0.0]")
	})
}

// RunWithoutSearch checks the contract against a registry that cannot name its extensions, and so must refuse a search.
func RunWithoutSearch(t *testing.T, start func(Content) (address string)) {
	run(t, start, func(releases []*extension.Release, err error) {
		if !source.IsCannotList(err) {
			t.Errorf("a search gives %v and the error %v, want a refusal", releases, err)
		}
	})
}

func run(t *testing.T, start func(Content) (address string), checkSearch func([]*extension.Release, error)) {
	content := Content{Dir: t.TempDir()}
	hashes := map[string]string{}
	for _, name := range [][2]string{{"Acme.Core", "1.2.0"}, {"Acme.Core", "1.10.0"}, {"Acme.Report", "2.0.0"}} {
		path := publishtest.Add(t, content.Dir, name[0], name[1])
		pkg, err := remote.LocalPackage(t.Context(), path, "")
		publishtest.Must(t, err)
		version, err := extension.ParseVersion(name[1])
		publishtest.Must(t, err)
		release := &extension.Release{
			ID: name[0], Name: name[0], Version: version, Platforms: extension.AllPlatforms,
			Hash: pkg.Hash, FileSize: pkg.Size, DownloadURL: pkg.FileName,
		}
		content.Releases = append(content.Releases, release)
		hashes[release.String()] = pkg.Hash
	}
	options := remote.Options{Servers: []remote.Server{{URL: start(content)}}, CacheDir: t.TempDir()}

	// The offline run has only what the online run left in the cache.
	for _, offline := range []bool{false, true} {
		options.Offline = offline
		client := remote.New(options)
		t.Cleanup(client.Close)
		releases, err := client.Releases(t.Context(), "Acme.Core")
		expect(t, "an exact id", releases, err, "[Acme.Core 1.10.0 Acme.Core 1.2.0]")
		for _, release := range releases {
			checkFetch(t, client, release, hashes[release.String()])
		}
		releases, err = client.Releases(t.Context(), "Acme")
		expect(t, "a part of an id", releases, err, "[]")
		releases, err = client.Releases(t.Context(), "acme.REPORT")
		expect(t, "an id in another case", releases, err, "[Acme.Report 2.0.0]")
		checkSearch(client.Search(t.Context(), extension.Filter{Text: "repo"}))
	}

	// A lock file that was written against another registry names only the id, the version and the hash.
	mirror := remote.New(remote.Options{Servers: options.Servers, CacheDir: t.TempDir()})
	defer mirror.Close()
	locked := *content.Releases[0]
	locked.DownloadURL = ""
	checkFetch(t, mirror, &locked, locked.Hash)
	locked.Hash = strings.Repeat("0", len(locked.Hash))
	if _, err := mirror.Fetch(t.Context(), &locked, remote.Transfer{}); err == nil {
		t.Error("a package with another hash was accepted")
	}
}

func expect(t *testing.T, query string, releases []*extension.Release, err error, want string) {
	t.Helper()
	if got := fmt.Sprint(releases); err != nil || got != want {
		t.Errorf("%s gives %s and the error %v, want %s", query, got, err, want)
	}
}

func checkFetch(t *testing.T, client *remote.Client, release *extension.Release, hash string) {
	t.Helper()
	if pkg, err := client.Fetch(t.Context(), release, remote.Transfer{}); err != nil || pkg.Hash != hash {
		t.Errorf("%s has the hash %q and the error %v, want %s", release, pkg.Hash, err, hash)
	}
}
