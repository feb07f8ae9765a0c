package install

import (
	"context"

	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/install/txn"
)

// A stagingArea builds the new content of a batch, and returns where it lies. Every write that building a batch needs goes
// through it, and every check stays outside. So a dry run builds the same batch as the real run, with an area that does nothing.
//
// In a catalog.Place that it returns, the parts that the extension does not have are "".
type stagingArea interface {
	// hideFromHost keeps the hosts that may load the extension in dir from looking into ext's own folders. dir may be "".
	// It must come before that extension enters the staging folder or the backups.
	hideFromHost(release *extension.Release, dir string) error
	// stageFile stages a file with this content.
	stageFile(data []byte) (string, error)
	// stageProjectFile returns the step that edits one of the project's files.
	stageProjectFile(edit FileEdit) (txn.Step, error)
	// stagePackage completes an unpacked package with its manifest, and stages its receipt.
	stagePackage(change *Change, unpacked *stagedPackage, manifest []byte) (catalog.Place, error)
	// stageLink stages a link to a developer's folder, or the placeholder of a disabled one, with its receipt.
	stageLink(source *catalog.LinkSource, manifest []byte, disabled bool) (catalog.Place, error)
	// stageBackup stages clones of a backup's parts, so that the backup stays whole until the commit.
	stageBackup(slot string) (catalog.Place, error)
	// stageRestored stages the backup that a change brings back, enabled or disabled as the extension is now.
	// kept names the files that the operator is expected to edit.
	stageRestored(change *Change, kept extension.KeepPatterns) (catalog.Place, error)
	// stageMoved stages a clone of an installed extension's folder, with this manifest unless that is nil.
	stageMoved(folder string, manifest []byte) (string, error)
	// stageParked makes a staged folder ready for parking. If its extension has a LoadDir, it also stages the folder
	// with the empty DLL that stays behind.
	stageParked(staged, loadDir string) (parked, staysBehind string, err error)
	// stageData stages a clone of the private folder at source, or an empty one if source is "".
	stageData(source, destination string) (string, error)
	// stageSaved stages a folder with the irreplaceable files of out. If the originals are about to be deleted, links to them will do.
	stageSaved(out *outgoing, destination string, originalsGo bool) (string, error)
	// startCarrier has c bring the kept files of old into the staged folder, now and until that folder is in place.
	// The result tells which names need no saving for that reason.
	startCarrier(ctx context.Context, c *carrier, old *outgoing) (isCarried func(name string) bool, err error)
}

// idleArea is the staging area of a dry run. It writes nothing. Where the files of an arriving extension are on this machine,
// it returns their present folder, so that the loaders can read them as they do in the real run.
type idleArea struct{ layout catalog.Layout }

func (idleArea) hideFromHost(*extension.Release, string) error      { return nil }
func (idleArea) stageFile([]byte) (string, error)                   { return "", nil }
func (idleArea) stageData(_, _ string) (string, error)              { return "", nil }
func (idleArea) stageSaved(*outgoing, string, bool) (string, error) { return "", nil }

func (idleArea) stageMoved(folder string, _ []byte) (string, error) { return folder, nil }

func (idleArea) stageParked(staged, _ string) (string, string, error) { return staged, "", nil }

func (idleArea) stageProjectFile(edit FileEdit) (txn.Step, error) {
	return txn.Step{Path: edit.Path, File: true}, nil
}

func (idleArea) stagePackage(_ *Change, unpacked *stagedPackage, _ []byte) (catalog.Place, error) {
	return catalog.Place{Files: unpacked.folder}, nil
}

func (idleArea) stageLink(source *catalog.LinkSource, _ []byte, disabled bool) (catalog.Place, error) {
	if disabled {
		return catalog.Place{}, nil
	}
	return catalog.Place{Files: source.Dir}, nil
}

func (a idleArea) stageBackup(slot string) (catalog.Place, error) {
	return a.layout.BackedUp(slot), nil
}

func (a idleArea) stageRestored(change *Change, _ extension.KeepPatterns) (catalog.Place, error) {
	return a.stageBackup(change.backup.Slot)
}

// startCarrier assumes that every kept file will have a place in the new version.
func (idleArea) startCarrier(_ context.Context, c *carrier, _ *outgoing) (func(string) bool, error) {
	return c.isKept, nil
}
