package catalog

import (
	"path/filepath"

	"ext/internal/base/disk"
	"ext/internal/extension"
)

// Layout computes the paths of everything that ext keeps in an extensions folder. Dir and CatalogDir must be absolute.
type Layout struct {
	Dir string
	// CatalogDir holds the manifests. Usually it is Dir.
	CatalogDir string
	// Recognizer identifies extensions without a manifest. It is nil for most hosts.
	Recognizer Recognizer
}

// Place holds the paths of one extension's files, receipt and private data, either installed or backed up.
type Place struct {
	Files   string
	Receipt string
	Data    string
	// Record is the manifest in a separate catalog folder, or "" if there is none.
	Record string
}

// Manifest returns the path of the manifest that ext reads: the one in the separate catalog folder if there is such a
// folder, and otherwise the one beside the files.
func (p Place) Manifest() string {
	if p.Record != "" {
		return p.Record
	}
	return filepath.Join(p.Files, extension.ManifestFile)
}

// Own returns the folder .ext, in which ext keeps its state, its receipts and the extensions' private data.
func (l Layout) Own() string { return filepath.Join(l.Dir, extension.OwnFolder) }

func (l Layout) receipts() string { return filepath.Join(l.Own(), "receipts") }

// DataDir returns the folder that holds the private folders of all extensions.
func (l Layout) DataDir() string { return filepath.Join(l.Own(), "data") }

// SavedDir returns the folder for the operator's files that are no longer in use.
func (l Layout) SavedDir() string { return filepath.Join(l.Own(), "saved") }

// StatePath returns the path of the state file.
func (l Layout) StatePath() string { return filepath.Join(l.Own(), "state.json") }

// HistoryPath returns the path of the record of past changes.
func (l Layout) HistoryPath() string { return filepath.Join(l.Own(), "history.jsonl") }

// Installed returns the paths of the extension that is installed in the named folder, as they are unless it is parked.
func (l Layout) Installed(folder string) Place {
	place := Place{
		Files:   filepath.Join(l.Dir, folder),
		Receipt: filepath.Join(l.receipts(), folder+".json"),
		Data:    filepath.Join(l.DataDir(), folder),
	}
	if l.SeparateCatalog() {
		place.Record = filepath.Join(l.CatalogDir, folder, extension.ManifestFile)
	}
	return place
}

// BackedUp returns the paths of the backup in the named slot of the backup folder.
func (l Layout) BackedUp(slot string) Place {
	previous := l.previous()
	place := Place{
		Files:   filepath.Join(l.Dir, extension.BackupFolder, slot),
		Receipt: filepath.Join(previous, "receipts", slot+".json"),
		Data:    filepath.Join(previous, "data", slot),
	}
	if disk.Found(l.DataBackupOnVolume(slot)) && slot != "" {
		place.Data = l.DataBackupOnVolume(slot)
	}
	if l.SeparateCatalog() {
		place.Record = filepath.Join(previous, "records", slot+".json")
	}
	return place
}

func (l Layout) previous() string { return filepath.Join(l.Own(), "previous") }

// DataBackupOnVolume returns where a backup's private data goes if DataDir is a mounted volume. The path is inside that
// volume, because the data must not leave it.
func (l Layout) DataBackupOnVolume(slot string) string {
	return filepath.Join(l.DataDir(), ".previous", slot)
}

// Role says what a path of the extensions folder is for.
type Role int

// The roles.
const (
	// RoleFiles is an extension's folder: in use, parked or backed up.
	RoleFiles Role = iota
	// RoleData is an extension's private folder, installed or backed up.
	RoleData
	RoleReceipt
	RoleSaved
	// RoleOwn is any other file that ext writes for itself.
	RoleOwn
)

// RoleOf returns what a path is for, judging by the folder that it lies in.
func (l Layout) RoleOf(path string) Role {
	below := func(folder string) bool {
		_, inside := disk.Below(folder, path)
		return inside
	}
	switch {
	case below(l.ParkedDir()):
		return RoleFiles
	case below(l.DataDir()), below(filepath.Join(l.previous(), "data")):
		return RoleData
	case below(l.receipts()), below(filepath.Join(l.previous(), "receipts")):
		return RoleReceipt
	case below(l.SavedDir()):
		return RoleSaved
	case below(l.Own()):
		return RoleOwn
	}
	return RoleFiles
}

// SeparateCatalog reports whether the manifests are kept in a folder of their own, as the catalog_dir setting allows.
func (l Layout) SeparateCatalog() bool { return l.CatalogDir != l.Dir }
