package oci_test

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/opencontainers/go-digest"

	"ext/internal/base/failure"
	"ext/internal/base/progress"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/publish"
	"ext/internal/publish/publishtest"
	"ext/internal/remote"
	"ext/internal/remote/source/oci/ocitest"
	"ext/internal/workspace/upload"
)

var must = publishtest.Must

// shared is the one real registry of all tests here. Each has a prefix of its own.
var shared struct {
	once     sync.Once
	registry *ocitest.Registry
	err      error
	dir      string
}

func TestMain(m *testing.M) {
	var err error
	if shared.dir, err = os.MkdirTemp("", "oci-test-"); err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(shared.dir) }()
	// No test may read the logins of whoever runs it.
	for _, name := range []string{"HOME", "USERPROFILE", "DOCKER_CONFIG", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME"} {
		_ = os.Setenv(name, shared.dir)
	}
	_ = os.Unsetenv("NETRC")
	_ = os.Unsetenv("REGISTRY_AUTH_FILE")
	m.Run()
	if shared.registry != nil {
		shared.registry.Stop()
	}
}

// site is the real registry behind a front that records requests, and that can add the habits of a hosted registry.
// Without habits, the front asks for no password.
type site struct {
	*testing.T
	front    *httptest.Server
	backend  http.Handler
	prefix   string
	cacheDir string

	mutex sync.Mutex
	// habit, if set, may answer a request itself.
	habit    func(w http.ResponseWriter, r *http.Request) (answered bool)
	requests []string
	said     []string
}

func newSite(t *testing.T) *site {
	publishtest.Need(t, ocitest.Program)
	shared.once.Do(func() { shared.registry, shared.err = ocitest.Start(shared.dir) })
	must(t, shared.err)
	s := &site{T: t, cacheDir: t.TempDir(), prefix: "team/" + strings.ToLower(rand.Text()[:8])}
	s.backend = &httputil.ReverseProxy{
		Rewrite: func(r *httputil.ProxyRequest) {
			r.SetURL(&url.URL{Scheme: "http", Host: shared.registry.Host})
			r.Out.SetBasicAuth(ocitest.User, ocitest.Password)
		},
		ErrorLog: log.New(io.Discard, "", 0), // a client may cancel its request
	}
	s.front = httptest.NewServer(s)
	t.Cleanup(s.front.Close)
	return s
}

func (s *site) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.mutex.Lock()
	s.requests = append(s.requests, r.Method+" "+strings.TrimPrefix(r.URL.Path, "/v2/"+s.prefix+"/"))
	habit := s.habit
	s.mutex.Unlock()
	if habit == nil || !habit(w, r) {
		s.backend.ServeHTTP(w, r)
	}
}

func (s *site) setHabit(habit func(w http.ResponseWriter, r *http.Request) (answered bool)) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.habit = habit
}

// takeRequests returns the requests since the last call.
func (s *site) takeRequests() []string {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	requests := s.requests
	s.requests = nil
	return requests
}

func (s *site) Warn(format string, args ...any) { s.Debug("warning: "+format, args...) }

func (s *site) Debug(format string, args ...any) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.said = append(s.said, fmt.Sprintf(format, args...))
}

// log returns all that the clients have logged.
func (s *site) log() string {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return strings.Join(s.said, "\n")
}

func (s *site) host() string    { return s.front.Listener.Addr().String() }
func (s *site) address() string { return "oci+http://" + s.host() + "/" + s.prefix }

// client returns the client of a new run.
func (s *site) client(changes ...func(*remote.Options)) *remote.Client {
	options := remote.Options{Servers: []remote.Server{{URL: s.address()}}, CacheDir: s.cacheDir, Log: s}
	for _, change := range changes {
		change(&options)
	}
	client := remote.New(options)
	s.Cleanup(client.Close)
	return client
}

func offline(options *remote.Options) { options.Offline = true }

func withToken(scheme, token string) func(*remote.Options) {
	return func(options *remote.Options) { options.Servers[0].Scheme, options.Servers[0].Token = scheme, token }
}

func thenServer(address string) func(*remote.Options) {
	return func(options *remote.Options) { options.Servers = append(options.Servers, remote.Server{URL: address}) }
}

func (s *site) publishFile(client *remote.Client, path string) (publish.Outcome, error) {
	file, err := upload.Prepare(s.Context(), path, publish.Options{})
	if err != nil {
		return publish.Outcome{}, err
	}
	return client.Publish(s.Context(), file.Upload(progress.NewMeter("", "", 0)))
}

// publish adds a package with these members in its manifest, and returns its path.
func (s *site) publish(id, version string, members ...string) string {
	s.Helper()
	path := publishtest.Add(s, s.TempDir(), id, version, members...)
	_, err := s.publishFile(s.client(), path)
	must(s, err)
	return path
}

// direct makes a request of the real registry, past the front.
func (s *site) direct(method, path, contentType string, body []byte) *httptest.ResponseRecorder {
	s.Helper()
	if !strings.HasPrefix(path, "/") {
		path = "/v2/" + s.prefix + "/" + path
	}
	request, response := httptest.NewRequestWithContext(s.Context(), method, path, bytes.NewReader(body)), httptest.NewRecorder()
	request.Header.Set("Content-Type", contentType)
	request.Header.Set("Accept", manifestType+", "+indexType)
	s.backend.ServeHTTP(response, request)
	if response.Code >= http.StatusBadRequest {
		s.Fatalf("%s %s: %d %s", method, path, response.Code, response.Body)
	}
	return response
}

// has reports whether the real registry has a manifest at a path.
func (s *site) has(path string) bool {
	request, response := httptest.NewRequestWithContext(s.Context(), http.MethodHead, path, nil), httptest.NewRecorder()
	request.Header.Set("Accept", manifestType+", "+indexType)
	s.backend.ServeHTTP(response, request)
	return response.Code == http.StatusOK
}

const (
	manifestType = "application/vnd.oci.image.manifest.v1+json"
	indexType    = "application/vnd.oci.image.index.v1+json"
)

// pushPlain stores files, given as a name and then a content, in the layout of `oras push`. It returns the manifest.
func (s *site) pushPlain(name, tag string, namesAndContents ...string) []byte {
	s.Helper()
	blob := func(mediaType, title, data string) json.RawMessage {
		location := s.direct(http.MethodPost, name+"/blobs/uploads/", "", nil).Header().Get("Location")
		s.direct(http.MethodPut, location+"&digest="+digest.FromString(data).String(), "application/octet-stream", []byte(data))
		return fmt.Appendf(nil, `{"mediaType": %q, "digest": %q, "size": %d, "annotations": {"org.opencontainers.image.title": %q}}`,
			mediaType, digest.FromString(data), len(data), title)
	}
	var layers []json.RawMessage
	for pair := range slices.Chunk(namesAndContents, 2) {
		layers = append(layers, blob("application/vnd.oci.image.layer.v1.tar", pair[0], pair[1]))
	}
	list, err := json.Marshal(layers)
	must(s, err)
	manifest := fmt.Appendf(nil, `{"schemaVersion": 2, "mediaType": %q, "artifactType": "application/vnd.unknown.artifact.v1", "config": %s, "layers": %s}`,
		manifestType, blob("application/vnd.oci.empty.v1+json", "", "{}"), list)
	s.direct(http.MethodPut, name+"/manifests/"+tag, manifestType, manifest)
	return manifest
}

// install resolves a spec and fetches its packages, and returns what was chosen.
func (s *site) install(client *remote.Client, spec string) (string, error) {
	requirement, err := extension.ParseRequirement(spec)
	must(s, err)
	solution, err := deps.Solve(s.Context(), client, deps.Problem{Requests: []deps.Request{{Requirement: requirement}}})
	if err != nil {
		return "", err
	}
	for _, release := range solution.Releases {
		if _, err := client.Fetch(s.Context(), release, remote.Transfer{WantSignature: true}); err != nil {
			return "", err
		}
	}
	return fmt.Sprint(solution.Releases), nil
}

func (s *site) wantInstall(client *remote.Client, spec, want string) {
	s.Helper()
	if got, err := s.install(client, spec); got != want {
		s.Fatalf("installing %s gives %s and the error %v, want %s", spec, got, err, want)
	}
}

// wantError checks the kind of an error, and that its message or hint has each of the parts.
func wantError(t testing.TB, err error, kind failure.Kind, parts ...string) {
	t.Helper()
	if err == nil || failure.KindOf(err) != kind {
		t.Fatalf("the error is %v, of the kind %s, want one of the kind %s", err, failure.KindOf(err), kind)
	}
	for _, part := range parts {
		if text := err.Error() + "\n" + failure.HintOf(err); !strings.Contains(text, part) {
			t.Errorf("the error lacks %q: %s", part, text)
		}
	}
}

// refuse answers as a registry does.
func refuse(w http.ResponseWriter, status int, message string) bool {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = fmt.Fprintf(w, `{"errors": [{"code": "DENIED", "message": %q}]}`, message)
	return true
}

func version(t testing.TB, text string) extension.Version {
	parsed, err := extension.ParseVersion(text)
	must(t, err)
	return parsed
}
