package install

import (
	"context"

	"ext/internal/catalog"
	"ext/internal/install/txn"
)

// batch collects the steps of the transaction for one plan. The plan's destination fills it, through types that each do
// one job and embed the batch: contents, backups, privateData, manifestEdits, protector and records.
type batch struct {
	*preparedPlan
	*warnings
	area  stagingArea
	steps txn.Batch
	// leaving and arriving hold the changes by the folder that they empty or fill.
	// One extension may leave the very folder that another arrives in.
	leaving, arriving map[string]*Change
}

// builtBatch is a complete batch, with what the session needs to know of it afterwards.
type builtBatch struct {
	txn.Batch
	// examined are the backups whose irreplaceable files the batch saves, so that deleting them needs no second look.
	examined map[string]bool
	// reused are the folders of saved files that already held some of what the batch had to save.
	reused []string
}

// buildBatch turns the plan into steps, and has area stage their new content.
func (p *preparedPlan) buildBatch(ctx context.Context, area stagingArea, w *warnings) (builtBatch, error) {
	p.warnOfPackages(w)
	b := &batch{preparedPlan: p, warnings: w, area: area, leaving: map[string]*Change{}, arriving: map[string]*Change{}}
	for i := range p.plan.Changes {
		change := &p.plan.Changes[i]
		if change.From != nil && !change.keepsFolder() {
			b.leaving[change.From.Folder] = change
		}
		if change.To != nil {
			b.arriving[change.folder] = change
		}
	}
	contents := &contents{batch: b, staged: map[*Change]catalog.Place{}, disabled: map[*Change]bool{}}
	protector := newProtector(contents)
	err := p.plan.destination.addSteps(ctx, b, contents, protector)
	return builtBatch{b.steps, protector.examined, protector.reused}, err
}

// add appends steps, which the transaction applies in this order.
func (b *batch) add(steps ...txn.Step) { b.steps.Steps = append(b.steps.Steps, steps...) }

// writeFile adds a step that replaces one file.
func (b *batch) writeFile(path string, data []byte) error {
	draft, err := b.area.stageFile(data)
	b.add(txn.FileStep(path, draft))
	return err
}

// removeIfEmpty has the transaction remove these folders at its end, if they are empty then.
func (b *batch) removeIfEmpty(folders ...string) {
	b.steps.RemoveIfEmpty = append(b.steps.RemoveIfEmpty, folders...)
}

// hideFromHost makes sure that no host finds the extension of a change while it lies in the staging folder or the backups.
func (b *batch) hideFromHost(change *Change) error {
	dir := ""
	if change.From != nil {
		dir = b.installed.Path(change.From)
	}
	return b.area.hideFromHost(change.Release(), dir)
}
