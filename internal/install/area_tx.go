package install

import (
	"context"
	"errors"
	"os"
	"path"
	"path/filepath"
	"slices"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/install/txn"
)

// txArea is the staging area of a real run. It builds the new content of one batch in the transaction's staging folder.
// The comments of stagingArea say what each of its methods does.
type txArea struct {
	env        Environment
	tx         *txn.Tx
	exclusions *exclusions
	warnings   *warnings
	// carriers go on bringing kept files into the new versions while the batch is applied.
	carriers []*carrier
}

func (a *txArea) hideFromHost(release *extension.Release, dir string) error {
	return a.exclusions.ensureForFolder(release, dir)
}

func (a *txArea) stageFile(data []byte) (string, error) { return a.tx.StageFile(data) }

func (a *txArea) stageProjectFile(edit FileEdit) (txn.Step, error) {
	return a.tx.StageExternal(edit.Path, edit.Old, edit.New)
}

func (a *txArea) stagePackage(change *Change, unpacked *stagedPackage, manifest []byte) (content catalog.Place, err error) {
	content.Files = unpacked.folder
	if content.Record, err = a.placeManifest(content.Files, manifest); err != nil {
		return content, err
	}
	if err := a.keepAccess(change, content); err != nil {
		return content, err
	}
	receipt := catalog.Receipt{Release: unpacked.release, Origin: change.Origin, ZipEncoding: unpacked.zipEncoding, Files: unpacked.files}
	receipt.ManifestSHA256 = catalog.HashManifest(manifest)
	if unpacked.release.CanHaveLibraries() {
		receipt.ChosenFor = &unpacked.choice
	}
	if unpacked.own != nil {
		receipt.Own = extension.MergeKeys(unpacked.own)
	}
	content.Receipt, err = a.stageReceipt(&receipt)
	return content, err
}

// stageReceipt writes a receipt to the staging folder, and returns its path there.
func (a *txArea) stageReceipt(receipt *catalog.Receipt) (string, error) {
	path, err := a.tx.StagingPath()
	if err != nil {
		return "", err
	}
	return path, a.env.Disk.Write(path, receipt.Write)
}

// placeManifest writes the manifest of a staged folder, and stages a copy if there is a separate catalog.
func (a *txArea) placeManifest(folder string, manifest []byte) (record string, err error) {
	// The file is removed and not overwritten, because in a clone it is shared with the backup.
	path := filepath.Join(folder, extension.ManifestFile)
	if err := a.env.Disk.RemoveAll(path); err != nil {
		return "", err
	}
	if err := a.env.Disk.WriteFile(path, manifest); err != nil || !a.env.Layout.SeparateCatalog() {
		return "", err
	}
	return a.tx.StageFile(manifest)
}

func (a *txArea) stageLink(source *catalog.LinkSource, manifest []byte, disabled bool) (content catalog.Place, err error) {
	if content.Files, err = a.tx.StagingPath(); err != nil {
		return content, err
	}
	if disabled {
		if err := a.env.Disk.MkdirAll(content.Files); err != nil {
			return content, err
		}
		content.Record, err = a.placeManifest(content.Files, manifest)
	} else {
		if err := a.env.Disk.Symlink(source.Dir, content.Files); err != nil {
			return content, failure.Failed.Errorf("cannot link %s: %w", source.Dir, disk.Cause(err)).
				WithHint("the extensions folder must be on a disk that has links; to link a network folder on Windows, turn on Developer Mode")
		}
		if a.env.Layout.SeparateCatalog() {
			content.Record, err = a.tx.StageFile(manifest)
		}
	}
	if err != nil {
		return content, err
	}
	content.Receipt, err = a.stageReceipt(&catalog.Receipt{Release: source.Release, Origin: catalog.Origin{Link: source.Dir}, Own: extension.MergeKeys(source.Manifest)})
	return content, err
}

func (a *txArea) stageBackup(slot string) (content catalog.Place, err error) {
	backup := a.env.Layout.BackedUp(slot)
	for _, part := range []struct {
		from string
		to   *string
	}{{backup.Files, &content.Files}, {backup.Receipt, &content.Receipt}, {backup.Record, &content.Record}} {
		present, err := disk.Exists(part.from)
		if present {
			*part.to, err = a.tx.StageClone(part.from)
		}
		if err != nil {
			return content, err
		}
	}
	return content, nil
}

func (a *txArea) stageRestored(change *Change, kept extension.KeepPatterns) (catalog.Place, error) {
	content, err := a.stageBackup(change.backup.Slot)
	if err != nil {
		return content, err
	}
	if content.Record, err = a.restoreStatus(change, content); err != nil {
		return content, err
	}
	if err := a.unshareKept(change, content, kept); err != nil {
		return content, err
	}
	return content, a.keepAccess(change, content)
}

// restoreStatus rewrites the manifest of a staged backup, if the extension has been enabled or disabled since the backup
// was made, or if a separate catalog has come into use. It returns where the record for that catalog is staged, or "".
func (a *txArea) restoreStatus(change *Change, content catalog.Place) (record string, err error) {
	lacksRecord := content.Record == "" && a.env.Layout.SeparateCatalog()
	// A backup that was parked and comes back parked is disabled as it is.
	staysParked := change.disabled && change.backup.Parked && !a.env.Layout.SeparateCatalog()
	if staysParked || (change.disabled == change.To.Disabled && !lacksRecord) {
		return content.Record, nil
	}
	// Only a real folder is rewritten: behind a link lies someone else's.
	if info, err := os.Lstat(content.Files); err != nil || !info.IsDir() {
		return content.Record, nil
	}
	manifest, err := manifestWithStatus(content.Manifest(), !change.disabled)
	if err != nil {
		return content.Record, nil // A damaged manifest comes back as it was.
	}
	return a.placeManifest(content.Files, manifest)
}

// unshareKept gives a restored backup its own copy of each of its package's files that the operator is expected to edit.
// They are hard links into the cache if they were not kept when that version was installed.
func (a *txArea) unshareKept(change *Change, content catalog.Place, patterns extension.KeepPatterns) error {
	if len(patterns) == 0 {
		return nil
	}
	receipt, _ := catalog.ReadReceipt(content.Receipt) // without one, any file may be the package's
	found, err := catalog.Compare(context.Background(), content.Files, nil, catalog.TrustTimes)
	if err != nil {
		return err
	}
	backup := a.env.Layout.BackedUp(change.backup.Slot).Files
	for _, name := range found.Added {
		inPackage, inside := change.To.NameInPackage(name)
		isPackaged := receipt == nil || receipt.File(name) != nil
		if !inside || !isPackaged || !patterns.Match(inPackage) || !isBelowNoLink(content.Files, name) {
			continue
		}
		staged := filepath.Join(content.Files, filepath.FromSlash(name))
		if err := a.env.Disk.Remove(staged); err != nil {
			return err
		}
		if err := a.env.Disk.Duplicate(filepath.Join(backup, filepath.FromSlash(name)), staged); err != nil {
			return err
		}
	}
	return nil
}

func (a *txArea) stageData(source, destination string) (string, error) {
	path, err := a.tx.StagingPathFor(destination)
	if err != nil {
		return "", err
	}
	if source == "" {
		return path, a.env.Disk.MkdirAll(path)
	}
	return path, a.env.Disk.Clone(source, path)
}

func (a *txArea) stageSaved(out *outgoing, destination string, originalsGo bool) (string, error) {
	draft, err := a.tx.StagingPathFor(destination)
	if err != nil {
		return "", err
	}
	return draft, out.copyFiles(a.env.Disk, draft, originalsGo)
}

func (a *txArea) startCarrier(ctx context.Context, c *carrier, old *outgoing) (isCarried func(name string) bool, err error) {
	if !isBelowNoLink(c.to.root, path.Join(c.to.dir, extension.ManifestFile)) {
		// A restored link leads to someone else's folder, so the files are saved instead.
		return func(string) bool { return false }, nil
	}
	c.disk, c.tx = a.env.Disk, a.tx
	if err := c.CatchUp(ctx); err != nil {
		return nil, err
	}
	// The next call comes when the batch is complete and its content flushed, so the carrier then saves and flushes for itself.
	c.written = nil
	c.save = func(folder, name string) error {
		out := &outgoing{Item: txn.Item{Now: folder}, name: old.name, label: old.label}
		out.add(name, filepath.Join(folder, filepath.FromSlash(name)))
		return a.env.newSaver().saveNow(out, a.tx.StagingPathFor)
	}
	a.carriers = append(a.carriers, c)
	return func(name string) bool { return c.files[name].isCarried || c.isDeleted(name) }, nil
}

// attachCarriers makes each carrier a follower of the step that swaps its folder into place.
func (a *txArea) attachCarriers(steps []txn.Step) {
	for _, c := range a.carriers {
		step := &steps[slices.IndexFunc(steps, func(step txn.Step) bool { return step.Staged == c.to.root })]
		step.Followers = append(step.Followers, c)
	}
}

func (a *txArea) stageMoved(folder string, manifest []byte) (string, error) {
	staged, err := a.tx.StageClone(folder)
	if err != nil || manifest == nil {
		return staged, err
	}
	if _, err := a.placeManifest(staged, manifest); err != nil {
		return "", err
	}
	a.env.Disk.KeepFileAccess(filepath.Join(folder, extension.ManifestFile), filepath.Join(staged, extension.ManifestFile))
	return staged, nil
}

func (a *txArea) stageParked(staged, loadDir string) (parked, staysBehind string, err error) {
	// A relative link was made for the extensions folder, and would lead elsewhere once it is parked.
	if target, notLink := os.Readlink(staged); notLink == nil && !filepath.IsAbs(target) {
		if staged, err = a.tx.StagingPath(); err == nil {
			err = a.env.Disk.Symlink(filepath.Join(disk.RealPath(a.env.Layout.Dir), target), staged)
		}
	}
	if err != nil || loadDir == "" {
		return staged, "", err
	}
	if staysBehind, err = a.tx.StagingPath(); err != nil {
		return "", "", err
	}
	dll := filepath.Join(staysBehind, filepath.FromSlash(loadDir), catalog.EmptyDLL)
	if err := a.env.Disk.MkdirAll(filepath.Dir(dll)); err != nil {
		return "", "", err
	}
	if err := a.env.Disk.WriteFile(dll, nil); err != nil {
		return "", "", err
	}
	if err := disk.KeepAccess(staged, staysBehind); err != nil && !errors.Is(err, disk.ErrAccessNotKept) {
		return "", "", err
	}
	return staged, staysBehind, nil
}
