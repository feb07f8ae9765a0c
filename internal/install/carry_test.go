package install_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"

	"ext/internal/base/disk"
	"ext/internal/base/sampletest"
	"ext/internal/base/systemtest"
	"ext/internal/install/hook"
)

// hosted has a host's files in a kept folder, and keeps one of the package's files too.
func hosted(w *world) {
	upgradable(w)
	w.keeping("a/data", "a/lib/common.dll")
	for _, name := range []string{"log", "open", "replaced", "old/deleted"} {
		w.write("a/data/"+name, "first\n")
	}
}

func (w *world) openToAppend(path string) *os.File {
	file, err := os.OpenFile(filepath.Join(w.layout.Dir, path), os.O_WRONLY|os.O_APPEND, 0)
	must(w.t, err)
	return file
}

// openLog returns a file that a host keeps open during a command. Where that would make the command fail, the host opens it for each write.
func (w *world) openLog(path string) io.WriteCloser {
	if systemtest.RenamesOpenFiles() {
		return w.openToAppend(path)
	}
	return reopeningLog{w, path}
}

type reopeningLog struct {
	*world
	path string
}

func (l reopeningLog) Write(data []byte) (int, error) {
	file := l.openToAppend(l.path)
	n, err := file.Write(data)
	return n, errors.Join(err, file.Close())
}

func (reopeningLog) Close() error { return nil }

func appendLine(t *testing.T, file io.Writer, line string) {
	_, err := fmt.Fprintln(file, line)
	must(t, err)
}

// TestAHostWritesAtEveryMoment has the host change its kept files in every way, before each change to the disk in turn.
func TestAHostWritesAtEveryMoment(t *testing.T) {
	commands := map[string]command{"update": updating("a"), "reinstall": forcing("a"), "rollback": rollingBack("a")}
	for name, command := range commands {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t)
			hosted(w)
			before := w.files()
			for n := range sampletest.Steps(t) {
				w.restore(before)
				open := w.openLog("a/data/open")
				var mutex sync.Mutex
				changes := 0
				must(t, w.try(func(disk.Op, string) error {
					mutex.Lock()
					defer mutex.Unlock()
					// Where folders cannot be exchanged, there is a moment without one, in which the host can open nothing.
					if !disk.IsFolder(filepath.Join(w.layout.Dir, "a")) {
						return nil
					}
					if changes++; changes != n {
						return nil
					}
					log := w.openToAppend("a/data/log")
					appendLine(t, log, "second")
					appendLine(t, open, "second")
					w.edit("a/data/replaced")
					w.write("a/lib/common.dll", "edited")
					w.write("a/data/new/created", "created")
					return errors.Join(log.Close(), os.RemoveAll(filepath.Join(w.layout.Dir, "a/data/old")))
				}, command))
				appendLine(t, open, "third")
				must(t, open.Close())
				if changes < n {
					return
				}
				want := files{
					"extensions/a/data/log": "first\nsecond\n", "extensions/a/data/open": "first\nsecond\nthird\n",
					"extensions/a/data/replaced": "first\n" + mark, "extensions/a/data/new/created": "created",
				}
				got := w.files()
				if wrong := got.below("extensions/a/data").differences(want); len(wrong) > 0 || got["extensions/a/lib/common.dll"] != "edited" {
					t.Fatalf("with writes before change %d, the live folder has %q", n, got.below("extensions/a"))
				}
				if saved := got.below("extensions/.ext/saved"); len(saved) > 0 {
					t.Fatalf("with writes before change %d, saved %q", n, saved)
				}
				if strings.Contains(got["extensions/.backup/a/data/open"], "third") {
					t.Fatalf("with writes before change %d, the backup shares a file with the live folder", n)
				}
			}
		})
	}
}

// TestAnOpenFileOfThePackageStaysInUse is a host that has opened a kept file, but not yet written to it.
func TestAnOpenFileOfThePackageStaysInUse(t *testing.T) {
	systemtest.NeedRenamingOfOpenFiles(t)
	w := newWorld(t)
	hosted(w)
	open := w.openToAppend("a/lib/common.dll")
	defer open.Close()
	w.run(forcing("a"))
	appendLine(t, open, " and more")
	if got := w.files()["extensions/a/lib/common.dll"]; got != "a 2.0.0 and more\n" {
		t.Errorf("got %q", got)
	}
}

// TestWritesOnBothSidesOfTheSwap has the host create a file in the last moment before the swap, and again in the first after it.
func TestWritesOnBothSidesOfTheSwap(t *testing.T) {
	w := newWorld(t)
	w.needExchange()
	hosted(w)
	stage := 0
	must(t, w.try(func(op disk.Op, _ string) error {
		switch {
		case op == disk.OpExchange && stage == 0:
			w.write("a/data/late", "earlier")
			w.write("a/data/early", "its carrying is the first change after the swap")
			stage++
		case stage == 1:
			w.write("a/data/late", "later")
			stage++
		}
		return nil
	}, forcing("a")))
	if got := w.files(); got["extensions/a/data/late"] != "later" || got["extensions/.ext/saved/a/2030-01-02T03-04-05Z/data/late"] != "earlier" {
		t.Errorf("got %q", got)
	}
}

// failingHook does some work after an install, and fails.
type failingHook func()

func (work failingHook) Run(_ context.Context, facts hook.Facts) error {
	if facts.Event != "after_install" {
		return nil
	}
	work()
	return errors.New("the new version does not start")
}

// TestAnUndoLeavesOpenFilesInUse also holds that a hook's edit of a kept file is undone, and saved.
func TestAnUndoLeavesOpenFilesInUse(t *testing.T) {
	systemtest.NeedRenamingOfOpenFiles(t)
	w := newWorld(t)
	hosted(w)
	idle, busy := w.openToAppend("a/data/log"), w.openToAppend("a/data/open")
	defer idle.Close()
	defer busy.Close()
	executor := w.executor(nil)
	executor.Hooks = failingHook(func() {
		w.write("a/data/replaced", "migrated")
		appendLine(t, busy, "second")
	})
	if w.apply(executor, updating("a")) == nil {
		t.Fatal("the update succeeded although its hook failed")
	}
	appendLine(t, idle, "second")
	appendLine(t, busy, "third")

	got := w.files()
	if got["extensions/a/data/log"] != "first\nsecond\n" || got["extensions/a/data/replaced"] != "first\n" {
		t.Errorf("got %q", got.below("extensions/a/data"))
	}
	if open := got["extensions/a/data/open"]; runtime.GOOS == "linux" && open != "first\nsecond\nthird\n" {
		t.Errorf("the file that the host has open holds %q", open)
	}
	if saved := fmt.Sprint(got.below("extensions/.ext/saved")); !strings.Contains(saved, "data/replaced:migrated") {
		t.Errorf("saved %s", saved)
	}
}

// TestAHostWritesWhileItsExtensionIsParked has the host change its kept files after their folder was cloned.
func TestAHostWritesWhileItsExtensionIsParked(t *testing.T) {
	systemtest.NeedRenamingOfOpenFiles(t)
	w := newWorld(t)
	w.kind = "nextdesign"
	hosted(w)
	open := w.openToAppend("a/lib/common.dll")
	defer open.Close()
	written := false
	must(t, w.try(func(op disk.Op, path string) error {
		if op != disk.OpSync || path != w.layout.Dir || written {
			return nil
		}
		written = true
		w.edit("a/data/replaced")
		w.write("a/data/created", "created")
		return os.RemoveAll(filepath.Join(w.layout.Dir, "a/data/old"))
	}, disabling(false, "a")))
	appendLine(t, open, " and more")
	w.run(enabling("a"))
	got := w.files()
	want := files{"extensions/a/data/log": "first\n", "extensions/a/data/open": "first\n", "extensions/a/data/replaced": "first\n" + mark, "extensions/a/data/created": "created"}
	if wrong := got.below("extensions/a/data").differences(want); len(wrong) > 0 || got["extensions/a/lib/common.dll"] != "a 2.0.0 and more\n" || len(got.below("extensions/.ext/saved")) > 0 {
		t.Errorf("got %q", got)
	}
}
