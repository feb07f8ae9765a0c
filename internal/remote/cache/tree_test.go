package cache

import (
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"ext/internal/archive"
	"ext/internal/archive/archivetest"
	"ext/internal/base/disk"
	"ext/internal/base/sampletest"
	"ext/internal/base/systemtest"
)

var must = archivetest.Must

// linkFixture is one package, and a cache that its installs share.
type linkFixture struct {
	store   Store
	path    string
	content archivetest.Listing
	// beforeLink, if set, is called just before a file is linked or cloned into an install.
	beforeLink func(name string)
}

func newLinkFixture(t *testing.T, mode disk.LinkMode, pack func(testing.TB, ...archivetest.Member) []byte) *linkFixture {
	f := &linkFixture{store: Store{Dir: t.TempDir(), LinkMode: mode}, content: archivetest.Listing{}}
	var members []archivetest.Member
	for i := range 40 {
		name := fmt.Sprintf("d%d/f%d", i%3, i)
		f.content[name] = fmt.Sprintf("content %02d", i)
		members = append(members, archivetest.File(name, f.content[name]))
	}
	f.path = archivetest.Save(t, pack(t, members...))
	return f
}

// install unpacks the package into a new folder, checks every file, and returns the folder and how many files were written, not linked.
func (f *linkFixture) install(t *testing.T) (root string, written int64) {
	opened, err := archive.New("package", archive.Options{})
	must(t, err)
	defer opened.Close()
	must(t, opened.ListFile(t.Context(), f.path))
	must(t, opened.Check(t.Context()))
	var created atomic.Int64
	counting := disk.Disk{Guard: func(op disk.Op, path string) error {
		if op == disk.OpCreate {
			created.Add(1)
		}
		if op == disk.OpLink && f.beforeLink != nil {
			f.beforeLink(filepath.Base(path))
		}
		return nil
	}}
	root = filepath.Join(t.TempDir(), "installed")
	target, err := counting.NewTree(root)
	must(t, err)
	tree := f.store.Trees(t.Logf).For(Key("package"), target, func(string) bool { return false })
	files, err := opened.UnpackReusing(t.Context(), target, archive.NewWorkers(), nil, tree)
	must(t, errors.Join(err, target.Close()))
	if len(files) != len(f.content) {
		t.Errorf("%d files were recorded, want %d", len(files), len(f.content))
	}
	for _, file := range files {
		// This waits, as Windows refuses to open a file while another of its hard links is being deleted.
		data, err := disk.ReadInto(nil, filepath.Join(root, file.Path), 1<<10)
		if want := f.content[file.Path]; err != nil || string(data) != want || file.SHA256 != Key(want) {
			t.Errorf("%s is %q with hash %s (%v), want %q", file.Path, data, file.SHA256, err, want)
		}
	}
	return root, created.Load()
}

func (f *linkFixture) cached(t *testing.T, pattern string) string {
	paths, err := filepath.Glob(filepath.Join(f.store.Dir, treesFolder, pattern))
	if err != nil || len(paths) != 1 {
		t.Fatalf("%s matches %v (%v)", pattern, paths, err)
	}
	return paths[0]
}

// overwrite changes a file in place and keeps its size.
func overwrite(path string) error {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	_, err = file.WriteString("X")
	return errors.Join(err, file.Close())
}

func TestOnlyChangedFilesAreUnpackedAgain(t *testing.T) {
	for name, pack := range map[string]func(testing.TB, ...archivetest.Member) []byte{"zip": archivetest.ZipOf, "tar": archivetest.TarOf} {
		t.Run(name, func(t *testing.T) {
			f := newLinkFixture(t, disk.LinkHard, pack)
			expect := func(want int64) string {
				t.Helper()
				root, written := f.install(t)
				if written != want {
					t.Errorf("%d files were unpacked, want %d", written, want)
				}
				return root
			}
			expect(40)
			root := expect(0)
			must(t, overwrite(filepath.Join(root, "d0/f0")))
			must(t, os.Remove(f.cached(t, "*.tree/d1/f1")))
			// A file that was only touched is hashed, and then linked.
			must(t, os.Chtimes(filepath.Join(root, "d2/f2"), time.Now(), time.Now().Add(-time.Hour)))
			expect(2)
			expect(0)
		})
	}
}

func TestAnEditThatRestoresTheTimeIsFound(t *testing.T) {
	f := newLinkFixture(t, disk.LinkHard, archivetest.ZipOf)
	root, _ := f.install(t)
	path := filepath.Join(root, "d0/f0")
	before, err := disk.StatusOf(path)
	must(t, err)
	systemtest.NeedCtime(t)
	index, err := disk.StatusOf(f.cached(t, "*.index"))
	must(t, err)
	// The edit is repeated until the file system's clock has moved on, as it has by the time that a person makes one.
	for now := before; now.Changed <= index.Modified || now == before; {
		must(t, overwrite(path))
		must(t, os.Chtimes(path, time.Time{}, time.Unix(0, before.Modified)))
		now, err = disk.StatusOf(path)
		must(t, err)
	}
	f.install(t)
}

func TestWhenAFileIsInDoubt(t *testing.T) {
	known := &treeRecord{modified: 10, links: 2}
	index := treeIndex{written: 20, sinceBoot: true}
	for _, c := range []struct {
		name   string
		index  treeIndex
		now    disk.Status
		proven bool
	}{
		{"untouched", index, disk.Status{Modified: 10, Changed: 15, Links: 2}, true},
		{"an install was deleted", index, disk.Status{Modified: 10, Changed: 30, Links: 1}, true},
		{"edited", index, disk.Status{Modified: 30, Changed: 30, Links: 1}, false},
		{"edited with the time set back", index, disk.Status{Modified: 10, Changed: 30, Links: 2}, false},
		{"written in the index's own tick", treeIndex{written: 10, sinceBoot: true}, disk.Status{Modified: 10, Changed: 10, Links: 2}, false},
		{"after a restart", treeIndex{written: 20}, disk.Status{Modified: 10, Changed: 15, Links: 2}, false},
	} {
		if got := c.index.provesUnchanged(known, c.now); got != c.proven {
			t.Errorf("%s: proven is %t", c.name, got)
		}
	}
}

// Whatever happens to the cache and to earlier installs, each new install has the package's bytes.
func TestNoDamageToTheCacheIsInstalled(t *testing.T) {
	for _, mode := range []disk.LinkMode{disk.LinkHard, disk.LinkClone} {
		random := rand.New(rand.NewPCG(1, 2))
		f := newLinkFixture(t, mode, archivetest.ZipOf)
		for range sampletest.Rounds(40) {
			f.install(t)
			i := random.IntN(40)
			file := filepath.Join(f.cached(t, "*.tree"), fmt.Sprintf("d%d/f%d", i%3, i))
			index := f.cached(t, "*.index")
			damages := []func() error{
				func() error { return overwrite(file) },
				func() error { return os.Truncate(file, 3) },
				func() error { return os.RemoveAll(filepath.Dir(file)) },
				func() error { return errors.Join(os.Remove(file), os.Symlink(f.path, file)) },
				func() error {
					return errors.Join(os.Remove(file), os.MkdirAll(filepath.Join(file, "in the way"), 0o777))
				},
				func() error { return errors.Join(overwrite(file), os.Truncate(index, random.Int64N(4000))) },
				func() error { return errors.Join(overwrite(file), os.Remove(index)) },
			}
			if err := damages[random.IntN(len(damages))](); err != nil && !errors.Is(err, fs.ErrPermission) {
				t.Fatal(err)
			}
		}
		f.install(t)
	}
}

func TestInstallsAndCleaningAtTheSameTime(t *testing.T) {
	f := newLinkFixture(t, disk.LinkHard, archivetest.ZipOf)
	var group sync.WaitGroup
	for range 4 {
		group.Go(func() {
			for range 1 + sampletest.Rounds(9) {
				f.install(t)
				_, _ = f.store.Clean(0) // it may find a folder that is being filled again
			}
		})
	}
	group.Wait()
}

func TestALinkingStoreStillFindsADamagedPackage(t *testing.T) {
	store := Store{Dir: t.TempDir(), LinkMode: disk.LinkHard}
	partial := begin(t, store, "download", "12345")
	file, err := partial.Commit(t.Context())
	partial.Close()
	must(t, err)
	if _, whole := store.Package(t.Context(), file.Hash); !whole {
		t.Fatal("a new package is not whole")
	}
	before, err := disk.StatusOf(file.Path)
	must(t, err)
	for now := before; now == before; {
		must(t, overwrite(file.Path))
		now, err = disk.StatusOf(file.Path)
		must(t, err)
	}
	must(t, os.Chtimes(file.Path, time.Time{}, time.Unix(0, before.Modified)))
	if _, whole := store.Package(t.Context(), file.Hash); whole {
		t.Error("a damaged package counts as whole")
	}
}

// Another process can start to replace a cached file after this one has checked it.
func TestHalfWrittenFileIsNotCopied(t *testing.T) {
	f := newLinkFixture(t, disk.LinkClone, archivetest.ZipOf)
	f.install(t)
	tree := f.cached(t, "*.tree")
	f.beforeLink = func(name string) {
		paths, _ := filepath.Glob(filepath.Join(tree, "*", name))
		if len(paths) != 1 || os.Truncate(paths[0], 3) != nil {
			t.Errorf("cannot cut %s short in %v", name, paths)
		}
	}
	f.install(t)
}
