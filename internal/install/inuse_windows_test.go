package install_test

import (
	"strings"
	"testing"

	"golang.org/x/sys/windows"

	"ext/internal/base/failure"
)

func TestLockedManifestIsBusyAndNotDamaged(t *testing.T) {
	w := newWorld(t)
	w.publish("a 1.0.0", "b 1.0.0")
	w.run(installing("a", "b"))
	w.publish("a 2.0.0", "b 2.0.0")
	lock, err := windows.CreateFile(windows.StringToUTF16Ptr(w.layout.Installed("b").Manifest()), windows.GENERIC_READ, 0, nil, windows.OPEN_EXISTING, 0, 0)
	must(t, err)
	for _, makePlan := range []command{updating(), disabling(false, "b")} {
		if err := w.try(nil, makePlan); failure.KindOf(err) != failure.Busy || !strings.HasPrefix(err.Error(), "b is in use") {
			t.Errorf("got %v, want that b is in use", err)
		}
	}
	w.run(updating("a"))
	must(t, windows.CloseHandle(lock))
	w.run(updating("b"))
}
