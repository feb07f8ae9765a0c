package cache

import (
	"context"
	"errors"
	"hash/crc32"
	"os"
	"path/filepath"
	"sync"
	"time"

	"ext/internal/base/disk"
	"ext/internal/base/pause"
)

// Each key stands for one byte of the empty file in-use.lock. A process that uses an item takes a shared lock on that byte,
// and Clean deletes an item only while it has the exclusive lock. So one open file protects any number of packages,
// a process that may only read the cache is protected too, and the system drops the locks of one that is killed.
const (
	useLockFile = "in-use.lock"
	// useLockBytes is so large that two keys seldom share a byte. If they do, Clean merely keeps one item too many.
	useLockBytes = 1 << 30
)

func byteFor(key string) disk.ByteRange {
	return disk.ByteRange{Start: crc32.ChecksumIEEE([]byte(key)) % useLockBytes, Length: 1}
}

func (s Store) useLockPath() string { return filepath.Join(s.Dir, useLockFile) }

// UseLocks keeps other processes from cleaning away what this one uses. Its zero value is ready, and is safe for concurrent use.
type UseLocks struct {
	// file is opened on first use.
	file *sharedFile
}

// sharedFile is the one open in-use.lock of a cache, which all the UseLocks of this process share.
// On Unix, closing any descriptor of a file drops every lock that the process has in it.
type sharedFile struct {
	*os.File
	users int
}

var (
	// openFilesMutex guards openFiles, the files in it, and each UseLocks.
	openFilesMutex sync.Mutex
	// openFiles is indexed by path.
	openFiles = map[string]*sharedFile{}
)

// Release lets Clean delete everything again, once the other UseLocks of this process are released too.
func (u *UseLocks) Release() {
	openFilesMutex.Lock()
	defer openFilesMutex.Unlock()
	if u.file == nil {
		return
	}
	if u.file.users--; u.file.users == 0 {
		delete(openFiles, u.file.Name())
		u.file.Close()
	}
	u.file = nil
}

// ProtectAll keeps Clean from deleting anything. It is for a run that could not fetch a deleted item again.
func (s Store) ProtectAll() {
	if disk.IsFolder(s.Dir) {
		s.protect(disk.ByteRange{Length: useLockBytes})
	}
}

// protect takes a shared lock, and waits a moment if Clean is just deleting there.
// Where no lock can be had, as on a file system without locks, the cache is used without one.
func (s Store) protect(bytes disk.ByteRange) {
	file := s.openUseLock()
	if file == nil {
		return
	}
	const longestDeletion = 10 * time.Second
	ctx, cancel := context.WithTimeout(context.Background(), longestDeletion)
	defer cancel()
	for errors.Is(bytes.TryShare(file), disk.ErrLocked) {
		if pause.For(ctx, lockPoll) != nil {
			return
		}
	}
}

// openUseLock returns nil if the store takes no locks, or the file can be neither opened nor made.
func (s Store) openUseLock() *os.File {
	u := s.InUse
	if u == nil {
		return nil
	}
	openFilesMutex.Lock()
	defer openFilesMutex.Unlock()
	if u.file != nil {
		return u.file.File
	}
	path := s.useLockPath()
	if openFiles[path] == nil {
		file, _ := os.Open(path)
		if file == nil && s.Writable() {
			file, _ = create(path, os.O_RDONLY)
		}
		if file == nil {
			return nil
		}
		openFiles[path] = &sharedFile{File: file}
	}
	u.file = openFiles[path]
	u.file.users++
	return u.file.File
}
