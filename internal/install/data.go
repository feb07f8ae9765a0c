package install

import (
	"context"
	"maps"
	"path/filepath"
	"slices"

	"ext/internal/base/disk"
	"ext/internal/catalog"
	"ext/internal/install/txn"
)

// dataDir returns the private folder that a change's extension has afterwards, or had if it goes.
func (s *Session) dataDir(change *Change) string {
	switch {
	case change.To == nil, change.From != nil && change.From.Folder == change.folder:
		return s.Catalog.DataDir(change.From)
	case change.backup != nil:
		return s.Catalog.Layout.Installed(change.backup.DataName()).Data
	}
	return s.Catalog.Layout.Installed(change.folder).Data
}

// addData adds the steps for private data, which follows its extension, and goes to the backup with an uninstall.
// It works by path, since a private folder need not be named after the extension's folder.
// Data arrives before any files and leaves after them, so a host never sees an extension without it.
func (b *batchBuilder) addData() error {
	leaving := map[string]*Change{}
	for _, out := range b.leaving {
		if !b.keepsData(out) {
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
			return FailureOf(in.ID(), err)
		}
		delete(leaving, path)
		if step != nil {
			arrivals = append(arrivals, *step)
		}
	}
	for _, path := range slices.Sorted(maps.Keys(leaving)) {
		departures = append(departures, txn.Step{Path: path, Backup: b.dataBackups[leaving[path]]})
	}
	for i := range b.plan.Changes {
		b.warnOfUninstalledData(&b.plan.Changes[i])
	}
	b.batch.Steps = slices.Concat(arrivals, b.batch.Steps, departures)
	return nil
}

// dataArrival returns the step that puts the data of the arriving extension at path, or nil if it is there already.
// out is the change whose data leaves that path, if any.
func (b *batchBuilder) dataArrival(path string, out, in *Change) (step *txn.Step, err error) {
	source := b.dataSource(in)
	b.protected[source] = true
	if b.keptData(in) != "" {
		b.releaseKeptData(filepath.Base(source))
		b.editMove(in, func(move *catalog.Move) { move.FoundData = true })
	}
	step = &txn.Step{Path: path, Backup: b.dataBackups[out]}
	switch {
	case source == path:
		// The usual update: the data stays where it is.
		if present, err := disk.Exists(path); present || err != nil {
			return nil, err
		}
	case out == nil && !catalog.IsAbsentOrEmpty(path):
		// Data that nobody claims lies in the way. The extension takes it over if it is its own; otherwise it is saved.
		if b.lastOwner(path, in) == in.ID() && (source == "" || catalog.IsAbsentOrEmpty(source)) {
			b.editMove(in, func(move *catalog.Move) { move.FoundData = in.From == nil })
			return nil, nil
		}
	}
	// An empty folder may be a mount point, and is as good as a new one.
	if disk.IsFolder(path) && catalog.IsAbsentOrEmpty(path) && (source == "" || catalog.IsAbsentOrEmpty(source)) {
		return nil, nil
	}
	step.Staged, err = b.stageData(source, path)
	return step, err
}

// keepsData reports whether the private folder of an extension that goes stays where it is. One with a mount point cannot move.
func (b *batchBuilder) keepsData(out *Change) bool {
	return out.keepData || (out.Action == Uninstall && b.mounts.Within(b.Catalog.DataDir(out.From)) != "")
}

// warnOfUninstalledData tells the operator where the private data of a removed extension is.
func (b *batchBuilder) warnOfUninstalledData(out *Change) {
	if out.Action != Uninstall || out.keepData || out.duplicate {
		return
	}
	path := b.Catalog.DataDir(out.From)
	if b.keepsData(out) {
		b.warn("the private folder of %s stays at %s, since a volume is mounted there", out.ID(), path)
		return
	}
	// The names are only for the message, so a folder that cannot be read is moved without one.
	found, _ := catalog.Compare(context.Background(), path, nil, catalog.TrustTimes)
	if len(found.Added) > 0 {
		b.warn("%s has private data: %s. It %s kept in %s, and `ext rollback` brings it back", out.ID(), listNames(found.Added), b.verb("is"), b.dataBackups[out])
	}
}

// dataSource returns where an arriving extension's data is now, or "".
func (b *batchBuilder) dataSource(in *Change) string {
	current := b.keptData(in)
	if in.From != nil {
		current = b.Catalog.DataDir(in.From)
	}
	if in.backup != nil && (current == "" || catalog.IsAbsentOrEmpty(current)) {
		if saved := b.layout.BackedUp(in.backup.Slot).Data; !catalog.IsAbsentOrEmpty(saved) {
			return saved
		}
	}
	return current
}

// keptData returns the private folder that an uninstall left in place for an extension which now comes back, or "".
func (b *batchBuilder) keptData(in *Change) string {
	backup := b.Catalog.State.Backups[in.ID()]
	if in.From != nil || !backup.KeptData {
		return ""
	}
	path := b.layout.Installed(backup.DataName()).Data
	// Another program may have installed something under that name since.
	if catalog.IsAbsentOrEmpty(path) || slices.ContainsFunc(b.Catalog.All(), func(e *catalog.Entry) bool { return b.Catalog.DataDir(e) == path }) {
		return ""
	}
	return path
}

// lastOwner returns the id whose data was left at path by an uninstall, or by deleting its folder.
// Data of unknown origin counts as that of the arriving extension.
func (b *batchBuilder) lastOwner(path string, in *Change) string {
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
func (b *batchBuilder) releaseKeptData(name string) (owner string) {
	for id, backup := range b.state.Backups {
		if backup.KeptData && backup.DataName() == name {
			backup.KeptData, owner = false, id
			b.state.Backups[id] = backup
		}
	}
	return owner
}

// stageData stages the data at source, which may be "", for the private folder at destination.
func (b *batchBuilder) stageData(source, destination string) (string, error) {
	if b.isPreview() {
		return "", nil
	}
	path, err := b.tx.StagingPathFor(destination)
	if err != nil {
		return "", err
	}
	if source == "" || catalog.IsAbsentOrEmpty(source) {
		return path, b.env.Disk.MkdirAll(path)
	}
	if point := b.mounts.Within(source); point != "" {
		return "", mountedError(source, point)
	}
	return path, b.env.Disk.Clone(source, path)
}
