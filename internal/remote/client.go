// Package remote finds extensions in registries and fetches their packages, verified, through a cache.
// It knows no kind of registry: those are behind package source, and package source/kinds picks one for each address.
//
// An id belongs to the first server that has it and may serve it. A server that fails is an error, never a reason to ask the next one.
// A package is returned only after its hash was checked, even if it comes from the cache.
// A token goes only to the origin of its server.
package remote

import (
	"cmp"
	"crypto/rand"
	"errors"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"ext/internal/archive"
	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/memo"
	"ext/internal/extension"
	"ext/internal/format"
	"ext/internal/publish"
	"ext/internal/remote/cache"
	"ext/internal/remote/source"
	"ext/internal/remote/web"
)

const (
	defaultJobs = 16
	// fewestQueries keeps a low --jobs, which is meant for downloads, from slowing resolution.
	fewestQueries = 32
)

// ErrNoServer is in the chain of the error for a call that needs a server when none is set.
var ErrNoServer = errors.New("no server is set")

// ErrAbsentOrDenied is in the chain of a denial that may only mean that the server does not have the id.
var ErrAbsentOrDenied = source.ErrAbsentOrDenied

// Server is a registry and its credentials.
type Server struct {
	// URL is an address or an absolute path that one of the kinds of registry takes.
	// A user and password in it act as Basic authentication for its origin, and its query string is kept.
	URL           string
	Scheme, Token string
	// Typed is URL as the user wrote it, before a relative path was made absolute. It may be empty.
	Typed string
	// Scope holds the ids that it may serve. It is never asked for another.
	Scope extension.Scope
}

// Log receives warnings and the details for --verbose, from many goroutines.
type Log = web.Log

// Options configure a Client.
type Options struct {
	// Servers are in order of priority.
	Servers []Server
	// QueryMethod is auto, get, post or params.
	QueryMethod string
	CacheDir    string
	// LinkMode says whether the cache also keeps unpacked packages.
	LinkMode disk.LinkMode
	// Offline allows only the cache and local folders.
	Offline bool
	Logins  source.Logins
	// ReadOnly reads the cache and writes nothing to it.
	ReadOnly      bool
	Jobs, Retries int
	// Timeout is the longest time without progress.
	Timeout   time.Duration
	TLS       web.TLS
	UserAgent string
	// Delta fetches only those parts of a zip that the cached package of the installed version lacks.
	Delta bool
	// Archive says how to read the packages of a registry that is a folder. Its Limits.PackageSize also bounds downloads,
	// and its Scratch takes the downloads that cannot be written to the cache.
	Archive format.Options
	// KnownSpelling returns an id as it is already installed or locked, or "". It may be nil.
	// A NuGet feed gives its releases that spelling, since its ids have no fixed case.
	KnownSpelling func(id string) string
	// Publish says how to add packages to a registry that is a folder.
	Publish publish.Options
	Log     Log
}

// Client asks the configured registries and fetches their packages. It remembers every response, so it should serve
// only one run of ext. It is safe for concurrent use.
type Client struct {
	options    Options
	web        *web.Client
	cache      cache.Store
	env        *source.Env
	registries []*registry
	// downloads bounds the packages that are fetched at the same time, and checks the cached ones that are being hashed.
	// They are separate so that a cached package need not queue behind downloads.
	downloads, checks *semaphore.Weighted
	// inspections bounds the packages that a source downloads to read their metadata. They cannot share the slots of
	// downloads, since a download keeps its slot while it asks a source for locations.
	inspections *semaphore.Weighted

	// byName holds the owner of each extension, by the name that was asked for.
	byName memo.Map[owner]
	// unlisted holds the registries that are not configured, but that a lock file or a receipt names as a release's Source.
	unlisted memo.Map[*registry]
	// hashed holds the local packages that were hashed in this run, by path.
	hashed memo.Map[Package]
	// listed holds the whole listings that were read in this run, by their registry's key.
	listed memo.Map[*source.Listing]

	// mutex guards installed, savings, and temporaryDir, which is made on first use.
	mutex        sync.Mutex
	installed    func() map[string]string
	savings      Savings
	temporaryDir string
	// cacheErr is why a download first had to go to that folder instead of the cache. cacheWarning sets it.
	cacheErr     error
	cacheWarning sync.Once
}

// New returns a client for the servers in the options. It makes no request. The caller must close it.
func New(options Options) *Client {
	options.Jobs = cmp.Or(max(options.Jobs, 0), defaultJobs)
	options.UserAgent = cmp.Or(options.UserAgent, "ext")
	options.Archive.Limits.PackageSize = cmp.Or(options.Archive.Limits.PackageSize, archive.DefaultLimits().PackageSize)
	if options.Log == nil {
		options.Log = silence{}
	}
	queries := max(options.Jobs, fewestQueries)
	c := &Client{
		options: options,
		web: web.New(web.Options{
			Timeout: options.Timeout, Retries: options.Retries, Connections: options.Jobs + queries,
			TLS: options.TLS, Servers: webAddresses(options.Servers), UserAgent: options.UserAgent, Log: options.Log,
			SkipNetrc: options.Logins == source.NoStoredLogins,
		}),
		cache:       cache.Store{Dir: options.CacheDir, ReadOnly: options.ReadOnly, LinkMode: options.LinkMode, InUse: &cache.UseLocks{}},
		downloads:   semaphore.NewWeighted(int64(options.Jobs)),
		inspections: semaphore.NewWeighted(int64(options.Jobs)),
		checks:      semaphore.NewWeighted(int64(options.Jobs)),
	}
	if options.Offline {
		c.cache.ProtectAll()
	}
	c.env = &source.Env{
		Web: c.web, Cache: c.cache, Log: options.Log, Offline: options.Offline,
		Queries: semaphore.NewWeighted(int64(queries)), QueryMethod: options.QueryMethod, Logins: options.Logins,
		Archive: options.Archive, Publish: options.Publish,
		HashFile: c.hashOnce, Download: c.fetchAt, Listed: c.saveCompletions, KnownSpelling: options.KnownSpelling,
	}
	for _, server := range options.Servers {
		c.registries = append(c.registries, c.newRegistry(server))
	}
	return c
}

// webAddresses returns the http or https address behind each server that is not a folder.
// A kind's own scheme, such as oci, stands for https unless it ends in +http.
func webAddresses(servers []Server) []*url.URL {
	var addresses []*url.URL
	for _, server := range servers {
		address, err := source.ParseAddress(server.URL, "", "")
		if err != nil || address.URL == nil {
			continue
		}
		scheme := "https"
		if strings.HasSuffix("+"+address.URL.Scheme, "+http") {
			scheme = "http"
		}
		addresses = append(addresses, &url.URL{Scheme: scheme, Host: address.URL.Host})
	}
	return addresses
}

// HasUsedAllServers reports whether every registry was asked for something, and the network was allowed for that.
func (c *Client) HasUsedAllServers() bool {
	return !c.options.Offline && len(c.registries) > 0 && !slices.ContainsFunc(c.registries, func(r *registry) bool {
		_, isOpen := r.opened.Peek("")
		return !isOpen
	})
}

// Close removes the temporary files, drops idle connections, and lets the packages that were fetched be cleaned from the cache.
func (c *Client) Close() {
	c.web.Close()
	c.cache.InUse.Release()
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.temporaryDir == "" {
		return
	}
	if err := (disk.Disk{}).RemoveAll(c.temporaryDir); err != nil {
		c.options.Log.Debug("cannot remove temporary files: %v", err)
	}
	c.temporaryDir = ""
}

// temporaryStore returns a store in a folder that lasts until Close.
func (c *Client) temporaryStore() (cache.Store, error) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	var err error
	if c.temporaryDir == "" {
		c.temporaryDir, err = c.options.Archive.Scratch.MkdirTemp("ext-download-")
	}
	return cache.Store{Dir: c.temporaryDir}, err
}

// TemporaryPath returns a path that does not exist yet, and that Close removes.
func (c *Client) TemporaryPath() (string, error) {
	store, err := c.temporaryStore()
	return filepath.Join(store.Dir, rand.Text()), err
}

// Trees returns the cache's unpacked packages, or nil if it keeps none.
func (c *Client) Trees() *cache.Trees { return c.cache.Trees(c.options.Log.Warn) }

func noServer() error {
	return failure.Usage.Errorf("%w", ErrNoServer).WithHint("name one with --server or EXT_SERVER, or run `ext init` and set it in ext.yaml")
}

// silence is a Log that drops everything.
type silence struct{}

func (silence) Warn(string, ...any)  {}
func (silence) Debug(string, ...any) {}
