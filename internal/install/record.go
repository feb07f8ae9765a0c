package install

import (
	"cmp"
	"slices"

	"ext/internal/base/disk"
	"ext/internal/base/jsondoc"
	"ext/internal/catalog"
	"ext/internal/install/history"
)

// records keeps what a batch will write about itself: ext's state, the history and the project's files.
type records struct {
	*batch
	// state is what state.json will hold.
	state catalog.State
	// moves are what a later `ext rollback` without names will undo.
	moves []catalog.Move
}

// setDisabled copies an extension's status into the state, from where a repair takes it if the manifest is damaged.
func (r *records) setDisabled(id string, disabled bool) {
	r.state.Edit(id, func(record *catalog.Record) { record.Disabled = disabled })
}

// canRollBack reports whether a change that replaces or removes a folder leaves something to roll back.
// A reinstall of the same files does not, and neither does the removal of a further copy.
func (p *preparedPlan) canRollBack(change *Change) bool {
	return !change.duplicate && (change.Action != Reinstall || change.newLink || p.replacesLibraries(change))
}

// addMove remembers a change for a later rollback, if it can be rolled back.
func (r *records) addMove(change *Change) {
	if r.canRollBack(change) {
		from, to := change.Versions()
		r.moves = append(r.moves, catalog.Move{ID: change.ID(), From: from, To: to, Link: change.Origin.Link, OtherLibraries: r.replacesLibraries(change)})
	}
}

// editMove changes what a rollback will know of a change. It does nothing for one that cannot be rolled back.
func (r *records) editMove(change *Change, edit func(*catalog.Move)) {
	if i := slices.IndexFunc(r.moves, func(move catalog.Move) bool { return move.ID == change.ID() }); i >= 0 {
		edit(&r.moves[i])
	}
}

// addSteps adds the steps that write the project's files, the history and the state. It comes last, when the state is final.
func (r *records) addSteps() error {
	if len(r.moves) > 0 && !r.plan.isRollback {
		r.state.Last = r.moves
	}
	r.pruneRolledBack()
	for _, edit := range r.plan.Files {
		step, err := r.area.stageProjectFile(edit)
		if err != nil {
			return err
		}
		r.add(step)
	}
	if err := r.addHistory(); err != nil || r.state.Equal(r.installed.State) {
		return err
	}
	data, err := jsondoc.Marshal(r.state)
	if err != nil {
		return err
	}
	return r.writeFile(r.env.Layout.StatePath(), data)
}

// addHistory adds the step that appends this command to the history.
func (r *records) addHistory() error {
	if r.env.Command == "" {
		return nil
	}
	entry := history.Now(r.env.Command)
	entry.Changes = append(entry.Changes, r.historyChanges()...)
	// A plan may only correct ext's own notes, such as which extensions were asked for.
	isPolicyChange := r.state.AutoUpdate != r.installed.State.AutoUpdate
	if len(entry.Changes)+len(r.plan.Files)+len(r.plan.toClean) == 0 && !isPolicyChange {
		return nil
	}
	path := r.env.Layout.HistoryPath()
	data, err := history.Appended(path, entry)
	if err != nil {
		r.warn("this change %s in the history, because %s cannot be read: %v; delete it to start a new one",
			r.tense("is not", "would not be"), path, disk.Cause(err))
		return nil
	}
	return r.writeFile(path, data)
}

// historyChanges lists the plan's changes, and then the pins and auto-update policies that it sets.
func (r *records) historyChanges() []history.Change {
	var changes []history.Change
	add := func(id, action, from, to string) {
		changes = append(changes, history.Change{ID: id, Action: action, From: jsondoc.OrNull(from), To: jsondoc.OrNull(to)})
	}
	changed := map[string]bool{}
	for _, change := range r.plan.Changes {
		from, to := change.Versions()
		add(change.ID(), string(change.Action), from, to)
		changed[change.ID()] = true
	}
	for _, entry := range r.installed.Entries {
		before, after := r.installed.State.Records[entry.ID], r.state.Records[entry.ID]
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

// pruneRolledBack shortens the list of each changed extension's rolled-back versions, which `update --auto` passes over.
// A version is forgotten when someone installs it again, or uninstalls the extension.
func (r *records) pruneRolledBack() {
	const remembered = 20
	for _, change := range r.plan.Changes {
		_, to := change.Versions()
		versions := slices.DeleteFunc(slices.Clone(r.state.RolledBack[change.ID()]), func(version string) bool { return version == to })
		if len(versions) == 0 || change.Action == Uninstall {
			delete(r.state.RolledBack, change.ID())
		} else {
			r.state.RolledBack[change.ID()] = versions[max(len(versions)-remembered, 0):]
		}
	}
}
