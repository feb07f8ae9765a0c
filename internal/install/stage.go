package install

import (
	"cmp"
	"context"
	"errors"
	"runtime"
	"sync"

	"ext/internal/archive"
	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/glob"
	"ext/internal/base/progress"
	"ext/internal/extension"
	"ext/internal/fetch"
	"ext/internal/format"
	"ext/internal/install/txn"
	"ext/internal/policy"
	"ext/internal/remote"
	"ext/internal/remote/cache"
)

// staged is a package that is verified and unpacked in staging, and lacks only its manifest.
type staged struct {
	pkg remote.Package
	// libraries are the packages of the release's private libraries.
	libraries []remote.Package
	// guessesFramework is set for a .NET package whose files were chosen without the host's framework.
	guessesFramework bool
	folder           string
	// zipEncoding is the code page that its file names are read with, or "".
	zipEncoding string
	// release is what the registry listed, completed from the package.
	release *extension.Release
	// actual is set if the package contradicts its listing in a way that matters to the solver.
	actual *extension.Release
	// own is the package's manifest, or nil.
	own      []byte
	files    []extension.File
	warnings []string
	key      jobKey
}

// stager downloads and unpacks packages, each as soon as it is known and independently of the others.
type stager struct {
	ctx        context.Context
	env        Environment
	tx         *txn.Tx
	exclusions *exclusions
	workers    func() *archive.Workers
	// trees returns nil unless the cache keeps unpacked packages.
	trees func() *cache.Trees
	// open bounds the packages whose directories are in memory.
	open chan struct{}

	mutex sync.Mutex
	jobs  map[jobKey]*job
}

// jobKey identifies a package, so that a prefetch and the plan that needs it share one job.
type jobKey struct{ id, version, hash, platform, zipEncoding string }

// job is the download and unpacking of one package. Its result and err may be read once done is closed.
type job struct {
	meter  *progress.Meter
	cancel context.CancelFunc
	done   chan struct{}
	result *staged
	err    error
}

func newStager(ctx context.Context, env Environment, tx *txn.Tx, exclusions *exclusions) *stager {
	return &stager{
		ctx: ctx, env: env, tx: tx, exclusions: exclusions, workers: sync.OnceValue(archive.NewWorkers),
		open: make(chan struct{}, 2*runtime.GOMAXPROCS(0)), jobs: map[jobKey]*job{},
		trees: sync.OnceValue(env.Fetcher.Remote.Trees),
	}
}

// start returns the job for a change's package, which it starts unless it is known already.
func (s *stager) start(change Change) *job {
	listed := change.To
	key := jobKey{listed.ID, listed.Version.String(), listed.Hash, listed.PlatformLabel(), s.zipEncoding(change)}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if known := s.jobs[key]; known != nil {
		return known
	}
	ctx, cancel := context.WithCancel(s.ctx)
	j := &job{meter: progress.NewMeter(listed.ID, listed.Name, listed.FileSize), cancel: cancel, done: make(chan struct{})}
	s.jobs[key] = j
	go func() {
		defer close(j.done)
		j.result, j.err = s.prepare(ctx, change, j.meter)
		if j.err == nil {
			j.result.key = key
		}
	}()
	return j
}

func (s *stager) zipEncoding(change Change) string {
	return cmp.Or(s.env.Fetcher.Archive.ZipEncoding, change.zipEncoding)
}

// stage returns the changes' packages by folder, or the first failure. The other jobs then go on, for a second plan.
func (s *stager) stage(changes []Change) (map[string]*staged, error) {
	needed := map[*job]string{}
	var meters []*progress.Meter
	for _, change := range changes {
		if change.needsPackage() {
			j := s.start(change)
			needed[j], meters = change.folder, append(meters, j.meter)
		}
	}
	s.dropAllBut(needed)
	defer s.env.Reporter.Watch(meters)()
	finished := make(chan *job, len(needed))
	for j := range needed {
		go func() {
			<-j.done
			finished <- j
		}()
	}
	packages := make(map[string]*staged, len(needed))
	for range needed {
		j := <-finished
		if j.err != nil {
			return nil, FailureOf(j.meter.ID, j.err)
		}
		packages[needed[j]] = j.result
	}
	return packages, nil
}

// dropAllBut cancels the other jobs and waits for them. All are cancelled before any is waited for, so that they stop together.
func (s *stager) dropAllBut(needed map[*job]string) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for _, j := range s.jobs {
		if needed[j] == "" {
			j.cancel()
		}
	}
	for key, j := range s.jobs {
		if needed[j] == "" {
			<-j.done
			delete(s.jobs, key)
		}
	}
}

// forget makes a second plan unpack a package again, since its folder is about to hold more than the package.
func (s *stager) forget(unpacked *staged) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if j := s.jobs[unpacked.key]; j != nil {
		j.cancel()
		delete(s.jobs, unpacked.key)
	}
}

func (s *stager) close() { s.dropAllBut(nil) }

// prepare downloads and verifies a package, unpacks it into the staging folder, and asks the host whether it could load it.
func (s *stager) prepare(ctx context.Context, change Change, meter *progress.Meter) (result *staged, err error) {
	result = &staged{zipEncoding: s.zipEncoding(change)}
	if result.pkg, err = s.env.Fetcher.Fetch(ctx, change.To, change.Origin, meter); err != nil {
		return nil, err
	}
	if result.libraries, err = s.fetchLibraries(ctx, change.To, meter); err != nil {
		return nil, err
	}
	meter.Fetched(result.pkg.Size)
	if change.To.Hash == "" {
		result.warnings = append(result.warnings, fetch.NoHashWarning(change.To))
	}
	select {
	case s.open <- struct{}{}:
		defer func() { <-s.open }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	err = s.unpack(ctx, change.To, result, meter)
	if err == nil {
		err = s.env.checkContents(result.release, result.folder, result.own)
	}
	if err == nil {
		err = s.place(result)
	}
	if err != nil {
		// Now, not at the end: if it has filled the disk, a second plan without it needs the room.
		_ = s.env.Disk.RemoveAll(result.folder)
		return nil, err
	}
	meter.Unpack(1)
	return result, nil
}

func (s *stager) unpack(ctx context.Context, listed *extension.Release, into *staged, meter *progress.Meter) error {
	options := s.env.Fetcher.Archive
	options.ZipEncoding = into.zipEncoding
	options.Warn = func(message string) { into.warnings = append(into.warnings, message) }
	opened, err := s.openPackage(ctx, listed, into, options)
	if err != nil {
		return err
	}
	defer opened.Close()
	into.actual = opened.Correct(listed)
	into.release, into.own = completed(cmp.Or(into.actual, listed), into.pkg, opened), opened.ManifestJSON()
	if _, err := into.release.DeclaredKeep(); errors.Is(err, glob.ErrTooLarge) {
		return failure.Integrity.Errorf("%s of %s: %w", extension.KeepProperty, listed, err).
			WithHint("the publisher must shorten the list; a pattern that names a folder covers everything in it")
	}
	if err := s.exclusions.ensureFor(into.release, opened.FileNames()); err != nil {
		return err
	}
	if into.folder, err = s.tx.StagingPath(); err != nil {
		return err
	}
	tree, err := s.env.Disk.NewTree(into.folder)
	if err != nil {
		return err
	}
	into.files, err = opened.UnpackWithLibraries(ctx, tree, s.workers(), meter.Unpack, s.reuseByPath(into, tree))
	return errors.Join(err, tree.Close())
}

// reuse returns the cache's unpacked copy of a package that goes into the folder of an extension, or nil if it keeps none.
func (s *stager) reuse(pkg remote.Package, folder *disk.Tree, owner *extension.Release) archive.Reuse {
	if s.trees() == nil {
		return nil
	}
	// The operator is expected to edit kept files, and an edit of a link would reach every other install.
	kept := extension.KeepPatternsFor(s.env.Keep, owner)
	return s.trees().For(pkg.Hash, folder, kept.Match)
}

// completed adds to a listed release what only its package can tell.
func completed(listed *extension.Release, pkg remote.Package, opened *format.Package) *extension.Release {
	own := &extension.Release{}
	if manifest := opened.Own(); manifest != nil {
		own = &manifest.Release
	}
	release := listed.Enriched(own)
	release.Hash, release.FileSize, release.Format = pkg.Hash, pkg.Size, opened.Format()
	release.Withdrawn, release.Disabled = false, false
	release.Signature = cmp.Or(release.Signature, pkg.Signature)
	return release
}

// checkContents applies those of the policy's checks that need an extension's files. The manifest may be nil.
func (e Environment) checkContents(release *extension.Release, dir string, manifest []byte) error {
	subject := policy.Subject{Release: release, Files: &policy.Files{Dir: dir, Manifest: manifest}}
	return e.Policy.Check(subject, policy.Contents).Refusal(release)
}
