package install

import (
	"cmp"
	"context"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/install/txn"
	"ext/internal/platform"
)

// This file decides what may be deleted. The rule: ext deletes only bytes that it can fetch again,
// which are those that a receipt lists with their hash. Everything else is saved first.
//
// The rule is applied twice. While a batch is built, it gives the steps that save files, so that the command can say so
// in a dry run, and fails before the commit if there is no room. Then the transaction shows beforeDelete all that it is
// really about to delete, also in an undo and in recovery. That catches what was written in the meantime.

// outgoing is a folder that is replaced or dropped.
type outgoing struct {
	txn.Item
	// name is its folder among the saved files, and label is how messages call it. id is "" if it is not known.
	name, label, id string
	isData          bool
	// loadDir is the LoadDir of the release in it.
	loadDir string
	// receipt is nil if none describes the folder.
	receipt     *catalog.Receipt
	differences catalog.Differences
	// irreplaceable are the files that ext cannot fetch again.
	irreplaceable []operatorFile
}

// operatorFile is a file or link that no receipt vouches for.
type operatorFile struct {
	// name is relative to its folder, with forward slashes. source is where it lies now.
	name, source string
}

// receiptSet holds the receipts that may be those of some folders. A batch can have thousands.
type receiptSet struct {
	all    []*catalog.Receipt
	byName extension.NameIndex[*catalog.Receipt]
}

// newReceiptSet indexes the receipts that are not nil.
func newReceiptSet(receipts ...*catalog.Receipt) receiptSet {
	receipts = slices.DeleteFunc(receipts, func(receipt *catalog.Receipt) bool { return receipt == nil })
	return receiptSet{receipts, extension.IndexByName(receipts, func(receipt *catalog.Receipt) *extension.Release { return receipt.Release })}
}

// only returns the receipt if there is exactly one, and otherwise nil.
func (s receiptSet) only() *catalog.Receipt {
	if len(s.all) != 1 {
		return nil
	}
	return s.all[0]
}

// find returns the receipt that describes a release. Without a release it goes by the folder's name. It returns nil if none fits.
func (s receiptSet) find(release *extension.Release, folder string) *catalog.Receipt {
	name, fits := folder, func(receipt *catalog.Receipt) bool { return receipt.Release.Name == folder }
	if release != nil {
		name, fits = release.ID, func(receipt *catalog.Receipt) bool { return receipt.Describes(&catalog.Entry{Release: release}) }
	}
	candidates := s.byName.Named(name)
	if i := slices.IndexFunc(candidates, fits); i >= 0 {
		return candidates[i]
	}
	return nil
}

// examine finds the files of a folder that must not be deleted. The receipts are those that may be the folder's.
// record is its manifest in a separate catalog, or "".
func examine(ctx context.Context, layout catalog.Layout, item txn.Item, record string, receipts receiptSet) (*outgoing, error) {
	out := &outgoing{Item: item, isData: item.Path != "" && layout.RoleOf(item.Path) == catalog.RoleData}
	out.identify(receipts)
	if item.Path != "" && layout.RoleOf(item.Path) == catalog.RoleSaved {
		out.name = filepath.Base(filepath.Dir(item.Path))
		out.label = out.name
	}
	info, err := os.Lstat(item.Now)
	switch {
	case err != nil && !disk.IsAbsent(err):
		return nil, err
	case err == nil && info.Mode().IsRegular():
		out.add(out.name, item.Now)
		return out, nil
	case err != nil || !info.IsDir():
		// The folder is gone, or it is a link, whose target stays and may have changed. Only the record is left to compare.
		if record != "" {
			out.receipt = receipts.only()
			out.addEditedRecord(record)
		}
		return out, nil
	}
	if out.differences, err = catalog.Compare(ctx, item.Now, out.receipt, catalog.TrustTimes); err != nil {
		return nil, cannotExamine(out.label, err)
	}
	for _, name := range slices.Concat(out.differences.Changed, out.differences.Added) {
		out.add(name, filepath.Join(item.Now, filepath.FromSlash(name)))
	}
	manifest := filepath.Join(item.Now, extension.ManifestFile)
	if out.isManifestEdited(manifest) {
		out.add(extension.ManifestFile, manifest)
	}
	if record != "" {
		out.addEditedRecord(record)
	}
	return out, nil
}

// addEditedRecord adds the manifest of a separate catalog, if it has edits that the folder's own manifest lacks.
func (o *outgoing) addEditedRecord(record string) {
	if o.isManifestEdited(record) && !disk.SameContent(record, filepath.Join(o.Now, extension.ManifestFile)) {
		o.add(savedRecordName, record)
	}
}

// cannotExamine explains a folder that this user may not read. It returns any other error as it is.
func cannotExamine(label string, cause error) error {
	if !disk.IsRefused(cause) {
		return cause
	}
	return failure.Failed.Errorf("cannot tell which files of %s must be saved: %w", label, cause).
		WithHint("run ext as a user who may read that path, or move it out of the extensions folder")
}

// identify names the folder, and picks the receipt that describes it.
func (o *outgoing) identify(receipts receiptSet) {
	// A backup's slot can be called NAME~2.
	o.name, _, _ = strings.Cut(filepath.Base(o.Path), "~")
	if !extension.IsPlainName(o.name, platform.Current().OS) {
		o.name = "unknown"
	}
	o.label = o.name
	if o.isData {
		return
	}
	release := catalog.ReadRelease(o.Now, o.name)
	o.receipt = receipts.find(release, o.name)
	// With a damaged manifest a wrong guess is harmless, since files are matched by their hash.
	if release == nil && o.Path != "" {
		o.receipt = cmp.Or(o.receipt, receipts.only())
	}
	if release == nil && o.receipt != nil {
		release = o.receipt.Release
	}
	if release == nil {
		return
	}
	o.label, o.id, o.loadDir = release.String(), release.ID, release.LoadDir
	if name, err := release.FolderName(platform.Current().OS); err == nil {
		o.name = name
	}
}

// isManifestEdited reports whether the manifest at path holds anything that the receipt does not vouch for.
func (o *outgoing) isManifestEdited(path string) bool {
	return !o.receipt.MatchesManifest(readPlainManifest(path))
}

// add lists a file as irreplaceable. It passes over what is absent, and over what holds no data:
// sockets, pipes, and the empty DLL of a parked extension.
func (o *outgoing) add(name, source string) {
	info, err := os.Lstat(source)
	if err == nil && holdsData(info) && !catalog.IsEmptyDLL(source) {
		o.irreplaceable = append(o.irreplaceable, operatorFile{name, source})
	}
}

// forgetCopiesIn drops the files that one of these folders holds too, under the same name and with the same bytes.
// A file of a load folder may lie in that of another version. It returns the folders in which it found some.
func (o *outgoing) forgetCopiesIn(folders ...string) (holders []string) {
	for _, folder := range folders {
		before := len(o.irreplaceable)
		if before == 0 {
			break
		}
		var loadDirs []string
		if o.loadDir != "" {
			loadDirs, _ = fs.Glob(os.DirFS(folder), strings.Repeat("*/", strings.Count(o.loadDir, "/"))+"*") // the pattern is valid
		}
		o.irreplaceable = slices.DeleteFunc(o.irreplaceable, func(file operatorFile) bool {
			hasCopy := func(name string) bool {
				return isBelowNoLink(folder, name) && disk.SameContent(file.source, filepath.Join(folder, filepath.FromSlash(name)))
			}
			inPackage, inside := nameBelow(o.loadDir, file.name)
			return hasCopy(file.name) || (inside && slices.ContainsFunc(loadDirs, func(dir string) bool { return hasCopy(dir + "/" + inPackage) }))
		})
		if len(o.irreplaceable) < before {
			holders = append(holders, folder)
		}
	}
	return holders
}

// forgetManifestIn drops the manifest if one of these folders has a manifest that says all the same, but for its Status.
func (o *outgoing) forgetManifestIn(folders []string) {
	o.irreplaceable = slices.DeleteFunc(o.irreplaceable, func(file operatorFile) bool {
		return file.name == extension.ManifestFile && slices.ContainsFunc(folders, func(folder string) bool {
			other := readPlainManifest(filepath.Join(folder, file.name))
			return other != nil && isBelowNoLink(folder, file.name) && !extension.HasEdits(readPlainManifest(file.source), other)
		})
	})
}

// isBelowNoLink reports whether folder and each folder on the way to name is a real one.
// A copy behind a link proves nothing: the link may lead to the very file that is being deleted.
func isBelowNoLink(folder, name string) bool {
	for part := range strings.SplitSeq(name, "/") {
		if info, err := os.Lstat(folder); err != nil || !info.IsDir() {
			return false
		}
		folder = filepath.Join(folder, part)
	}
	return true
}

// beforeDelete saves what is irreplaceable in all that a transaction is about to delete.
// Folders in examined are passed over: they were out of use, and the batch has saved their files.
// So are the files in carried that have not changed since, for they live on in the new version.
func (s *saver) beforeDelete(deletion txn.Deletion, examined map[string]bool, carried map[string]stamp) error {
	for _, item := range deletion.Deleted {
		if item.Path != "" && s.layout.RoleOf(item.Path) == catalog.RoleSaved {
			s.leaving = append(s.leaving, item.Path)
		}
	}
	for _, file := range deletion.Overwritten {
		if err := s.saveOverwritten(file, deletion); err != nil {
			return err
		}
	}
	var receipts receiptSet
	for _, item := range deletion.Deleted {
		role := catalog.RoleFiles
		if item.Path != "" {
			role = s.layout.RoleOf(item.Path)
		}
		if examined[item.Now] || role == catalog.RoleReceipt || role == catalog.RoleOwn || catalog.IsAbsentOrEmpty(item.Now) {
			continue
		}
		if receipts.byName == nil && role == catalog.RoleFiles {
			receipts = s.readReceipts(deletion.Files)
		}
		// The change is decided by now, so Ctrl-C must not stop this.
		out, err := examine(context.Background(), s.layout, item, "", receipts)
		if err != nil {
			return err
		}
		if item.MayBeUnused && out.receipt == nil {
			continue // a package whose unpacking was cut short
		}
		if err := s.returnKeptFiles(out, deletion); err != nil {
			return err
		}
		out.irreplaceable = slices.DeleteFunc(out.irreplaceable, func(file operatorFile) bool {
			return carried[file.source] == stampOf(file.source)
		})
		out.forgetCopiesIn(deletion.Remaining...)
		out.forgetManifestIn(deletion.Remaining)
		if role == catalog.RoleSaved {
			out.forgetReturningOriginals(deletion)
		}
		if err := s.saveNow(out, deletion.StagingPath); err != nil {
			return err
		}
	}
	return nil
}

// forgetReturningOriginals drops the copies of the single files that an undo puts back. It applies to a folder of saved files,
// which only the undo of the transaction that made it deletes. Their names differ from the originals', so it goes by content.
func (o *outgoing) forgetReturningOriginals(deletion txn.Deletion) {
	originals := slices.Clone(deletion.Remaining)
	for _, file := range deletion.Files {
		originals = append(originals, file.Now)
	}
	o.irreplaceable = slices.DeleteFunc(o.irreplaceable, func(file operatorFile) bool {
		return slices.ContainsFunc(originals, func(original string) bool { return disk.SameContent(file.source, original) })
	})
}

// readReceipts reads those of the files that may be receipts.
func (s *saver) readReceipts(files []txn.Item) receiptSet {
	var receipts []*catalog.Receipt
	for _, file := range files {
		if file.Path != "" && s.layout.RoleOf(file.Path) != catalog.RoleReceipt {
			continue
		}
		// One that cannot be read vouches for nothing.
		if receipt, _ := catalog.ReadReceipt(file.Now); receipt != nil {
			receipts = append(receipts, receipt)
		}
	}
	return newReceiptSet(receipts...)
}
