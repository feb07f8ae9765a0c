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

// keepPatterns returns the patterns of the files that are carried into the version that a change brings: those of the settings
// and that version's own. `ext verify` goes by the same ones afterwards.
func (p *preparedPlan) keepPatterns(change *Change) extension.KeepPatterns {
	releases := []*extension.Release{change.To}
	if unpacked := p.packages[change.folder]; unpacked != nil {
		releases = []*extension.Release{unpacked.release}
	}
	if change.backup != nil {
		// Without a receipt, the backup's manifest says it all.
		if receipt, _ := catalog.ReadReceipt(p.env.Layout.BackedUp(change.backup.Slot).Receipt); receipt != nil {
			releases = append(releases, receipt.Release)
		}
	}
	return extension.KeepPatternsFor(p.env.Keep, releases...)
}

// carryKept carries the files that match a keep pattern into the new version, instead of saving them.
func (p *protector) carryKept(ctx context.Context, change *Change, from *catalog.Entry, old *outgoing) error {
	patterns := p.keepPatterns(change)
	if len(patterns) == 0 {
		return nil
	}
	source := packageFolder{root: old.Now, dir: from.LoadDir, receipt: old.receipt.Below(from.LoadDir)}
	if _, err := os.Readlink(old.Now); err == nil {
		// Nothing behind a link needs saving, but its kept files go on like any others.
		source.root = disk.RealPath(old.Now)
	}
	source.isLinked = !isBelowNoLink(old.Now, path.Join(from.LoadDir, extension.ManifestFile))
	return p.carry(ctx, change, old, source, p.arrivingLoadDir(change), patterns.Match)
}

// carry has a carrier bring files of old from source into the folder dir of the new version, and takes them off the list of files to save.
func (p *protector) carry(ctx context.Context, change *Change, old *outgoing, source packageFolder, dir string, isKept func(name string) bool) error {
	if change.Origin.Link != "" {
		return nil // ext never writes to a linked folder, so the files are saved instead.
	}
	content := p.contents.staged[change]
	if unpacked := p.packages[change.folder]; unpacked != nil {
		unpacked.isAltered.Store(true)
	}
	receipt, _ := catalog.ReadReceipt(content.Receipt) // without one, all that is in the way counts as the operator's
	c := newCarrier(source, packageFolder{root: content.Files, dir: dir, receipt: receipt.Below(dir)}, isKept)
	c.onNewCopies = func(names []string) {
		folder := filepath.Join(p.env.Layout.PlaceOf(change.folder, p.endsParked(change)).Files, filepath.FromSlash(dir))
		if len(names) == 1 {
			p.warn("%s has its own version of %s, which you have changed too. Yours stays in use; compare it with %s",
				change.To, names[0], filepath.Join(folder, filepath.FromSlash(names[0]))+extension.NewSuffix)
			return
		}
		p.warn("%s has its own versions of files that you have changed too: %s. Yours stay in use; compare each with the %s file beside it, in %s",
			change.To, listNames(names), extension.NewSuffix, folder)
	}
	// At first, only the operator's earlier edits in a restored backup can be in the way. The backup then no longer
	// comes back whole, so it is examined like one that is dropped.
	c.save = func(string, string) error {
		if change.backup != nil {
			delete(p.skipped, p.env.Layout.BackedUp(change.backup.Slot).Files)
			p.restoredAs[p.env.Layout.BackedUp(change.backup.Slot).Files] = content.Files
		}
		return nil
	}
	isCarried, err := p.area.startCarrier(ctx, c, old)
	if err != nil {
		return err
	}
	old.irreplaceable = slices.DeleteFunc(old.irreplaceable, func(file operatorFile) bool {
		name, inside := nameBelow(source.dir, file.name)
		return inside && file.source != p.env.Layout.Installed(filepath.Base(old.Path)).Record && isCarried(name)
	})
	return nil
}

// keepExample returns a name to show in the advice on keep patterns, or "". A file that is listed already had no place in the new version.
func keepExample(release *extension.Release, names []string, listed extension.KeepPatterns) string {
	for _, name := range names {
		name, inPackage := release.NameInPackage(name)
		isGits := strings.HasPrefix(name+"/", ".git/")
		if inPackage && !isGits && !isCache(name) && !listed.Match(name) && !strings.HasSuffix(name, extension.ManifestFile) {
			return name
		}
	}
	return ""
}

// isCache reports whether a runtime or the system writes a file of this name again when it is missing. In a new version
// it would be stale. It is saved like any other, since a name proves nothing.
func isCache(name string) bool {
	caches := []string{"__pycache__", ".cache", ".mypy_cache", ".pytest_cache", ".ruff_cache", ".parcel-cache", ".sass-cache", ".DS_Store", "Thumbs.db", "desktop.ini"}
	return slices.Contains([]string{".pyc", ".pyo", ".elc", ".eln", ".zwc", ".tsbuildinfo"}, path.Ext(name)) ||
		slices.ContainsFunc(strings.Split(name, "/"), func(part string) bool { return slices.Contains(caches, part) })
}

// arrivingLoadDir returns the folder inside an extension's own in which a change puts its files, or "" if they are at the top.
func (p *preparedPlan) arrivingLoadDir(change *Change) string {
	if unpacked := p.packages[change.folder]; unpacked != nil {
		return unpacked.release.LoadDir
	}
	if change.backup != nil {
		return change.To.LoadDir
	}
	return ""
}

// carryHostVersions carries the versions that the host itself has installed into the new folder instead of saving them,
// so that whatever names them still finds them. Those of the outgoing and the incoming version are not carried.
func (p *protector) carryHostVersions(ctx context.Context, change *Change, old *outgoing) error {
	kind := p.env.Kind
	if !kind.hasVersionFolders() || !isBelowNoLink(old.Now, extension.ManifestFile) {
		return nil
	}
	ours := []string{change.To.Version.Normalized()}
	if change.From != nil {
		ours = append(ours, change.From.Version.Normalized())
	}
	isHosts := func(name string) bool {
		top, _, isBelow := strings.Cut(name, "/")
		return isBelow && kind.IsVersionFolder(top) && !slices.ContainsFunc(ours, func(own string) bool { return strings.EqualFold(own, top) })
	}
	return p.carry(ctx, change, old, packageFolder{root: old.Now, receipt: old.receipt}, "", isHosts)
}

// carryDisplacedVersions keeps the host's own versions in use when ext first installs into a folder that the host has made.
// The folder as it was goes to the backups, so nothing needs to be saved.
func (p *protector) carryDisplacedVersions(ctx context.Context, change *Change) error {
	folder := p.env.Layout.Installed(change.folder).Files
	if !p.env.Kind.holdsOnlyVersions(folder) {
		return nil
	}
	old, err := examine(ctx, p.env.Layout, txn.Item{Path: folder, Now: folder}, "", newReceiptSet())
	if err == nil {
		err = p.carryHostVersions(ctx, change, old)
	}
	if err == nil && len(old.irreplaceable) > 0 {
		p.warn("%s replaces files that %s had put into %s: %s. They %s kept in %s", change.To, p.env.Kind.Name, folder,
			listNames(old.names()), p.tense("are", "would be"), filepath.Join(p.env.Layout.Dir, extension.BackupFolder))
	}
	return err
}
