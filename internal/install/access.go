package install

import (
	"errors"
	"os"
	"path"
	"path/filepath"
	"sync"

	"ext/internal/base/disk"
	"ext/internal/catalog"
	"ext/internal/extension"
)

// keepAccess gives an arriving extension's staged folder the owner, group and mode of the one that it replaces.
// It must come before any of the operator's files are put into that folder, since they keep their own.
func (a *txArea) keepAccess(in *Change, content catalog.Place) (err error) {
	if in.From == nil || in.From.Folder == "" {
		return nil
	}
	old := a.env.Layout.PlaceOf(in.From.Folder, in.From.Parked).Files
	if in.backup == nil {
		err = disk.KeepAccess(old, content.Files)
	} else {
		a.keepManifestAccess(in.backup.Slot, content.Files)
		names := sync.OnceValue(func() map[string]bool { return packagedNames(content.Receipt) })
		err = disk.KeepAccessOfClone(old, content.Files, func(name string) bool { return names()[name] })
	}
	if errors.Is(err, disk.ErrAccessNotKept) {
		a.warnings.warn("this user cannot give %s the owner, group and mode that it had; check that the host can still read it", a.env.Layout.Installed(in.folder).Files)
		return nil
	}
	return err
}

// keepManifestAccess gives the manifest of a staged backup the owner, group and mode that it has in the backup, since restoring
// may have rewritten it. A link is left alone.
func (a *txArea) keepManifestAccess(slot, staged string) {
	if info, err := os.Lstat(staged); err == nil && info.IsDir() {
		original := filepath.Join(a.env.Layout.BackedUp(slot).Files, extension.ManifestFile)
		a.env.Disk.KeepFileAccess(original, filepath.Join(staged, extension.ManifestFile))
	}
}

// packagedNames returns the files that a receipt lists, their folders, and the manifest.
func packagedNames(receiptPath string) map[string]bool {
	names := map[string]bool{extension.ManifestFile: true}
	receipt, _ := catalog.ReadReceipt(receiptPath) // without one, every file counts as the operator's
	if receipt == nil {
		return names
	}
	for _, file := range receipt.Files {
		for name := file.Path; !names[name]; name = path.Dir(name) {
			names[name] = true
		}
	}
	return names
}
