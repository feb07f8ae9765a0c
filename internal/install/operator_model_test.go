package install_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"ext/internal/base/disk"
	"ext/internal/base/sampletest"
)

// operator edits the installed extensions of the model test at random, and remembers all that must survive.
type operator struct {
	*world
	random *rand.Rand
	// written maps each content that the operator wrote, and has not overwritten since, to its path.
	written map[string]string
}

// operatorFiles are below an extension's folder. The package has the first two.
func operatorFiles(version int) []string {
	return []string{fmt.Sprintf("only-in-%d.0.0", version), "lib/common.dll", "licence.key", "notes.tmp", "conf/site/main.conf"}
}

func newOperator(w *world, random *rand.Rand) *operator {
	w.keeping("*/conf/**", "b/lib/common.dll", "c/lib")
	return &operator{world: w, random: random, written: map[string]string{}}
}

func isKept(path string) bool {
	return strings.Contains(path, "/conf/") || path == "b/lib/common.dll" || path == "c/lib/common.dll"
}

// write edits a file in place, which also changes any hard link to it. The content is as long as
// that of lib/common.dll, so that sizes cannot tell the edit.
func (o *operator) write(path string, turn int) string {
	delete(o.written, o.files()["extensions/"+path])
	content := fmt.Sprintf("o%06d", len(o.written)+1000*turn)
	o.world.write(path, content)
	for name := range (files{"extensions/" + path: content}).plain() {
		o.written[content] = strings.TrimPrefix(name, "extensions/")
	}
	return content
}

// editExtension writes to one of an extension's files, wherever they lie.
func (o *operator) editExtension(id string, turn int) {
	installed := o.catalog()
	entry := installed.Get(id)
	names := operatorFiles(int(entry.Version.Major()))
	folder, _ := disk.Below(o.layout.Dir, installed.LoadDir(entry))
	o.write(folder+"/"+names[o.random.IntN(len(names))], turn)
}

// check holds a command to its promises, given the files before it.
func (o *operator) check(before files) error {
	before, after := before.plain(), o.files().plain()
	copies, savedCopies := map[string]int{}, map[string]int{}
	for name, content := range after {
		copies[content]++
		if strings.HasPrefix(name, "extensions/.ext/saved/") {
			savedCopies[content]++
			if len(content) != len("o000000") || content[0] != 'o' {
				return fmt.Errorf("%s was saved, although the operator did not write it", name)
			}
		}
	}
	for content, path := range o.written {
		name := "extensions/" + path
		id, _, _ := strings.Cut(path, "/")
		staysInstalled := before["extensions/"+id+"/manifest.json"] != "" && after["extensions/"+id+"/manifest.json"] != ""
		switch {
		case copies[content] == 0:
			return fmt.Errorf("%s, written to %s, is gone", content, path)
		case savedCopies[content] > 1:
			return fmt.Errorf("%s, written to %s, is saved twice", content, path)
		case isKept(path) && staysInstalled && before[name] == content && after[name] != content:
			return fmt.Errorf("the kept file %s is no longer in use", path)
		}
	}
	return nil
}

// unexplained returns those of an extension's files that differ from its package although the operator did not write them.
func unexplained(all files, id string, names []string) []string {
	return slices.DeleteFunc(names, func(name string) bool {
		return strings.HasPrefix(all["extensions/"+id+"/"+name], "o")
	})
}

// afterEachCrash runs a command from the present files, crashes it at each change to the disk in turn, and calls check before any recovery.
func (w *world) afterEachCrash(makePlan command, check func(n int)) {
	before := w.files()
	for n := range sampletest.Steps(w.t) {
		w.restore(before)
		crash := strikeAt(n, true)
		limits, _ := withExchange(w)
		_ = w.try(crash.on(limits), makePlan) // either outcome will do
		check(n)
		if !crash.struck() {
			return
		}
	}
}

// TestWritesAfterACrashAreSaved is a host or an operator that goes on working in a folder which recovery then puts back.
func TestWritesAfterACrashAreSaved(t *testing.T) {
	for name, command := range map[string]command{"update": updating(), "reinstall": forcing("a")} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t)
			upgradable(w)
			w.afterEachCrash(command, func(n int) {
				w.write("a/late.txt", "written after the crash")
				// A copy has other inode numbers, as an overlay has once it is mounted again.
				w.restore(w.exactFiles())
				w.executor(nil).Recover()
				if found := w.files().where(func(name string) bool { return strings.HasSuffix(name, "/late.txt") }); len(found) != 1 {
					t.Fatalf("after a crash at change %d, the file is in %v", n, found)
				}
			})
		})
	}
}

// TestRecoveryDoesNotGoByInodes crashes a reinstall, whose two folders have the same manifest, and recovers in a copy.
func TestRecoveryDoesNotGoByInodes(t *testing.T) {
	w := newWorld(t)
	edited(w)
	before := w.files()
	w.run(forcing("a"))
	after := w.files()
	for n := range sampletest.Steps(t) {
		w.restore(before)
		crash := strikeAt(n, true)
		limits, _ := withExchange(w)
		want := after
		if w.try(crash.on(limits), forcing("a")) != nil {
			want = before
		}
		w.restore(w.exactFiles())
		w.executor(nil).Recover()
		if wrong := w.files().differences(want); len(wrong) > 0 {
			t.Fatalf("after a crash at change %d, these are wrong: %v", n, wrong)
		}
		if !crash.struck() {
			return
		}
	}
}

// TestWhatTheFirstReleaseWasDeletingIsSaved recovers from a kill of that release, whose journals know nothing of saving.
func TestWhatTheFirstReleaseWasDeletingIsSaved(t *testing.T) {
	w := newWorld(t)
	edited(w)
	w.write(".ext/committed.json", `{"format": 1, "swaps": [], "discard": [".backup/a", ".ext/previous/receipts/a.json"]}`)
	w.write(".ext/staging/dropped-ABCDEFGH/db", "private data")
	w.write(".ext/staging/IJKLMNOP/1/half-unpacked.dll", "a package's")
	w.executor(nil).Recover()
	want := files{
		"extensions/.ext/saved/a/2030-01-02T03-04-05Z/notes":    "left by a release that saved nothing",
		"extensions/.ext/saved/unknown/2030-01-02T03-04-05Z/db": "private data",
	}
	if got := w.files().below("extensions/.ext/saved"); len(got.differences(want)) > 0 || len(w.files().below("extensions/.backup")) > 0 {
		t.Errorf("saved %v", got)
	}
}

// TestAnEditThatHidesItselfIsSaved keeps the file's size and sets its mtime back, as some tools do.
func TestAnEditThatHidesItselfIsSaved(t *testing.T) {
	w := newWorld(t)
	upgradable(w)
	path := filepath.Join(w.layout.Dir, "a/lib/common.dll")
	before, err := os.Stat(path)
	must(t, err)
	w.write("a/lib/common.dll", "A 2.0.0")
	must(t, os.Chtimes(path, before.ModTime(), before.ModTime()))
	w.run(forcing("a"))
	if got := w.files()["extensions/.ext/saved/a/2030-01-02T03-04-05Z/lib/common.dll"]; got != "A 2.0.0" {
		t.Errorf("saved %q", got)
	}
}
