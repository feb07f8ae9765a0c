package scan

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"ext/internal/base/systemtest"
	"ext/internal/extension"
)

func TestFolder(t *testing.T) {
	systemtest.NeedSymlinks(t)
	top := t.TempDir()
	for _, name := range []string{"outside.zip", "repo/a.zip", "repo/a.zip.withdrawn", "repo/notes.txt", "repo/.hidden.zip", "repo/.git/b.zip", "repo/sub/c.tar.gz"} {
		path := filepath.Join(top, name)
		if os.MkdirAll(filepath.Dir(path), 0o777) != nil || os.WriteFile(path, nil, 0o666) != nil {
			t.Fatal("cannot write", path)
		}
	}
	if err := os.Symlink("../outside.zip", filepath.Join(top, "repo/link.zip")); err != nil {
		t.Fatal(err)
	}
	for links, want := range map[Links]string{InsideOnly: "[a.zip true sub/c.tar.gz false] 1", Anywhere: "[a.zip true link.zip false sub/c.tar.gz false] 0"} {
		found, err := Folder(t.Context(), filepath.Join(top, "repo"), links)
		if err != nil {
			t.Fatal(err)
		}
		var files []string
		for _, file := range found.Packages {
			files = append(files, fmt.Sprint(file.Name, " ", file.Withdrawn))
		}
		if got := fmt.Sprint(files, " ", len(found.Problems)); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestTheFirstPublishedCounts(t *testing.T) {
	// FileSize stands for the time of publishing.
	later, first, other := &extension.Release{ID: "a", FileSize: 2, Withdrawn: true}, &extension.Release{ID: "a", FileSize: 1}, &extension.Release{ID: "b"}
	var dropped *extension.Release
	kept := Unique([]*extension.Release{other, later, first},
		func(r *extension.Release) (*extension.Release, int64) { return r, r.FileSize },
		func(_, r *extension.Release) { dropped = r })
	if len(kept) != 2 || kept[0] != first || dropped != later || !first.Withdrawn {
		t.Errorf("kept %+v, dropped %+v", kept, dropped)
	}
}
