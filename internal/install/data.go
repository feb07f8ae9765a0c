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

// privateData moves the private folders of extensions. Each follows its extension, and goes to the backup with an uninstall.
type privateData struct {
	*batch
	// backupPlaces says where the private folder of each uninstall goes.
	backupPlaces map[*Change]string
	protector    *protector
	records      *records
}

// addSteps adds the steps for all private folders. It works by path, since a private folder need not be named after the extension's folder.
// Data arrives before any files and leaves after them, so a host never sees an extension without it.
func (d *privateData) addSteps() error {
	leaving := map[string]*Change{}
	for _, out := range d.leaving {
		if !d.keepsData(out) {
			leaving[d.installed.DataDir(out.From)] = out
		}
	}
	for _, in := range d.arriving {
		if kept := d.keptData(in); kept != "" {
			leaving[kept] = in
		}
	}
	var arrivals, departures []txn.Step
	for i := range d.plan.Changes {
		in := &d.plan.Changes[i]
		if in.To == nil {
			continue
		}
		path := d.dataDir(in)
		step, err := d.dataArrival(path, leaving[path], in)
		if err != nil {
			return FailureOf(in.ID(), err)
		}
		delete(leaving, path)
		if step != nil {
			arrivals = append(arrivals, *step)
		}
	}
	for _, path := range slices.Sorted(maps.Keys(leaving)) {
		departures = append(departures, txn.Step{Path: path, Backup: d.backupPlaces[leaving[path]]})
	}
	for i := range d.plan.Changes {
		d.warnOfUninstalledData(&d.plan.Changes[i])
	}
	d.steps.Steps = slices.Concat(arrivals, d.steps.Steps, departures)
	return nil
}

// dataArrival returns the step that puts the data of the arriving extension at path, or nil if it is there already.
// out is the change whose data leaves that path, if any.
func (d *privateData) dataArrival(path string, out, in *Change) (step *txn.Step, err error) {
	source := d.dataSource(in)
	d.protector.skip(source)
	if d.keptData(in) != "" {
		d.releaseKeptData(filepath.Base(source))
		d.records.editMove(in, func(move *catalog.Move) { move.FoundData = true })
	}
	step = &txn.Step{Path: path, Backup: d.backupPlaces[out]}
	switch {
	case source == path:
		// The usual update: the data stays where it is.
		if present, err := disk.Exists(path); present || err != nil {
			return nil, err
		}
	case out == nil && !catalog.IsAbsentOrEmpty(path):
		// Data that nobody claims lies in the way. The extension takes it over if it is its own; otherwise it is saved.
		if d.lastOwner(path, in) == in.ID() && (source == "" || catalog.IsAbsentOrEmpty(source)) {
			d.records.editMove(in, func(move *catalog.Move) { move.FoundData = in.From == nil })
			return nil, nil
		}
	}
	// An empty folder may be a mount point, and is as good as a new one.
	if disk.IsFolder(path) && catalog.IsAbsentOrEmpty(path) && (source == "" || catalog.IsAbsentOrEmpty(source)) {
		return nil, nil
	}
	step.Staged, err = d.stageData(source, path)
	return step, err
}

// warnOfUninstalledData tells the operator where the private data of a removed extension is.
func (d *privateData) warnOfUninstalledData(out *Change) {
	if out.Action != Uninstall || out.keepData || out.duplicate {
		return
	}
	path := d.installed.DataDir(out.From)
	if d.keepsData(out) {
		d.warn("the private folder of %s stays at %s, since a volume is mounted there", out.ID(), path)
		return
	}
	// The names are only for the message, so a folder that cannot be read is moved without one.
	found, _ := catalog.Compare(context.Background(), path, nil, catalog.TrustTimes)
	if len(found.Added) > 0 {
		d.warn("%s has private data: %s. It %s kept in %s, and `ext rollback` brings it back", out.ID(), listNames(found.Added), d.tense("is", "would be"), d.backupPlaces[out])
	}
}

// dataSource returns where an arriving extension's data is now, or "".
func (d *privateData) dataSource(in *Change) string {
	current := d.keptData(in)
	if in.From != nil {
		current = d.installed.DataDir(in.From)
	}
	if in.backup != nil && (current == "" || catalog.IsAbsentOrEmpty(current)) {
		if saved := d.env.Layout.BackedUp(in.backup.Slot).Data; !catalog.IsAbsentOrEmpty(saved) {
			return saved
		}
	}
	return current
}

// keptData returns the private folder that an uninstall left in place for an extension which now comes back, or "".
func (d *privateData) keptData(in *Change) string {
	backup := d.installed.State.Backups[in.ID()]
	if in.From != nil || !backup.KeptData {
		return ""
	}
	path := d.env.Layout.Installed(backup.DataName()).Data
	// Another program may have installed something under that name since.
	if catalog.IsAbsentOrEmpty(path) || slices.ContainsFunc(d.installed.All(), func(e *catalog.Entry) bool { return d.installed.DataDir(e) == path }) {
		return ""
	}
	return path
}

// lastOwner returns the id whose data was left at path by an uninstall, or by deleting its folder.
// Data of unknown origin counts as that of the arriving extension.
func (d *privateData) lastOwner(path string, in *Change) string {
	name := filepath.Base(path)
	if owner := d.releaseKeptData(name); owner != "" {
		return owner
	}
	if receipt, _ := catalog.ReadReceipt(d.env.Layout.Installed(name).Receipt); receipt != nil {
		return receipt.Release.ID
	}
	return in.ID()
}

// releaseKeptData returns the id whose uninstall kept the private folder with this name, if that is known, and forgets it.
func (d *privateData) releaseKeptData(name string) (owner string) {
	for id, backup := range d.records.state.Backups {
		if backup.KeptData && backup.DataName() == name {
			backup.KeptData, owner = false, id
			d.records.state.Backups[id] = backup
		}
	}
	return owner
}

// stageData stages the data at source, which may be "", for the private folder at destination.
func (d *privateData) stageData(source, destination string) (string, error) {
	if source == "" || catalog.IsAbsentOrEmpty(source) {
		return d.area.stageData("", destination)
	}
	if point := d.mounts.Within(source); point != "" {
		return "", mountedError(source, point)
	}
	return d.area.stageData(source, destination)
}
