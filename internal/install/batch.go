package install

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"

	"ext/internal/base/disk"
	"ext/internal/base/jsondoc"
	"ext/internal/base/textfile"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/install/txn"
)

// batchBuilder translates a plan into the steps of a transaction. It works folder by folder, since one
// extension may leave the very folder that another arrives in.
type batchBuilder struct {
	*Session
	plan     *Plan
	packages map[string]*staged
	layout   catalog.Layout

	batch txn.Batch
	// state is what state.json will hold, and moves is what a later rollback will undo.
	state catalog.State
	moves []catalog.Move
	// leaving and arriving hold the changes by the folder that they empty or fill.
	leaving, arriving map[string]*Change
	// slots are the backup names that this transaction reads or writes.
	slots map[string]bool
	// dataBackups says where the private data of each uninstall goes.
	dataBackups map[*Change]string
	// contents says where the new parts of each arriving extension are staged.
	contents map[*Change]catalog.Place
	// forRollback marks the changes whose old version becomes the extension's backup.
	forRollback map[*Change]bool
	mounts      disk.Mounts

	saver *saver
	// protected are the folders that need no more saving, because that is done or their content comes back into use.
	protected map[string]bool
	// examined are the backups whose irreplaceable files the batch saves.
	examined map[string]bool
	// restoredAs says where a backup is staged that comes back without some of its files.
	restoredAs map[string]string
	// carriers go on bringing kept files into the new versions while the batch is applied.
	carriers []*carrier
	// overwritten are the single files that must be saved before they are replaced.
	overwritten []overwrittenFile
	// reused are the folders of saved files that already held some of what is saved now.
	reused []string
	// warnings hold once the transaction is committed.
	warnings []string
}

func newBatchBuilder(session *Session, plan *Plan, packages map[string]*staged, mounts disk.Mounts) *batchBuilder {
	b := &batchBuilder{
		Session: session, plan: plan, packages: packages, layout: session.Catalog.Layout, state: plan.State.Clone(),
		leaving: map[string]*Change{}, arriving: map[string]*Change{}, slots: map[string]bool{},
		dataBackups: map[*Change]string{}, contents: map[*Change]catalog.Place{}, forRollback: map[*Change]bool{}, mounts: mounts,
		protected: map[string]bool{}, examined: map[string]bool{}, restoredAs: map[string]string{},
	}
	b.saver = session.env.newSaver(b.warn)
	for i := range plan.Changes {
		change := &plan.Changes[i]
		if change.From != nil && !change.keepsFolder() {
			b.leaving[change.From.Folder] = change
		}
		if change.To != nil {
			b.arriving[change.folder] = change
		}
		if change.backup != nil {
			b.slots[change.backup.Slot] = true
		}
	}
	return b
}

// isPreview reports whether the batch is built only for its warnings, in a dry run. Nothing is staged then.
func (b *batchBuilder) isPreview() bool { return b.tx == nil }

// build returns the batch for the plan, with all of its new content staged.
func (b *batchBuilder) build(ctx context.Context) (txn.Batch, error) {
	for _, change := range b.plan.Changes {
		if err := b.addChange(change); err != nil {
			return txn.Batch{}, FailureOf(change.ID(), err)
		}
	}
	for _, item := range b.plan.toClean {
		b.addCleaning(item)
	}
	if !b.plan.sideBySide {
		if err := b.addData(); err != nil {
			return txn.Batch{}, err
		}
		if err := b.addHostFiles(); err != nil {
			return txn.Batch{}, err
		}
	}
	if err := refuseMountedPaths(b.batch, b.mounts); err != nil {
		return txn.Batch{}, err
	}
	if err := b.refuseWritesThroughLinks(); err != nil {
		return txn.Batch{}, err
	}
	if err := b.protect(ctx); err != nil {
		return txn.Batch{}, err
	}
	if b.plan.sideBySide || b.isPreview() {
		return b.batch, nil
	}
	if len(b.moves) > 0 && !b.plan.isRollback {
		b.state.Last = b.moves
	}
	b.recordRollbacks()
	if err := b.addRecords(); err != nil {
		return txn.Batch{}, err
	}
	if b.state.Equal(b.Catalog.State) {
		return b.batch, nil
	}
	data, err := jsondoc.Marshal(b.state)
	if err == nil {
		err = b.writeFile(b.layout.StatePath(), data)
	}
	return b.batch, err
}

func (b *batchBuilder) addChange(change Change) error {
	if change.Action == Repair {
		return b.addManifests(change)
	}
	if change.togglesStatus() {
		if b.togglesLink(change) {
			return b.toggleLink(change)
		}
		return b.addToggle(change)
	}
	if !b.isPreview() {
		dir := ""
		if change.From != nil {
			dir = b.Catalog.Path(change.From)
		}
		if err := b.exclusions.ensureForFolder(change.Release(), dir); err != nil {
			return err
		}
	}
	otherLibraries := b.replacesLibraries(&change)
	if (change.Action != Reinstall || change.newLink || otherLibraries) && !change.duplicate {
		from, to := change.Versions()
		b.moves = append(b.moves, catalog.Move{ID: change.ID(), From: from, To: to, Link: change.Origin.Link, OtherLibraries: otherLibraries})
	}
	// A folder that something else arrives in is dealt with by that change.
	if change.From != nil && b.arriving[change.From.Folder] == nil {
		if err := b.addFolder(change.From.Folder); err != nil {
			return err
		}
	}
	if change.To == nil {
		return nil
	}
	return b.addFolder(change.folder)
}

func (b *batchBuilder) warn(format string, args ...any) {
	b.warnings = append(b.warnings, fmt.Sprintf(format, args...))
}

// editMove changes what a rollback will know of a change. A reinstall leaves nothing to roll back.
func (b *batchBuilder) editMove(change *Change, edit func(*catalog.Move)) {
	if i := slices.IndexFunc(b.moves, func(move catalog.Move) bool { return move.ID == change.ID() }); i >= 0 {
		edit(&b.moves[i])
	}
}

// addToggle enables or disables an extension, by rewriting the Status of its manifest.
func (b *batchBuilder) addToggle(change Change) error {
	if change.From.Folder == "" {
		return nil // a built-in one has only its entry in the state
	}
	b.recordDisabled(change.ID(), change.Action == Disable)
	if change.From.Damage != catalog.Undamaged || change.From.Foreign {
		return nil // without a manifest to rewrite, the state holds it
	}
	place := b.layout.Installed(change.From.Folder)
	for _, path := range []string{place.Record, filepath.Join(place.Files, extension.ManifestFile)} {
		data, err := manifestWithStatus(path, change.Action == Enable)
		if err == nil {
			err = b.rewriteManifest(path, data)
		} else if path != place.Manifest() {
			continue // beside a separate catalog, the folder's own manifest is optional
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// recordDisabled copies the status into the state, from where a repair takes it if the manifest is damaged.
func (b *batchBuilder) recordDisabled(id string, disabled bool) {
	b.state.Edit(id, func(r *catalog.Record) { r.Disabled = disabled })
}

func manifestWithStatus(path string, enabled bool) ([]byte, error) {
	data, err := textfile.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return extension.SetEnabled(data, enabled)
}

// rewriteManifest replaces a manifest of an extension that stays. The old one is saved if it has something that the new one lacks.
func (b *batchBuilder) rewriteManifest(path string, data []byte) error {
	switch old := readPlainManifest(path); {
	case jsondoc.HasComments(old):
		b.overwritten = append(b.overwritten, overwrittenFile{path, "has comments, which ext cannot keep when it rewrites the file"})
	case extension.HasEdits(old, data):
		b.overwritten = append(b.overwritten, overwrittenFile{path, "has edits that ext cannot keep when it rewrites the file"})
	}
	if b.isPreview() {
		return nil
	}
	return b.writeFile(path, data)
}

// writeFile adds a step that replaces one file.
func (b *batchBuilder) writeFile(path string, data []byte) error {
	draft, err := b.tx.StageFile(data)
	b.batch.Steps = append(b.batch.Steps, txn.FileStep(path, draft))
	return err
}

// addFolder adds the steps for one folder: what arrives in it takes the place of what leaves it.
func (b *batchBuilder) addFolder(folder string) error {
	out, in := b.leaving[folder], b.arriving[folder]
	content, err := b.content(out, in)
	if err != nil {
		return err
	}
	b.contents[in] = content
	place := b.layout.Installed(folder)
	add := func(step txn.Step) { b.batch.Steps = append(b.batch.Steps, step) }
	if b.plan.sideBySide {
		add(txn.Step{Path: place.Files, Staged: content.Files, Backup: b.chooseBackupInStore(out).Files})
		add(txn.Step{Path: place.Receipt, Staged: content.Receipt, File: true})
		b.batch.RemoveIfEmpty = append(b.batch.RemoveIfEmpty, filepath.Dir(place.Files), filepath.Dir(place.Receipt))
		return nil
	}
	backup := b.chooseBackup(folder, out, in)
	// A separate record must never name files that are not there: it goes first, and comes last.
	record := txn.FileStep(place.Record, content.Record)
	record.Backup = backup.Record
	if place.Record != "" && content.Record == "" {
		add(record)
		b.batch.RemoveIfEmpty = append(b.batch.RemoveIfEmpty, filepath.Dir(place.Record))
	}
	// No rollback brings a further copy back, so its private data is saved instead.
	if out != nil && out.Action == Uninstall && !out.duplicate {
		b.dataBackups[out] = backup.Data
	}
	add(txn.Step{Path: place.Files, Staged: content.Files, Backup: backup.Files})
	add(txn.Step{Path: place.Receipt, Staged: content.Receipt, Backup: backup.Receipt, File: true})
	if place.Record != "" && content.Record != "" {
		add(record)
	}
	return nil
}
