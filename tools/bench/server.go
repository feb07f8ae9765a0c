//go:build linux

package main

import (
	"bytes"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"time"

	"ext/internal/extension"
)

// server offers one workload as a GeneralUpdate service, as a static index and as an npm registry, all from memory.
type server struct {
	*httptest.Server
	workload  workload
	releases  []*extension.Release
	documents map[string][]byte
	downloads atomic.Int64
}

// npmVersion is the part of a package.json, and of an npm registry's version document, that bun needs.
type npmVersion struct {
	Name         string            `json:"name"`
	Version      string            `json:"version"`
	Dependencies map[string]string `json:"dependencies"`
	Dist         struct {
		Tarball   string `json:"tarball"`
		Integrity string `json:"integrity"`
	} `json:"dist,omitzero"`
}

func npmVersionOf(b *builtPackage) npmVersion {
	version := npmVersion{Name: b.name, Version: b.version, Dependencies: map[string]string{}}
	for _, name := range b.needs {
		version.Dependencies[name] = "1.x"
	}
	return version
}

// serve builds a workload's packages and starts a server for them. Every response is made in advance, so that the server
// costs little.
func (b *bench) serve(content workload, forNPM bool) (*server, error) {
	packages, err := content.build(b.machineCode, forNPM)
	if err != nil {
		return nil, err
	}
	s := &server{workload: content, documents: map[string][]byte{}}
	s.Server = httptest.NewServer(s)
	for _, bundle := range packages {
		release := newRelease(bundle.name, content.minorVersion, bundle.forExt)
		for _, name := range bundle.needs {
			release.Requires = append(release.Requires, extension.Requirement{ID: name})
		}
		s.releases = append(s.releases, release)
		s.documents["/"+release.DownloadURL] = bundle.forExt
		s.documents["/Query/"+release.ID] = fmt.Appendf(nil, `{"Body": {"PageNumber": 1, "TotalCount": 1, "TotalPages": 1, "Items": [%s]}}`, asJSON(release))

		version, tarball, digest := npmVersionOf(&bundle), "/npm/"+bundle.name+"-"+bundle.version+".tgz", sha512.Sum512(bundle.tgz)
		version.Dist.Tarball, version.Dist.Integrity = s.URL+tarball, "sha512-"+base64.StdEncoding.EncodeToString(digest[:])
		s.documents[tarball] = bundle.tgz
		s.documents["/npm/"+bundle.name] = fmt.Appendf(nil, `{"name": %q, "dist-tags": {"latest": %[2]q}, "versions": {%[2]q: %[3]s}}`,
			bundle.name, bundle.version, asJSON(version))
	}
	listed := s.releases
	for n := range content.spareReleases {
		listed = append(listed, newRelease(fmt.Sprint("spare", n), 0, nil))
	}
	s.documents["/index.json"] = extension.MarshalIndex(listed)
	return s, nil
}

func newRelease(name string, minorVersion int, content []byte) *extension.Release {
	version, _ := extension.ParseVersion(fmt.Sprintf("1.%d.0", minorVersion)) // it is one
	return &extension.Release{
		ID: name, Name: name, Version: version, Platforms: extension.AllPlatforms,
		Hash: fmt.Sprintf("%x", sha256.Sum256(content)), FileSize: int64(len(content)), DownloadURL: "Download/" + name,
	}
}

// ServeHTTP waits for the workload's latency before each response, as a distant server would.
func (s *server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	time.Sleep(s.workload.latency)
	path := r.URL.Path
	var query struct{ ID string }
	if path == "/Query" && json.NewDecoder(r.Body).Decode(&query) == nil {
		path += "/" + query.ID
	}
	document, found := s.documents[path]
	if !found {
		http.NotFound(w, r)
		return
	}
	if strings.HasPrefix(path, "/Download/") || strings.HasSuffix(path, ".tgz") {
		s.downloads.Add(1)
	}
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(document))
}

// names returns the ids of the first count packages.
func (s *server) names(count int) []string {
	names := make([]string, count)
	for i, release := range s.releases[:count] {
		names[i] = release.ID
	}
	return names
}
