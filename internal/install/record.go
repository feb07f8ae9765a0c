package install

import (
	"cmp"
	"slices"

	"ext/internal/base/disk"
	"ext/internal/base/jsondoc"
	"ext/internal/install/history"
)

// FileEdit gives new content to a file of the project, such as ext.yaml, in the same transaction as the folder's changes.
type FileEdit struct {
	Path string
	// Old is what the file held when the plan was made, and nil if there was none.
	Old, New []byte
}

// addRecords adds the steps for the files that describe the change: the project's, and the history.
func (b *batchBuilder) addRecords() error {
	for _, edit := range b.plan.Files {
		step, err := b.tx.StageExternal(edit.Path, edit.Old, edit.New)
		if err != nil {
			return err
		}
		b.batch.Steps = append(b.batch.Steps, step)
	}
	if b.env.Command == "" {
		return nil
	}
	entry := history.Now(b.env.Command)
	entry.Changes = append(entry.Changes, b.historyChanges()...)
	// A plan may only correct ext's own notes, such as which extensions were asked for.
	isPolicyChange := b.state.AutoUpdate != b.Catalog.State.AutoUpdate
	if len(entry.Changes)+len(b.plan.Files)+len(b.plan.toClean) == 0 && !isPolicyChange {
		return nil
	}
	path := b.layout.HistoryPath()
	data, err := history.Appended(path, entry)
	if err != nil {
		b.warn("this change is not in the history, because %s cannot be read: %v; delete it to start a new one", path, disk.Cause(err))
		return nil
	}
	return b.writeFile(path, data)
}

// historyChanges lists the plan's changes, and then the pins and auto-update policies that it sets.
func (b *batchBuilder) historyChanges() []history.Change {
	var changes []history.Change
	add := func(id, action, from, to string) {
		changes = append(changes, history.Change{ID: id, Action: action, From: jsondoc.OrNull(from), To: jsondoc.OrNull(to)})
	}
	changed := map[string]bool{}
	for _, change := range b.plan.Changes {
		from, to := change.Versions()
		add(change.ID(), string(change.Action), from, to)
		changed[change.ID()] = true
	}
	for _, entry := range b.Catalog.Entries {
		before, after := b.Catalog.State.Records[entry.ID], b.state.Records[entry.ID]
		if changed[entry.ID] || before == after {
			continue
		}
		version := entry.Version.String()
		switch {
		case after.Pinned && !before.Pinned:
			add(entry.ID, "pin", version, version)
		case before.Pinned && !after.Pinned:
			add(entry.ID, "unpin", version, version)
		case after.AutoUpdate != before.AutoUpdate:
			add(entry.ID, "auto-update-"+cmp.Or(string(after.AutoUpdate), "default"), version, version)
		}
	}
	return changes
}

// recordRollbacks remembers each version that a rollback goes down from, so that `update --auto` passes over it.
// It is forgotten when someone installs that version again, or uninstalls the extension.
func (b *batchBuilder) recordRollbacks() {
	const remembered = 20
	for _, change := range b.plan.Changes {
		from, to := change.Versions()
		versions := slices.DeleteFunc(slices.Clone(b.state.RolledBack[change.ID()]), func(version string) bool { return version == to })
		if b.plan.isRollback && change.Action == Downgrade && !slices.Contains(versions, from) {
			versions = append(versions, from)
		}
		if len(versions) == 0 || change.Action == Uninstall {
			delete(b.state.RolledBack, change.ID())
		} else {
			b.state.RolledBack[change.ID()] = versions[max(len(versions)-remembered, 0):]
		}
	}
}
