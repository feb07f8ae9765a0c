package remote

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"iter"
	"os"
	"strings"
	"time"

	"golang.org/x/sync/semaphore"

	"ext/internal/base/failure"
	"ext/internal/extension"
	"ext/internal/remote/cache"
	"ext/internal/remote/download"
	"ext/internal/remote/source"
	"ext/internal/remote/web"
)

// lockTimeout is how long another process may sit on a download before ext fetches the package for itself.
const lockTimeout = 3 * time.Second

// fetchJob is one package to be fetched, from the cache or by the first location that has it.
type fetchJob struct {
	client *Client
	// slots bounds the jobs that download at the same time.
	slots *semaphore.Weighted
	Transfer
	// release is nil for a package that was named by its URL.
	release   *extension.Release
	expected  download.Expected
	locations iter.Seq2[source.Location, error]
	// identity is the key under which the cache remembers the hash and the name of what was fetched.
	identity string
	// fileName is what the package is called, since the cache names files by their hash.
	fileName string
	// takesSuggestedName is set if the URL names no package file, so that the name from the server is better.
	takesSuggestedName bool
	// signature is the one that the release carries, if any.
	signature string
}

// run returns the verified package. It looks in the cache first, so that a cached package costs no request.
func (j *fetchJob) run(ctx context.Context) (Package, error) {
	done, err := source.Acquire(ctx, j.client.checks)
	if err != nil {
		return Package{}, err
	}
	pkg, cached := j.fromCache(ctx)
	done()
	// Offline nothing is downloaded anyway, and a package that is not here must fail as it always does.
	if j.NoDownload && !j.client.options.Offline && j.needsNetwork(ctx, cached) {
		if limit := j.client.options.Archive.Limits.PackageSize; !cached && limit > 0 && j.expected.SureSize() > limit {
			return Package{}, j.expected.OverLimit(limit)
		}
		return Package{}, ErrNeedsDownload
	}
	if cached {
		return j.deliver(ctx, pkg, source.Location{})
	}
	return j.fromLocations(ctx)
}

// needsNetwork reports whether the job may have to make a request, for the package or for its signature.
func (j *fetchJob) needsNetwork(ctx context.Context, cached bool) bool {
	if cached && (!j.WantSignature || j.signature != "") {
		return false
	}
	return j.release == nil || !j.client.isInFolder(ctx, j.release)
}

// attempts is what trying a package's locations has shown so far.
type attempts struct {
	// tried holds the locations that have been tried, by Location.String.
	tried map[string]bool
	// bestErr is the most useful of the errors.
	bestErr error
	// mayHaveExpired is set once a location was refused in the way that an expired signed address is.
	mayHaveExpired bool
	// redirecting are the locations that redirected to such an address. They are worth a second try, which may lead to a new one.
	redirecting []string
}

func (a *attempts) isNew(location source.Location) bool { return !a.tried[location.String()] }

// fromLocations tries each location, and returns the most useful error if none has the package.
// Before it gives up, it asks the registry once whether the package has a new address.
func (j *fetchJob) fromLocations(ctx context.Context) (Package, error) {
	// The download keeps its slot for the second try. At the back of the queue, the new address could expire too.
	done, err := source.Acquire(ctx, j.slots)
	if err != nil {
		return Package{}, err
	}
	defer done()
	a := &attempts{tried: map[string]bool{}}
	pkg, settled, err := j.tryEach(ctx, j.locations, a)
	if settled || j.release == nil || j.NoQuery {
		return pkg, err
	}
	for _, location := range a.redirecting {
		delete(a.tried, location)
	}
	pkg, _, err = j.tryEach(ctx, j.client.relocate(ctx, j.release, a), a)
	return pkg, err
}

// tryEach tries the locations that have not been tried yet, until one has the package.
// settled reports that no other location could change the result, as after a success or a full disk.
func (j *fetchJob) tryEach(ctx context.Context, locations iter.Seq2[source.Location, error], a *attempts) (pkg Package, settled bool, err error) {
	for location, err := range locations {
		if err == nil {
			if !a.isNew(location) {
				continue
			}
			a.tried[location.String()] = true
			pkg, err = j.fetchFrom(ctx, location)
			if err == nil {
				pkg, err = j.deliver(ctx, pkg, location)
				// Without a hash, another location may have other bytes that Accept would take.
				if failure.KindOf(err) != failure.Integrity || j.expected.Hash != "" {
					return pkg, true, err
				}
			}
			a.noteRefusal(location, err)
		}
		// Another location would write to the same disk.
		_, onDisk := errors.AsType[*fs.PathError](err)
		if ctx.Err() != nil || (onDisk && location.URL != nil) {
			return Package{}, true, cmp.Or(ctx.Err(), err)
		}
		j.client.options.Log.Debug("%s: %v", j.expected.Name, err)
		a.bestErr = moreUseful(a.bestErr, err, location)
	}
	return Package{}, ctx.Err() != nil, cmp.Or(ctx.Err(), a.bestErr)
}

func (a *attempts) noteRefusal(location source.Location, err error) {
	if !web.MayHaveExpired(err) {
		return
	}
	a.mayHaveExpired = true
	if web.FaultOf(err).Redirected {
		a.redirecting = append(a.redirecting, location.String())
	}
}

// moreUseful chooses between the error so far and that of a fallback location.
func moreUseful(earlier, later error, location source.Location) error {
	absent := func(err error) bool { return web.IsMissing(err) || failure.KindOf(err) == failure.NotFound }
	switch {
	case earlier == nil, absent(earlier) && !absent(later):
		return later
	case location.AnyVersion && web.FaultOf(earlier).Transient:
		return earlier // the right location is down, and this one was only ever likely to have the newest version
	case failure.KindOf(later) == failure.Integrity && failure.KindOf(earlier) != failure.Integrity:
		return later
	}
	return earlier
}

// fromCache returns the package if the cache has it. A package without a known hash comes from the cache only offline
// or with Reuse, since nothing shows that the cached copy is still the one that is published.
func (j *fetchJob) fromCache(ctx context.Context) (Package, bool) {
	hash, name := j.expected.Hash, j.fileName
	if (hash == "" && j.client.options.Offline) || (hash != "" && j.takesSuggestedName) {
		entry, _ := j.client.cache.Entry(j.identity)
		lastHash, lastName, _ := strings.Cut(string(entry), "\n")
		hash = cmp.Or(hash, lastHash)
		if hash == lastHash {
			name = cmp.Or(lastName, name)
		}
	}
	if hash == "" {
		hash = j.reusableHash()
	}
	file, ok := j.client.cache.Package(ctx, hash)
	return packageOf(file, name), ok
}

// fetchFrom downloads a package, or checks a local one where it lies.
func (j *fetchJob) fetchFrom(ctx context.Context, location source.Location) (Package, error) {
	if location.URL != nil {
		return j.download(ctx, location)
	}
	if info, err := os.Stat(location.Path); err == nil && info.Size() > j.client.options.Archive.Limits.PackageSize {
		return Package{}, j.expected.OverLimit(j.client.options.Archive.Limits.PackageSize)
	}
	pkg, err := j.client.hashOnce(ctx, location.Path)
	if err != nil {
		return Package{}, err
	}
	return pkg, j.expected.Check(location.Path, pkg.Hash)
}

// download fills a partial file and moves it into the cache once its bytes have been checked.
func (j *fetchJob) download(ctx context.Context, location source.Location) (Package, error) {
	if j.client.options.Offline {
		return Package{}, source.NotCached(j.expected.Name)
	}
	partial, err := j.begin(ctx, cmp.Or(j.expected.Hash, cache.Key(j.identity, location.Request().Where())))
	if err != nil {
		return Package{}, err
	}
	defer partial.Close()
	// Another process may have finished it since the first look.
	if pkg, ok := j.fromCache(ctx); ok {
		return pkg, nil
	}
	suggested, err := j.fill(ctx, partial, download.Job{
		Request: location.Request(), Expected: j.expected, Limit: j.client.options.Archive.Limits.PackageSize, Progress: j.Progress,
	})
	if location.Shared && download.IsMismatch(err) {
		err = failure.Integrity.Errorf("%w", err).WithHint("the file is damaged, or the server sends the same version whichever one is requested: " +
			"try the newest, or have its operator give each version a DownloadUrl")
	}
	if err != nil {
		return Package{}, err
	}
	file, err := partial.Commit(ctx)
	if j.takesSuggestedName && suggested != "" {
		return packageOf(file, suggested), err
	}
	return packageOf(file, j.fileName), err
}

// begin opens a partial file in the cache, or in a temporary folder if the cache may not or cannot be written.
func (j *fetchJob) begin(ctx context.Context, key string) (*cache.Partial, error) {
	c := j.client
	timeout := min(lockTimeout, c.web.Timeout())
	var cacheErr error
	if c.cache.Writable() && !j.Temporary {
		partial, err := c.cache.Begin(ctx, key, timeout)
		if err == nil || ctx.Err() != nil {
			return partial, err
		}
		cacheErr = err
	}
	store, err := c.temporaryStore()
	if err != nil {
		return nil, err
	}
	if cacheErr != nil {
		c.cacheWarning.Do(func() {
			c.cacheErr = cacheErr
			c.options.Log.Warn("cannot write to the cache, so downloads go to a temporary folder: %v", cacheErr)
		})
	}
	return store.Begin(ctx, key, timeout)
}

// deliver finishes a fetch: it adds the package's signature, and lets the caller's Accept check it. If the hash or the file name
// was not known beforehand, it stores them, so that a later run can find the package in the cache.
func (j *fetchJob) deliver(ctx context.Context, pkg Package, from source.Location) (Package, error) {
	pkg.Signature = cmp.Or(j.signature, pkg.Signature)
	if pkg.Signature == "" && j.WantSignature && from.Path == "" {
		var err error
		pkg.Signature, err = j.findSignature(ctx, pkg, from)
		if err != nil {
			return Package{}, err
		}
	}
	if j.Progress != nil {
		j.Progress(pkg.Size, pkg.Size)
	}
	if j.Accept != nil {
		if err := j.Accept(pkg); err != nil {
			return Package{}, err
		}
	}
	if from.URL != nil && (j.expected.Hash == "" || j.takesSuggestedName) {
		j.warnIfChanged(pkg)
		j.remember(j.identity, pkg.Hash+"\n"+pkg.FileName)
	}
	return pkg, nil
}

// remember stores a cache entry, unless the fetch must leave the cache alone.
func (j *fetchJob) remember(key, text string) {
	if !j.Temporary {
		j.client.env.SaveEntry(key, []byte(text))
	}
}
