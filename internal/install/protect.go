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

// protector applies the rule on deleting (see deletion.go) while a batch is built. It saves the operator's files in all that
// the batch replaces or deletes, or has them carried into the new version (keep.go).
type protector struct {
	*batch
	contents *contents
	saver    *saver
	// skipped are the folders that need no more saving, because that is done or their content comes back into use.
	skipped map[string]bool
	// overwritten are the single files that must be saved before they are replaced.
	overwritten []overwrittenFile
	// restoredAs says where a backup is staged that comes back without some of its files.
	restoredAs map[string]string

	// incomplete marks the changes whose old folder lacks files of its package. For examined and reused, see builtBatch.
	incomplete map[*Change]bool
	examined   map[string]bool
	reused     []string
}

func newProtector(contents *contents) *protector {
	return &protector{
		batch: contents.batch, contents: contents, saver: contents.env.newSaver(),
		skipped: map[string]bool{}, restoredAs: map[string]string{}, incomplete: map[*Change]bool{}, examined: map[string]bool{},
	}
}

// skip tells the protector that the content of a folder comes back into use, so that deleting the folder loses nothing.
func (p *protector) skip(folder string) { p.skipped[folder] = true }

// willOverwrite tells the protector that the batch replaces a single file which must be saved.
// The problem completes a sentence that starts with the path.
func (p *protector) willOverwrite(path, problem string) {
	p.overwritten = append(p.overwritten, overwrittenFile{path, problem})
}

// addSteps adds the steps that save the operator's files, and carries kept files into the new versions.
// The batch must hold by now every folder and file of the operator's that it will replace or delete.
func (p *protector) addSteps(ctx context.Context) error {
	// These come first, so that no folder is examined or copied across a mount point.
	if err := refuseMountedPaths(p.steps, p.mounts); err != nil {
		return err
	}
	if err := p.refuseWritesThroughLinks(); err != nil {
		return err
	}
	for i := range p.plan.Changes {
		change := &p.plan.Changes[i]
		var err error
		switch from := cmp.Or(change.leftover, change.From); {
		case from != nil && !change.keepsFolder(), p.togglesLink(change):
			err = p.protectInstalled(ctx, change, from)
		case change.displaces:
			err = p.carryDisplacedVersions(ctx, change)
		}
		if err == nil && change.To != nil {
			err = p.protectUnusedRecord(ctx, change)
		}
		if err != nil {
			return FailureOf(change.ID(), err)
		}
	}
	for _, path := range p.droppedFolders() {
		if err := p.protectDropped(ctx, path); err != nil {
			return err
		}
	}
	for _, file := range p.overwritten {
		if err := p.protectOverwritten(file); err != nil {
			return err
		}
	}
	return nil
}

// protectUnusedRecord saves an edited record that is left in a separate catalog after its folder was deleted, and that a change replaces.
func (p *protector) protectUnusedRecord(ctx context.Context, change *Change) error {
	place := p.env.Layout.Installed(change.folder)
	if place.Record == "" || p.leaving[change.folder] != nil || disk.IsFolder(place.Files) {
		return nil
	}
	receipt, _ := catalog.ReadReceipt(place.Receipt) // one that cannot be read vouches for nothing
	out, err := examine(ctx, p.env.Layout, txn.Item{Path: place.Files, Now: place.Files}, place.Record, newReceiptSet(receipt))
	if err != nil || !slices.Contains(out.names(), savedRecordName) {
		return err
	}
	return p.protectOverwritten(overwrittenFile{place.Record, "was edited, and is now replaced"})
}

// protectOverwritten saves a single file that the batch replaces.
func (p *protector) protectOverwritten(file overwrittenFile) error {
	where, err := p.save(outgoingFile(p.env.Layout, txn.Item{Path: file.path, Now: file.path}), false)
	if len(where) > 0 {
		p.warn("%s %s. The old file %s saved in %s", file.path, file.problem, p.tense("is", "would be"), where[0])
	}
	return err
}

// protectInstalled carries on or saves the operator's files in the folder that a change takes out of use.
func (p *protector) protectInstalled(ctx context.Context, change *Change, from *catalog.Entry) error {
	place := p.installed.Place(from)
	p.skipped[place.Files] = true
	receipt, err := p.installed.CurrentReceipt(from)
	if err != nil {
		return err
	}
	out, err := examine(ctx, p.env.Layout, txn.Item{Path: place.Files, Now: place.Files}, place.Record, newReceiptSet(receipt))
	if err != nil {
		return err
	}
	if target, err := os.Readlink(place.Files); err == nil && !change.togglesStatus() && change.Origin.Link != target {
		p.warn("%s is a link to %s. Only the link %s removed; the files there stay as they are", place.Files, target, p.tense("is", "would be"))
	}
	p.incomplete[change] = len(out.differences.Missing) > 0
	if change.To != nil {
		if err := p.carryHostVersions(ctx, change, out); err != nil {
			return err
		}
		if err := p.carryKept(ctx, change, from, out); err != nil {
			return err
		}
	}
	if len(out.irreplaceable) == 0 {
		return nil
	}
	names := out.names()
	where, err := p.save(out, !p.isMovedToBackups(place.Files))
	if err != nil {
		return err
	}
	problem := "has files that were changed or added"
	if out.receipt == nil {
		problem = "was not installed by ext, which cannot fetch its files again"
	}
	advice := ""
	// The files of another installer's folder are the old version's own, which must not be carried on.
	isOtherInstallers := from.Foreign || (from == change.leftover && out.receipt == nil)
	if change.To != nil && change.Origin.Link == "" && !isOtherInstallers {
		if example := keepExample(from.Release, names, p.keepPatterns(change)); example != "" {
			advice = ". To carry such a file into each new version, list it under keep: in ext.yaml, as in " + change.ID() + "/" + example
		}
	}
	p.warn("%s %s: %s. They %s saved in %s%s", out.label, problem, listNames(names), p.tense("are", "would be"), strings.Join(where, " and "), advice)
	return nil
}

// isMovedToBackups reports whether the present content of path goes to the backups, and so is not deleted.
func (p *protector) isMovedToBackups(path string) bool {
	return slices.ContainsFunc(p.steps.Steps, func(step txn.Step) bool { return step.Path == path && step.Backup != "" })
}

// droppedFolders lists the backups and private folders that the batch deletes.
func (p *protector) droppedFolders() []string {
	dropped := slices.Clone(p.steps.Discard)
	for _, step := range p.steps.Steps {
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
		role := p.env.Layout.RoleOf(path)
		return (role != catalog.RoleFiles && role != catalog.RoleData) || p.skipped[path] || catalog.IsAbsentOrEmpty(path)
	})
}

// protectDropped saves the operator's files in a backup or a private folder that is deleted.
func (p *protector) protectDropped(ctx context.Context, path string) error {
	var receipt *catalog.Receipt
	record := ""
	if backup := p.env.Layout.BackedUp(filepath.Base(path)); backup.Files == path {
		receipt, _ = catalog.ReadReceipt(backup.Receipt) // one that cannot be read vouches for nothing
		record, p.examined[path] = backup.Record, true
	}
	out, err := examine(ctx, p.env.Layout, txn.Item{Path: path, Now: path}, record, newReceiptSet(receipt))
	if err != nil {
		return err
	}
	what := out.description()
	if !out.isData {
		what = "the backup of " + out.label
		// A kept file lives on in the installed version, which is protected in its own right.
		if entry := p.installed.GetAny(out.id); entry != nil {
			out.forgetCopiesIn(p.installed.Path(entry))
		}
		if restored := p.restoredAs[path]; restored != "" {
			out.forgetCopiesIn(restored)
		}
		// Most were saved, and reported, when the backup was made.
		out.forgetCopiesIn(p.env.Layout.SavedFolders(out.name)...)
	}
	names := out.names()
	where, err := p.save(out, p.restoredAs[path] == "")
	if len(where) > 0 {
		p.warn("%s has files that ext cannot fetch again: %s. They %s saved in %s", what, listNames(names), p.tense("are", "would be"), strings.Join(where, " and "))
	}
	return err
}

// save adds the step that saves the files of out, but for those that are saved already. It returns the folders that then hold them.
func (p *protector) save(out *outgoing, originalsGo bool) (where []string, err error) {
	if len(out.irreplaceable) == 0 {
		return nil, nil
	}
	earlier := out.forgetCopiesIn(p.env.Layout.SavedFolders(out.name)...)
	p.reused = append(p.reused, earlier...)
	if len(out.irreplaceable) == 0 {
		return earlier, nil
	}
	folder := p.saver.claimFolder(out)
	draft, err := p.area.stageSaved(out, folder, originalsGo)
	if err != nil {
		return nil, err
	}
	p.steps.Steps = slices.Insert(p.steps.Steps, 0, txn.Step{Path: folder, Staged: draft})
	if !disk.IsFolder(p.env.Layout.SavedDir()) {
		p.removeIfEmpty(p.env.Layout.SavedDir()) // an undo leaves it empty
	}
	// The folder is named after the time, so a dry run can only name its parent.
	return append([]string{p.tense(folder, filepath.Dir(folder))}, earlier...), nil
}
