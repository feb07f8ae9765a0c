// Package scratch makes temporary files. They go to the system's temporary folder, and where that cannot be written,
// as in a container with a read-only root, to a hidden folder inside the one that the command changes.
//
// Nothing else clears that hidden folder. So each process has a subfolder NAME there and holds the lock NAME.lock,
// by which Sweep tells it from what a killed process has left.
package scratch

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
)

const (
	hiddenFolder = ".ext-tmp"
	lockSuffix   = ".lock"
)

// Space is where one process makes its temporary files. It is safe for concurrent use.
// A nil Space uses only the system's temporary folder.
type Space struct {
	// root is the folder that holds the hidden one.
	root string

	mutex sync.Mutex
	// dir is this process's subfolder. It and the fields below are set on first use.
	dir    string
	unlock func()
	// made lists the folders that were missing up to root, innermost first.
	made []string
}

// New returns a Space that falls back on the folder root. It does no I/O.
func New(root string) *Space { return &Space{root: root} }

// MkdirTemp makes a temporary folder, whose name follows pattern as in os.MkdirTemp. The caller removes it.
func (s *Space) MkdirTemp(pattern string) (string, error) { return create(s, os.MkdirTemp, pattern) }

// CreateTemp makes and opens a temporary file, whose name follows pattern as in os.CreateTemp. The caller removes it.
func (s *Space) CreateTemp(pattern string) (*os.File, error) {
	return create(s, os.CreateTemp, pattern)
}

// create calls makeIn for the system's temporary folder, and if that fails, for this process's subfolder.
func create[T any](s *Space, makeIn func(dir, pattern string) (T, error), pattern string) (T, error) {
	made, systemErr := makeIn("", pattern)
	if systemErr == nil || s == nil {
		return made, systemErr
	}
	dir, err := s.fallback()
	if err != nil {
		return made, failure.Failed.Errorf("cannot make a temporary file in %s (%w) or in %s (%w)", os.TempDir(), disk.Cause(systemErr), s.root, disk.Cause(err)).
			WithHint("make one of them writable, or set TMPDIR to a folder that is")
	}
	return makeIn(dir, pattern)
}

// fallback returns this process's subfolder, which it makes on the first call.
func (s *Space) fallback() (string, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.dir != "" {
		return s.dir, nil
	}
	s.made = disk.MissingFolders(s.root)
	d := disk.Disk{}.For(s.root)
	const mostRetries = 100
	for retries := 0; ; retries++ {
		dir := filepath.Join(s.root, hiddenFolder, rand.Text())
		unlock, err := d.TryLockFile(dir + lockSuffix)
		// Another process may just have swept away the new lock file, or the still empty folder.
		if (errors.Is(err, disk.ErrLocked) || errors.Is(err, fs.ErrNotExist)) && retries < mostRetries {
			continue
		}
		if err != nil {
			return "", err
		}
		if err := d.MkdirAll(dir); err != nil {
			unlock()
			return "", err
		}
		s.dir, s.unlock = dir, unlock
		return dir, nil
	}
}

// Close removes all that the Space has made below its root.
func (s *Space) Close() {
	if s == nil || s.dir == "" {
		return
	}
	s.unlock()
	s.dir = ""
	Sweep(s.root)
	for _, folder := range s.made {
		_ = disk.Disk{}.RemoveOnce(folder) // it stays unless it is empty
	}
}

// Sweep removes the temporary files below root that no running process uses. What it cannot remove is left for the next call.
func Sweep(root string) {
	hidden := filepath.Join(root, hiddenFolder)
	// A link in this place is not ours, and is not followed.
	if info, err := os.Lstat(hidden); err != nil || !info.IsDir() {
		return
	}
	d := disk.Disk{}.For(root)
	entries, _ := os.ReadDir(hidden)
	for _, entry := range entries {
		dir := filepath.Join(hidden, strings.TrimSuffix(entry.Name(), lockSuffix))
		if unlock, err := d.TryLockFile(dir + lockSuffix); err == nil {
			_ = d.RemoveAll(dir)
			unlock()
		}
	}
	_ = d.RemoveOnce(hidden)
}
