package install_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"ext/internal/base/disk"
	"ext/internal/base/sampletest"
	"ext/internal/base/systemtest"
	"ext/internal/catalog"
	"ext/internal/install"
	"ext/internal/resolve"
)

var errCrashed = errors.New("the process is dead")

// strike fails the nth change to the disk, and if it is a crash, every later one too.
type strike struct {
	left  atomic.Int64
	crash bool
}

func strikeAt(n int, crash bool) *strike {
	s := &strike{crash: crash}
	s.left.Store(int64(n))
	return s
}

func (s *strike) struck() bool { return s.left.Load() <= 0 }

func (s *strike) on(system guard) guard {
	return func(op disk.Op, path string) error {
		switch left := s.left.Add(-1); {
		case left <= 0 && s.crash:
			return errCrashed
		case left == 0:
			return syscall.ENOSPC
		}
		return system(op, path)
	}
}

// A fileSystem returns the limits of one kind of disk, for the folder as it is now, and a function that releases them.
type fileSystem func(w *world) (guard, func())

func withExchange(*world) (guard, func()) {
	return func(disk.Op, string) error { return nil }, func() {}
}

func withoutExchange(*world) (guard, func()) {
	return func(op disk.Op, _ string) error {
		if op == disk.OpExchange {
			return errors.ErrUnsupported
		}
		return nil
	}, func() {}
}

// needExchange skips the test where two folders cannot change places in one step.
func (w *world) needExchange() {
	dir := folderInMemory(w.t)
	a, b := filepath.Join(dir, "a"), filepath.Join(dir, "b")
	must(w.t, errors.Join(os.Mkdir(a, 0o777), os.Mkdir(b, 0o777)))
	if err := (disk.Disk{}).Exchange(a, b); err != nil {
		w.t.Skip("folders cannot be exchanged here:", err)
	}
}

// inContainer makes today's folders a lower layer, out of which they cannot be renamed.
func inContainer(w *world) (guard, func()) {
	// They are held open, so that no new folder gets the inode of one.
	lower := map[uint64]*os.File{}
	_ = filepath.WalkDir(w.app, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() {
			folder, err := os.Open(path)
			must(w.t, err)
			info, err := folder.Stat()
			must(w.t, err)
			lower[disk.FileID(info)] = folder
		}
		return nil
	})
	limits := func(op disk.Op, path string) error {
		if info, err := os.Lstat(path); err == nil && (op == disk.OpRename || op == disk.OpExchange) && lower[disk.FileID(info)] != nil {
			return syscall.EXDEV
		}
		return nil
	}
	return limits, func() {
		for _, folder := range lower {
			folder.Close()
		}
	}
}

type scenario struct {
	name    string
	prepare func(w *world)
	command command
}

func upgradable(w *world) {
	w.publish("a 1.0.0 b", "a 2.0.0 b", "a 3.0.0 b c", "b 1.0.0", "b 2.0.0", "c 1.0.0")
	w.run(installing("a@1.0.0", "b@1.0.0"), installing("a@2.0.0"))
	w.write(".ext/data/a/settings", "mine")
}

// edited has the operator's files in the installed version, and others in its backup.
func edited(w *world) {
	upgradable(w)
	w.write("a/lib/common.dll", "an edit")
	w.write("a/licence.key", "an addition")
	w.write(".backup/a/notes", "left by a release that saved nothing")
}

// withAddin has an extension that Mono.Addins loads, so that its status is also in that engine's files.
func withAddin(w *world) {
	w.publish("a 1.0.0")
	w.run(installing("a"))
	w.write("a/a.addin.xml", `<Addin id="A" version="1.0"/>`)
	w.write("ext.addins", "<Addins><Exclude>mine</Exclude></Addins>")
}

// inVerso has an edited extension in the layout of Verso, with a kept file and a version that the host has downloaded.
func inVerso(w *world) {
	w.kind = "verso"
	upgradable(w)
	w.keeping("a/settings")
	w.write("a/2.0.0/net6.0/settings", "kept")
	w.write("a/2.0.0/net6.0/lib/common.dll", "an edit")
	w.write("a/0.8.0/net8.0/a.dll", "downloaded by the host")
}

// parkedInVerso also has a version that the host has downloaded since the extension was parked.
func parkedInVerso(w *world) {
	inVerso(w)
	w.run(disabling(false, "a"))
	w.write("a/0.9.0/net8.0/a.dll", "downloaded while it was parked")
}

// disabledInPlace has an add-in as an earlier ext disabled it, and another extension to install.
func disabledInPlace(w *world) {
	w.publish("a 1.0.0", "b 1.0.0")
	w.run(installing("a"), disabling(false, "a"))
	w.write("a/a.addin.xml", `<Addin id="A" version="1.0"/>`)
	w.write("ext.addins", "<Addins><Exclude>a</Exclude><!-- ext disable --></Addins>")
	w.write(".ext-disabled/A.addin.xml", "<!-- Written by ext to keep the host from loading a disabled add-in. `ext enable` removes it. -->\n<Addin/>")
}

func renamed(w *world) {
	w.publish("x=old 1.0.0", "x=new 2.0.0")
	w.run(installing("x@1.0.0"))
	w.write(".ext/data/old/settings", "mine")
}

func occupied(w *world) {
	w.publish("a 1.0.0")
	w.write("a/notes.txt", "a stranger's")
}

// then runs more commands after a preparation.
func then(prepare func(*world), commands ...command) func(*world) {
	return func(w *world) {
		prepare(w)
		w.run(commands...)
	}
}

func scenarios() []scenario {
	cascade := install.UninstallOptions{Cascade: true}
	return []scenario{
		{"first install", func(w *world) { w.publish("a 1.0.0 b", "b 1.0.0") }, installing("a")},
		{"update", upgradable, updating()},
		{"update that saves and keeps", func(w *world) { edited(w); w.keeping("a/lib/**") }, updating("a")},
		{"rollback that saves", edited, rollingBack()},
		{"repair that keeps", func(w *world) { hosted(w); w.write("a/only-in-2.0.0", "damaged") }, forcing("a")},
		{"uninstall", upgradable, uninstalling(cascade, "b")},
		{"enable", then(upgradable, disabling(true, "b")), enabling("a")},
		{"disable an add-in", withAddin, disabling(false, "a")},
		{"enable an add-in", then(withAddin, disabling(false, "a")), enabling("a")},
		{"install that parks an add-in", disabledInPlace, installing("b")},
		{"enable that rewrites a parked manifest", then(disabledInPlace, installing("b")), enabling("a")},
		{"park", inVerso, disabling(false, "a")},
		{"enable a parked extension", parkedInVerso, enabling("a")},
		{"update a parked extension", parkedInVerso, updating("a")},
		{"repair a parked extension", then(parkedInVerso, uninstalling(cascade, "a"), rollingBack()), forcing("a", "b@2.0.0")},
		{"uninstall a parked extension", parkedInVerso, uninstalling(cascade, "a")},
		{"rollback to a parked extension", then(parkedInVerso, uninstalling(cascade, "a")), rollingBack()},
		{"rollback of an update", then(upgradable, updating(), disabling(false, "a")), rollingBack()},
		{"rollback of an uninstall", then(upgradable, uninstalling(cascade, "b")), rollingBack()},
		{"rollback by name", then(upgradable, updating("a")), rollingBack("a")},
		{"rollback that sets data aside", then(upgradable, uninstalling(cascade, "a"), installing("a@1.0.0")), rollingBack()},
		{"repair", func(w *world) { upgradable(w); w.write("a/lib/common.dll", "damaged") }, forcing("a")},
		{"update that renames", renamed, updating()},
		{"install over unknown files", occupied, forcing("a")},
		{"rollback to unknown files", then(occupied, forcing("a")), rollingBack()},
		{"separate catalog", func(w *world) { w.layout.CatalogDir = filepath.Join(w.app, "catalog"); upgradable(w) }, updating()},
		{"linked extension", func(w *world) {
			systemtest.NeedSymlinks(w.t)
			w.publish("a 2.0.0")
			w.write("../work/manifest.json", `{"Id": "a", "Version": "1.0.0"}`)
			must(w.t, os.MkdirAll(w.layout.Dir, 0o777))
			must(w.t, os.Symlink("../work", filepath.Join(w.layout.Dir, "a")))
		}, updating("a")},
		{"side by side", func(w *world) { w.publish("a 1.0.0 b", "a 2.0.0", "b 1.0.0") },
			func(ctx context.Context, p planner) (*install.Plan, error) {
				solution, err := p.resolver.SolveEach(ctx, resolve.Problem{Requests: requests([]string{"a@1.0.0", "a@2.0.0"})})
				if err != nil {
					return nil, err
				}
				return p.AddToStore(solution, catalog.Store{})
			}},
	}
}

// TestEveryFault fails each change to the disk in turn, as an error and as a crash.
func TestEveryFault(t *testing.T) {
	systems := map[string]fileSystem{"exchange": withExchange, "renames": withoutExchange, "container": inContainer}
	for _, s := range scenarios() {
		for name, system := range systems {
			t.Run(s.name+"/"+name, func(t *testing.T) {
				t.Parallel()
				w := newWorld(t)
				switch name {
				case "exchange":
					w.needExchange()
				case "container":
					systemtest.NeedRenamingOfOpenFiles(t)
				}
				s.prepare(w)
				sweep := sweep{
					world: w, command: s.command, system: system, before: w.files(),
					hostSeesWhole: name == "exchange" && s.name != "side by side", recoverySteps: sampletest.Steps(t),
				}
				w.run(s.command)
				sweep.after = w.files()
				if maps.Equal(sweep.before.visible(), sweep.after.visible()) {
					t.Fatal("the command changes nothing")
				}
				for n := range sampletest.Steps(t) {
					if sweep.failAt(n) {
						sweep.crashAt(n)
						continue
					}
					if n < 10 {
						t.Fatalf("only %d changes to the disk were seen", n)
					}
					return
				}
			})
		}
	}
}

type sweep struct {
	*world
	command       command
	system        fileSystem
	before, after files
	hostSeesWhole bool
	// recoverySteps are the changes at which the recovery from a crash is made to crash too.
	recoverySteps iter.Seq[int]
}

// failAt reports false once the command has fewer than n changes.
func (s sweep) failAt(n int) bool {
	s.restore(s.before)
	limits, release := s.system(s.world)
	defer release()
	fault := strikeAt(n, false)
	err := s.try(fault.on(limits), s.command)
	what := fmt.Sprintf("with change %d failing (%v)", n, err)
	if err != nil {
		if _, namesPath := errors.AsType[*fs.PathError](err); !errors.Is(err, syscall.ENOSPC) || !namesPath {
			s.t.Fatalf("%s, the error does not give the cause and the path", what)
		}
		s.expect(what, s.files(), s.before)
		must(s.t, s.try(limits, s.command))
	}
	s.expect(what+", a host's view", s.files().visible(), s.after.visible())
	s.executor(limits).Recover()
	s.expect(what+", in the end", s.files(), s.after)
	return fault.struck()
}

func (s sweep) crashAt(n int) {
	s.restore(s.before)
	limits, release := s.system(s.world)
	defer release()
	err := s.try(strikeAt(n, true).on(limits), s.command)
	what := fmt.Sprintf("after a crash at change %d", n)
	for m := range s.recoverySteps {
		s.expectWholeExtensions(what)
		again := strikeAt(m, true)
		s.executor(again.on(limits)).Recover()
		if !again.struck() {
			break
		}
	}
	// The command reports success exactly if it got to the commit.
	if err != nil {
		s.expect(what, s.files(), s.before)
		must(s.t, s.try(limits, s.command))
	}
	s.expect(what+", in the end", s.files(), s.after)
}

func (s sweep) expect(what string, got, want files) {
	s.t.Helper()
	if wrong := got.differences(want); len(wrong) > 0 {
		s.t.Fatalf("%s, these are wrong: %s", what, strings.Join(wrong, ", "))
	}
}

func (s sweep) expectWholeExtensions(what string) {
	if !s.hostSeesWhole {
		return
	}
	now := s.files().visible()
	for _, name := range slices.Concat(now.differences(s.before.visible()), now.differences(s.after.visible())) {
		folder := strings.Join(strings.SplitN(name, "/", 3)[:2], "/")
		if seen := now.below(folder); !maps.Equal(seen, s.before.below(folder)) && !maps.Equal(seen, s.after.below(folder)) {
			s.t.Fatalf("%s, %s is torn: %v", what, folder, seen)
		}
	}
}

// TestWriteOrder holds the order that makes a power loss no worse than a kill.
func TestWriteOrder(t *testing.T) {
	w := newWorld(t)
	upgradable(w)
	var mutex sync.Mutex
	var log []string
	must(t, w.try(func(op disk.Op, path string) error {
		mutex.Lock()
		defer mutex.Unlock()
		relative := strings.TrimPrefix(filepath.ToSlash(strings.TrimPrefix(path, w.layout.Dir)), "/")
		if parts := strings.Split(relative, "/"); len(parts) > 2 && parts[1] == "staging" {
			relative = map[bool]string{true: "staging", false: "staged"}[len(parts) == 3]
		}
		log = append(log, string(op)+" "+relative)
		return nil
	}, updating()))

	position := -1
	for _, step := range []string{
		"sync staging", "rename staged", "sync .ext", // the data, and then the journal
		"exchange b", "exchange a", "sync ", // the swaps
		"rename .ext/journal.json", "sync .ext", // the commit
		"rename .backup/a", "remove .ext/committed.json", "sync .ext", "remove .ext/staging",
	} {
		next := slices.Index(log[position+1:], step)
		if next < 0 {
			t.Fatalf("%q does not follow %q in\n%s", step, log[max(position, 0)], strings.Join(log, "\n"))
		}
		position += 1 + next
	}
	flushed := slices.Index(log, "sync staging")
	if slices.Contains(log[flushed:], "write staged") {
		t.Error("staged data is written after it was flushed")
	}
	for _, change := range log[:flushed] {
		if _, path, _ := strings.Cut(change, " "); !strings.HasPrefix(path, ".") && !strings.HasPrefix(path, "stag") {
			t.Errorf("%q comes before everything is staged", change)
		}
	}
}

// TestUndeletableFilesHoldUpNothing is a Windows host that still has the libraries of old versions loaded.
func TestUndeletableFilesHoldUpNothing(t *testing.T) {
	w := newWorld(t)
	upgradable(w)
	held := func(op disk.Op, path string) error {
		if _, err := os.Stat(filepath.Join(path, "lib")); op == disk.OpRemove && (err == nil || filepath.Base(path) == "staging") {
			return fs.ErrPermission
		}
		return nil
	}
	for _, makePlan := range []command{updating(), rollingBack(), updating()} {
		must(t, w.try(held, makePlan))
	}
	if got := fmt.Sprint(w.catalog().Entries, w.files().below("extensions/.ext/staging")); got != "[a 3.0.0 b 2.0.0 c 1.0.0] map[]" {
		t.Errorf("got %s", got)
	}
}

// TestRecoveryOfACopy is a crash followed by a backup and restore, or by the commit of a container's layer.
func TestRecoveryOfACopy(t *testing.T) {
	system := withoutExchange
	if systemtest.RenamesOpenFiles() {
		system = inContainer
	}
	w := newWorld(t)
	upgradable(w)
	before := w.files()
	w.run(updating())
	after := w.files()
	for n := range sampletest.Steps(t) {
		w.restore(before)
		crash := strikeAt(n, true)
		limits, _ := withExchange(w)
		want := after
		if w.try(crash.on(limits), updating()) != nil {
			want = before
		}
		w.restore(w.exactFiles())
		limits, release := system(w)
		w.executor(limits).Recover()
		release()
		if wrong := w.files().differences(want); len(wrong) > 0 {
			t.Fatalf("after a crash at change %d, these are wrong: %v", n, wrong)
		}
		if !crash.struck() {
			return
		}
	}
}
