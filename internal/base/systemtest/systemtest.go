// Package systemtest tells tests what the system that runs them can do. It finds out by trying, because the system's name does not tell:
// Windows makes symbolic links for some users only, and Wine reports success without making one.
package systemtest

import (
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"ext/internal/base/disk"
)

// HasSymlinks reports whether this user can make symbolic links.
var HasSymlinks = probe(func(file string) bool {
	err := os.Symlink(file, file+".link")
	target, _ := os.Readlink(file + ".link")
	return err == nil && target == file
})

// HasFolderLinks reports whether ext can link to a folder, for which a junction will do on Windows.
var HasFolderLinks = probe(func(file string) bool {
	link := file + ".link"
	return disk.Disk{}.Symlink(filepath.Dir(file), link) == nil && disk.IsFolder(link)
})

// HasModes reports whether a file keeps its Unix permissions.
var HasModes = probe(func(file string) bool {
	const mode fs.FileMode = 0o750
	if os.Chmod(file, mode) != nil {
		return false
	}
	info, err := os.Stat(file)
	return err == nil && info.Mode() == mode
})

// HasCtime reports whether the system records when a file's status last changed.
var HasCtime = probe(func(file string) bool {
	status, err := disk.StatusOf(file)
	return err == nil && status.Changed != 0
})

// RenamesOpenFiles reports whether a file can be renamed while a program has it open.
var RenamesOpenFiles = probe(func(file string) bool {
	open, err := os.Open(file)
	if err != nil {
		return false
	}
	defer open.Close()
	return os.Rename(file, file+".renamed") == nil
})

// probe returns a function that tries something on a new temporary file, and remembers the answer.
func probe(try func(file string) bool) func() bool {
	return sync.OnceValue(func() bool {
		dir, err := os.MkdirTemp("", "ext-probe-")
		if err != nil {
			panic(err)
		}
		defer func() { _ = os.RemoveAll(dir) }()
		file := filepath.Join(dir, "file")
		if err := os.WriteFile(file, nil, 0o666); err != nil {
			panic(err)
		}
		return try(file)
	})
}

// NeedSymlinks skips the test where no symbolic link can be made.
func NeedSymlinks(tb testing.TB) {
	tb.Helper()
	if !HasSymlinks() {
		tb.Skip("symbolic links cannot be made here")
	}
}

// NeedModes skips the test where files have no Unix permissions.
func NeedModes(tb testing.TB) {
	tb.Helper()
	if !HasModes() {
		tb.Skip("files have no Unix permissions here")
	}
}

// NeedRenamingOfOpenFiles skips the test where an open file must stay in its place.
func NeedRenamingOfOpenFiles(tb testing.TB) {
	tb.Helper()
	if !RenamesOpenFiles() {
		tb.Skip("an open file cannot be renamed here")
	}
}

// NeedCtime skips the test where files have no ctime.
func NeedCtime(tb testing.TB) {
	tb.Helper()
	if !HasCtime() {
		tb.Skip("files have no ctime here")
	}
}
