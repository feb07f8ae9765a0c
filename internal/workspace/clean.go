package workspace

import (
	"context"
	"slices"
	"time"

	"ext/internal/base/failure"
	"ext/internal/catalog"
	"ext/internal/install"
)

// CleanOptions select backups and saved files. If neither kind is set, both count.
type CleanOptions struct {
	Backups, Saved bool
	// OlderThan leaves out newer items, unless it is zero.
	OlderThan time.Duration
}

// Select returns the backups and saved files that the options match.
func (o CleanOptions) Select(installed *catalog.Catalog) ([]catalog.Retained, error) {
	items, err := installed.ListRetained()
	return slices.DeleteFunc(items, func(item catalog.Retained) bool {
		tooNew := o.OlderThan > 0 && time.Since(item.Time) < o.OlderThan
		otherKind := o.Backups != o.Saved && o.Saved != (item.Kind == catalog.KindSaved)
		return tooNew || otherKind
	}), err
}

// CleanResult is the result of Clean.
type CleanResult struct {
	Result
	// Items are what was deleted, or in a dry run would be.
	Items []catalog.Retained
}

// mustAsk is true for saved files, which cannot be fetched again, unless the user has said yes already.
func (o CleanOptions) mustAsk(mode Mode) bool { return o.Saved && !mode.Yes && !mode.DryRun }

// Check fails if Clean would need a consent that nobody is there to give. It lets a command refuse before it starts any work.
func (o CleanOptions) Check(mode Mode, canAsk bool) error {
	if o.mustAsk(mode) && !canAsk {
		return failure.Denied.Errorf("saved files cannot be fetched again, so deleting them needs your consent").
			WithHint("see them with `ext clean`, and then pass --yes")
	}
	return nil
}

// Clean deletes backups or saved files.
func (w Workspace) Clean(ctx context.Context, options CleanOptions) (CleanResult, error) {
	if err := options.Check(w.Mode, w.Prompter.CanAsk()); err != nil {
		return CleanResult{}, err
	}
	var items []catalog.Retained
	result, err := w.change(ctx, func(f *openFolder) (_ *install.Plan, err error) {
		items, err = options.Select(f.planner.Catalog)
		if err != nil {
			return nil, err
		}
		if options.mustAsk(w.Mode) && len(items) > 0 {
			agreed, err := w.Prompter.ConfirmDeletion(ctx, items)
			if err != nil {
				return nil, err
			}
			if !agreed {
				return nil, declined("deleted")
			}
		}
		return f.planner.Clean(items), nil
	})
	return CleanResult{result, items}, err
}
