package install

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"ext/internal/base/disk"
	"ext/internal/base/systemtest"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/install/txn"
)

// No plan writes behind a link today. This check is for the plans of tomorrow, so it is given its steps directly.
func TestBatchMayNotWriteThroughALink(t *testing.T) {
	systemtest.NeedSymlinks(t)
	dir, source := t.TempDir(), t.TempDir()
	layout := catalog.Layout{Dir: dir, CatalogDir: dir}
	for _, folder := range []string{"linked", "by-hand"} {
		if err := os.Symlink(source, filepath.Join(dir, folder)); err != nil {
			t.Fatal(err)
		}
	}
	receipt := catalog.Receipt{Release: &extension.Release{ID: "linked"}, Origin: catalog.Origin{Link: source}}
	path := layout.Installed("linked").Receipt
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), disk.Disk{}.Write(path, receipt.Write)); err != nil {
		t.Fatal(err)
	}
	for name, refused := range map[string]bool{"linked/manifest.json": true, "linked": false, "by-hand/manifest.json": false} {
		b := batch{preparedPlan: &preparedPlan{env: Environment{Layout: layout}, installed: &catalog.Catalog{Layout: layout}}}
		b.add(txn.Step{Path: filepath.Join(dir, name)})
		if err := b.refuseWritesThroughLinks(); (err != nil) != refused {
			t.Errorf("%s: %v", name, err)
		}
	}
}
