package cache

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

func begin(t *testing.T, store Store, key, content string) *Partial {
	t.Helper()
	partial, err := store.Begin(t.Context(), Key(key), 0)
	if err == nil {
		_, err = partial.Write([]byte(content))
	}
	if err != nil {
		t.Fatal(err)
	}
	return partial
}

func files(store Store) int {
	paths, _ := filepath.Glob(filepath.Join(store.Dir, "*", "*"))
	return len(paths)
}

func TestStuckRivalIsPassed(t *testing.T) {
	store := Store{Dir: t.TempDir()}
	stuck := begin(t, store, "a", "half")
	second := begin(t, store, "a", "the whole")
	file, err := second.Commit(t.Context())
	second.Close()
	if _, ok := store.Package(t.Context(), file.Hash); err != nil || !ok || file.Size != int64(len("the whole")) {
		t.Fatalf("%+v, %v", file, err)
	}
	begin(t, store, "a", "given up").Close()

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := store.Begin(ctx, Key("a"), time.Hour); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled wait gave %v", err)
	}

	stuck.Close()
	if files(store) != 2 {
		t.Errorf("%d files, want the package and the first partial", files(store))
	}
	resumed := begin(t, store, "a", "")
	defer resumed.Close()
	if resumed.Size() != int64(len("half")) {
		t.Errorf("resumed at %d", resumed.Size())
	}
}

func TestLockExcludesThoughItsFileIsDeleted(t *testing.T) {
	store := Store{Dir: t.TempDir()}
	var holders atomic.Int32
	var group sync.WaitGroup
	for range 8 {
		group.Go(func() {
			for range 300 {
				if release, err := store.tryLock(Key("a")); err == nil {
					if holders.Add(1) > 1 {
						t.Error("two hold the lock")
					}
					time.Sleep(10 * time.Microsecond)
					holders.Add(-1)
					release()
				}
			}
		})
	}
	group.Wait()
}

func TestCleanTakesOnlyItsOwn(t *testing.T) {
	store := Store{Dir: t.TempDir()}
	done := begin(t, store, "done", "12345")
	_, commitErr := done.Commit(t.Context())
	done.Close()
	begin(t, store, "left", "123").Close()
	running := begin(t, store, "running", "1")
	defer running.Close()
	errs := []error{commitErr, store.SaveEntry(Key("note"), []byte("12"))}
	unlisted := []string{"notes.txt", "packages/mine.pkg", "packages/" + Key("x") + ".zip", "metadata/" + Key("x")}
	for _, name := range unlisted {
		errs = append(errs, os.WriteFile(filepath.Join(store.Dir, name), nil, 0o666))
	}

	deleted, err := store.Clean(0)
	if deleted != (Cleaned{Usage: Usage{Files: 3, Bytes: 10}, InUse: Usage{Files: 1, Bytes: 1}}) {
		t.Errorf("cleaned %+v", deleted)
	}
	_, commitErr = running.Commit(t.Context())
	errs = append(errs, err, commitErr)
	for _, name := range unlisted {
		_, err := os.Stat(filepath.Join(store.Dir, name))
		errs = append(errs, err)
	}
	_, err = Store{Dir: filepath.Join(store.Dir, "absent")}.Clean(0)
	if err := errors.Join(append(errs, err)...); err != nil {
		t.Error(err)
	}
}
