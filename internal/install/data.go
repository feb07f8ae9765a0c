package install

import (
	"cmp"

	"ext/internal/catalog"
	"ext/internal/disk"
	"ext/internal/txn"
)

// dataDir returns the private folder that a change's extension has afterwards, or had if it goes.
func (s *Session) dataDir(change *Change) string {
	switch {
	case change.To == nil || change.From != nil && change.From.Folder == change.folder:
		return s.Catalog.DataDir(change.From)
	case change.backup != nil:
		return s.Catalog.Layout.Installed(cmp.Or(change.backup.Data, change.folder)).Data
	}
	return s.Catalog.Layout.Installed(change.folder).Data
}

// dataStep decides the fate of a folder's private data: it follows its extension, and goes to the backup with an uninstall.
func (b *batcher) dataStep(keep string, out, in *Change) (step txn.Step, needed bool, err error) {
	var path string
	if in != nil {
		path = b.dataDir(in)
	} else {
		path = b.Catalog.DataDir(out.From)
	}
	step.Path = path
	if out != nil && out == in {
		if present, err := disk.Exists(path); present || err != nil {
			return step, false, err
		}
	}
	var source string
	switch {
	case in == nil:
	case in.From != nil:
		source = b.Catalog.DataDir(in.From)
	case in.backup != nil:
		source = b.layout.BackedUp(in.backup.Slot).Data
	}
	switch {
	case out != nil && out.Action == Uninstall && out.keepData:
		return step, false, nil
	case out != nil && out.Action == Uninstall:
		step.Keep = keep
	case out == nil && !catalog.IsVacant(path):
		// An earlier uninstall kept this data, and the extension gets it back unless it brings its own.
		if in.From == nil || catalog.IsVacant(source) {
			b.moves[len(b.moves)-1].FoundData = in.From == nil
			return step, false, nil
		}
		step.Keep = b.layout.BackedUp(b.claimSlot(in.folder+"~data", "")).Files
	}
	if in != nil {
		step.Staged, err = b.stageData(source)
	}
	return step, true, err
}

func (b *batcher) stageData(source string) (string, error) {
	if source != "" && !catalog.IsVacant(source) {
		return b.tx.ScratchClone(source)
	}
	path, err := b.tx.Scratch()
	if err != nil {
		return "", err
	}
	return path, b.executor.Disk.MkdirAll(path)
}
