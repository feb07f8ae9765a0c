package install

import (
	"cmp"
	"fmt"
	"maps"
	"path/filepath"
	"slices"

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
		return s.Catalog.Layout.Installed(change.backup.DataName()).Data
	}
	return s.Catalog.Layout.Installed(change.folder).Data
}

// addData decides the fate of private data: it follows its extension, and goes to the backup with an uninstall.
// It works by path, which need not be named after the extension's folder. Data arrives before any files, and leaves after them.
func (b *batcher) addData() error {
	leaving := map[string]*Change{}
	for _, out := range b.leaving {
		if !out.keepData {
			leaving[b.Catalog.DataDir(out.From)] = out
		}
	}
	var arrivals, departures []txn.Step
	for i := range b.plan.Changes {
		in := &b.plan.Changes[i]
		if in.To == nil {
			continue
		}
		path := b.dataDir(in)
		step, err := b.dataArrival(path, leaving[path], in)
		if err != nil {
			return Blame(in.ID(), err)
		}
		if delete(leaving, path); step != nil {
			arrivals = append(arrivals, *step)
		}
	}
	for _, path := range slices.Sorted(maps.Keys(leaving)) {
		departures = append(departures, txn.Step{Path: path, Keep: b.dataBackups[leaving[path]]})
	}
	b.batch.Steps = slices.Concat(arrivals, b.batch.Steps, departures)
	return nil
}

// dataArrival returns the step that gives in its data at path, where out's may be, or nil if the right data is there.
func (b *batcher) dataArrival(path string, out, in *Change) (step *txn.Step, err error) {
	source := b.dataSource(in)
	step = &txn.Step{Path: path, Keep: b.dataBackups[out]}
	switch {
	case source == path:
		if present, err := disk.Exists(path); present || err != nil {
			return nil, err
		}
	case out == nil && !catalog.IsVacant(path):
		owner := b.releaseKeptData(filepath.Base(path))
		if cmp.Or(owner, in.ID()) == in.ID() && (in.From == nil || catalog.IsVacant(source)) {
			b.editMove(in, func(move *catalog.Move) { move.FoundData = in.From == nil })
			return nil, nil
		}
		step.Keep = b.layout.BackedUp(b.claimSlot(in.folder+"~data", "")).Files
		b.warnings = append(b.warnings, fmt.Sprintf("the private data that was left in %s is now in %s", path, step.Keep))
	}
	step.Staged, err = b.stageData(source)
	return step, err
}

// dataSource returns where an arriving extension's data is now, or "".
func (b *batcher) dataSource(in *Change) string {
	var current string
	if in.From != nil {
		current = b.Catalog.DataDir(in.From)
	}
	if in.backup != nil && (current == "" || catalog.IsVacant(current)) {
		if saved := b.layout.BackedUp(in.backup.Slot).Data; !catalog.IsVacant(saved) {
			return saved
		}
	}
	return current
}

// releaseKeptData returns the id whose uninstall kept the private folder with this name, if that is known, and forgets it.
func (b *batcher) releaseKeptData(name string) (owner string) {
	for id, backup := range b.state.Backups {
		if backup.KeptData && backup.DataName() == name {
			backup.KeptData, owner = false, id
			b.state.Backups[id] = backup
		}
	}
	return owner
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
