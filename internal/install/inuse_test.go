package install_test

import (
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/install"
)

// withOpenFile returns a guard that behaves as NTFS does while a program has a file open: neither the file nor any folder
// above it can be renamed or removed. Linux allows both, and Wine renames the folder.
func (w *world) withOpenFile(name string) guard {
	open := filepath.Join(w.layout.Dir, filepath.FromSlash(name))
	if !disk.Found(open) {
		w.t.Fatalf("%s does not exist", open)
	}
	return func(op disk.Op, path string) error {
		_, isAffected := disk.Below(path, open)
		switch {
		case op == disk.OpExchange:
			return errors.ErrUnsupported
		case isAffected && (op == disk.OpRename || op == disk.OpRemove):
			return disk.ErrInUse
		}
		return nil
	}
}

// expectInUse checks that a command fails because of that extension, says what to do, and changes nothing.
func (w *world) expectInUse(id string, g guard, makePlan command) {
	w.t.Helper()
	before := w.files()
	err := w.try(g, makePlan)
	if err == nil || failure.KindOf(err) != failure.Busy || install.FailedID(err) != id ||
		!strings.HasPrefix(err.Error(), id+" is in use") || !strings.Contains(failure.HintOf(err), "close the application") {
		w.t.Errorf("got %v with the hint %q, want that %s is in use", err, failure.HintOf(err), id)
	}
	if changed := before.differences(w.files()); len(changed) > 0 {
		w.t.Errorf("the failed command changed %v", changed)
	}
}

func TestExtensionInUseIsNamedAndNothingChanges(t *testing.T) {
	w := newWorld(t)
	w.publish("a 1.0.0", "b 1.0.0", "b 2.0.0")
	w.run(installing("a", "b@1.0.0"), updating())
	w.publish("a 2.0.0", "b 3.0.0")
	host := w.withOpenFile("b/lib/common.dll")
	for _, makePlan := range []command{updating(), forcing("b"), rollingBack("b"), uninstalling(install.UninstallOptions{}, "b")} {
		w.expectInUse("b", host, makePlan)
	}
	w.expectInUse("a", w.withOpenFile("a/manifest.json"), updating())
	must(t, w.try(host, updating("a")))
	w.run(updating())
}

func TestBackupInUseHoldsUpNoOtherCommand(t *testing.T) {
	if !disk.OpenFilesStay {
		t.Skip("needs a system on which an open file keeps its folder in place")
	}
	w := newWorld(t)
	w.publish("a 1.0.0", "b 1.0.0", "b 2.0.0")
	w.run(installing("a", "b@1.0.0"), updating())
	w.publish("a 2.0.0", "b 3.0.0")
	viewer := w.withOpenFile(".backup/b/lib/common.dll")
	w.expectInUse("b", viewer, updating("b"))
	w.expectInUse("b", viewer, cleaningBackups)
	must(t, w.try(viewer, updating("a")))
	w.run(updating(), rollingBack("b"))
	if got := w.catalog().Get("b").Version.String(); got != "2.0.0" {
		t.Errorf("the rollback led to %s", got)
	}
}

func TestFolderInUseIsParkedLater(t *testing.T) {
	w := newWorld(t)
	w.publish("a 1.0.0", "b 1.0.0", "c 1.0.0")
	// Without the kind of host they are disabled in place, as an earlier release left them.
	w.run(installing("a", "b", "c"), disabling(false, "b", "c"))
	w.kind = "nextdesign"
	w.publish("a 2.0.0")
	host := w.withOpenFile("b/lib/common.dll")
	w.expectInUse("b", host, disabling(false, "b"))

	must(t, w.try(host, updating("a")))
	after := w.catalog()
	if after.Get("a").Version.String() != "2.0.0" || after.Get("b").Parked || !after.Get("c").Parked {
		t.Errorf("want a updated, b in place and c parked, got %v", w.files())
	}
	w.run(pinning("a", true))
	if !w.catalog().Get("b").Parked {
		t.Error("the next command did not park b")
	}
}
