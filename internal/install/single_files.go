package install

import (
	"os"
	"path/filepath"
	"slices"

	"ext/internal/base/textfile"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/install/txn"
)

// This file applies the rule on deleting to the files that a transaction replaces one by one, without their folder.

const (
	// savedRecordName is what the manifest of a separate catalog is called among the saved files.
	savedRecordName = "catalog-" + extension.ManifestFile
	// hostFilesOwner and ownFilesOwner are the folders among the saved files for those that belong to no extension:
	// the files that ext writes for a host, and those that it writes for itself.
	hostFilesOwner = "host-files"
	ownFilesOwner  = "ext-files"
)

// overwrittenFile is a single file that a batch replaces, and that holds something of the operator's.
type overwrittenFile struct {
	// problem completes a sentence that starts with the path.
	path, problem string
}

// outgoingFile describes a single file that must be saved, and chooses its folder and name among the saved files.
func outgoingFile(layout catalog.Layout, file txn.Item) *outgoing {
	owner, name := hostFilesOwner, filepath.Base(file.Path)
	switch folder := filepath.Base(filepath.Dir(file.Path)); {
	case layout.RoleOf(file.Path) != catalog.RoleFiles:
		owner = ownFilesOwner
	case file.Path == layout.Installed(folder).Record:
		owner, name = folder, savedRecordName
	case name == extension.ManifestFile:
		owner = folder
	}
	out := &outgoing{Item: txn.Item{Now: filepath.Dir(file.Path)}, name: owner, label: owner}
	out.add(name, file.Now)
	return out
}

// readPlainManifest returns the text of a manifest, or nil unless path is a readable file.
// A link counts as unreadable, because only a person puts one there.
func readPlainManifest(path string) []byte {
	if info, err := os.Lstat(path); err != nil || !info.Mode().IsRegular() {
		return nil
	}
	data, _ := textfile.ReadFile(path) // the caller saves a file that it cannot judge
	return data
}

// saveOverwritten saves a single file that a transaction is about to delete. A manifest is passed over if all that it
// says is in the one that takes its place, or is what an install wrote.
func (s *saver) saveOverwritten(file txn.Overwritten, deletion txn.Deletion) error {
	if filepath.Base(file.Path) == extension.ManifestFile {
		manifest := readPlainManifest(file.Now)
		installed := s.layout.Installed(filepath.Base(filepath.Dir(file.Path))).Receipt
		receipts := s.readReceipts(append([]txn.Item{{Path: installed, Now: installed}}, deletion.Files...))
		wroteIt := func(receipt *catalog.Receipt) bool { return receipt.MatchesManifest(manifest) }
		if manifest != nil && (!extension.HasEdits(manifest, readPlainManifest(file.Successor)) || slices.ContainsFunc(receipts.all, wroteIt)) {
			return nil
		}
	}
	return s.saveNow(outgoingFile(s.layout, file.Item), deletion.StagingPath)
}
