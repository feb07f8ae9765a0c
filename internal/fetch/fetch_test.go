package fetch

import (
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"aead.dev/minisign"

	"ext/internal/base/failure"
	"ext/internal/base/progress"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/publish/publishtest"
	"ext/internal/remote"
	"ext/internal/signature"
)

var must = publishtest.Must

// site is a web server for the files of a folder, and a fetcher that has it as its registry.
type site struct {
	dir, url string
	fetcher  Fetcher
}

func newSite(t *testing.T) *site {
	dir := t.TempDir()
	server := httptest.NewServer(http.FileServer(http.Dir(dir)))
	t.Cleanup(server.Close)
	client := remote.New(remote.Options{Servers: []remote.Server{{URL: server.URL + "/index.json"}}, CacheDir: t.TempDir()})
	t.Cleanup(client.Close)
	return &site{dir, server.URL, New(Options{Remote: client})}
}

// offer serves content, and returns a release of that id and version which points to it.
func (s *site) offer(t *testing.T, id, version string, content []byte) *extension.Release {
	name := id + "_" + version + ".zip"
	publishtest.Write(t, s.dir, name, content)
	parsed, err := extension.ParseVersion(version)
	must(t, err)
	return &extension.Release{
		ID: id, Name: id, Version: parsed, Hash: fmt.Sprintf("%x", sha256.Sum256(content)),
		DownloadURL: s.url + "/" + name, Source: s.url + "/index.json",
	}
}

func (s *site) fetch(t *testing.T, release *extension.Release) error {
	// Each call stands for a command of its own, which has fetched nothing yet.
	_, err := New(s.fetcher.Options).Fetch(t.Context(), release, catalog.Origin{}, &progress.Meter{})
	return err
}

func wantRefusal(t *testing.T, err error, text string) {
	t.Helper()
	if failure.KindOf(err) != failure.Integrity || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want an integrity error that says %q", err, text)
	}
}

func TestAReleaseWithoutAHash(t *testing.T) {
	s := newSite(t)
	honest := s.offer(t, "a", "1.0.0", publishtest.Package("a", "1.0.0"))
	swapped := s.offer(t, "a", "2.0.0", publishtest.Package("a", "3.0.0"))
	honest.Hash, swapped.Hash = "", ""
	must(t, s.fetch(t, honest))
	wantRefusal(t, s.fetch(t, swapped), "sent version 3.0.0")

	s.fetcher.Policy.RequireHash = true
	wantRefusal(t, s.fetch(t, honest), "require_hash")
	_, err := s.fetcher.FetchURL(t.Context(), honest.DownloadURL, "", "", false, &progress.Meter{})
	wantRefusal(t, err, "require_hash")
}

func TestASignatureVouchesForOneRelease(t *testing.T) {
	s := newSite(t)
	public, secret, err := minisign.GenerateKey(rand.Reader)
	must(t, err)
	s.fetcher.Policy.Keys = signature.Keys{{PublicKey: public}}
	content := publishtest.Package("a", "1.0.0")
	release := s.offer(t, "a", "1.0.0", content)
	wantRefusal(t, s.fetch(t, release), "no signature")

	release.Signature = publishtest.Signature(content)
	wantRefusal(t, s.fetch(t, release), "key")

	signed, err := signature.Sign(t.Context(), secret, filepath.Join(s.dir, "a_1.0.0.zip"), "a_1.0.0.zip")
	must(t, err)
	release.Signature = string(signed)
	must(t, s.fetch(t, release))

	// A registry must not be able to pass a signed package off as a newer version or as another extension.
	for _, other := range []*extension.Release{s.offer(t, "a", "9.0.0", content), s.offer(t, "b", "1.0.0", content)} {
		other.Signature = string(signed)
		wantRefusal(t, s.fetch(t, other), "was signed as a 1.0.0")
	}
}

func TestAMovedPackageIsFoundByItsHash(t *testing.T) {
	s := newSite(t)
	current := s.offer(t, "a", "1.0.0", publishtest.Package("a", "1.0.0"))
	publishtest.Write(t, s.dir, extension.IndexFile, extension.MarshalIndex([]*extension.Release{current}))
	locked := *current
	locked.DownloadURL = s.url + "/old/a.zip"

	must(t, s.fetch(t, &locked))

	locked.Hash = strings.Repeat("0", 64)
	if err := s.fetch(t, &locked); err == nil {
		t.Error("the registry's package was taken although it has other bytes than the locked one")
	}
}

func TestAFileIsFetchedAgainOnlyWithTheSameBytes(t *testing.T) {
	s := newSite(t)
	path := publishtest.Add(t, t.TempDir(), "a", "1.0.0")
	direct, err := s.fetcher.FetchFile(t.Context(), path, "")
	must(t, err)
	if direct.Release.String() != "a 1.0.0" || direct.Origin != (catalog.Origin{File: path}) {
		t.Errorf("got %s from %+v", direct.Release, direct.Origin)
	}
	_, err = New(s.fetcher.Options).Fetch(t.Context(), direct.Release, direct.Origin, &progress.Meter{})
	must(t, err)

	must(t, os.WriteFile(path, publishtest.Package("a", "1.0.0", `"Publisher": "other"`), 0o666))
	if _, err := New(s.fetcher.Options).Fetch(t.Context(), direct.Release, direct.Origin, &progress.Meter{}); err == nil {
		t.Error("a file with other bytes was accepted")
	}
}
