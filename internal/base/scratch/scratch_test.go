package scratch

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// withoutSystemFolder returns a new folder, and takes the system's temporary folder away.
func withoutSystemFolder(t *testing.T) string {
	top := t.TempDir()
	for _, name := range []string{"TMPDIR", "TMP"} {
		t.Setenv(name, filepath.Join(top, "absent"))
	}
	return top
}

func TestSweepRemovesOnlyWhatNobodyUses(t *testing.T) {
	root := withoutSystemFolder(t)
	running, killed := New(root), New(root)
	defer running.Close()
	used, err := running.MkdirTemp("")
	if err != nil {
		t.Fatal(err)
	}
	left, err := killed.MkdirTemp("")
	if err != nil {
		t.Fatal(err)
	}
	killed.unlock()

	Sweep(root)
	if _, err := os.Stat(used); err != nil {
		t.Error(err)
	}
	if _, err := os.Stat(left); err == nil {
		t.Errorf("%s is still there", left)
	}
}

func TestCloseRemovesTheFoldersThatItMade(t *testing.T) {
	top := withoutSystemFolder(t)
	space := New(filepath.Join(top, "app", "extensions"))
	file, err := space.CreateTemp("")
	if err != nil {
		t.Fatal(err)
	}
	file.Close()
	space.Close()
	if left, err := os.ReadDir(top); err != nil || len(left) > 0 {
		t.Errorf("left %v, with error %v", left, err)
	}
}

func TestErrorNamesBothPlaces(t *testing.T) {
	root := filepath.Join(withoutSystemFolder(t), "file")
	if err := os.WriteFile(root, nil, 0o666); err != nil {
		t.Fatal(err)
	}
	_, err := New(root).MkdirTemp("")
	if err == nil || !strings.Contains(err.Error(), root) || !strings.Contains(err.Error(), os.TempDir()) {
		t.Errorf("got %v", err)
	}
}
