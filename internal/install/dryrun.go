package install

import (
	"context"
	"errors"
	"path/filepath"
	"strconv"
	"sync"
	"sync/atomic"

	"ext/internal/base/disk"
	"ext/internal/base/progress"
	"ext/internal/base/scratch"
	"ext/internal/catalog"
	"ext/internal/extension"
)

// DryRun checks plans as a Session does up to its first write. It takes no lock, runs no hook and downloads nothing.
// A package that is on this machine is unpacked in the system's temporary folder. Any other is judged by its listing.
type DryRun struct {
	env       Environment
	installed *catalog.Catalog
	unpacker  *unpacker
	// scratchDir makes the folder for unpacked packages on its first call. count numbers the paths in it.
	scratchDir func() (string, error)
	count      atomic.Int64
}

// errNoScratch marks the failure to make a folder for unpacked packages.
var errNoScratch = errors.New("the packages were not checked, because the temporary folder cannot be written")

// BeginDryRun starts a dry run for plans that were made from this catalog. Work that it starts ends with ctx.
func (e Environment) BeginDryRun(ctx context.Context, installed *catalog.Catalog) *DryRun {
	e.Fetcher.NoDownload, e.Disk = true, disk.Disk{NoSync: true}
	d := &DryRun{env: e, installed: installed}
	// The command's own scratch space would fall back on the extensions folder, where a host could find the unpacked files.
	var systemOnly *scratch.Space
	d.scratchDir = sync.OnceValues(func() (string, error) { return systemOnly.MkdirTemp("ext-dry-run-") })
	d.unpacker = newUnpacker(ctx, e, d.newPath, func(*extension.Release, []string) error { return nil })
	return d
}

// newPath returns an unused path in the temporary folder. It is safe for concurrent use.
func (d *DryRun) newPath() (string, error) {
	name := strconv.FormatInt(d.count.Add(1), 10)
	dir, err := d.scratchDir()
	if err != nil {
		return "", errNoScratch
	}
	return filepath.Join(dir, name), nil
}

// Check fails where Session.Apply would refuse the plan, and otherwise returns the warnings that it would give.
func (d *DryRun) Check(ctx context.Context, plan *Plan) (Warnings, error) {
	found, err := d.check(ctx, plan, func(changes []Change) (map[string]*stagedPackage, error) {
		return d.unpacker.unpackAll(changes, func([]*progress.Meter) func() { return func() {} })
	})
	if !errors.Is(err, errNoScratch) {
		return found, err
	}
	// A dry run needs no write access, so it checks what it can.
	found, listingErr := d.CheckListings(ctx, plan)
	found.OfChange = append(found.OfChange, errNoScratch.Error()+"; set TMPDIR to one that can")
	return found, listingErr
}

// CheckListings opens no package, and judges each by its listing. That is enough for a command which only asks
// whether the folder would change.
func (d *DryRun) CheckListings(ctx context.Context, plan *Plan) (Warnings, error) {
	return d.check(ctx, plan, func(changes []Change) (map[string]*stagedPackage, error) {
		packages := map[string]*stagedPackage{}
		for _, change := range changes {
			if change.needsPackage() {
				packages[change.folder] = listedPackage(change.To)
			}
		}
		return packages, nil
	})
}

// check prepares the plan with the packages that unpack returns, and builds its batch for the sake of the checks and warnings.
func (d *DryRun) check(ctx context.Context, plan *Plan, unpack func([]Change) (map[string]*stagedPackage, error)) (Warnings, error) {
	prepared, err := d.env.prepare(d.installed, plan, unpack)
	if err != nil {
		return Warnings{}, err
	}
	w := &warnings{isDryRun: true}
	_, err = prepared.buildBatch(ctx, idleArea{d.env.Layout}, w)
	return w.Warnings, err
}

// Close stops all work, and removes what was unpacked.
func (d *DryRun) Close() {
	d.unpacker.close()
	if d.count.Load() == 0 {
		return
	}
	if dir, err := d.scratchDir(); err == nil {
		_ = d.env.Disk.RemoveAll(dir) // What stays is in a temporary folder, which is cleared sooner or later.
	}
}
