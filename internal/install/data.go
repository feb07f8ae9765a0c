package install

import (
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
	for _, in := range b.arriving {
		if kept := b.keptData(in); kept != "" {
			leaving[kept] = in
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
	for _, path := range slices.Sorted(maps.Keys(b.endangered)) {
		departures = append(departures, txn.Step{Path: path, Keep: b.setDataAside(path)})
	}
	b.batch.Steps = slices.Concat(arrivals, b.batch.Steps, departures)
	return nil
}

// dataArrival returns the step that gives in its data at path, where out's may be, or nil if the right data is there.
func (b *batcher) dataArrival(path string, out, in *Change) (step *txn.Step, err error) {
	source := b.dataSource(in)
	delete(b.endangered, source)
	if b.keptData(in) != "" {
		b.releaseKeptData(filepath.Base(source))
		b.editMove(in, func(move *catalog.Move) { move.FoundData = true })
	}
	step = &txn.Step{Path: path, Keep: b.dataBackups[out]}
	switch {
	case source == path:
		if present, err := disk.Exists(path); present || err != nil {
			return nil, err
		}
	case out == nil && !catalog.IsVacant(path):
		if b.lastOwner(path, in) == in.ID() && (source == "" || catalog.IsVacant(source)) {
			b.editMove(in, func(move *catalog.Move) { move.FoundData = in.From == nil })
			return nil, nil
		}
		step.Keep = b.setDataAside(path)
	}
	step.Staged, err = b.stageData(source)
	return step, err
}

// dataSource returns where an arriving extension's data is now, or "".
func (b *batcher) dataSource(in *Change) string {
	current := b.keptData(in)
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

// keptData returns the private folder that an uninstall left in place for an extension which now comes back, or "".
func (b *batcher) keptData(in *Change) string {
	backup := b.Catalog.State.Backups[in.ID()]
	if in.From != nil || !backup.KeptData {
		return ""
	}
	path := b.layout.Installed(backup.DataName()).Data
	// Another program may have installed something under that name since.
	if catalog.IsVacant(path) || slices.ContainsFunc(b.Catalog.All(), func(e *catalog.Entry) bool { return b.Catalog.DataDir(e) == path }) {
		return ""
	}
	return path
}

// lastOwner returns the id whose data was left at path by an uninstall, or by deleting its folder. Data of unknown origin is in's.
func (b *batcher) lastOwner(path string, in *Change) string {
	name := filepath.Base(path)
	if owner := b.releaseKeptData(name); owner != "" {
		return owner
	}
	if receipt, _ := catalog.ReadReceipt(b.layout.Installed(name).Receipt); receipt != nil {
		return receipt.Release.ID
	}
	return in.ID()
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

// setDataAside returns a place among the backups that nothing will overwrite.
func (b *batcher) setDataAside(path string) string {
	aside := b.layout.BackedUp(b.claimSlot(filepath.Base(path)+"~data", "")).Files
	b.warn("the private data that was left in %s is now in %s", path, aside)
	return aside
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
