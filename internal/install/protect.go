package install

import (
	"cmp"
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/catalog"
	"ext/internal/install/txn"
)

// protect adds to a batch the steps that save the operator's files, and carries kept files into the new versions.
// It runs last, when the batch holds everything that will be replaced or dropped.
func (b *batchBuilder) protect(ctx context.Context) error {
	for i := range b.plan.Changes {
		change := &b.plan.Changes[i]
		var err error
		switch from := cmp.Or(change.leftover, change.From); {
		case from != nil && !change.keepsFolder(), b.togglesLink(*change):
			err = b.protectInstalled(ctx, change, from)
		case change.displaces:
			err = b.carryDisplacedVersions(ctx, change)
		}
		if err == nil && change.To != nil {
			err = b.protectUnusedRecord(ctx, change)
		}
		if err != nil {
			return FailureOf(change.ID(), err)
		}
	}
	for _, path := range b.droppedFolders() {
		if err := b.protectDropped(ctx, path); err != nil {
			return err
		}
	}
	for _, file := range b.overwritten {
		if err := b.protectOverwritten(file); err != nil {
			return err
		}
	}
	return nil
}

// protectUnusedRecord deals with a record that is left in a separate catalog after its folder was deleted, and that a change replaces.
func (b *batchBuilder) protectUnusedRecord(ctx context.Context, change *Change) error {
	place := b.layout.Installed(change.folder)
	if place.Record == "" || b.leaving[change.folder] != nil || disk.IsFolder(place.Files) {
		return nil
	}
	receipt, _ := catalog.ReadReceipt(place.Receipt) // one that cannot be read vouches for nothing
	out, err := examine(ctx, b.layout, txn.Item{Path: place.Files, Now: place.Files}, place.Record, receipt)
	if err != nil || !slices.Contains(out.names(), savedRecordName) {
		return err
	}
	return b.protectOverwritten(overwrittenFile{place.Record, "was edited, and is now replaced"})
}

// protectOverwritten saves a single file that the batch replaces.
func (b *batchBuilder) protectOverwritten(file overwrittenFile) error {
	where, err := b.save(outgoingFile(b.layout, txn.Item{Path: file.path, Now: file.path}), false)
	if len(where) > 0 {
		b.warn("%s %s. The old file %s saved in %s", file.path, file.problem, b.verb("is"), where[0])
	}
	return err
}

// protectInstalled deals with the folder that a change takes out of use.
func (b *batchBuilder) protectInstalled(ctx context.Context, change *Change, from *catalog.Entry) error {
	place := b.layout.Installed(from.Folder)
	b.protected[place.Files] = true
	receipt, err := b.Catalog.CurrentReceipt(from)
	if err != nil {
		return err
	}
	out, err := examine(ctx, b.layout, txn.Item{Path: place.Files, Now: place.Files}, place.Record, receipt)
	if err != nil {
		return err
	}
	if target, err := os.Readlink(place.Files); err == nil && !change.togglesStatus() && change.Origin.Link != target {
		b.warn("%s is a link to %s. Only the link %s removed; the files there stay as they are", place.Files, target, b.verb("is"))
	}
	if b.forRollback[change] {
		backup := b.state.Backups[change.ID()]
		backup.Incomplete = len(out.differences.Missing) > 0
		b.state.Backups[change.ID()] = backup
	}
	if change.To != nil {
		if err := b.carryHostVersions(ctx, change, out); err != nil {
			return err
		}
		if err := b.carryKept(ctx, change, from, out); err != nil {
			return err
		}
	}
	if len(out.irreplaceable) == 0 {
		return nil
	}
	names := out.names()
	where, err := b.save(out, !b.isMovedToBackups(place.Files))
	if err != nil {
		return err
	}
	problem := "has files that were changed or added"
	if out.receipt == nil {
		problem = "was not installed by ext, which cannot fetch its files again"
	}
	advice := ""
	// The files of another installer's folder are the old version's own, which must not be carried on.
	if change.To != nil && change.Origin.Link == "" && !from.Foreign {
		if example := keepExample(from.Release, names, b.keepPatterns(change)); example != "" {
			advice = ". To carry such a file into each new version, list it under keep: in ext.yaml, as in " + change.ID() + "/" + example
		}
	}
	b.warn("%s %s: %s. They %s saved in %s%s", out.label, problem, listNames(names), b.verb("are"), strings.Join(where, " and "), advice)
	return nil
}

func (b *batchBuilder) isMovedToBackups(path string) bool {
	return slices.ContainsFunc(b.batch.Steps, func(step txn.Step) bool { return step.Path == path && step.Backup != "" })
}

// droppedFolders lists the backups and private folders that the batch deletes.
func (b *batchBuilder) droppedFolders() []string {
	dropped := slices.Clone(b.batch.Discard)
	for _, step := range b.batch.Steps {
		if step.File || catalog.IsAbsentOrEmpty(step.Path) {
			continue
		}
		if step.Backup == "" {
			dropped = append(dropped, step.Path)
		} else {
			dropped = append(dropped, step.Backup)
		}
	}
	slices.Sort(dropped)
	return slices.DeleteFunc(slices.Compact(dropped), func(path string) bool {
		role := b.layout.RoleOf(path)
		return (role != catalog.RoleFiles && role != catalog.RoleData) || b.protected[path] || catalog.IsAbsentOrEmpty(path)
	})
}

// protectDropped deals with a backup or a private folder that is deleted.
func (b *batchBuilder) protectDropped(ctx context.Context, path string) error {
	var receipt *catalog.Receipt
	record := ""
	if backup := b.layout.BackedUp(filepath.Base(path)); backup.Files == path {
		receipt, _ = catalog.ReadReceipt(backup.Receipt) // one that cannot be read vouches for nothing
		record, b.examined[path] = backup.Record, true
	}
	out, err := examine(ctx, b.layout, txn.Item{Path: path, Now: path}, record, receipt)
	if err != nil {
		return err
	}
	what := out.description()
	if !out.isData {
		what = "the backup of " + out.label
		// A kept file lives on in the installed version, which is protected in its own right.
		if entry := b.Catalog.GetAny(out.id); entry != nil {
			out.forgetCopiesIn(b.Catalog.Path(entry))
		}
		if restored := b.restoredAs[path]; restored != "" {
			out.forgetCopiesIn(restored)
		}
		// Most were saved, and reported, when the backup was made.
		out.forgetCopiesIn(b.layout.SavedFolders(out.name)...)
	}
	names := out.names()
	where, err := b.save(out, b.restoredAs[path] == "")
	if len(where) > 0 {
		b.warn("%s has files that ext cannot fetch again: %s. They %s saved in %s", what, listNames(names), b.verb("are"), strings.Join(where, " and "))
	}
	return err
}

// save adds the step that saves the files of out, but for those that are saved already. It returns the folders that then hold them.
func (b *batchBuilder) save(out *outgoing, originalsGo bool) (where []string, err error) {
	if len(out.irreplaceable) == 0 {
		return nil, nil
	}
	earlier := out.forgetCopiesIn(b.layout.SavedFolders(out.name)...)
	b.reused = append(b.reused, earlier...)
	if len(out.irreplaceable) == 0 {
		return earlier, nil
	}
	folder := b.saver.claimFolder(out)
	if b.isPreview() {
		return append([]string{filepath.Dir(folder)}, earlier...), nil
	}
	draft, err := b.tx.StagingPathFor(folder)
	if err != nil {
		return nil, err
	}
	if err := b.saver.stage(out, draft, originalsGo); err != nil {
		return nil, err
	}
	b.batch.Steps = slices.Insert(b.batch.Steps, 0, txn.Step{Path: folder, Staged: draft})
	if !disk.IsFolder(b.layout.SavedDir()) {
		b.batch.RemoveIfEmpty = append(b.batch.RemoveIfEmpty, b.layout.SavedDir()) // an undo leaves it empty
	}
	return append([]string{folder}, earlier...), nil
}

// verb returns "is" or "are" as given, and "would be" in a dry run.
func (b *batchBuilder) verb(actual string) string {
	if b.isPreview() {
		return "would be"
	}
	return actual
}
