package cache

import (
	"context"
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"ext/internal/base/disk"
	"ext/internal/extension"
)

// useInterval is how exactly a package's mtime tells when it was last used.
const useInterval = time.Minute

var bootTime = sync.OnceValue(disk.BootTime)

// writtenSinceBoot reports whether a file was written after the machine started, so that no power loss can have damaged it.
func writtenSinceBoot(status disk.Status) bool { return status.Modified > bootTime().UnixNano() }

// HasPackage reports whether there is a package under this hash, without checking that it is whole.
func (s Store) HasPackage(hash string) bool {
	return s.Dir != "" && extension.ValidHash(hash) && disk.Found(s.packagePath(hash, packageSuffix))
}

// Package returns the package with this hash, if it is there and whole.
//
// It hashes the file each time, unless the store keeps unpacked packages too. An install then reads little of the package,
// so the hashing is skipped for as long as the file's size and times prove that it has not changed.
func (s Store) Package(ctx context.Context, hash string) (disk.Hashed, bool) {
	// A package that is absent needs no lock. One that is present can still be cleaned away until it has one.
	if !s.HasPackage(hash) {
		return disk.Hashed{}, false
	}
	path := s.packagePath(hash, packageSuffix)
	s.protect(byteFor(hash))
	status, err := disk.StatusOf(path)
	if err != nil {
		return disk.Hashed{}, false
	}
	file := disk.Hashed{Path: path, Hash: hash, Size: status.Size}
	proven := s.provesUnchanged(hash, status)
	if !proven {
		file, err = disk.HashFile(ctx, path)
		if err != nil || file.Hash != hash {
			return disk.Hashed{}, false
		}
	}
	// Clean goes by the mtime, to keep what is still in use.
	now := time.Now()
	markUsed := s.Writable() && now.Sub(time.Unix(0, status.Modified)) > useInterval
	if markUsed {
		_ = os.Chtimes(path, now, now) // else it is merely cleaned sooner
	}
	if markUsed || !proven {
		s.rememberWhole(hash)
	}
	return file, true
}

// rememberWhole records the size and times of a package that was just found whole.
func (s Store) rememberWhole(hash string) {
	if !s.keepsTrees() {
		return
	}
	if status, err := disk.StatusOf(s.packagePath(hash, packageSuffix)); err == nil {
		_ = s.SaveEntry(Key("whole", hash), []byte(describeTimes(status))) // else it is hashed again
	}
}

// provesUnchanged reports whether a package still has the size and times that rememberWhole recorded.
func (s Store) provesUnchanged(hash string, status disk.Status) bool {
	// A ctime in whole seconds is too coarse to show every edit, and Windows has none.
	if !s.keepsTrees() || !status.Regular || status.Changed%int64(time.Second) == 0 {
		return false
	}
	key := Key("whole", hash)
	entry, err := disk.StatusOf(s.entryPath(key))
	if err != nil || !writtenSinceBoot(entry) {
		return false
	}
	recorded, _ := s.Entry(key)
	return string(recorded) == describeTimes(status)
}

func describeTimes(status disk.Status) string {
	return fmt.Sprintf("%d %d %d", status.Size, status.Modified, status.Changed)
}

// Add copies a local package into the cache, unless it is already there and whole.
func (s Store) Add(file disk.Hashed) error {
	if !s.Writable() || !extension.ValidHash(file.Hash) {
		return nil
	}
	if _, ok := s.Package(context.Background(), file.Hash); ok {
		return nil
	}
	source, err := os.Open(file.Path)
	if err != nil {
		return err
	}
	defer source.Close()
	s.protect(byteFor(file.Hash))
	return replace(s.packagePath(file.Hash, packageSuffix), func(target *os.File) error {
		_, err := io.Copy(target, source)
		return err
	})
}
