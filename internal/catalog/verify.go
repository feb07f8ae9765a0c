package catalog

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"ext/internal/disk"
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
)

// Verdict lists how an extension's files differ from those that were installed.
type Verdict struct {
	Entry                   *Entry
	Receipt                 *Receipt
	Health                  Health
	Changed, Missing, Added []string
}

// VerifyAll compares the named extensions, or all, with their receipts. Those with a damaged manifest count too.
func (c *Catalog) VerifyAll(ctx context.Context, names []string) ([]*Verdict, error) {
	entries := slices.Concat(c.Entries, c.Damaged)
	if len(names) > 0 {
		var err error
		if entries, err = findEach(names, c.FindAny); err != nil {
			return nil, err
		}
	}
	verdicts := make([]*Verdict, len(entries))
	for i, entry := range entries {
		var err error
		if verdicts[i], err = c.verify(ctx, entry); err != nil {
			return nil, err
		}
	}
	return verdicts, nil
}

func (c *Catalog) verify(ctx context.Context, entry *Entry) (*Verdict, error) {
	place := c.Layout.Installed(entry.Folder)
	receipt, err := ReadReceipt(place.Receipt)
	if errors.Is(err, errNewerFormat) || errors.Is(err, fs.ErrPermission) {
		return nil, err
	}
	verdict := &Verdict{Entry: entry, Receipt: receipt, Health: Intact}
	switch {
	case receipt == nil:
		verdict.Health = NoReceipt
	case !receipt.Describes(entry):
		verdict.Health = StaleReceipt
	default:
		if err := verdict.compare(ctx, place.Files); err != nil {
			return nil, err
		}
	}
	if entry.Damage == KnownByReceipt {
		verdict.Changed = append(verdict.Changed, extension.ManifestFile)
	}
	if len(verdict.Changed)+len(verdict.Missing) > 0 {
		verdict.Health = Broken
	}
	return verdict, nil
}

func (v *Verdict) compare(ctx context.Context, root string) error {
	present, err := listFiles(root)
	if err != nil {
		return err
	}
	changed := make([]bool, len(v.Receipt.Files))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, file := range v.Receipt.Files {
		if !present[file.Path] {
			if !outsideReceipt(file.Path) {
				v.Missing = append(v.Missing, file.Path)
			}
			continue
		}
		delete(present, file.Path)
		group.Go(func() error {
			same, err := matches(ctx, file, filepath.Join(root, filepath.FromSlash(file.Path)))
			changed[i] = !same
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	for i, file := range v.Receipt.Files {
		if changed[i] {
			v.Changed = append(v.Changed, file.Path)
		}
	}
	for path := range present {
		v.Added = append(v.Added, path)
	}
	slices.Sort(v.Added)
	return nil
}

// LacksFilesOf reports whether the folder has files that were not installed, or may have.
func (r *Receipt) LacksFilesOf(root string) bool {
	present, err := listFiles(root)
	for _, file := range r.Files {
		delete(present, file.Path)
	}
	return err != nil || len(present) > 0
}

// IsBackupDamaged reports whether a backup has lost files or its manifest, or has files of another size. It hashes nothing.
func (c *Catalog) IsBackupDamaged(previous *Previous) bool {
	place := c.Layout.BackedUp(previous.Slot)
	receipt, _ := ReadReceipt(place.Receipt) // without one there is nothing to go by
	if receipt == nil || !receipt.Describes(&Entry{Metadata: previous.Release}) {
		return false
	}
	if _, err := readManifest(nil, filepath.Join(place.Files, extension.ManifestFile)); err != nil {
		return true
	}
	return slices.ContainsFunc(receipt.Files, func(file extension.File) bool {
		info, err := os.Lstat(filepath.Join(place.Files, filepath.FromSlash(file.Path)))
		return !outsideReceipt(file.Path) && (err != nil || file.Link == "" && info.Size() != file.Size)
	})
}

// outsideReceipt names the files that GeneralUpdate rewrites or deletes at will.
func outsideReceipt(path string) bool {
	return path == extension.ManifestFile || !strings.Contains(path, "/") && strings.HasSuffix(strings.ToLower(path), ".tmp")
}

func listFiles(root string) (map[string]bool, error) {
	present := map[string]bool{}
	// The trailing separator enters a linked extension.
	root += string(filepath.Separator)
	err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if name := filepath.ToSlash(strings.TrimPrefix(path, root)); err == nil && !entry.IsDir() && !outsideReceipt(name) {
			present[name] = true
		}
		return err
	})
	if disk.IsAbsent(err) {
		err = nil
	}
	return present, err
}

func matches(ctx context.Context, f extension.File, path string) (bool, error) {
	if f.Link != "" {
		target, err := os.Readlink(path)
		return err == nil && filepath.ToSlash(target) == f.Link, nil
	}
	info, err := os.Lstat(path)
	if err != nil || !info.Mode().IsRegular() || info.Size() != f.Size {
		return false, err
	}
	hashed, err := disk.HashFile(ctx, path)
	return hashed.Hash == f.SHA256, err
}
