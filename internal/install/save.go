package install

import (
	"fmt"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/catalog"
	"ext/internal/extension"
)

// savedTimeLayout names a folder of saved files. It has no colon, which Windows does not allow.
const savedTimeLayout = "2006-01-02T15-04-05Z"

// saver copies the operator's files to .ext/saved/<Name>/<time>.
type saver struct {
	layout catalog.Layout
	disk   disk.Disk
	now    time.Time
	warn   func(format string, args ...any)
	keep   []extension.KeepRule
	// claimed are the folders that this saver has chosen, which may not exist yet.
	claimed map[string]bool
	// leaving are the folders of saved files that an undo is about to delete. A copy in one of them does not count.
	leaving []string
}

// newSaver returns a saver that warns through the reporter of what it saves outside a batch.
func (e Environment) newSaver() *saver {
	now := e.Now
	if now.IsZero() {
		now = time.Now()
	}
	return &saver{layout: e.Layout, disk: e.Disk, now: now, warn: e.Reporter.Warn, keep: e.Keep, claimed: map[string]bool{}}
}

// claimFolder returns an unused folder for the files of out.
func (s *saver) claimFolder(out *outgoing) string {
	base := filepath.Join(s.layout.SavedDir(), out.name, s.now.UTC().Format(savedTimeLayout))
	if out.isData {
		base += "-data"
	}
	folder := base
	for n := 2; ; n++ {
		if present, _ := disk.Exists(folder); !present && !s.claimed[folder] {
			s.claimed[folder] = true
			return folder
		}
		folder = base + "-" + strconv.Itoa(n)
	}
}

// copyFiles copies the irreplaceable files into the new folder draft. If the originals are about to be deleted, links to them will do.
func (o *outgoing) copyFiles(d disk.Disk, draft string, originalsGo bool) error {
	var err error
	if disk.IsFolder(o.Now) {
		err = d.MkdirLike(o.Now, draft)
	} else {
		err = d.MkdirAll(draft)
	}
	for _, file := range o.irreplaceable {
		if err != nil {
			break
		}
		if err = copyOperatorFile(d, file, o.Now, draft, originalsGo); disk.IsAbsent(err) && stampOf(file.source) == (stamp{}) {
			err = nil // a running host has just removed it
		}
	}
	if disk.IsRefused(err) {
		return failure.Failed.Errorf("cannot save the files of %s: %w", o.label, err).
			WithHint("run ext as a user who may use that path, or move the file out of the extensions folder")
	}
	return err
}

// copyOperatorFile copies a file from one folder to the same name in another, and makes the folders on the way like the originals.
func copyOperatorFile(d disk.Disk, file operatorFile, from, to string, originalGoes bool) error {
	if err := makeFoldersLike(d, path.Dir(file.name), from, to); err != nil {
		return err
	}
	target := filepath.Join(to, filepath.FromSlash(file.name))
	status, err := disk.StatusOf(file.source)
	switch {
	case err != nil:
		return err
	case originalGoes && !status.Shared():
		return d.Clone(file.source, target)
	}
	// A hard link would share every later edit of the original.
	return d.Duplicate(file.source, target)
}

// makeFoldersLike makes the folder name below to, and those on the way to it, with the access that they have below from.
func makeFoldersLike(d disk.Disk, name, from, to string) error {
	target := filepath.Join(to, filepath.FromSlash(name))
	if name == "." || disk.IsFolder(target) {
		return nil
	}
	if err := makeFoldersLike(d, path.Dir(name), from, to); err != nil {
		return err
	}
	return d.MkdirLike(filepath.Join(from, filepath.FromSlash(name)), target)
}

// saveNow saves the files of out at once and durably, outside any batch. Doing so again after a crash saves nothing twice.
func (s *saver) saveNow(out *outgoing, stagingPathFor func(destination string) (string, error)) error {
	isLeaving := func(folder string) bool { return slices.Contains(s.leaving, folder) }
	out.forgetCopiesIn(slices.DeleteFunc(s.layout.SavedFolders(out.name), isLeaving)...)
	if len(out.irreplaceable) == 0 {
		return nil
	}
	folder := s.claimFolder(out)
	draft, err := stagingPathFor(folder)
	if err != nil {
		return err
	}
	// The originals may stay in use, if what follows fails.
	if err := out.copyFiles(s.disk, draft, false); err != nil {
		return err
	}
	if err := s.disk.Flush(draft); err != nil {
		return err
	}
	if err := s.disk.MkdirAll(filepath.Dir(folder)); err != nil {
		return err
	}
	if err := s.disk.Rename(draft, folder); err != nil {
		return err
	}
	if err := s.disk.Sync(filepath.Dir(folder), s.layout.SavedDir(), s.layout.Own()); err != nil {
		return err
	}
	s.warn("%s had files that ext cannot fetch again: %s. They are saved in %s", out.description(), listNames(out.names()), folder)
	return nil
}

// refresh makes folders of saved files count as new, so that `ext clean --older-than` spares what a message has just pointed to.
func refresh(folders []string) {
	for _, folder := range folders {
		_ = os.Chtimes(folder, time.Time{}, time.Now()) // they then keep their true age
	}
}

// description returns what messages call the folder.
func (o *outgoing) description() string {
	if o.isData {
		return "the private folder of " + o.label
	}
	return o.label
}

// names returns the names of the irreplaceable files.
func (o *outgoing) names() []string {
	names := make([]string, len(o.irreplaceable))
	for i, file := range o.irreplaceable {
		names[i] = file.name
	}
	return names
}

// listNames returns the first few names, and a count of all if there are more.
func listNames(names []string) string {
	const shown = 5
	if len(names) <= shown {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s and %d more (%d files in all)", strings.Join(names[:shown], ", "), len(names)-shown, len(names))
}
