package cache

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"ext/internal/base/disk"
	"ext/internal/extension"
)

// temporaryLife is how long a file that is about to be renamed may take to write.
const temporaryLife = time.Minute

// Usage is a number of files and their size.
type Usage struct {
	Files int   `json:"files"`
	Bytes int64 `json:"bytes"`
}

func (u *Usage) add(other Usage) {
	u.Files += other.Files
	u.Bytes += other.Bytes
}

// Size is what a cache holds, in all and by kind.
type Size struct {
	Usage
	Packages Usage `json:"packages"`
	// Unpacked counts files that are hard links to installed ones too, although they take no room of their own.
	Unpacked Usage `json:"unpacked"`
	Metadata Usage `json:"metadata"`
}

// item is one file or unpacked package in the cache that ext created.
type item struct {
	folder, key, suffix string
	info                fs.FileInfo
}

func (i item) path() string { return filepath.Join(i.folder, i.key+i.suffix) }

// usage counts the item's files. What cannot be read counts as nothing.
func (i item) usage() (total Usage) {
	if !i.info.IsDir() {
		return Usage{1, i.info.Size()}
	}
	_ = filepath.WalkDir(i.path(), func(_ string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return nil
		}
		if info, err := entry.Info(); err == nil {
			total.add(Usage{1, info.Size()})
		}
		return nil
	})
	return total
}

// lastUsed returns the mtime of a file. For a tree it is that of its index, which each install rewrites.
func (i item) lastUsed() time.Time {
	if i.suffix == treeSuffix {
		if index, err := os.Stat(filepath.Join(i.folder, i.key+indexSuffix)); err == nil {
			return index.ModTime()
		}
	}
	return i.info.ModTime()
}

// items lists what ext created in one of the cache's folders, with each tree before its index. It leaves out the files of others.
func (s Store) items(name string) ([]item, error) {
	if s.Dir == "" {
		return nil, nil
	}
	folder := filepath.Join(s.Dir, name)
	entries, err := os.ReadDir(folder)
	if disk.IsAbsent(err) {
		return nil, nil
	}
	var trees, files []item
	for _, entry := range entries {
		suffix := filepath.Ext(entry.Name())
		key := strings.TrimSuffix(entry.Name(), suffix)
		info, err := entry.Info()
		if err != nil || !extension.ValidHash(key) {
			continue
		}
		switch suffix {
		case treeSuffix:
			if info.IsDir() {
				trees = append(trees, item{folder, key, suffix, info})
			}
		case packageSuffix, partialSuffix, validatorSuffix, lockSuffix, entrySuffix, temporarySuffix, indexSuffix:
			if info.Mode().IsRegular() {
				files = append(files, item{folder, key, suffix, info})
			}
		}
	}
	return append(trees, files...), err
}

// Size measures the files that ext created in the cache.
func (s Store) Size() (Size, error) {
	var size Size
	for name, usage := range map[string]*Usage{packagesFolder: &size.Packages, treesFolder: &size.Unpacked, entriesFolder: &size.Metadata} {
		items, err := s.items(name)
		if err != nil {
			return size, err
		}
		for _, item := range items {
			usage.add(item.usage())
		}
		size.add(*usage)
	}
	return size, nil
}

// Cleaned is the outcome of Clean.
type Cleaned struct {
	// Usage is what was deleted.
	Usage
	// InUse is what was kept only because another process is using it.
	InUse Usage `json:"inUse"`
}

// Clean deletes the files that ext created in the cache and has not used for unusedFor, which may be 0.
// It keeps what other processes are using.
func (s Store) Clean(unusedFor time.Duration) (Cleaned, error) {
	var unused []item
	var problems []error
	for _, name := range []string{packagesFolder, treesFolder, entriesFolder} {
		items, err := s.items(name)
		problems = append(problems, err)
		unused = append(unused, slices.DeleteFunc(items, func(i item) bool { return unusedFor > 0 && time.Since(i.lastUsed()) < unusedFor })...)
	}
	var cleaned Cleaned
	if len(unused) == 0 {
		return cleaned, errors.Join(problems...)
	}
	// A disk can be too full for even an empty file, and must then be cleaned without locks.
	useLock, _ := create(s.useLockPath(), os.O_RDWR)
	defer useLock.Close()
	for _, item := range unused {
		usage := item.usage()
		switch err := s.remove(item, useLock); {
		case item.suffix == lockSuffix, disk.IsAbsent(err):
		case errors.Is(err, disk.ErrLocked), disk.IsInUse(err):
			cleaned.InUse.add(usage)
		case err != nil:
			problems = append(problems, err)
		default:
			cleaned.add(usage)
		}
	}
	return cleaned, errors.Join(problems...)
}

// remove deletes an item, or returns disk.ErrLocked if another process is using it. useLock may be nil.
func (s Store) remove(item item, useLock *os.File) error {
	if useLock != nil {
		bytes := byteFor(item.key)
		if err := bytes.TryLock(useLock); errors.Is(err, disk.ErrLocked) {
			return err
		}
		defer func() { _ = bytes.Unlock(useLock) }() // closing the file releases it in any case
	}
	switch item.suffix {
	case treeSuffix:
		return disk.Disk{}.RemoveAll(item.path())
	case temporarySuffix:
		if time.Since(item.info.ModTime()) < temporaryLife {
			return disk.ErrLocked
		}
	case partialSuffix, validatorSuffix, lockSuffix:
		release, err := s.tryLock(item.key)
		if errors.Is(err, disk.ErrLocked) {
			return err
		}
		if err == nil {
			defer release()
		}
		if item.suffix == lockSuffix {
			return nil // releasing it deletes it
		}
	}
	return disk.Disk{}.Remove(item.path())
}
