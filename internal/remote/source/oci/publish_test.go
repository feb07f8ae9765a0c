package oci_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/opencontainers/go-digest"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"

	"ext/internal/base/failure"
	"ext/internal/publish"
	"ext/internal/publish/publishtest"
	"ext/internal/remote"
)

func (s *site) wantStatus(path string, want publish.Status) publish.Outcome {
	s.Helper()
	outcome, err := s.publishFile(s.client(), path)
	if outcome.Status != want {
		s.Fatalf("publishing %s gives %q and the error %v, want %q", path, outcome.Status, err, want)
	}
	return outcome
}

// sign writes a new signature beside a package, and returns it.
func sign(t *testing.T, path string) string {
	data, err := os.ReadFile(path)
	must(t, err)
	signature := publishtest.Signature(data)
	must(t, os.WriteFile(path+".minisig", []byte(signature), 0o600))
	return signature
}

func TestLayout(t *testing.T) {
	s := newSite(t)
	path := publishtest.Add(t, t.TempDir(), "Acme.Core", "1.1.0+b5", `"Publisher": "acme"`)
	signature := sign(t, path)
	s.wantStatus(path, publish.Published)
	var manifest ocispec.Manifest
	must(t, json.Unmarshal(s.direct(http.MethodGet, "acme.core/manifests/1.1.0_b5", "", nil).Body.Bytes(), &manifest))
	data, _ := os.ReadFile(path)
	got := []any{manifest.ArtifactType, manifest.Config.MediaType, manifest.Annotations[ocispec.AnnotationVendor]}
	for _, layer := range manifest.Layers {
		got = append(got, layer.Annotations[ocispec.AnnotationTitle], layer.Digest)
	}
	want := []any{
		"application/vnd.ext.package.v1", "application/vnd.oci.empty.v1+json", "acme",
		"Acme.Core_1.1.0+b5.zip", digest.FromBytes(data), "Acme.Core_1.1.0+b5.zip.minisig", digest.FromString(signature),
	}
	if fmt.Sprint(got) != fmt.Sprint(want) {
		t.Errorf("the manifest has\n%v, want\n%v", got, want)
	}

	s.publish("native", "1.0.0", `"SupportedPlatforms": "MacOS"`, `"CustomProperties": {"ext.arch": "arm64"}`)
	s.publish("native", "1.0.0", `"SupportedPlatforms": "Linux"`)
	s.publish("native", "1.0.0")
	var index ocispec.Index
	must(t, json.Unmarshal(s.direct(http.MethodGet, "native/manifests/1.0.0", "", nil).Body.Bytes(), &index))
	got = []any{index.MediaType, index.ArtifactType}
	for _, entry := range index.Manifests {
		got = append(got, entry.Platform)
	}
	if fmt.Sprint(got...) != indexType+"application/vnd.ext.package.v1&{arm64 darwin  [] } &{unknown linux  [] } <nil>" {
		t.Errorf("the index has %v", got)
	}
	s.takeRequests()
	if got, requests := s.platforms("native"), s.takeRequests(); got != "any linux macos-arm64" || len(requests) != 2 {
		t.Errorf("the platforms are %s, after the requests %q", got, requests)
	}
}

func TestPublishedVersionNeverChanges(t *testing.T) {
	s := newSite(t)
	path := s.publish("Acme", "1.0.0")
	s.publish("Acme", "2.0.0+host5", `"MaxHostVersion": "5.9"`)
	s.publish("Acme", "2.0.0+host6", `"MinHostVersion": "6.0"`)
	s.pushPlain("acme", "0.5.0", "layer", "a container image")
	plain := publishtest.Add(t, t.TempDir(), "Acme", "0.6.0")
	s.pushPlain("acme", "0.6.0", "file.zip", string(publishtest.Package("Acme", "0.6.0")))
	s.takeRequests()
	s.wantStatus(path, publish.Unchanged)
	s.wantStatus(plain, publish.Unchanged)
	for _, c := range []struct{ id, version, member, want string }{
		{"Acme", "1.0.0", `"Publisher": "other"`, "already published with different content"},
		{"Acme", "1.0", `"Publisher": "other"`, "already published with different content"},
		{"Acme", "1.0.0+2", `"Publisher": "other"`, "already published with different content"},
		{"Acme", "0.6.0", `"Publisher": "other"`, "already published with different content"},
		{"Acme", "2.0.0+host6", `"MinHostVersion": "7.0"`, "already published with different content"},
		{"acme", "3.0.0", `"Publisher": "other"`, "spells the id acme as Acme"},
		{"Acme", "0.5.0", `"Publisher": "other"`, "is taken by something that is not a package"},
		{"a..b", "1.0.0", `"Publisher": "other"`, "cannot be the name of an OCI repository"},
		{"Acme", "3.0.0-" + strings.Repeat("x", 128), `"Publisher": "other"`, "too long for an OCI tag"},
	} {
		_, err := s.publishFile(s.client(), publishtest.Add(t, t.TempDir(), c.id, c.version, c.member))
		wantError(t, err, failure.Failed, c.want)
	}
	if all := strings.Join(s.takeRequests(), "\n"); strings.Contains(all, "PUT") || strings.Contains(all, "POST") {
		t.Errorf("something was written:\n%s", all)
	}
}

func TestNewSignatureAndWithdrawal(t *testing.T) {
	s := newSite(t)
	state := func() string {
		releases, err := s.client().Releases(t.Context(), "a")
		must(t, err)
		var lines []string
		for _, release := range releases {
			lines = append(lines, fmt.Sprintf("%s %s %t %s", release.Version, release.PlatformLabel(), release.Withdrawn, release.WithdrawnReason))
		}
		return strings.Join(lines, ";")
	}
	set := func(text string, withdrawn bool, reason, want string) {
		t.Helper()
		outcomes, err := s.client().SetWithdrawn(t.Context(), "A", version(t, text), withdrawn, reason)
		var got []string
		for _, outcome := range outcomes {
			got = append(got, string(outcome.Status)+outcome.Reason)
		}
		if strings.Join(got, ";") != want {
			t.Fatalf("%s gives %q and the error %v, want %q", text, got, err, want)
		}
	}
	linux := s.publish("a", "1.0.0", `"SupportedPlatforms": "Linux"`)
	set("1.0", true, ": leaks", "withdrawn: leaks")
	set("1.0.0", true, "", "unchanged: leaks")
	s.publish("a", "1.0.0", `"SupportedPlatforms": "Windows"`)

	signature := sign(t, linux)
	if outcome := s.wantStatus(linux, publish.Signed); len(outcome.Warnings) != 1 {
		t.Errorf("no warning says that it is withdrawn: %v", outcome)
	}
	must(t, os.Remove(linux+".minisig"))
	s.wantStatus(linux, publish.Unchanged)
	if releases, _ := s.client().Releases(t.Context(), "a"); releases[1].Signature != signature || state() != "1.0.0 windows false ;1.0.0 linux true : leaks" {
		t.Errorf("the releases are %s, and the signature is %q", state(), releases[1].Signature)
	}
	set("1.0.0", false, "", "restored;unchanged")

	s.publish("a", "2.0.0+host5", `"MaxHostVersion": "5.9"`)
	s.publish("a", "2.0.0+host6", `"MinHostVersion": "6.0"`)
	s.pushPlain("a", "3.0.0", "a.zip", string(publishtest.Package("a", "3.0.0")))
	set("2.0.0+host5", true, "", "withdrawn")
	set("3.0.0", true, "", "withdrawn")
	if got := state(); got != "3.0.0  true ;2.0.0+host6  false ;2.0.0+host5  true ;1.0.0 windows false ;1.0.0 linux false " {
		t.Errorf("the releases are %s", got)
	}
	set("2.0.0", true, "", "withdrawn;unchanged")

	_, err := s.client().SetWithdrawn(t.Context(), "a", version(t, "4.0.0"), true, "")
	wantError(t, err, failure.NotFound, "it has 3.0.0, 2.0.0+host6")
	_, err = s.client().SetWithdrawn(t.Context(), "absent", version(t, "1.0.0"), true, "")
	wantError(t, err, failure.NotFound, "has no extension")
}

// The worst order is that one publisher reads the tag, another publishes from start to end, and only then the first writes.
func TestPlatformsPublishedAtOnceAreAllKept(t *testing.T) {
	t.Run("with the list of tags", func(t *testing.T) { publishAtOnce(t, func(http.ResponseWriter, *http.Request) bool { return false }) })
	t.Run("without", func(t *testing.T) { publishAtOnce(t, withoutLists) })
}

func publishAtOnce(t *testing.T, service habit) {
	s := newSite(t)
	var interrupted atomic.Bool
	s.setHabit(func(w http.ResponseWriter, r *http.Request) bool {
		if r.Method == http.MethodPut && strings.HasSuffix(r.URL.Path, "/manifests/1.0.0") && !interrupted.Swap(true) {
			_, err := s.publishFile(s.client(), publishtest.Add(t, t.TempDir(), "a", "1.0.0", `"SupportedPlatforms": "Windows"`))
			if err != nil {
				t.Error(err)
			}
		}
		return service(w, r)
	})
	s.publish("a", "1.0.0", `"SupportedPlatforms": "Linux"`)
	s.setHabit(nil)
	if got := s.platforms("a"); got != "linux windows" {
		t.Errorf("the platforms are %s", got)
	}

	var group sync.WaitGroup
	for _, system := range []string{"Linux", "Windows", "MacOS"} {
		path := publishtest.Add(t, t.TempDir(), "b", "1.0.0", fmt.Sprintf(`"SupportedPlatforms": %q`, system))
		group.Go(func() {
			if _, err := s.publishFile(s.client(func(options *remote.Options) { options.Retries = 3 }), path); err != nil {
				t.Error(err)
			}
		})
	}
	group.Wait()
	if got := s.platforms("b"); got != "linux macos windows" {
		t.Errorf("the platforms are %s", got)
	}
}

func TestFirstPushToARegistryThatDeniesAbsentRepositories(t *testing.T) {
	s := newSite(t)
	var exists atomic.Bool
	s.setHabit(func(w http.ResponseWriter, r *http.Request) bool {
		if r.Method == http.MethodPost {
			exists.Store(true)
		}
		return !exists.Load() && refuse(w, http.StatusForbidden, "denied")
	})
	s.publish("a", "1.0.0")

	// Whoever may push but not read cannot tell what they would overwrite.
	s.setHabit(func(w http.ResponseWriter, r *http.Request) bool {
		return r.Method == http.MethodGet && refuse(w, http.StatusForbidden, "denied")
	})
	s.takeRequests()
	s.cacheDir = t.TempDir()
	_, err := s.publishFile(s.client(), publishtest.Add(t, t.TempDir(), "a", "1.0.0", `"Publisher": "other"`))
	wantError(t, err, failure.Denied)
	if all := strings.Join(s.takeRequests(), "\n"); strings.Contains(all, "PUT a/manifests") {
		t.Errorf("a tag was written:\n%s", all)
	}
}

func TestSigningWhatAnotherToolPushed(t *testing.T) {
	s := newSite(t)
	s.pushPlain("a", "1.0.0", "a.zip", string(publishtest.Package("a", "1.0.0")))
	path := publishtest.Add(t, t.TempDir(), "a", "1.0.0")
	signature := sign(t, path)
	s.wantStatus(path, publish.Signed)
	if releases, err := s.client().Releases(t.Context(), "a"); len(releases) != 1 || releases[0].Signature != signature {
		t.Errorf("the releases are %v, with the error %v", releases, err)
	}

	// Replacing a manifest that holds two packages would lose one of them.
	const linux, windows = `"SupportedPlatforms": "Linux"`, `"SupportedPlatforms": "Windows"`
	s.pushPlain("b", "1.0.0", "l.zip", string(publishtest.Package("b", "1.0.0", linux)), "w.zip", string(publishtest.Package("b", "1.0.0", windows)))
	path = publishtest.Add(t, t.TempDir(), "b", "1.0.0", linux)
	sign(t, path)
	_, err := s.publishFile(s.client(), path)
	wantError(t, err, failure.Failed, "pushed together with other packages")
	s.publish("b", "1.0.0", `"SupportedPlatforms": "MacOS"`)
	if got := s.platforms("b"); got != "linux macos windows" {
		t.Errorf("the platforms are %s", got)
	}
}

func TestUploadThatAProxyFindsTooLarge(t *testing.T) {
	s := newSite(t)
	s.setHabit(func(w http.ResponseWriter, r *http.Request) bool {
		return r.Method == http.MethodPut && refuse(w, http.StatusRequestEntityTooLarge, "no")
	})
	_, err := s.publishFile(s.client(), publishtest.Add(t, t.TempDir(), "a", "1.0.0"))
	wantError(t, err, failure.Integrity, "too large for the registry")
}
