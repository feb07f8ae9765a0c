//go:build unix

package disk

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// fillFolders makes folders of files below root.
func fillFolders(t testing.TB, root string, folders, files int) {
	t.Helper()
	for n := range folders * files {
		folder := filepath.Join(root, fmt.Sprint(n/files))
		if err := os.MkdirAll(folder, 0o777); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(filepath.Join(folder, fmt.Sprint(n)), []byte("content"), 0o666); err != nil {
			t.Fatal(err)
		}
	}
}

func TestRemoveAllOfAWideAndDeepTree(t *testing.T) {
	root, outside := filepath.Join(t.TempDir(), "root"), t.TempDir()
	fillFolders(t, outside, 1, 1)
	fillFolders(t, root, 2*removers, removalRun+1)
	fillFolders(t, filepath.Join(root, strings.Repeat("d/", 2*removers)), 2, 2)
	must(t, os.Symlink(outside, filepath.Join(root, "0", "link")))
	must(t, os.Chmod(filepath.Join(root, "1"), 0o500))
	must(t, Disk{}.RemoveAll(root))
	if Found(root) || !Found(filepath.Join(outside, "0", "0")) {
		t.Errorf("the tree is there: %t; the link's target is there: %t", Found(root), Found(filepath.Join(outside, "0", "0")))
	}
}

func TestRemovalSparesAFolderThatALinkNowLeadsTo(t *testing.T) {
	root := t.TempDir()
	fillFolders(t, root, 2, 1)
	doomed := filepath.Join(root, "0")
	seen, err := os.Lstat(doomed)
	must(t, err)
	must(t, os.Rename(doomed, doomed+".moved"))
	must(t, os.Symlink("1", doomed))
	newRemoval().empty(os.OpenRoot, doomed, seen)
	if !Found(filepath.Join(root, "1", "1")) {
		t.Error("the deletion followed the link")
	}
}

func BenchmarkRemoveAll(b *testing.B) {
	for name, remove := range map[string]func(string) error{"at once": Disk{}.RemoveAll, "one by one": os.RemoveAll} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				b.StopTimer()
				root := b.TempDir()
				fillFolders(b, root, 200, 100)
				if err := (Disk{}).Flush(root); err != nil {
					b.Fatal(err)
				}
				b.StartTimer()
				if err := remove(root); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
