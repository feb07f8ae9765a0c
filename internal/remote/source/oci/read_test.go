package oci_test

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"maps"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/opencontainers/go-digest"

	"ext/internal/base/failure"
	"ext/internal/extension"
	"ext/internal/publish/publishtest"
	"ext/internal/remote"
	"ext/internal/remote/source/sourcetest"
	"ext/internal/remote/web"
)

func TestContract(t *testing.T) {
	s := newSite(t)
	sourcetest.Run(t, func(content sourcetest.Content) string {
		for _, release := range content.Releases {
			_, err := s.publishFile(s.client(), filepath.Join(content.Dir, release.DownloadURL))
			must(t, err)
		}
		return s.address()
	})
}

func TestNewestOfManyTakesFewRequests(t *testing.T) {
	s := newSite(t)
	s.publish("a", "1.299.0")
	s.publish("a", "1.5.0")
	// The other versions are only in the list, since a request for any of them would count all the same.
	var tags []string
	for minor := range 300 {
		tags = append(tags, fmt.Sprintf("1.%d.0", minor))
	}
	slices.Sort(tags)
	// A hosted registry challenges first, and may send fewer tags than it is asked for.
	bearer := s.newTokenService()
	s.setHabit(func(w http.ResponseWriter, r *http.Request) bool {
		return bearer.guard(w, r) || pageTags(w, r, tags, 100)
	})
	for spec, want := range map[string]string{"a": "[a 1.299.0]", "a@1.5.0": "[a 1.5.0]"} {
		s.takeRequests()
		s.wantInstall(s.client(withToken("", "me:s3cret")), spec, want)
		if requests := s.takeRequests(); len(requests) > 7 {
			t.Errorf("%s takes a token and these requests: %q", spec, requests)
		}
	}
}

// pageTags lists tags in pages, which this version of docker-registry cannot do.
func pageTags(w http.ResponseWriter, r *http.Request, tags []string, size int) bool {
	if !strings.HasSuffix(r.URL.Path, "/tags/list") {
		return false
	}
	tags = tags[slices.Index(tags, r.URL.Query().Get("last"))+1:]
	if len(tags) > size {
		tags = tags[:size]
		w.Header().Set("Link", fmt.Sprintf(`<%s?last=%s>; rel="next"`, r.URL.Path, tags[size-1]))
	}
	return json.NewEncoder(w).Encode(map[string][]string{"tags": tags}) == nil
}

func TestTagsThatAreNoReleases(t *testing.T) {
	s := newSite(t)
	s.publish("a", "1.2.0")
	s.publish("a", "1.2.3+b5")
	newest := s.direct(http.MethodGet, "a/manifests/1.2.3_b5", "", nil).Body.Bytes()
	for _, tag := range []string{"latest", "sha-3f2a", "1", "2024", "1.2.3", "9.0.0"} {
		s.direct(http.MethodPut, "a/manifests/"+tag, manifestType, newest)
	}
	s.pushPlain("a", "8.0.0", "notes.txt", "no package")
	s.pushPlain("a", "7.0.0", "a.zip", "no zip")
	s.pushPlain("a", "6.0.0", "a.zip", string(publishtest.Package("b", "6.0.0")))
	releases, err := s.client().Releases(t.Context(), "a")
	if got := fmt.Sprint(releases); got != "[a 1.2.3+b5 a 1.2.0]" {
		t.Errorf("the releases are %s, with the error %v", got, err)
	}
	if releases, err := s.client(offline).Releases(t.Context(), "a"); len(releases) != 2 {
		t.Errorf("offline, the releases are %v, with the error %v", releases, err)
	}
	for _, want := range []string{"a:9.0.0: it holds version 1.2.3+b5", "a:7.0.0: ", "a:6.0.0: it holds the extension b"} {
		if !strings.Contains(s.log(), want) || strings.Count(s.log(), "warning: ") != 3 {
			t.Fatalf("want three warnings, one with %q:\n%s", want, s.log())
		}
	}
}

func TestPlainPushIsDescribedByItsPackage(t *testing.T) {
	s := newSite(t)
	s.publish("lib", "1.0.0")
	s.publish("lib", "2.0.0")
	app := publishtest.Package("Acme.App", "1.0.0", `"Dependencies": "lib@^1"`, `"MinHostVersion": "3.0.0"`)
	signature := publishtest.Signature(app)
	s.pushPlain("acme.app", "1.0.0", "dist/file.zip", string(app), "dist/file.zip.minisig", signature, "README.md", "text")
	s.pushPlain("bare", "0.3.0", "anything.zip", string(publishtest.Zip("payload.txt", "no manifest")))
	s.takeRequests()
	client := s.client()
	s.wantInstall(client, "acme.APP", "[lib 1.0.0 Acme.App 1.0.0]")
	s.wantInstall(client, "bare", "[bare 0.3.0]")
	if releases, _ := client.Releases(t.Context(), "Acme.App"); releases[0].MinHost != "3.0.0" || releases[0].Signature != signature {
		t.Errorf("the release is %+v", releases[0])
	}
	s.wantInstall(s.client(), "Acme.App", "[lib 1.0.0 Acme.App 1.0.0]")
	s.wantInstall(s.client(offline), "Acme.App", "[lib 1.0.0 Acme.App 1.0.0]")
	if all := strings.Join(s.takeRequests(), "\n"); strings.Count(all, digest.FromBytes(app).String()) != 1 {
		t.Errorf("the package should be downloaded once:\n%s", all)
	}
}

func TestIndexOfAnotherTool(t *testing.T) {
	s := newSite(t)
	var entries []string
	for _, platform := range [][2]string{{"darwin", "arm64"}, {"linux", "amd64"}, {"unknown", "unknown"}} {
		manifest := s.pushPlain("a", platform[0], "a.zip", string(publishtest.Zip("for", platform[0])))
		entries = append(entries, fmt.Sprintf(`{"mediaType": %q, "digest": %q, "size": %d, "platform": {"os": %q, "architecture": %q}}`,
			manifestType, digest.FromBytes(manifest), len(manifest), platform[0], platform[1]))
	}
	s.direct(http.MethodPut, "a/manifests/1.0.0", indexType, fmt.Appendf(nil, `{"schemaVersion": 2, "mediaType": %q, "manifests": [%s]}`, indexType, strings.Join(entries, ",")))
	s.publish("a", "1.0.0", `"SupportedPlatforms": "Windows"`)
	if got := s.platforms("a"); got != "linux-amd64 macos-arm64 windows" {
		t.Errorf("the platforms are %s", got)
	}
}

func (s *site) platforms(id string) string {
	releases, err := s.client().Releases(s.Context(), id)
	must(s, err)
	var labels []string
	for _, release := range releases {
		labels = append(labels, cmp.Or(release.PlatformLabel(), "any"))
	}
	slices.Sort(labels)
	return strings.Join(labels, " ")
}

func TestLaterServerTakesOnlyAbsentIDs(t *testing.T) {
	s := newSite(t)
	s.publish("Private", "1.0.0")
	s.pushPlain("broken", "1.0.0", "broken.zip", "no zip")
	public := t.TempDir()
	for _, id := range []string{"private", "broken", "public", "with space"} {
		publishtest.Add(t, public, id, "9.0.0")
	}
	both := thenServer(public)
	s.wantInstall(s.client(both), "private", "[Private 1.0.0]")
	s.wantInstall(s.client(both), "public", "[public 9.0.0]")
	if releases, err := s.client(both).Releases(t.Context(), "with space"); len(releases) != 1 {
		t.Errorf("an id that no repository can have gives %v and %v", releases, err)
	}
	_, err := s.install(s.client(both), "broken")
	wantError(t, err, failure.Integrity, "has no package that can be used")

	s.setHabit(func(w http.ResponseWriter, r *http.Request) bool {
		return strings.Contains(r.URL.Path, "/public/") && refuse(w, http.StatusForbidden, "requested access to the resource is denied")
	})
	_, err = s.install(s.client(both), "public")
	wantError(t, err, failure.Denied, "/public does not exist, or you may not read it", "requested access to the resource is denied")

	s.setHabit(func(w http.ResponseWriter, r *http.Request) bool { http.NotFound(w, r); return true })
	_, err = s.install(s.client(both), "public")
	wantError(t, err, failure.Network, "is not an OCI registry")
}

func TestCatalog(t *testing.T) {
	s := newSite(t)
	for _, v := range []string{"1.0.0", "1.1.0", "1.2.0", "1.3.0"} {
		s.publish("Acme.Report", v, `"Name": "reports"`)
	}
	s.publish("hidden", "1.0.0")
	s.pushPlain("image", "1.0.0", "layer", "no package")
	s.pushPlain("deeper/down", "1.0.0", "down.zip", string(publishtest.Package("down", "1.0.0")))
	s.setHabit(func(w http.ResponseWriter, r *http.Request) bool {
		if r.URL.Path == "/v2/_catalog" {
			r.URL.RawQuery = strings.Replace(r.URL.RawQuery, "n=1000", "n=3", 1)
		}
		return strings.Contains(r.URL.Path, "/hidden/") && refuse(w, http.StatusForbidden, "denied")
	})
	s.takeRequests()
	if got := fmt.Sprint(s.client().Completions(t.Context())); got != "[{Acme.Report reports  [1.3.0 1.2.0 1.1.0 1.0.0]}]" {
		t.Errorf("the completions are %s", got)
	}
	if requests := s.takeRequests(); slices.Contains(requests, "GET acme.report/manifests/1.2.0") {
		t.Errorf("completion should read only the newest manifest: %q", requests)
	}
	s.wantInstall(s.client(), "reports", "[Acme.Report 1.3.0]")
	for _, client := range []*remote.Client{s.client(), s.client(func(o *remote.Options) { o.CacheDir = t.TempDir() })} {
		if found, err := client.Search(t.Context(), extension.Filter{}); len(found) != 4 || found[3].Hash == "" {
			t.Errorf("a search gives %v and %v", found, err)
		}
	}
}

func TestCompletionGoesOnWhereItStopped(t *testing.T) {
	s := newSite(t)
	s.publish("quick", "1.0.0")
	s.publish("slow", "1.0.0")
	s.setHabit(func(_ http.ResponseWriter, r *http.Request) bool {
		isSlow := strings.Contains(r.URL.Path, "/slow/")
		if isSlow {
			<-r.Context().Done()
		}
		return isSlow
	})
	// Each Tab ends while the registry is still busy with one repository. On a busy machine it may take several to get the other.
	for patience, found := 100*time.Millisecond, 0; found == 0; patience *= 2 {
		if patience > time.Minute {
			t.Fatal("nothing is completed")
		}
		ctx, cancel := context.WithTimeout(t.Context(), patience)
		found = len(s.client().Completions(ctx))
		cancel()
	}
	s.setHabit(nil)
	s.takeRequests()
	completions, requests := s.client().Completions(t.Context()), s.takeRequests()
	if len(completions) != 2 || slices.Contains(requests, "GET quick/tags/list") {
		t.Errorf("the completions are %v, after the requests %q", completions, requests)
	}
}

func TestWithoutCatalog(t *testing.T) {
	s := newSite(t)
	s.publish("Acme.Core", "1.0.0")
	other := t.TempDir()
	publishtest.Add(t, other, "acme.core", "9.0.0")
	publishtest.Add(t, other, "public", "1.0.0")
	for _, status := range []int{http.StatusNotFound, http.StatusUnauthorized, http.StatusForbidden, http.StatusMethodNotAllowed} {
		s.setHabit(func(w http.ResponseWriter, r *http.Request) bool {
			return r.URL.Path == "/v2/_catalog" && refuse(w, status, "no")
		})
		client := s.client()
		_, err := client.Search(t.Context(), extension.Filter{})
		wantError(t, err, failure.Failed, "has no catalog")
		s.wantInstall(client, "acme.core", "[Acme.Core 1.0.0]")
		_, err = s.install(client, "absent")
		wantError(t, err, failure.NotFound)
		if found, err := client.Search(t.Context(), extension.Filter{ID: "ACME.core"}); len(found) != 1 {
			t.Errorf("a search by id gives %v and %v", found, err)
		}
		if got := fmt.Sprint(s.client().CompletionsFor(t.Context(), "acme.core")); got != "[{Acme.Core Acme.Core  [1.0.0]}]" {
			t.Errorf("the completions of a whole id are %s", got)
		}
		if found, err := s.client(thenServer(other)).Search(t.Context(), extension.Filter{}); fmt.Sprint(found) != "[public 1.0.0]" {
			t.Errorf("a search of two servers gives %v and %v", found, err)
		}
	}
	if !strings.Contains(s.log(), "warning: "+s.address()+" cannot be searched") {
		t.Errorf("no warning names the server that was left out:\n%s", s.log())
	}
	_, err := s.install(s.client(offline), "absent")
	wantError(t, err, failure.NotFound)
}

func TestOffline(t *testing.T) {
	s := newSite(t)
	s.publish("a", "1.0.0")
	path := s.publish("a", "2.0.0")
	s.wantInstall(s.client(), "a", "[a 2.0.0]")
	s.takeRequests()
	s.wantInstall(s.client(offline), "a", "[a 2.0.0]")
	if releases, err := s.client(offline).Releases(t.Context(), "a"); len(releases) != 2 {
		t.Errorf("the releases are %v, with the error %v", releases, err)
	}
	for _, spec := range []string{"a@1.0.0", "never-asked"} {
		_, err := s.install(s.client(offline), spec)
		wantError(t, err, failure.Network, "is not cached")
	}
	_, err := s.publishFile(s.client(offline), path)
	wantError(t, err, failure.Network, "offline")
	if requests := s.takeRequests(); len(requests) > 0 {
		t.Errorf("requests were made: %q", requests)
	}
}

func TestFaultsAreRetriedAndDamageIsRefused(t *testing.T) {
	s := newSite(t)
	var puts atomic.Int32
	s.setHabit(func(w http.ResponseWriter, r *http.Request) bool {
		// The first PUT is the empty config. These fall on the package and on the manifest.
		return r.Method == http.MethodPut && slices.Contains([]int32{2, 4}, puts.Add(1)) && refuse(w, http.StatusServiceUnavailable, "busy")
	})
	retries := func(options *remote.Options) { options.Retries = 1 }
	_, err := s.publishFile(s.client(retries), publishtest.Add(t, t.TempDir(), "a", "1.0.0"))
	must(t, err)
	s.wantInstall(s.client(), "a", "[a 1.0.0]")

	s.setHabit(func(w http.ResponseWriter, r *http.Request) bool {
		answer := s.direct(http.MethodGet, r.URL.Path, "", nil)
		maps.Copy(w.Header(), answer.Header())
		_, err := w.Write(bytes.ReplaceAll(answer.Body.Bytes(), []byte("octet"), []byte("OCTET")))
		return err == nil
	})
	s.cacheDir = t.TempDir()
	_, err = s.install(s.client(), "a")
	wantError(t, err, failure.Integrity, "does not have its digest")
}

func TestHTTPSUsesTheCAFileAndTheClientCertificate(t *testing.T) {
	s := newSite(t)
	s.publish("a", "1.0.0")
	secure := httptest.NewUnstartedServer(s)
	secure.Config.ErrorLog = log.New(io.Discard, "", 0)
	secure.TLS = &tls.Config{ClientAuth: tls.RequireAnyClientCert}
	secure.StartTLS()
	defer secure.Close()
	viaTLS := func(options *remote.Options) {
		options.Servers[0].URL = "oci://" + secure.Listener.Addr().String() + "/" + strings.ToUpper(s.prefix) + "/"
	}
	_, err := s.install(s.client(viaTLS), "a")
	wantError(t, err, failure.Network, "is not trusted", "ca_file")
	// The server's certificate serves as the root and as the client's.
	key, err := x509.MarshalPKCS8PrivateKey(secure.TLS.Certificates[0].PrivateKey)
	must(t, err)
	file := publishtest.Write(t, t.TempDir(), "all.pem", slices.Concat(
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: secure.Certificate().Raw}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})))
	s.wantInstall(s.client(viaTLS, func(options *remote.Options) { options.TLS = web.TLS{CAFile: file, ClientCert: file} }), "a", "[a 1.0.0]")
}

func TestBadAddresses(t *testing.T) {
	for _, address := range []string{"oci:///team", "oci://example.com/team/a:1.0.0", "oci://example.com/a//b", "oci://example.com/team?x=1"} {
		client := remote.New(remote.Options{Servers: []remote.Server{{URL: address}}, Offline: true})
		_, err := client.Releases(t.Context(), "a")
		wantError(t, err, failure.Usage, "oci://host/prefix")
	}
}
