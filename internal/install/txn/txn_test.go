package txn_test

import (
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"ext/internal/base/disk"
	"ext/internal/base/sampletest"
	"ext/internal/install/txn"
)

// contents maps the path of each file below a root to what it holds.
type contents map[string]string

func oldContents() contents {
	return contents{"a/file": "old a", "gone/file": "gone", "state": "old state", "backup/a/file": "older a", "junk/file": "junk"}
}

func newContents() contents {
	return contents{"a/file": "new a", "deep/b/file": "new b", "state": "new state", "backup/a/file": "old a"}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func folderWith(t *testing.T, files contents) txn.Folder {
	root := t.TempDir()
	for name, text := range files {
		path := filepath.Join(root, name)
		check(t, os.MkdirAll(filepath.Dir(path), 0o777))
		check(t, os.WriteFile(path, []byte(text), 0o666))
	}
	return txn.Folder{Root: root, Own: filepath.Join(root, ".own"), Disk: disk.Disk{NoSync: true}}
}

func read(t *testing.T, root string) contents {
	found := contents{}
	check(t, fs.WalkDir(os.DirFS(root), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || name == ".own/lock" {
			return err
		}
		data, err := os.ReadFile(filepath.Join(root, name))
		found[name] = string(data)
		return err
	}))
	return found
}

// change turns oldContents into newContents, with one step of every kind.
func change(t *testing.T, folder txn.Folder, verify func() error) error {
	tx, err := folder.Begin(t.Context(), txn.Wait{})
	if err != nil {
		return err
	}
	defer func() { _ = tx.Close() }()
	at := func(name string) string { return filepath.Join(folder.Root, filepath.FromSlash(name)) }
	stageFolder := func(text string) string {
		path, stageErr := tx.StagingPath()
		err = errors.Join(err, stageErr, folder.Disk.MkdirAll(path), folder.Disk.WriteFile(filepath.Join(path, "file"), []byte(text)))
		return path
	}
	state, err := tx.StageFile([]byte("new state"))
	batch := txn.Batch{Discard: []string{at("junk")}, Steps: []txn.Step{
		{Path: at("a"), Staged: stageFolder("new a"), Backup: at("backup/a")},
		{Path: at("deep/b"), Staged: stageFolder("new b")},
		{Path: at("gone")},
		{Path: at("state"), Staged: state, File: true},
	}}
	if err != nil {
		return err
	}
	_, err = tx.Apply(t.Context(), batch, verify)
	return err
}

func passes() error { return nil }

func TestACrashLeavesAllOrNothing(t *testing.T) {
	for crashAt := range sampletest.Steps(t) {
		folder := folderWith(t, oldContents())
		crashing, changes := folder, 0
		crashing.Disk.Guard = func(disk.Op, string) error {
			changes++
			if changes >= crashAt {
				return errors.New("the process is dead")
			}
			return nil
		}
		want := newContents()
		if change(t, crashing, passes) != nil {
			want = oldContents()
		}
		check(t, folder.Recover())
		if got := read(t, folder.Root); !maps.Equal(got, want) {
			t.Fatalf("after a crash at change %d: got %v, want %v", crashAt, got, want)
		}
		if changes < crashAt {
			return
		}
	}
}

func TestAFailedCheckUndoes(t *testing.T) {
	folder, vetoed := folderWith(t, oldContents()), errors.New("vetoed")
	err := change(t, folder, func() error {
		if seen := read(t, folder.Root); seen["a/file"] != "new a" || seen["state"] != "new state" || seen["gone/file"] != "" {
			t.Errorf("the check saw %v", seen)
		}
		return vetoed
	})
	if got := read(t, folder.Root); !errors.Is(err, vetoed) || !maps.Equal(got, oldContents()) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestNothingIsDeletedUnseen(t *testing.T) {
	folder := folderWith(t, oldContents())
	folder.BeforeDelete = func(txn.Deletion) error { return errors.New("no room to save") }
	check(t, change(t, folder, passes))

	var seen []string
	folder.BeforeDelete = func(deletion txn.Deletion) error {
		for _, item := range deletion.Deleted {
			seen = append(seen, read(t, item.Now)["file"])
		}
		return nil
	}
	check(t, folder.Recover())
	slices.Sort(seen)
	if got := read(t, folder.Root); !slices.Equal(seen, []string{"gone", "junk", "older a"}) || !maps.Equal(got, newContents()) {
		t.Errorf("BeforeDelete saw %q, and the folder has %v", seen, got)
	}
}

func TestAJournalThatCannotBeReadStopsEverything(t *testing.T) {
	for journal, want := range map[string]string{`{"format": 2}`: "newer ext", `{"form`: "damaged"} {
		files := contents{".own/journal.json": journal, ".own/staging/x/1/file": "needed"}
		folder := folderWith(t, files)
		err := change(t, folder, passes)
		if err == nil || !strings.Contains(err.Error(), want) || !maps.Equal(read(t, folder.Root), files) {
			t.Errorf("%s: got %v", journal, err)
		}
	}
}
