// Package feedtest is a NuGet v3 feed for tests, with the habits that real feeds differ in. NuGet's own client can
// restore from it and push to it. Only tests import it.
package feedtest

import (
	"archive/zip"
	"bytes"
	"cmp"
	"compress/gzip"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync"

	"ext/internal/extension"
	"ext/internal/publish/publishtest"
)

// Habits are the ways in which a feed may differ from the usual one.
type Habits struct {
	// PageSize, if set, puts the versions on gzipped pages of their own.
	PageSize int
	// NoFlatContainer also moves the packages to addresses that cannot be guessed.
	NoFlatContainer, NoRegistrations, NoSearch bool
	// NoDependencies leaves the dependencies out of the registrations.
	NoDependencies bool
	// Deletes makes the feed delete a version when it is asked to unlist it.
	Deletes bool
	// Login is "user:password" for a feed that wants Basic authentication.
	Login string
	// Service, if set, is the hosted feed whose ways of signing in and of publishing apply.
	Service Service
	// RefusesChanges is the status for every change whose credentials are in order, or 0.
	RefusesChanges int
}

// APIKey is what a change needs.
const APIKey = "the-api-key"

// Feed is a running feed. Its service index is at URL, and also at Origin + "/v3/feed".
type Feed struct {
	Habits
	URL, Origin string
	// Intercept, if set, sees each request first, and reports whether it has answered.
	Intercept func(http.ResponseWriter, *http.Request) bool

	server *httptest.Server
	mutex  sync.Mutex
	// versions are by id in lower case, oldest first.
	versions map[string][]*version
	// validating holds the pushed versions that are still hidden.
	validating map[string]*version
	requests   []string
}

type version struct {
	id       string
	number   extension.Version
	groups   []object
	data     []byte
	unlisted bool
	// extra are further keys of its catalog entry.
	extra object
}

type object = map[string]any

// New starts a feed. The caller closes it.
func New(habits Habits) *Feed {
	f := &Feed{Habits: habits, versions: map[string][]*version{}, validating: map[string]*version{}}
	f.server = httptest.NewServer(http.HandlerFunc(f.serve))
	f.Origin, f.URL = f.server.URL, f.server.URL+"/v3/index.json"
	return f
}

// Close stops the feed.
func (f *Feed) Close() { f.server.Close() }

// Package returns a .nupkg. dependencies is the XML inside its <dependencies>, and files are given as a name and then a content.
func Package(id, version, dependencies string, files ...string) []byte {
	nuspec := fmt.Sprintf(`<package xmlns="http://schemas.microsoft.com/packaging/2013/05/nuspec.xsd"><metadata><id>%s</id><version>%s</version>`+
		`<authors>Acme</authors><description>About %[1]s</description><dependencies>%[3]s</dependencies></metadata></package>`, id, version, dependencies)
	types := `<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types"/>`
	return publishtest.Zip(append([]string{id + ".nuspec", nuspec, "[Content_Types].xml", types}, files...)...)
}

// Add publishes a .nupkg, in the place of any earlier one of its version.
func (f *Feed) Add(nupkg []byte) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	f.add(describe(nupkg))
}

// AddAs publishes any bytes as a version.
func (f *Feed) AddAs(id string, number extension.Version, data []byte) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	f.add(&version{id: id, number: number, data: data})
}

// Annotate adds the keys of a JSON object, such as its vulnerabilities, to the catalog entry of a published .nupkg.
func (f *Feed) Annotate(nupkg, keys []byte) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	annotated := describe(nupkg)
	must(0, json.Unmarshal(keys, &annotated.extra))
	f.add(annotated)
}

func (f *Feed) add(v *version) {
	key := strings.ToLower(v.id)
	f.versions[key] = append(slices.DeleteFunc(f.versions[key], func(old *version) bool { return old.number.Compare(v.number) == 0 }), v)
	slices.SortFunc(f.versions[key], func(a, b *version) int { return a.number.Compare(b.number) })
}

// Requests returns the method and the path of each request since the last call.
func (f *Feed) Requests() []string {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	requests := f.requests
	f.requests = nil
	return requests
}

// describe reads a package's nuspec with the standard library alone, so that it shares no mistake with the product.
func describe(nupkg []byte) *version {
	type need struct {
		ID    string `xml:"id,attr"  json:"id"`
		Range string `xml:"version,attr" json:"range"`
	}
	var spec struct {
		ID      string `xml:"metadata>id"`
		Version string `xml:"metadata>version"`
		Needs   []need `xml:"metadata>dependencies>dependency"`
		Groups  []struct {
			Framework string `xml:"targetFramework,attr"`
			Needs     []need `xml:"dependency"`
		} `xml:"metadata>dependencies>group"`
	}
	archive := must(zip.NewReader(bytes.NewReader(nupkg), int64(len(nupkg))))
	nuspec := archive.File[slices.IndexFunc(archive.File, func(file *zip.File) bool { return strings.HasSuffix(file.Name, ".nuspec") })]
	must(0, xml.NewDecoder(must(nuspec.Open())).Decode(&spec))
	v := &version{id: spec.ID, number: must(extension.ParseVersion(spec.Version)).IgnoringCase(), data: nupkg}
	if len(spec.Needs) > 0 {
		v.groups = append(v.groups, object{"dependencies": spec.Needs})
	}
	for _, group := range spec.Groups {
		v.groups = append(v.groups, object{"targetFramework": group.Framework, "dependencies": group.Needs})
	}
	return v
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func (f *Feed) serve(w http.ResponseWriter, r *http.Request) {
	f.mutex.Lock()
	f.requests = append(f.requests, r.Method+" "+r.URL.Path)
	f.mutex.Unlock()
	if f.Intercept != nil && f.Intercept(w, r) {
		return
	}
	if status, reason := f.refusal(r); status != 0 {
		respond(w, status, reason)
		return
	}
	f.mutex.Lock()
	defer f.mutex.Unlock()
	parts := strings.Split(strings.Trim(r.URL.Path, "/"), "/")
	if parts[0] == "push" {
		status, reason := f.change(r, parts[1:])
		respond(w, status, reason)
		return
	}
	switch found := f.find(r, parts).(type) {
	case []byte:
		_, _ = w.Write(found) // without Range, which not every feed has
	case object:
		w.Header().Set("Content-Type", "application/json")
		var out io.Writer = w
		if f.PageSize > 0 && parts[0] == "registration" {
			w.Header().Set("Content-Encoding", "gzip")
			zipped := gzip.NewWriter(w)
			defer func() { _ = zipped.Close() }()
			out = zipped
		}
		_ = json.NewEncoder(out).Encode(found)
	default:
		http.NotFound(w, r)
	}
}

// find returns a package, a JSON object or nil.
func (f *Feed) find(r *http.Request, parts []string) any {
	switch {
	case r.Method != http.MethodGet:
		return nil
	case r.URL.Path == "/v3/index.json" || r.URL.Path == "/v3/feed":
		return f.serviceIndex()
	case r.URL.Path == "/search" && !f.NoSearch:
		return f.search(r)
	case len(parts) < 3 || len(f.versions[parts[1]]) == 0:
		return nil
	}
	versions := f.versions[parts[1]]
	if parts[0] == "registration" && !f.NoRegistrations {
		return f.registration(parts[1], parts[2])
	}
	var numbers []string
	for _, v := range versions {
		if f.Origin+r.URL.Path == f.content(v) {
			return v.data
		}
		if r.URL.Path == fmt.Sprintf("/flat/%s/%s/%[1]s.nuspec", parts[1], v.key()) {
			return fmt.Appendf(nil, "<package><metadata><id>%s</id></metadata></package>", v.id)
		}
		numbers = append(numbers, v.key())
	}
	if parts[0] == "flat" && parts[2] == "index.json" && !f.NoFlatContainer {
		return object{"versions": numbers}
	}
	return nil
}

func (v *version) key() string { return strings.ToLower(v.number.Normalized()) }

func (f *Feed) content(v *version) string {
	if f.NoFlatContainer {
		return fmt.Sprintf("%s/content/%s/%x", f.Origin, strings.ToLower(v.id), v.key())
	}
	return fmt.Sprintf("%s/flat/%s/%s/%[2]s.%[3]s.nupkg", f.Origin, strings.ToLower(v.id), v.key())
}

func (f *Feed) serviceIndex() object {
	resources := []object{{"@type": "PackagePublish/2.0.0", "@id": f.Origin + "/push"}}
	if !f.NoRegistrations {
		resources = append(resources, object{"@type": "RegistrationsBaseUrl", "@id": f.Origin + "/without-semver2"},
			object{"@type": []string{"RegistrationsBaseUrl/3.6.0", "RegistrationsBaseUrl/Versioned"}, "@id": f.Origin + "/registration"})
	}
	if !f.NoFlatContainer {
		resources = append(resources, object{"@type": "PackageBaseAddress/3.0.0", "@id": f.Origin + "/flat/"})
	}
	if !f.NoSearch {
		resources = append(resources, object{"@type": "SearchQueryService/3.0.0-beta", "@id": f.Origin + "/search"})
	}
	return object{"version": "3.0.0", "resources": resources}
}

// registration returns the index of an id, or the page with that number.
func (f *Feed) registration(id, name string) any {
	var pages []object
	for versions := range slices.Chunk(f.versions[id], cmp.Or(f.PageSize, len(f.versions[id]))) {
		var leaves []object
		for _, v := range versions {
			entry := v.entry()
			if !f.NoDependencies {
				entry["dependencyGroups"] = v.groups
			}
			leaves = append(leaves, object{"catalogEntry": entry, "packageContent": f.content(v)})
		}
		page := object{"@id": fmt.Sprintf("%s/registration/%s/%d", f.Origin, id, len(pages)), "count": len(leaves), "items": leaves,
			"lower": versions[0].key(), "upper": versions[len(versions)-1].key()}
		if name == strconv.Itoa(len(pages)) {
			return page
		}
		if f.PageSize > 0 {
			delete(page, "items")
		}
		pages = append(pages, page)
	}
	if name != "index.json" {
		return nil
	}
	return object{"count": len(pages), "items": pages}
}

func (v *version) entry() object {
	entry := object{"id": v.id, "version": v.number.String(), "description": "About " + v.id, "authors": "Acme", "listed": !v.unlisted}
	maps.Copy(entry, v.extra)
	return entry
}

// search matches a part of the id, and gives at most 20 packages at a time.
func (f *Feed) search(r *http.Request) object {
	query := r.URL.Query()
	hits := []object{}
	for id, versions := range f.versions {
		var hit object
		var listed []object
		for _, v := range versions {
			if !v.unlisted && (query.Get("prerelease") == "true" || !v.number.IsPreRelease()) {
				hit, listed = v.entry(), append(listed, object{"version": v.number.String()})
			}
		}
		if hit != nil && strings.Contains(id, strings.ToLower(query.Get("q"))) {
			hit["versions"], hit["authors"] = listed, []string{"Acme"}
			hits = append(hits, hit)
		}
	}
	slices.SortFunc(hits, func(a, b object) int { return strings.Compare(a["id"].(string), b["id"].(string)) })
	skip, _ := strconv.Atoi(query.Get("skip"))
	return object{"totalHits": len(hits), "data": hits[min(skip, len(hits)):min(skip+20, len(hits))]}
}

// respond sends a status, with its reason in a body that is labelled as a web page, as nuget.org does.
func respond(w http.ResponseWriter, status int, reason string) {
	if status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", `Basic realm="feed"`)
	}
	w.Header().Set("Content-Type", "text/html")
	w.WriteHeader(status)
	_, _ = io.WriteString(w, reason)
}

// position returns where a version is among those of its id, or -1.
func (f *Feed) position(id, number string) int {
	return slices.IndexFunc(f.versions[strings.ToLower(id)], func(v *version) bool { return strings.EqualFold(v.key(), number) })
}

// change pushes, unlists or relists.
func (f *Feed) change(r *http.Request, idAndVersion []string) (status int, reason string) {
	if f.RefusesChanges != 0 {
		return f.RefusesChanges, "a rule of the feed"
	}
	if r.Method == http.MethodPut {
		file, _, err := r.FormFile("package")
		if err != nil || r.URL.Path != "/push/" {
			return http.StatusBadRequest, ""
		}
		return f.push(describe(must(io.ReadAll(file))))
	}
	id := strings.ToLower(idAndVersion[0])
	switch i := f.position(id, idAndVersion[1]); {
	case i < 0:
		return http.StatusNotFound, ""
	case r.Method == http.MethodDelete && (f.Deletes || f.Service == GitLab):
		f.versions[id] = slices.Delete(f.versions[id], i, i+1)
	default:
		f.versions[id][i].unlisted = r.Method == http.MethodDelete
	}
	return http.StatusNoContent, ""
}
