package install_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"ext/internal/base/disk"
	"ext/internal/install"
)

const mark = "written by the operator"

// singleFileCase is a command that replaces, adds or removes a file on its own, without its folder.
type singleFileCase struct {
	prepare func(*world)
	command command
	path    string
}

func singleFileCases() map[string]singleFileCase {
	separate := func(w *world) { w.layout.CatalogDir = filepath.Join(w.app, "catalog"); upgradable(w) }
	removing := uninstalling(install.UninstallOptions{}, "a")
	return map[string]singleFileCase{
		"manifest":       {upgradable, disabling(false, "a"), "a/manifest.json"},
		"state":          {upgradable, disabling(false, "a"), ".ext/state.json"},
		"record":         {separate, forcing("a"), "../catalog/a/manifest.json"},
		"removed record": {separate, removing, "../catalog/a/manifest.json"},
		"removed stub":   {disabledInPlace, enabling("a"), ".ext-disabled/A.addin.xml"},
		"exclusions":     {withAddin, disabling(false, "a"), "ext.addins"},
		"removed folder": {upgradable, removing, "a/log"},
		"moved folder":   {withAddin, disabling(false, "a"), "a/log"},
		"saved file":     {edited, updating("a"), ".ext/saved/a/2030-01-02T03-04-05Z/licence.key"},
	}
}

// edit adds the mark to a file as an editor does, by renaming a new file over it. JSON stays valid.
func (w *world) edit(path string) {
	old, _ := os.ReadFile(filepath.Join(w.layout.Dir, path)) // it may be absent
	content := string(old) + mark
	if rest, isJSON := strings.CutPrefix(string(old), "{"); isJSON {
		content = `{"note": "` + mark + `",` + rest
	}
	w.write(path+"~", content)
	must(w.t, os.Rename(filepath.Join(w.layout.Dir, path+"~"), filepath.Join(w.layout.Dir, path)))
}

func (w *world) hasMark() bool {
	all := w.files()
	return len(all.where(func(name string) bool { return strings.Contains(all[name], mark) })) > 0
}

// dropDigests turns a journal into one of the earlier releases, which recorded no digests of single files.
func (w *world) dropDigests() {
	digests := regexp.MustCompile(`,"(seen|written)":"\w+"`)
	for _, name := range []string{".ext/journal.json", ".ext/committed.json"} {
		if data, err := os.ReadFile(filepath.Join(w.layout.Dir, name)); err == nil {
			w.write(name, digests.ReplaceAllString(string(data), ""))
		}
	}
}

func TestEditsAfterACrashSurviveRecovery(t *testing.T) {
	for name, test := range singleFileCases() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t)
			test.prepare(w)
			w.afterEachCrash(test.command, func(n int) {
				w.edit(test.path)
				if n%2 == 0 && name != "state" {
					w.dropDigests()
				}
				w.executor(nil).Recover()
				if !w.hasMark() || len(w.files().below("extensions/.ext/journal.json")) > 0 {
					t.Fatalf("after a crash at change %d, the edit is lost or recovery is stuck", n)
				}
			})
		})
	}
}

// TestEditsDuringACommandSurvive edits the file after the command has read it, and before the first swap.
func TestEditsDuringACommandSurvive(t *testing.T) {
	for name, test := range singleFileCases() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t)
			test.prepare(w)
			edited := false
			_ = w.try(func(op disk.Op, path string) error { // the command may refuse to go on
				if op == disk.OpSync && path == w.layout.Dir && !edited {
					edited = true
					w.edit(test.path)
				}
				return nil
			}, test.command)
			if !edited || !w.hasMark() {
				t.Error("the edit is lost")
			}
		})
	}
}

func TestAJournalWithoutDigestsSavesNoUneditedManifest(t *testing.T) {
	w := newWorld(t)
	upgradable(w)
	w.afterEachCrash(disabling(false, "a"), func(n int) {
		w.dropDigests()
		w.executor(nil).Recover()
		if saved := w.files().below("extensions/.ext/saved"); len(saved) > 0 {
			t.Fatalf("after a crash at change %d, saved %v", n, saved)
		}
	})
}
