// Package publish keeps a folder of packages: it lists, indexes, adds and withdraws them.
//
// The files are the truth. Beside a package may lie FILE.minisig, its signature, and FILE.withdrawn, a marker that holds the reason.
// An index may list more than the folder holds, and only WriteIndex takes a release out of it.
// Writers hold a kernel lock and put each file in place with a rename, so readers need no lock.
package publish

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/gofrs/flock"

	"ext/internal/archive"
	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/pause"
	"ext/internal/format"
	"ext/internal/format/addin"
)

const (
	// RepositoryFile is the index that Mono.Addins reads.
	RepositoryFile = addin.MainIndex

	lockFile = ".ext-lock"
)

// Options configure a Folder.
type Options struct {
	Limits      archive.Limits
	ZipEncoding string
	// LockTimeout is how long a writer waits for another.
	LockTimeout time.Duration
	// Waiting, if set, is called when a writer has waited for a noticeable time.
	Waiting func()
}

// archive returns the options for reading packages. They name no target and no host, since a registry serves them all.
func (o Options) archive() format.Options {
	return format.Options{Limits: o.Limits, ZipEncoding: o.ZipEncoding}
}

// Folder is a registry's folder. It is safe for concurrent use, also beside other processes.
type Folder struct {
	dir     string
	options Options
	disk    disk.Disk

	// mutex is held for a whole scan, and guards what scans remember.
	mutex  sync.Mutex
	cached map[string]*cacheEntry
	// unsaved is set while cached differs from its file, which was last written at savedAt.
	unsaved bool
	savedAt time.Time
	index   *indexFile
	latest  *Listing
}

// Open checks that dir is a folder. It reads nothing yet.
func Open(dir string, options Options) (*Folder, error) {
	info, err := os.Stat(dir)
	switch {
	case disk.IsAbsent(err):
		return nil, failure.NotFound.Errorf("the folder %s does not exist", dir).WithHint("check the path, or make the folder and put packages in it")
	case err != nil:
		return nil, err
	case !info.IsDir():
		return nil, failure.Usage.Errorf("%s is not a folder", dir).WithHint("name the folder that holds the packages")
	}
	return &Folder{dir: dir, options: options}, nil
}

// path returns where a file lies on disk, given its name in the folder with forward slashes.
func (f *Folder) path(name string) string { return filepath.Join(f.dir, filepath.FromSlash(name)) }

// lock waits until no other process is changing the folder, for at most Options.LockTimeout.
func (f *Folder) lock(ctx context.Context) (unlock func(), err error) {
	const pollEvery, noticeable = 10 * time.Millisecond, time.Second
	file := flock.New(f.path(lockFile), flock.SetFlag(lockAccess(f.path(lockFile))), flock.SetPermissions(0o666))
	for began, waiting := time.Now(), f.options.Waiting; ; {
		locked, err := file.TryLock()
		switch {
		case err != nil:
			return nil, disk.LockError(f.path(lockFile), err)
		case locked:
			return func() { _ = file.Unlock() }, nil // the kernel drops the lock with the process at the latest
		case time.Since(began) > f.options.LockTimeout:
			return nil, failure.Busy.Errorf("another ext is changing the registry, and did not finish within %s", f.options.LockTimeout).
				WithHint("try again when it is done, or raise --lock-timeout")
		case waiting != nil && time.Since(began) > noticeable:
			waiting()
			waiting = nil
		}
		if err := pause.For(ctx, pollEvery); err != nil {
			return nil, err
		}
	}
}

// lockAccess returns the flags to open the lock file with. NFS needs it to be open for writing, but a colleague's lock file may
// only be readable.
func lockAccess(path string) int {
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if errors.Is(err, os.ErrPermission) {
		return os.O_RDONLY
	} else if err == nil {
		file.Close()
	}
	return os.O_CREATE | os.O_RDWR
}
