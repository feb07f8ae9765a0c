// Package catalog knows what is installed: the manifests, and the receipts and state that ext keeps beside them.
// It only reads. Writing is the executor's job, within a transaction.
package catalog

import (
	"path/filepath"

	"ext/internal/extension"
)

// Layout derives every path of an extensions folder. Both fields are absolute.
type Layout struct {
	Dir string
	// CatalogDir holds the manifests. Usually it is Dir.
	CatalogDir string
}

// Place is where the parts of one extension lie, installed or backed up.
type Place struct {
	Files   string
	Receipt string
	Data    string
	// Record is the manifest in a separate catalog folder, or "" if there is none.
	Record string
}

// Manifest returns the path of the manifest that counts.
func (p Place) Manifest() string {
	if p.Record != "" {
		return p.Record
	}
	return filepath.Join(p.Files, extension.ManifestFile)
}

// Own returns ext's own folder.
func (l Layout) Own() string { return filepath.Join(l.Dir, extension.OwnFolder) }

func (l Layout) receipts() string { return filepath.Join(l.Own(), "receipts") }

// StatePath returns the path of the state file.
func (l Layout) StatePath() string { return filepath.Join(l.Own(), "state.json") }

// Installed returns the place of the extension in this folder.
func (l Layout) Installed(folder string) Place {
	place := Place{
		Files:   filepath.Join(l.Dir, folder),
		Receipt: filepath.Join(l.receipts(), folder+".json"),
		Data:    filepath.Join(l.Own(), "data", folder),
	}
	if l.SeparateCatalog() {
		place.Record = filepath.Join(l.CatalogDir, folder, extension.ManifestFile)
	}
	return place
}

// BackedUp returns the place of the backup with this name.
func (l Layout) BackedUp(slot string) Place {
	previous := filepath.Join(l.Own(), "previous")
	place := Place{
		Files:   filepath.Join(l.Dir, extension.BackupFolder, slot),
		Receipt: filepath.Join(previous, "receipts", slot+".json"),
		Data:    filepath.Join(previous, "data", slot),
	}
	if l.SeparateCatalog() {
		place.Record = filepath.Join(previous, "records", slot+".json")
	}
	return place
}

// SeparateCatalog reports whether the manifests that count lie apart from the files.
func (l Layout) SeparateCatalog() bool { return l.CatalogDir != l.Dir }
