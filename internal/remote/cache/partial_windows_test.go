package cache

import (
	"os"
	"testing"
	"time"
)

func TestFinishedDownloadOutlastsAScanner(t *testing.T) {
	partial, err := Store{Dir: t.TempDir()}.Begin(t.Context(), Key("package"), time.Second)
	if err != nil {
		t.Fatal(err)
	}
	defer partial.Close()
	// Like a scanner, os.Open lets others write to the file, but not rename it.
	scanner, err := os.Open(partial.path())
	if err != nil {
		t.Fatal(err)
	}
	time.AfterFunc(400*time.Millisecond, func() { scanner.Close() })
	if _, err := partial.Commit(t.Context()); err != nil {
		t.Error(err)
	}
}
