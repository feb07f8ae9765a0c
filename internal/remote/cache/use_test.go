package cache

import (
	"os"
	"os/exec"
	"testing"
)

// A command asks about withdrawals through a second client, which ends before the first one does.
func TestReleasingOneUserKeepsThePackagesOfAnother(t *testing.T) {
	const cleanVariable = "CACHE_TO_CLEAN"
	if dir := os.Getenv(cleanVariable); dir != "" {
		_, err := Store{Dir: dir}.Clean(0)
		must(t, err)
		return
	}
	dir := t.TempDir()
	// The locks of a process do not stop that process itself.
	cleanInAnotherProcess := func() {
		cleaner := exec.Command(os.Args[0], "-test.run", t.Name())
		cleaner.Env = append(os.Environ(), cleanVariable+"="+dir)
		must(t, cleaner.Run())
	}
	first, second := Store{Dir: dir, InUse: &UseLocks{}}, Store{Dir: dir, InUse: &UseLocks{}}
	partial := begin(t, first, "a", "a package")
	file, err := partial.Commit(t.Context())
	partial.Close()
	must(t, err)
	if _, isWhole := second.Package(t.Context(), file.Hash); !isWhole {
		t.Fatal("the second user does not find the package")
	}

	second.InUse.Release()
	cleanInAnotherProcess()
	if !first.HasPackage(file.Hash) {
		t.Error("a package in use was deleted")
	}
	first.InUse.Release()
	cleanInAnotherProcess()
	if first.HasPackage(file.Hash) {
		t.Error("a released package was kept")
	}
}
