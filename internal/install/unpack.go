package install

import (
	"cmp"
	"context"
	"errors"
	"path"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"ext/internal/archive"
	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/glob"
	"ext/internal/base/progress"
	"ext/internal/extension"
	"ext/internal/fetch"
	"ext/internal/format"
	"ext/internal/platform"
	"ext/internal/policy"
	"ext/internal/remote"
	"ext/internal/remote/cache"
)

// stagedPackage is a package that is verified and unpacked, and lacks only its manifest.
// If a dry run may not download a package, it has one with nothing but the listed release.
type stagedPackage struct {
	pkg remote.Package
	// libraries are the packages of the release's private libraries.
	libraries []remote.Package
	// guessesFramework is set for a .NET package whose files were chosen without the host's framework.
	guessesFramework bool
	// choice is what its files were chosen for.
	choice platform.FileChoice
	// folder is where the files lie.
	folder string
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
	// isAltered is set once the folder holds more than the package, so that a second plan has to unpack it again.
	isAltered atomic.Bool
}

// listedPackage returns what stands in for a package of which only the registry's listing is known.
func listedPackage(listed *extension.Release) *stagedPackage {
	return &stagedPackage{release: listed}
}

// unpacker downloads and unpacks packages, each as soon as it is known and independently of the others.
// It keeps the results, so that a second plan, as --keep-going makes, can use them. It is safe for concurrent use.
type unpacker struct {
	ctx context.Context
	env Environment
	// newPath returns an unused path for a folder: in the transaction's staging folder, or in a dry run in a temporary one.
	newPath func() (string, error)
	// beforeUnpack is called with the names of a package's files before they are written. A tar takes several calls.
	beforeUnpack func(release *extension.Release, names []string) error

	workers func() *archive.Workers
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
	result *stagedPackage
	err    error
}

// newUnpacker returns an unpacker whose work ends with ctx.
func newUnpacker(ctx context.Context, env Environment, newPath func() (string, error), beforeUnpack func(*extension.Release, []string) error) *unpacker {
	return &unpacker{
		ctx: ctx, env: env, newPath: newPath, beforeUnpack: beforeUnpack,
		workers: sync.OnceValue(archive.NewWorkers), trees: sync.OnceValue(env.Fetcher.Remote.Trees),
		open: make(chan struct{}, 2*runtime.GOMAXPROCS(0)), jobs: map[jobKey]*job{},
	}
}

// start returns the job for a change's package, which it starts unless it is known already.
func (u *unpacker) start(change Change) *job {
	listed := change.To
	key := jobKey{listed.ID, listed.Version.String(), listed.Hash, listed.PlatformLabel(), u.zipEncoding(change)}
	u.mutex.Lock()
	defer u.mutex.Unlock()
	if known := u.jobs[key]; known != nil {
		return known
	}
	ctx, cancel := context.WithCancel(u.ctx)
	j := &job{meter: progress.NewMeter(listed.ID, listed.Name, listed.FileSize), cancel: cancel, done: make(chan struct{})}
	u.jobs[key] = j
	go func() {
		defer close(j.done)
		j.result, j.err = u.prepare(ctx, change, j.meter)
		if errors.Is(j.err, remote.ErrNeedsDownload) {
			j.result, j.err = listedPackage(listed), nil
		}
	}()
	return j
}

// zipEncoding returns the code page for the file names in a change's package: that of the settings, or else that of its last install.
func (u *unpacker) zipEncoding(change Change) string {
	return cmp.Or(u.env.Fetcher.Archive.ZipEncoding, change.zipEncoding)
}

// unpackAll returns the changes' packages by folder, or the first failure. The other jobs then go on, for a second plan.
func (u *unpacker) unpackAll(changes []Change, display progress.Display) (map[string]*stagedPackage, error) {
	u.dropAltered()
	needed := map[*job]string{}
	var meters []*progress.Meter
	for _, change := range changes {
		if change.needsPackage() {
			j := u.start(change)
			needed[j], meters = change.folder, append(meters, j.meter)
		}
	}
	u.dropAllBut(needed)
	defer display(meters)()
	finished := make(chan *job, len(needed))
	for j := range needed {
		go func() {
			<-j.done
			finished <- j
		}()
	}
	packages := make(map[string]*stagedPackage, len(needed))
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
func (u *unpacker) dropAllBut(needed map[*job]string) {
	u.mutex.Lock()
	defer u.mutex.Unlock()
	for _, j := range u.jobs {
		if needed[j] == "" {
			j.cancel()
		}
	}
	for key, j := range u.jobs {
		if needed[j] == "" {
			<-j.done
			delete(u.jobs, key)
		}
	}
}

// dropAltered forgets the packages that an earlier plan has put the operator's files into.
func (u *unpacker) dropAltered() {
	u.mutex.Lock()
	defer u.mutex.Unlock()
	for key, j := range u.jobs {
		select {
		case <-j.done:
			if j.err == nil && j.result.isAltered.Load() {
				j.cancel()
				delete(u.jobs, key)
			}
		default:
		}
	}
}

// close stops all jobs and waits for them.
func (u *unpacker) close() { u.dropAllBut(nil) }

// prepare downloads and verifies a package, unpacks it, and asks the host whether it could load it.
func (u *unpacker) prepare(ctx context.Context, change Change, meter *progress.Meter) (result *stagedPackage, err error) {
	result = &stagedPackage{zipEncoding: u.zipEncoding(change)}
	if result.pkg, err = u.env.Fetcher.Fetch(ctx, change.To, change.Origin, meter); err != nil {
		return nil, err
	}
	if result.libraries, err = u.env.Fetcher.FetchLibraries(ctx, change.To, meter); err != nil {
		return nil, err
	}
	meter.Fetched(result.pkg.Size)
	if change.To.Hash == "" {
		result.warnings = append(result.warnings, fetch.NoHashWarning(change.To))
	}
	select {
	case u.open <- struct{}{}:
		defer func() { <-u.open }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	err = u.unpack(ctx, change.To, result, meter)
	if err == nil {
		err = u.env.checkContents(result.release, result.folder, result.own)
	}
	if err == nil {
		err = u.place(result)
	}
	if err != nil {
		// The folder goes at once: if it has filled the disk, a second plan without this package needs the room.
		_ = u.env.Disk.RemoveAll(result.folder)
		return nil, err
	}
	meter.Unpack(1)
	return result, nil
}

// unpack opens a downloaded package, completes the listed release from it, and writes its files to a new folder.
func (u *unpacker) unpack(ctx context.Context, listed *extension.Release, into *stagedPackage, meter *progress.Meter) error {
	options := u.env.Fetcher.Archive
	options.ZipEncoding = into.zipEncoding
	options.Warn = func(message string) { into.warnings = append(into.warnings, message) }
	// Linking files from the cache costs less than writing them.
	if u.trees() == nil || !u.trees().MayHave(into.pkg.Hash) {
		options.Staging = &archive.Staging{
			Disk: u.env.Disk, NewPath: u.newPath, Workers: u.workers(), Progress: meter.Unpack,
			Before: func(names []string) error { return u.beforeUnpack(listed, names) },
		}
	}
	opened, err := fetch.OpenWithLibraries(ctx, into.pkg, listed.Libraries, into.libraries, options)
	if err != nil {
		return err
	}
	defer opened.Close()
	into.actual, into.guessesFramework, into.choice = opened.Correct(listed), opened.GuessesFramework(), opened.Choice
	into.release, into.own = completed(cmp.Or(into.actual, listed), into.pkg, opened), opened.ManifestJSON()
	if _, err := into.release.DeclaredKeep(); errors.Is(err, glob.ErrTooLarge) {
		return failure.Integrity.Errorf("%s of %s: %w", extension.KeepProperty, listed, err).
			WithHint("the publisher must shorten the list; a pattern that names a folder covers everything in it")
	}
	if err := u.beforeUnpack(into.release, opened.FileNames()); err != nil {
		return err
	}
	if into.folder, err = u.newPath(); err != nil {
		return err
	}
	if err := opened.MoveStaged(into.folder); err != nil {
		return err
	}
	tree, err := u.env.Disk.NewTree(into.folder)
	if err != nil {
		return err
	}
	into.files, err = opened.UnpackWithLibraries(ctx, tree, u.workers(), meter.Unpack, u.reuseByPath(into, tree))
	return errors.Join(err, tree.Close())
}

// reuse returns the cache's unpacked copy of a package, whose files can be linked into folder, or nil if the cache keeps none.
// owner is the extension that the folder is for.
func (u *unpacker) reuse(pkg remote.Package, folder *disk.Tree, owner *extension.Release) archive.Reuse {
	if u.trees() == nil {
		return nil
	}
	// The operator is expected to edit kept files, and an edit of a link would reach every other install.
	kept := extension.KeepPatternsFor(u.env.Keep, owner)
	return u.trees().For(pkg.Hash, folder, kept.Match)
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
	release.Libraries = opened.Describe(release.Libraries)
	release.Signature = cmp.Or(pkg.Signature, release.Signature)
	return release
}

// checkContents applies those of the policy's checks that need an extension's files. The manifest may be nil.
func (e Environment) checkContents(release *extension.Release, dir string, manifest []byte) error {
	subject := policy.Subject{Release: release, Files: &policy.Files{Dir: dir, Manifest: manifest}}
	return e.Policy.Check(subject, policy.Contents).Refusal(release)
}

// place moves the files of an unpacked package to where the host looks for them.
func (u *unpacker) place(unpacked *stagedPackage) error {
	// Only ext decides this, whatever the package or its registry says.
	unpacked.release.LoadDir = ""
	if u.env.Kind.Place == nil {
		return nil
	}
	placement, err := u.env.Kind.Place(unpacked.release, unpacked.folder, unpacked.own)
	unpacked.warnings = append(unpacked.warnings, placement.Warnings...)
	if err != nil || placement.LoadDir == "" {
		return err
	}
	outer, err := u.newPath()
	if err != nil {
		return err
	}
	inner := filepath.Join(outer, filepath.FromSlash(placement.LoadDir))
	if err = u.env.Disk.MkdirAll(filepath.Dir(inner)); err == nil {
		err = u.env.Disk.Rename(unpacked.folder, inner)
	}
	if err != nil {
		return errors.Join(err, u.env.Disk.RemoveAll(outer))
	}
	unpacked.folder, unpacked.release.LoadDir = outer, placement.LoadDir
	unpacked.files = slices.Clone(unpacked.files)
	for i := range unpacked.files {
		unpacked.files[i].Path = path.Join(placement.LoadDir, unpacked.files[i].Path)
	}
	return nil
}
