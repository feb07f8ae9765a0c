// Package cache keeps packages by their hash, their unpacked files, and small entries by a key, in a folder that processes share.
// Nothing is flushed: a package or file is checked each time it is used, and a damaged entry counts as absent.
package cache

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"ext/internal/base/disk"
	"ext/internal/base/textfile"
)

const (
	packagesFolder = "packages"
	entriesFolder  = "metadata"

	// Every file is named by a SHA-256 and one of these suffixes, which is how Clean knows it from the files of others.
	packageSuffix   = ".pkg"
	partialSuffix   = ".part"
	validatorSuffix = ".etag"
	lockSuffix      = ".lock"
	entrySuffix     = ".note"
	temporarySuffix = ".new"
)

// Store is a cache folder, which is made when it is first written to. Without a Dir, it finds nothing and stores nothing.
type Store struct {
	Dir      string
	ReadOnly bool
	// LinkMode, if it is clone or hardlink, has the store keep unpacked packages too.
	LinkMode disk.LinkMode
	// InUse, if set, protects each package and tree that the store hands out from Clean, until it is released.
	InUse *UseLocks
}

// Key hashes its parts into the name of an entry or a partial file. The parts may hold secrets, which the name does not reveal.
func Key(parts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return hex.EncodeToString(sum[:])
}

// Writable reports whether the store is meant to be written to.
func (s Store) Writable() bool { return s.Dir != "" && !s.ReadOnly }

func (s Store) packagePath(key, suffix string) string {
	return filepath.Join(s.Dir, packagesFolder, key+suffix)
}

func (s Store) entryPath(key string) string {
	return filepath.Join(s.Dir, entriesFolder, key+entrySuffix)
}

// Entry returns what was saved under key.
func (s Store) Entry(key string) ([]byte, bool) {
	if s.Dir == "" {
		return nil, false
	}
	data, err := textfile.ReadRecord(s.entryPath(key))
	return data, err == nil
}

// EntryTime returns when the entry under key was saved.
func (s Store) EntryTime(key string) (time.Time, bool) {
	info, err := os.Stat(s.entryPath(key))
	if s.Dir == "" || err != nil {
		return time.Time{}, false
	}
	return info.ModTime(), true
}

// SaveEntry replaces the entry under key in one step.
func (s Store) SaveEntry(key string, data []byte) error {
	if !s.Writable() {
		return nil
	}
	s.openUseLock() // A later run that may not write can lock the file only if it exists.
	return replace(s.entryPath(key), func(target *os.File) error {
		_, err := target.Write(data)
		return err
	})
}

// replace writes a temporary file and renames it, so that other processes never read half a file.
func replace(path string, write func(*os.File) error) error {
	temporary := filepath.Join(filepath.Dir(path), Key(rand.Text())+temporarySuffix)
	file, err := create(temporary, os.O_WRONLY|os.O_EXCL)
	if err != nil {
		return err
	}
	err = errors.Join(write(file), file.Close())
	if err == nil {
		err = disk.Disk{}.Rename(temporary, path)
	}
	if err != nil {
		_ = disk.Disk{}.Remove(temporary) // the first error is the one to report
	}
	return err
}

// diskFor returns the Disk that creates files at path. Under sudo the cache may belong to another account,
// and this Disk then gives the new files to that account.
func diskFor(path string) disk.Disk { return disk.Disk{}.For(filepath.Dir(path)) }

// create opens or creates a file. It makes the file's folder only when that turns out to be missing, which spares a system call.
func create(path string, flags int) (*os.File, error) {
	d := diskFor(path)
	file, err := d.OpenOrCreate(path, flags)
	if !errors.Is(err, fs.ErrNotExist) {
		return file, err
	}
	if err := d.MkdirAll(filepath.Dir(path)); err != nil {
		return nil, err
	}
	return d.OpenOrCreate(path, flags)
}
