package archive

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/mholt/archives"

	"ext/internal/archive/archivetest"
	"ext/internal/base/disk"
	"ext/internal/base/sampletest"
	"ext/internal/base/systemtest"
	"ext/internal/extension"
)

// stagingIn returns options that stage a tar in a subfolder of dir.
func stagingIn(dir string, d disk.Disk, workers *Workers) Options {
	return Options{
		Reserved: "manifest.json", Preload: func(name string) bool { return baseOf(name) == "manifest.json" },
		Staging: &Staging{
			Disk: d, Workers: workers, NewPath: func() (string, error) { return filepath.Join(dir, "staged"), nil },
			Before: func([]string) error { return nil }, Progress: func(float64) {},
		},
	}
}

// installStaged takes the steps of an install. Between listing and checking it calls choose, which may rename and drop entries.
func installStaged(t *testing.T, path string, options Options, choose func(*Archive)) (root string, err error) {
	t.Helper()
	a, err := New("demo_1.0.0.zip", options)
	must(t, err)
	defer a.Close()
	if err = a.ListFile(t.Context(), path); err == nil {
		choose(a)
		err = a.Check(t.Context())
	}
	if err = a.Err(t.Context(), err); err != nil {
		return "", err
	}
	root = filepath.Join(t.TempDir(), "demo")
	must(t, a.MoveStaged(root))
	files, err := a.Unpack(t.Context(), newTree(t, disk.Disk{NoSync: true}, root), NewWorkers(), nil)
	for _, f := range files {
		if f.Link == "" {
			hashed, err := disk.HashFile(t.Context(), filepath.Join(root, f.Path))
			if err != nil || hashed.Hash != f.SHA256 {
				t.Errorf("%s does not have its hash: %v", f.Path, err)
			}
		}
	}
	return root, err
}

func keepAll(*Archive) {}

// unwrapping strips the folder w, and drops the files that are called x.
func unwrapping(a *Archive) {
	a.Listed = slices.DeleteFunc(a.Listed, func(e *Entry) bool {
		var inside bool
		e.Name, inside = strings.CutPrefix(e.Name, "w/")
		return !inside || baseOf(e.Name) == "x"
	})
}

func TestStagedTarIsReadOnce(t *testing.T) {
	systemtest.NeedSymlinks(t)
	large := strings.Repeat("large", bufferSize)
	data := tarOf(t, file("w/d/a", "a"), file("w/large", large), withMode("w/copy", "w/large", hardLink), file("w/gone/x", "x"),
		file("w/empty", ""), folder("w/folder"), link("w/l", "d"), file("outside", "o"), file("w/manifest.json", "{}"))
	for _, data := range [][]byte{data, compress(t, archives.Gz{}, data), compress(t, archives.Zstd{}, data)} {
		path, dir := save(t, data), t.TempDir()
		root, err := installStaged(t, path, stagingIn(dir, disk.Disk{}, newWorkers(1, bufferSize)), func(a *Archive) {
			must(t, os.Truncate(path, 0))
			unwrapping(a)
		})
		must(t, err)
		archivetest.WantFolder(t, root, listing{"d/a": "a", "large": large, "copy": large, "empty": "", "folder": "/", "l": "-> d"})
		archivetest.WantFolder(t, dir, listing{})
	}
}

func TestStagingChangesNoOutcome(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	name := func() string {
		return pick("w/", "w/", "w/", "./w/", "") + pick("", "", "d/", "d/e/", "a/", "__MACOSX/") + pick("a", "b", "c", "x", "A", "manifest.json")
	}
	installed, rounds := 0, sampletest.Rounds(200)
	for range rounds {
		var members []member
		for range 1 + random.IntN(6) {
			content := pick("", "one", "two", strings.Repeat("long", 50))
			members = append(members, []member{
				file(name(), content), file(name(), content), file(name(), content), withMode(name(), content, 0o755), folder(name()),
				link(name(), pick("a", "d", "../..")),
			}[random.IntN(6)])
		}
		target := name()
		members = append(members, file(target, "one"), withMode(name(), target, hardLink))
		path, dir := save(t, tarOf(t, members...)), t.TempDir()
		choose := []func(*Archive){keepAll, unwrapping}[random.IntN(2)]
		want, wantErr := installStaged(t, path, Options{Reserved: "manifest.json"}, choose)
		got, err := installStaged(t, path, stagingIn(dir, disk.Disk{}, newWorkers(2, 64)), choose)
		if (err == nil) != (wantErr == nil) {
			t.Fatalf("%v: with staging %v, and without %v", members, err, wantErr)
		}
		archivetest.WantFolder(t, dir, listing{})
		if err == nil {
			installed++
			archivetest.WantFolder(t, got, listFolder(t, want))
		}
	}
	if installed < rounds/4 {
		t.Errorf("only %d tars were sound", installed)
	}
}

func TestRefusedTarIsStagedNoFurther(t *testing.T) {
	good := []member{file("a", "a"), file("d/b", "b")}
	sound := compress(t, archives.Gz{}, tarOf(t, append(good, file("c", "c"))...))
	for _, test := range []struct {
		says string
		data []byte
	}{
		{`".." part`, tarOf(t, append(good, file("../refused", "x"), file("refused", "x"))...)},
		{"reserved on Windows", tarOf(t, append(good, file("nul/refused", "x"))...)},
		{"limits.entries", tarOf(t, append(good, folder("e"), folder("f"), file("refused", "x"))...)},
		{"limits.unpacked_size", tarOf(t, append(good, file("refused", strings.Repeat("x", 100)))...)},
		{"lies below", tarOf(t, append(good, file("a/refused", "x"))...)},
		{"truncated", sound[:len(sound)-4]},
	} {
		dir := t.TempDir()
		options := stagingIn(dir, disk.Disk{Guard: func(_ disk.Op, path string) error {
			if filepath.Base(path) == "refused" {
				t.Errorf("%s: %s was written", test.says, path)
			}
			return nil
		}}, NewWorkers())
		options.Limits, options.Target = Limits{Entries: 4, UnpackedSize: 100}, extension.AllPlatforms
		_, err := installStaged(t, save(t, test.data), options, keepAll)
		archivetest.WantRefusal(t, err, test.says)
		archivetest.WantFolder(t, dir, listing{})
	}
}

func TestFailedStagingIsMadeUpFor(t *testing.T) {
	want := listing{"d/a": "a", "large": strings.Repeat("x", 2*bufferSize), "z": "z"}
	path := save(t, tarOf(t, file("d/a", "a"), file("large", want["large"]), file("z", "z")))
	const steps = 9 // two folders, and three files with four writes
	for failing := range int32(steps) {
		var step atomic.Int32
		root, err := installStaged(t, path, stagingIn(t.TempDir(), disk.Disk{Guard: func(disk.Op, string) error {
			if step.Add(1) == failing+1 {
				return syscall.ENOSPC
			}
			return nil
		}}, NewWorkers()), keepAll)
		must(t, err)
		archivetest.WantFolder(t, root, want)
	}
}

func TestStagedFilesAreAnnouncedFirst(t *testing.T) {
	var announced sync.Map
	options := stagingIn(t.TempDir(), disk.Disk{Guard: func(op disk.Op, path string) error {
		if _, found := announced.Load(filepath.Base(path)); op == disk.OpCreate && !found {
			t.Errorf("%s was written unannounced", path)
		}
		return nil
	}}, newWorkers(2, 64))
	options.Staging.Before = func(names []string) error {
		for _, name := range names {
			announced.Store(name, true)
		}
		return nil
	}
	var members []member
	for n := range 20 {
		members = append(members, file(fmt.Sprint(n), strings.Repeat("x", 5*n)))
	}
	_, err := installStaged(t, save(t, tarOf(t, members...)), options, keepAll)
	must(t, err)
	if _, found := announced.Load("19"); !found {
		t.Error("the last file was not staged")
	}
}

func TestListingsAreShared(t *testing.T) {
	data := tarOf(t, file("a", "a"))
	path, options := save(t, compress(t, archives.Gz{}, data)), Options{Listings: &Listings{}}
	for range 2 {
		a, err := openPath(t.Context(), path, "demo.tgz", options)
		must(t, err)
		if a.Lookup("a") == nil {
			t.Errorf("it lists %v", a.FileNames())
		}
		a.Listed[0].Name = "renamed"
		a.Close()
		must(t, os.Truncate(path, 12)) // enough to tell that it is a gzip file
	}
}
