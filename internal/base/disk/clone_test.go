package disk_test

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"ext/internal/base/disk"
	"ext/internal/base/systemtest"
)

func TestCloneWithoutHardLinks(t *testing.T) {
	systemtest.NeedSymlinks(t)
	systemtest.NeedModes(t)
	from, to := t.TempDir(), filepath.Join(t.TempDir(), "clone")
	must(t, os.Mkdir(filepath.Join(from, "private"), 0o700))
	must(t, os.WriteFile(filepath.Join(from, "private", "run"), []byte("x"), 0o700))
	must(t, os.Symlink("private/run", filepath.Join(from, "link")))
	d := disk.Disk{Guard: func(op disk.Op, path string) error {
		if op == disk.OpLink && filepath.Base(path) == "run" {
			return errors.ErrUnsupported
		}
		return nil
	}}
	must(t, d.Clone(from, to))
	must(t, d.RemoveAll(from))
	for name, want := range map[string]string{"private": "drwx------", "link": "-rwx------"} {
		if info, err := os.Stat(filepath.Join(to, name)); err != nil || info.Mode().String() != want {
			t.Errorf("%s: %v, %v", name, info, err)
		}
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
