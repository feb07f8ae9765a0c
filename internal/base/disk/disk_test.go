package disk

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestTreeStaysInside(t *testing.T) {
	tree, err := Disk{}.NewTree(filepath.Join(t.TempDir(), "tree"))
	must(t, err)
	defer func() { must(t, tree.Close()) }()
	file, err := tree.Create("a", false)
	must(t, err)
	must(t, file.Close())
	for _, name := range []string{"a", "../b", filepath.Join(t.TempDir(), "c"), ""} {
		if _, err := tree.Create(name, false); err == nil {
			t.Errorf("%q was created", name)
		}
	}
}

func TestFailedReplaceLeavesTheOldFileAlone(t *testing.T) {
	dir, d := t.TempDir(), Disk{}
	path := filepath.Join(dir, "file")
	must(t, d.ReplaceFile(path, []byte("old")))
	err := d.Replace(path, func(w io.Writer) error {
		_, _ = w.Write([]byte("half"))
		return io.ErrUnexpectedEOF
	})
	data, _ := os.ReadFile(path)
	if entries, _ := os.ReadDir(dir); !errors.Is(err, io.ErrUnexpectedEOF) || string(data) != "old" || len(entries) != 1 {
		t.Errorf("got %v, %q and %v", err, data, entries)
	}
}

func needSyncfs(t *testing.T) {
	t.Helper()
	file := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(file, nil, 0o666))
	if errors.Is(syncFileSystem(file), errors.ErrUnsupported) {
		t.Skip("there is only one way to flush here")
	}
}

// Flushing the whole file system would make a small install wait for other programs' data.
func TestFewFilesAreFlushedOneByOne(t *testing.T) {
	needSyncfs(t)
	for _, c := range []struct {
		files     int
		contended bool
		oneByOne  bool
	}{{3, false, true}, {fewFiles, false, false}, {fewFiles, true, true}} {
		dir, flushes := t.TempDir(), 0
		for n := range c.files {
			must(t, os.WriteFile(filepath.Join(dir, fmt.Sprint(n)), nil, 0o666))
		}
		must(t, Disk{Contended: c.contended, Guard: func(Op, string) error { flushes++; return nil }}.Flush(dir))
		if (flushes > c.files) != c.oneByOne {
			t.Errorf("%+v took %d flushes", c, flushes)
		}
	}
}
