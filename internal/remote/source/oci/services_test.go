package oci_test

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"ext/internal/base/failure"
	"ext/internal/extension"
	"ext/internal/publish"
	"ext/internal/publish/publishtest"
	"ext/internal/remote"
	"ext/internal/remote/source/oci/ocitest"
	"ext/internal/remote/source/sourcetest"
)

// This file has a stand-in for each hosted registry: the real registry, behind the habits that the service's
// documentation and issue trackers describe.

type habit = func(w http.ResponseWriter, r *http.Request) (answered bool)

const account = ocitest.User + ":" + ocitest.Password

var services = map[string]func(*site) habit{"GitHub": (*site).github, "GitLab": (*site).gitlab, "Amazon": (*site).amazon, "Docker Hub": (*site).dockerHub}

// github has its token service at its own host, and challenges only a request without any credential. Its catalog lists everybody.
func (s *site) github() habit {
	return func(w http.ResponseWriter, r *http.Request) bool {
		switch _, password, _ := r.BasicAuth(); {
		case r.URL.Path == "/token" && password == ocitest.Password:
			_, _ = io.WriteString(w, `{"token": "issued"}`)
			return true
		case r.URL.Path != "/token" && r.Header.Get("Authorization") == "":
			w.Header().Set("WWW-Authenticate", fmt.Sprintf(`Bearer realm="%s/token"`, s.front.URL))
			return refuse(w, http.StatusUnauthorized, "authentication required")
		case r.Header.Get("Authorization") != "Bearer issued":
			return refuse(w, http.StatusForbidden, "denied")
		case r.URL.Path == "/v2/_catalog":
			w.Header().Set("Link", `</v2/_catalog?last=someone>; rel="next"`)
			_, _ = io.WriteString(w, `{"repositories": ["someone/image"]}`)
			return true
		}
		return false
	}
}

// gitlab takes only the media types on its list, and shows users no catalog.
func (s *site) gitlab() habit {
	tokens := s.newTokenService()
	return func(w http.ResponseWriter, r *http.Request) bool {
		if tokens.guard(w, r) {
			return true
		}
		if !isManifestPush(r) {
			return false
		}
		body, _ := io.ReadAll(r.Body)
		r.Body = io.NopCloser(bytes.NewReader(body))
		for _, named := range regexp.MustCompile(`"(?:media|artifact)Type":"(.*?)"`).FindAllStringSubmatch(string(body), -1) {
			if named[1] != "application/octet-stream" && !strings.HasPrefix(named[1], "application/vnd.oci.") {
				w.WriteHeader(http.StatusBadRequest)
				_, _ = fmt.Fprintf(w, `{"errors": [{"code": "MANIFEST_INVALID", "message": "manifest invalid", "detail": "unknown media type: %s"}]}`, named[1])
				return true
			}
		}
		return false
	}
}

// amazon asks for a password, and never moves a tag.
func (s *site) amazon() habit {
	return func(w http.ResponseWriter, r *http.Request) bool {
		if _, password, _ := r.BasicAuth(); password != ocitest.Password {
			w.Header().Set("WWW-Authenticate", `Basic realm="test"`)
			return refuse(w, http.StatusUnauthorized, "not authorized")
		}
		return isManifestPush(r) && !strings.Contains(r.URL.Path, "sha256:") && s.has(r.URL.Path) &&
			refuse(w, http.StatusBadRequest, "the tag cannot be overwritten, because the repository is immutable")
	}
}

// dockerHub has its token service at another host, shows no catalog, and allows few downloads of manifests.
func (s *site) dockerHub() habit {
	const mostPulls = 100
	tokens := s.newTokenService()
	var pulls atomic.Int32
	return func(w http.ResponseWriter, r *http.Request) bool {
		isPull := r.Method == http.MethodGet && strings.Contains(r.URL.Path, "/manifests/")
		return tokens.guard(w, r) || (isPull && pulls.Add(1) > mostPulls && refuse(w, http.StatusTooManyRequests, "too many pulls"))
	}
}

// withoutLists adds what Amazon's policy for pushing does.
func withoutLists(w http.ResponseWriter, r *http.Request) bool {
	return (strings.HasSuffix(r.URL.Path, "/tags/list") || r.URL.Path == "/v2/_catalog") && refuse(w, http.StatusForbidden, "no ecr:ListImages")
}

func isManifestPush(r *http.Request) bool {
	return r.Method == http.MethodPut && strings.Contains(r.URL.Path, "/manifests/")
}

// useService puts a service's habits in front of the registry, and stores the login for it as `docker login` does.
func useService(t *testing.T, service func(*site) habit) *site {
	s := newSite(t)
	s.setHabit(service(s))
	dockerConfig(t, ocitest.DockerConfig(s.host()))
	return s
}

func TestContractOfHostedRegistries(t *testing.T) {
	for name, service := range services {
		t.Run(name, func(t *testing.T) {
			s := useService(t, service)
			run := sourcetest.RunWithoutSearch
			if name == "Amazon" {
				run = sourcetest.Run
			}
			run(t, func(content sourcetest.Content) string {
				for _, release := range content.Releases {
					s.wantStatus(filepath.Join(content.Dir, release.DownloadURL), publish.Published)
				}
				return s.address()
			})
		})
	}
}

func TestPublishingFromCI(t *testing.T) {
	for name, service := range services {
		t.Run(name, func(t *testing.T) {
			s := useService(t, service)
			dockerConfig(t, "{}")
			job := func() *remote.Client {
				return s.client(withToken("", account), func(options *remote.Options) { options.CacheDir = t.TempDir() })
			}
			path := publishtest.Add(t, t.TempDir(), "a", "1.0.0", `"SupportedPlatforms": "Linux"`)
			for _, want := range []publish.Status{publish.Published, publish.Unchanged} {
				if outcome, err := s.publishFile(job(), path); outcome.Status != want {
					t.Fatalf("publishing gives %q and the error %v, want %q", outcome.Status, err, want)
				}
			}
			_, err := s.publishFile(job(), publishtest.Add(t, t.TempDir(), "a", "1.0.0", `"SupportedPlatforms": "Linux"`, `"Publisher": "other"`))
			wantError(t, err, failure.Failed, "with different content")

			_, err = s.publishFile(job(), publishtest.Add(t, t.TempDir(), "a", "1.0.0", `"SupportedPlatforms": "Windows"`))
			_, withdrawErr := job().SetWithdrawn(t.Context(), "a", version(t, "1.0.0"), true, "")
			want := "linux windows"
			if name == "Amazon" {
				wantError(t, err, failure.Failed, "tags are immutable")
				wantError(t, withdrawErr, failure.Failed, "tags are immutable")
				// Once tags may move, the package that was refused must not appear.
				s.setHabit(nil)
				s.publish("a", "1.0.0", `"SupportedPlatforms": "MacOS"`)
				want, err, withdrawErr = "linux macos", nil, nil
			}
			must(t, err)
			must(t, withdrawErr)
			s.setHabit(nil)
			if got := s.platforms("a"); got != want {
				t.Errorf("the platforms are %s, want %s", got, want)
			}
		})
	}
}

func TestTokenGoesToGitHubOnlyAsItAsks(t *testing.T) {
	s := newSite(t)
	s.publish("a", "1.0.0")
	github := s.github()
	s.setHabit(func(w http.ResponseWriter, r *http.Request) bool {
		if sent := r.Header.Get("Authorization"); r.URL.Path != "/token" && sent != "" && sent != "Bearer issued" {
			t.Errorf("%s got %s", r.URL.Path, sent)
		}
		return github(w, r) || (strings.Contains(r.URL.Path, "/absent/") && refuse(w, http.StatusForbidden, "denied"))
	})
	client := s.client(withToken("Bearer", ocitest.Password))
	s.wantInstall(client, "a", "[a 1.0.0]")
	_, err := s.install(client, "absent")
	wantError(t, err, failure.Denied)
}

func TestProxyThatDeniesWithoutAChallenge(t *testing.T) {
	s := newSite(t)
	s.setHabit(func(w http.ResponseWriter, r *http.Request) bool {
		_, password, _ := r.BasicAuth()
		return password != ocitest.Password && r.Header.Get("Authorization") != "Bearer ready-made" && refuse(w, http.StatusForbidden, "denied")
	})
	for id, token := range map[string]string{"a": account, "b": "ready-made"} {
		_, err := s.publishFile(s.client(withToken("", token)), publishtest.Add(t, t.TempDir(), id, "1.0.0"))
		must(t, err)
		s.wantInstall(s.client(withToken("", token)), id, "["+id+" 1.0.0]")
	}
}

func TestExactVersionsNeedNoListOfTags(t *testing.T) {
	s := newSite(t)
	s.setHabit(withoutLists)
	s.publish("lib", "2.0.0")
	s.wantStatus(s.publish("App", "1.0.0", `"Dependencies": "lib@2.0.0"`), publish.Unchanged)
	_, err := s.publishFile(s.client(), publishtest.Add(t, t.TempDir(), "App", "1.0.0"))
	wantError(t, err, failure.Failed, "with different content")
	s.wantInstall(s.client(), "app@1.0.0", "[lib 2.0.0 App 1.0.0]")
	s.wantInstall(s.client(offline), "App@1.0.0", "[lib 2.0.0 App 1.0.0]")

	// A version that is not there must not hand the id to a later server.
	public := t.TempDir()
	publishtest.Add(t, public, "App", "9.0.0")
	for _, spec := range []string{"App", "App@^1", "App@9.0.0"} {
		_, err = s.install(s.client(thenServer(public)), spec)
		wantError(t, err, failure.Denied, "name an exact version")
	}
	if outcomes, err := s.client().SetWithdrawn(t.Context(), "App", version(t, "1.0.0"), true, ""); len(outcomes) != 1 {
		t.Errorf("withdrawing gives %v and %v", outcomes, err)
	}
}

func TestUnchangedManifestsCostNoPull(t *testing.T) {
	s := useService(t, (*site).dockerHub)
	s.publish("a", "1.0.0")
	s.publish("a", "2.0.0")
	read := func() (withdrawn bool, pulls int) {
		s.takeRequests()
		releases, err := s.client().Releases(t.Context(), "a")
		must(t, err)
		return releases[0].Withdrawn, strings.Count(strings.Join(s.takeRequests(), "\n"), "GET a/manifests/")
	}
	read()
	if _, pulls := read(); pulls != 0 {
		t.Errorf("with nothing changed, there are %d pulls", pulls)
	}
	_, err := s.client(func(options *remote.Options) { options.CacheDir = t.TempDir() }).SetWithdrawn(t.Context(), "a", version(t, "2.0.0"), true, "")
	must(t, err)
	if withdrawn, pulls := read(); !withdrawn || pulls != 1 {
		t.Errorf("after a withdrawal there are %d pulls, and withdrawn is %t", pulls, withdrawn)
	}
}

func TestCatalogOfEverybodyIsGivenUp(t *testing.T) {
	s := useService(t, (*site).github)
	for _, most := range []int{52, 0} {
		_, err := s.install(s.client(), "mistyped")
		wantError(t, err, failure.NotFound)
		_, err = s.client().Search(t.Context(), extension.Filter{})
		wantError(t, err, failure.Failed, "too long to read")
		if pages := strings.Count(fmt.Sprint(s.takeRequests()), "_catalog"); pages > most {
			t.Errorf("%d pages were read, want at most %d", pages, most)
		}
	}
}

func TestStoredLoginWithTheLongestPath(t *testing.T) {
	s := newSite(t)
	s.publish("a", "1.0.0")
	amazon := s.amazon()
	s.setHabit(func(w http.ResponseWriter, r *http.Request) bool {
		if _, password, _ := r.BasicAuth(); password == "theirs" {
			t.Error("the wrong login was sent")
		}
		return amazon(w, r)
	})
	expand := strings.NewReplacer("HOST", s.host(), "PREFIX", s.prefix,
		"OURS", `{"username": "me", "password": "s3cret"}`, "THEIRS", `{"username": "them", "password": "theirs"}`).Replace
	credentialHelper(t, expand(`[ "$(cat)" = HOST/team ] && echo '{"Username": "me", "Secret": "s3cret"}' && exit; echo credentials not found in native keychain; exit 1`))
	for _, c := range []struct {
		docker, podman string
		denied         bool
	}{
		{docker: `"auths": {"HOST": THEIRS, "HOST/alpha": THEIRS, "HOST/team": OURS}`},
		{docker: `"auths": {"HOST/PREFIX": THEIRS, "HOST/PREFIX/a": OURS, "HOST/PREFIX/ab": THEIRS}`},
		{docker: `"auths": {"HOST/tea": THEIRS, "https://HOST/alpha": THEIRS}`, denied: true},
		{docker: `"credsStore": "test", "auths": {"HOST/team": {}}`},
		{docker: `"credsStore": "test"`, podman: `"auths": {"HOST": OURS}`},
		{docker: `"auths": {"HOST": THEIRS}`, podman: `"auths": {"HOST/team": OURS}`},
		{docker: `"auths": {"HOST": OURS}`, podman: `"auths": {"HOST": THEIRS}`},
	} {
		dockerConfig(t, "{"+expand(c.docker)+"}")
		runtimeDir := t.TempDir()
		publishtest.Write(t, runtimeDir, "containers/auth.json", "{"+expand(c.podman)+"}")
		t.Setenv("XDG_RUNTIME_DIR", runtimeDir)
		if _, err := s.install(s.client(), "a"); (err != nil) != c.denied {
			t.Errorf("%+v gives %v", c, err)
		}
	}
}
