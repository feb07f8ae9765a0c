package catalog

import (
	"context"
	"errors"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/base/parallel"
	"ext/internal/extension"
)

// Health is the outcome of comparing an extension with its receipt.
type Health string

// The outcomes. Only Broken is a fault.
const (
	Intact       Health = "ok"
	Broken       Health = "damaged"
	NoReceipt    Health = "no_receipt"
	StaleReceipt Health = "stale_receipt"
	// Linked is for a developer's folder, whose files are meant to change.
	Linked Health = "linked"
)

// Verification lists how an extension's files differ from those that were installed.
type Verification struct {
	Entry                   *Entry
	Receipt                 *Receipt
	Health                  Health
	Changed, Missing, Added []string
	// Kept are the changed and added files that belong to the operator. They are in no other list.
	Kept []string
	// DroppedKeys are the package's keys that the manifest has lost. Restored maps the path of each such manifest to its repaired text.
	// This package leaves both empty, because finding the keys can require opening the extension's package.
	DroppedKeys []string
	Restored    map[string][]byte
}

// VerifyAll compares the named extensions with their receipts, or all extensions if names is
// empty. It includes those whose manifest is damaged.
func (c *Catalog) VerifyAll(ctx context.Context, names []string, keep []extension.KeepRule) ([]*Verification, error) {
	entries := slices.Concat(c.Entries, c.Damaged)
	if len(names) > 0 {
		var err error
		if entries, err = findEach(names, c.FindAny); err != nil {
			return nil, err
		}
	}
	results := make([]*Verification, len(entries))
	for i, entry := range entries {
		var err error
		if results[i], err = c.verify(ctx, entry, keep); err != nil {
			return nil, err
		}
	}
	return results, nil
}

func (c *Catalog) verify(ctx context.Context, entry *Entry, keep []extension.KeepRule) (*Verification, error) {
	if entry.InUse != nil {
		return nil, entry.InUse
	}
	place := c.Place(entry)
	receipt, err := ReadReceipt(place.Receipt)
	if errors.Is(err, errNewerFormat) || disk.IsRefused(err) {
		return nil, err
	}
	if c.LinkTarget(entry) != "" {
		return &Verification{Entry: entry, Receipt: receipt, Health: Linked}, nil
	}
	result := &Verification{Entry: entry, Receipt: receipt, Health: Intact}
	switch {
	case receipt == nil:
		result.Health = NoReceipt
	case !receipt.Describes(entry):
		result.Health = StaleReceipt
	default:
		if err := result.compare(ctx, place.Files, extension.KeepPatternsFor(keep, entry.Release, receipt.Release)); err != nil {
			return nil, err
		}
	}
	if result.Health == Intact && c.LacksEmptyDLL(entry) {
		result.Missing = append(result.Missing, entry.LoadDir+"/"+EmptyDLL)
	}
	result.Changed = append(result.Changed, c.StrayCode(entry)...)
	if entry.Damage == KnownByReceipt {
		result.Changed = append(result.Changed, extension.ManifestFile)
	}
	if len(result.Changed)+len(result.Missing) > 0 {
		result.Health = Broken
	}
	return result, nil
}

// compare hashes the files below root, and sorts each difference from the receipt into Changed, Missing, Added or Kept.
func (v *Verification) compare(ctx context.Context, root string, keep extension.KeepPatterns) error {
	found, err := Compare(ctx, root, v.Receipt, HashAll)
	if err != nil {
		return err
	}
	notKept := func(names []string) (others []string) {
		for _, name := range names {
			if inPackage, ok := v.Receipt.Release.NameInPackage(name); ok && keep.Match(inPackage) {
				v.Kept = append(v.Kept, name)
			} else if !isTemporary(name) {
				others = append(others, name)
			}
		}
		return others
	}
	v.Changed, v.Added = notKept(found.Changed), notKept(found.Added)
	slices.Sort(v.Kept)
	// A kept link can stand in the place of a whole folder of the package's.
	v.Missing = slices.DeleteFunc(found.Missing, func(name string) bool {
		for folder := path.Dir(name); folder != path.Dir(folder); folder = path.Dir(folder) {
			if _, isKept := slices.BinarySearch(v.Kept, folder); isKept {
				return true
			}
		}
		return isTemporary(name)
	})
	return nil
}

// IsBackupDamaged reports whether a backup has lost its manifest or other files, or has a file that changed after the backup
// was made. A file that was edited before that is not damage, because a rollback is meant to bring such edits back.
func (c *Catalog) IsBackupDamaged(previous *Previous) bool {
	place := c.Layout.BackedUp(previous.Slot)
	receipt, _ := ReadReceipt(place.Receipt) // without one there is nothing to go by
	if receipt == nil || receipt.Origin.Link != "" || !receipt.Describes(&Entry{Release: previous.Release}) {
		return false
	}
	if _, err := readManifest(nil, filepath.Join(place.Files, extension.ManifestFile)); err != nil {
		return true
	}
	// Moving the folder to the backups has set its ctime. Windows has none.
	folder, _ := disk.StatusOf(place.Files)
	return parallel.Any(receipt.Files, func(file extension.File) bool {
		path := filepath.Join(place.Files, filepath.FromSlash(file.Path))
		status, err := disk.StatusOf(path)
		if err != nil {
			return !previous.Incomplete && !isTemporary(file.Path)
		}
		if folder.Changed == 0 || status.Modified < folder.Changed {
			return false
		}
		// With hard links, an edit of another install reaches the backup.
		same, _ := Matches(context.Background(), &file, path)
		return !same
	})
}

// isTemporary reports whether a file is one of the .tmp files that GeneralUpdate creates and
// deletes at the top of an extension's folder.
func isTemporary(name string) bool {
	return !strings.Contains(name, "/") && strings.HasSuffix(strings.ToLower(name), ".tmp")
}
