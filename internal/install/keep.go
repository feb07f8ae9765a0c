package install

import (
	"context"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/install/txn"
)

// keepPatterns returns the patterns of the settings and of the version that arrives. `ext verify` goes by the same ones afterwards.
func (b *batchBuilder) keepPatterns(change *Change) extension.KeepPatterns {
	releases := []*extension.Release{change.To}
	if unpacked := b.packages[change.folder]; unpacked != nil {
		releases = []*extension.Release{unpacked.release}
	}
	if change.backup != nil {
		// Without a receipt, the backup's manifest says it all.
		if receipt, _ := catalog.ReadReceipt(b.layout.BackedUp(change.backup.Slot).Receipt); receipt != nil {
			releases = append(releases, receipt.Release)
		}
	}
	return extension.KeepPatternsFor(b.env.Keep, releases...)
}

// carryKept moves the files that match a keep pattern from the list of those to save into the new version.
func (b *batchBuilder) carryKept(ctx context.Context, change *Change, from *catalog.Entry, old *outgoing) error {
	patterns := b.keepPatterns(change)
	if len(patterns) == 0 {
		return nil
	}
	source := packageFolder{root: old.Now, dir: from.LoadDir, receipt: old.receipt.Below(from.LoadDir)}
	if _, err := os.Readlink(old.Now); err == nil {
		// Nothing behind a link needs saving, but its kept files go on like any others.
		source.root = disk.RealPath(old.Now)
	}
	source.isLinked = !isBelowNoLink(old.Now, path.Join(from.LoadDir, extension.ManifestFile))
	return b.carry(ctx, change, old, source, b.arrivingLoadDir(change), patterns.Match)
}

// carry has a carrier bring files of old from source into the folder dir of the new version, and takes them off the list of files to save.
func (b *batchBuilder) carry(ctx context.Context, change *Change, old *outgoing, source packageFolder, dir string, isKept func(name string) bool) error {
	if change.Origin.Link != "" {
		return nil // ext never writes to a linked folder, so the files are saved instead.
	}
	forget := func(isCarried func(name string) bool) {
		old.irreplaceable = slices.DeleteFunc(old.irreplaceable, func(file operatorFile) bool {
			name, inside := nameBelow(source.dir, file.name)
			return inside && file.source != b.layout.Installed(filepath.Base(old.Path)).Record && isCarried(name)
		})
	}
	if b.isPreview() {
		forget(isKept)
		return nil
	}
	content := b.contents[change]
	if !isBelowNoLink(content.Files, path.Join(dir, extension.ManifestFile)) {
		return nil // A restored link leads to someone else's folder, so the files are saved instead.
	}
	if unpacked := b.packages[change.folder]; unpacked != nil {
		b.stager.forget(unpacked)
	}
	receipt, _ := catalog.ReadReceipt(content.Receipt) // without one, all that is in the way counts as the operator's
	c := &carrier{
		disk: b.env.Disk, tx: b.tx, isKept: isKept, files: map[string]keptFile{},
		from: source, to: packageFolder{root: content.Files, dir: dir, receipt: receipt.Below(dir)},
	}
	c.onNewCopy = func(name string) {
		b.warn("%s has its own version of %s, which you have changed too. Yours stays in use; compare it with %s",
			change.To, name, filepath.Join(b.layout.Installed(change.folder).Files, filepath.FromSlash(path.Join(dir, name)))+extension.NewSuffix)
	}
	// At first, only the operator's earlier edits in a restored backup can be in the way. The backup then no longer
	// comes back whole, so it is examined like one that is dropped.
	c.save = func(string, string) error {
		if change.backup != nil {
			delete(b.protected, b.layout.BackedUp(change.backup.Slot).Files)
			b.restoredAs[b.layout.BackedUp(change.backup.Slot).Files] = content.Files
		}
		return nil
	}
	if err := c.CatchUp(ctx); err != nil {
		return err
	}
	forget(func(name string) bool { return c.files[name].isCarried || c.isDeleted(name) })

	// From here on the batch is complete and its content flushed, so the carrier saves and flushes for itself.
	c.written = nil
	c.save = func(folder, name string) error {
		out := &outgoing{Item: txn.Item{Now: folder}, name: old.name, label: old.label}
		out.add(name, filepath.Join(folder, filepath.FromSlash(name)))
		return b.env.newSaver(b.env.Reporter.Warn).saveNow(out, b.tx.StagingPathFor)
	}
	step := &b.batch.Steps[slices.IndexFunc(b.batch.Steps, func(step txn.Step) bool { return step.Staged == content.Files })]
	step.Followers, b.carriers = append(step.Followers, c), append(b.carriers, c)
	return nil
}

// unshareKept gives a restored backup its own copy of each of its package's files that the operator is expected to edit.
// They are hard links into the cache if they were not kept when that version was installed.
func (b *batchBuilder) unshareKept(change *Change, content catalog.Place) error {
	patterns := b.keepPatterns(change)
	if len(patterns) == 0 {
		return nil
	}
	receipt, _ := catalog.ReadReceipt(content.Receipt) // without one, any file may be the package's
	found, err := catalog.Compare(context.Background(), content.Files, nil, catalog.TrustTimes)
	if err != nil {
		return err
	}
	backup := b.layout.BackedUp(change.backup.Slot).Files
	for _, name := range found.Added {
		inPackage, inside := change.To.NameInPackage(name)
		isPackaged := receipt == nil || receipt.File(name) != nil
		if !inside || !isPackaged || !patterns.Match(inPackage) || !isBelowNoLink(content.Files, name) {
			continue
		}
		staged := filepath.Join(content.Files, filepath.FromSlash(name))
		if err := b.env.Disk.Remove(staged); err != nil {
			return err
		}
		if err := b.env.Disk.Duplicate(filepath.Join(backup, filepath.FromSlash(name)), staged); err != nil {
			return err
		}
	}
	return nil
}

// keepExample returns a name to show in the advice on keep patterns, or "". A file that is listed already had no place in the new version.
func keepExample(release *extension.Release, names []string, listed extension.KeepPatterns) string {
	for _, name := range names {
		name, inPackage := release.NameInPackage(name)
		isGits := strings.HasPrefix(name+"/", ".git/")
		if inPackage && !isGits && !listed.Match(name) && !strings.HasSuffix(name, extension.ManifestFile) {
			return name
		}
	}
	return ""
}
