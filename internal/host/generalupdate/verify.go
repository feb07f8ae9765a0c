package generalupdate

import (
	"context"
	"os"
	"path/filepath"
	"slices"

	"ext/internal/base/disk"
	"ext/internal/base/textfile"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/format"
)

// Whenever the client updates one extension it rewrites the manifests of all, without the keys that only their host reads.
// This file finds those keys, so that a repair can put them back without a download.

// Verify compares the named extensions, or all, with their receipts, and finds the keys that their manifests have lost.
func Verify(ctx context.Context, installed *catalog.Catalog, names []string, keep []extension.KeepRule, options format.Options) ([]*catalog.Verification, error) {
	results, err := installed.VerifyAll(ctx, names, keep)
	for _, result := range results {
		// A damaged extension is reinstalled whole, and behind a link lies someone else's manifest.
		if info, err := os.Lstat(installed.Path(result.Entry)); err != nil || !info.IsDir() || result.Health == catalog.Broken {
			continue
		}
		if result.Health == catalog.Intact {
			findDroppedKeys(installed, result, result.Receipt.Own)
		} else if !installed.Layout.SeparateCatalog() {
			// With a separate catalog, GeneralUpdate leaves the manifest that it unpacks as it is.
			findDroppedKeys(installed, result, manifestOfLeftPackage(ctx, installed, result.Entry, options))
		}
	}
	return results, err
}

// findDroppedKeys enters in result the keys that an extension's manifests lack of own, the manifest of its package, which may be nil.
func findDroppedKeys(installed *catalog.Catalog, result *catalog.Verification, own []byte) {
	if own == nil {
		return
	}
	place := installed.Place(result.Entry)
	result.Restored = map[string][]byte{}
	for _, path := range slices.Compact([]string{place.Manifest(), filepath.Join(place.Files, extension.ManifestFile)}) {
		current, _ := textfile.ReadFile(path) // one that cannot be read has nothing to restore keys to
		if restored, keys := extension.RestoreKeys(current, result.Entry.Release, own); restored != nil {
			result.Restored[path], result.DroppedKeys = restored, append(result.DroppedKeys, keys...)
		}
	}
	slices.Sort(result.DroppedKeys)
	result.DroppedKeys = slices.Compact(result.DroppedKeys)
}

// manifestOfLeftPackage returns the manifest of an extension that GeneralUpdate installed, or nil.
// No receipt has it, but that client leaves each download in the extensions folder, as {Name}_{Version}.zip.
func manifestOfLeftPackage(ctx context.Context, installed *catalog.Catalog, entry *catalog.Entry, options format.Options) []byte {
	name, err := entry.FileName(0, false)
	if err != nil || entry.Damage != catalog.Undamaged {
		return nil
	}
	path := filepath.Join(installed.Layout.Dir, name)
	options.Warn = nil
	opened, err := format.Open(ctx, path, name, options)
	if err != nil {
		return nil
	}
	defer opened.Close()
	if hashed, err := disk.HashFile(ctx, path); err != nil || (entry.Hash != "" && entry.Hash != hashed.Hash) {
		return nil
	}
	return opened.ManifestJSON()
}
