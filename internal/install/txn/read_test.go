package txn

import (
	"errors"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
)

// writePair gives the files "first" and "second" the same content, in one transaction.
func writePair(t *testing.T, folder Folder, content string) {
	tx, err := folder.Begin(t.Context(), Wait{Timeout: time.Minute})
	if err != nil {
		t.Error(err)
		return
	}
	var batch Batch
	for _, name := range []string{"first", "second"} {
		staged, stageErr := tx.StageFile([]byte(content))
		err = errors.Join(err, stageErr)
		batch.Steps = append(batch.Steps, Step{Path: filepath.Join(folder.Root, name), Staged: staged, File: true})
	}
	warning, applyErr := tx.Apply(t.Context(), batch, func() error { return nil })
	if err := errors.Join(err, warning, applyErr, tx.Close()); err != nil {
		t.Error(err)
	}
}

func folderWithPair(t *testing.T) Folder {
	root := t.TempDir()
	folder := Folder{Root: root, Own: filepath.Join(root, ".ext"), Disk: disk.Disk{NoSync: true}}
	writePair(t, folder, "old")
	return folder
}

func textOf(folder Folder, name string) string {
	data, _ := os.ReadFile(filepath.Join(folder.Root, name))
	return string(data)
}

func TestReadStartsAgainAfterAChange(t *testing.T) {
	t.Parallel()
	folder := folderWithPair(t)
	var first, second string
	change := sync.OnceFunc(func() {
		time.Sleep(20 * time.Millisecond) // a tick of the file system's clock
		writePair(t, folder, "new")
	})
	warning, err := folder.Read(t.Context(), Wait{Timeout: time.Minute}, func() bool {
		first = textOf(folder, "first")
		change()
		second = textOf(folder, "second")
		return first != second
	})
	if warning != nil || err != nil || first != "new" || second != "new" {
		t.Errorf("read %q and %q, with %v and %v", first, second, warning, err)
	}
}

func TestReadBesideAWriterThatIsStuckBetweenTwoSteps(t *testing.T) {
	t.Parallel()
	folder := folderWithPair(t)
	stuck, resume := make(chan struct{}), make(chan struct{})
	writer := folder
	stick := sync.OnceFunc(func() { close(stuck); <-resume })
	writer.Disk.Guard = func(disk.Op, string) error {
		if textOf(folder, "first") != textOf(folder, "second") {
			stick()
		}
		return nil
	}
	var writing sync.WaitGroup
	writing.Go(func() { writePair(t, writer, "new") })
	defer writing.Wait()
	<-stuck

	if warning, err := folder.Read(t.Context(), Wait{}, func() bool { return false }); warning != nil || err != nil {
		t.Errorf("a reader that finds no fault got %v and %v", warning, err)
	}
	var differ bool
	compare := func() bool {
		differ = textOf(folder, "first") != textOf(folder, "second")
		return differ
	}
	if _, err := folder.Read(t.Context(), Wait{}, compare); failure.KindOf(err) != failure.Busy {
		t.Errorf("a reader that may not wait got %v", err)
	}
	if _, err := folder.Read(t.Context(), Wait{Timeout: time.Minute, Notify: func() { close(resume) }}, compare); err != nil || differ {
		t.Errorf("a reader that waits got %v, and the files differ: %t", err, differ)
	}
}
