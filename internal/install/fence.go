package install

import (
	"path/filepath"
	"sync"

	"ext/internal/catalog"
	"ext/internal/disk"
	"ext/internal/extension"
	"ext/internal/txn"
)

const (
	fenceFile    = "ext.addins"
	fenceContent = "<Addins><Exclude>" + extension.BackupFolder + "</Exclude><Exclude>" + extension.OwnFolder + "</Exclude></Addins>\n"
)

// addinFence keeps the Mono.Addins engine, which scans dot-folders too, from loading staged and removed add-ins.
type addinFence struct {
	// raise must have returned before an add-in enters a dot-folder.
	raise   func() error
	written []string
}

func newAddinFence(layout catalog.Layout, d disk.Disk, tx *txn.Tx) *addinFence {
	fence := &addinFence{}
	fence.raise = sync.OnceValue(func() error {
		path := filepath.Join(layout.Dir, fenceFile)
		if present, err := disk.Exists(path); present || err != nil {
			return err
		}
		draft, err := tx.ScratchFile([]byte(fenceContent))
		if err != nil {
			return err
		}
		if err := d.Sync(draft); err != nil {
			return err
		}
		fence.written = []string{path}
		return d.Rename(draft, path)
	})
	return fence
}

// raised returns the file if this session wrote it.
func (f *addinFence) raised() []string { return f.written }
