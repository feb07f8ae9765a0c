package source

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"net/url"

	"golang.org/x/sync/semaphore"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/jsondoc"
	"ext/internal/base/textfile"
	"ext/internal/extension"
	"ext/internal/format"
	"ext/internal/publish"
	"ext/internal/remote/cache"
	"ext/internal/remote/web"
)

// MaxListingSize bounds the bytes of an index, and of all the pages of a query together.
const MaxListingSize = textfile.MaxRecordSize

// MaxListingReleases bounds the entries of a listing that comes in several parts, as jsondoc.MaxItems does for a single document.
const MaxListingReleases = jsondoc.MaxItems

// Logins says which of the logins that other programs have stored may be used.
type Logins int

const (
	// AllLogins are those of .netrc, NuGet, Docker and Podman.
	AllLogins Logins = iota
	// UserLogins leaves out those in a project's files, such as a nuget.config in the current folder.
	UserLogins
	// NoStoredLogins leaves only the credentials in ext's own settings.
	NoStoredLogins
)

// Env holds the connections, the cache and the settings that the client shares with every source for one run.
type Env struct {
	Web   *web.Client
	Cache cache.Store
	Log   web.Log
	// Offline forbids every request. A source then answers from the cache, or fails with NotCached.
	Offline bool
	Logins  Logins
	// Fresh is set for a source that is opened again because an address that it gave has expired. It must trust no cached response.
	Fresh bool
	// Progress is nil except during Tab completion, which uses it to spread a slow listing over several runs.
	Progress *Progress
	// Queries bounds the requests for metadata that all sources have in flight. See Acquire.
	Queries *semaphore.Weighted
	// QueryMethod is the setting query_method.
	QueryMethod string
	// Archive says how to read the packages in a folder, and Publish how to change a folder.
	Archive format.Options
	Publish publish.Options
	// KnownSpelling returns an id as it is already installed or locked, or "". It may be nil. A source whose ids have no fixed case
	// gives that spelling to the releases, so that a publisher's change of case does not make another extension of them.
	KnownSpelling func(id string) string
	// HashFile hashes a local package, once in a run.
	HashFile func(ctx context.Context, path string) (Package, error)
	// Download fetches the package of a release into the cache, for a source that must look inside. It is checked against the release's hash, if that has one.
	Download func(ctx context.Context, from Location, release *extension.Release) (Package, error)
	// Listed must be called with every whole listing that a source reads. It fills the completion cache.
	Listed func(Address, *Listing)
}

// SaveEntry writes a cache entry if it can. The run does not depend on what it stores for later ones.
func (e *Env) SaveEntry(key string, data []byte) {
	if err := e.Cache.SaveEntry(key, data); err != nil {
		e.Log.Debug("cannot write to the cache: %v", err)
	}
}

// NotCached returns the error for something that would take a request while ext is offline.
func NotCached(what string) error {
	return failure.Network.Errorf("%s is not cached, and ext is offline", what).WithHint("run the command once without --offline to fill the cache")
}

// TooManyReleases returns the error for a listing that passes MaxListingReleases.
func TooManyReleases(listing string) error {
	return failure.Integrity.Errorf("%s passes the limit of %d releases", listing, MaxListingReleases).WithHint("tell the registry's operator")
}

// Acquire waits for a free slot. The caller calls done to give it back.
func Acquire(ctx context.Context, slots *semaphore.Weighted) (done func(), err error) {
	if err := slots.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	return func() { slots.Release(1) }, nil
}

// Document is a small file from a web server.
type Document struct {
	Data []byte
	// ETag is the value for web.Request.IfNoneMatch in a later request for the same file, or "".
	ETag string
	// URL is where the redirects ended.
	URL *url.URL
	// Unchanged is set, and Data is empty, if the server confirmed the IfNoneMatch of the request.
	Unchanged bool
}

// ReadDocument downloads at most limit bytes, and retries after faults that may pass.
func (e *Env) ReadDocument(ctx context.Context, request web.Request, limit int64) (doc Document, err error) {
	if e.Offline {
		return doc, NotCached(request.Where())
	}
	if e.Fresh {
		request = bypassingCaches(request)
	}
	err = e.Web.Retry(ctx, func() error {
		done, err := Acquire(ctx, e.Queries)
		if err != nil {
			return err
		}
		defer done()
		response, err := e.Web.Do(ctx, request)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		doc = Document{ETag: web.ETagOf(response), URL: response.Request.URL, Unchanged: web.IsUnchanged(response)}
		if doc.Unchanged {
			return nil
		}
		if response.StatusCode != http.StatusOK {
			return web.Refusal(request, response)
		}
		doc.Data, err = web.ReadDocument(request, response, limit)
		return err
	})
	return doc, err
}

// bypassingCaches returns a copy of the request that neither ext's cache nor a proxy's can answer.
func bypassingCaches(request web.Request) web.Request {
	header := http.Header{}
	maps.Copy(header, request.Header)
	header.Del("If-None-Match")
	header.Set("Cache-Control", "no-cache")
	request.Header, request.IfNoneMatch = header, ""
	return request
}

// ReadLocalIndex reads an index file of any kind, up to MaxListingSize.
func ReadLocalIndex(ctx context.Context, path string) ([]byte, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	data, err := textfile.ReadFileUpTo(path, MaxListingSize)
	if errors.Is(err, textfile.ErrTooLarge) {
		return nil, failure.Integrity.Errorf("%s is %w", path, disk.Cause(err)).WithHint("split the registry into several servers")
	}
	return data, err
}
