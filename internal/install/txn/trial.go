package txn

import (
	"slices"

	"ext/internal/base/disk"
)

// Windows refuses to move a folder while a file in it is open. If that showed only after the commit, with an old backup that must
// make room, the transaction could be neither finished nor undone, and would hold up every later one.
// So each folder that is to be deleted has a trial first: it is moved aside and straight back. In the journal a trial looks like
// a removal, which is how recovery puts the folder back after a crash between the two moves.

// addTrials adds a trial for each folder that finish would delete, on a system that needs them.
func (t *Tx) addTrials(j *journal) error {
	if !disk.OpenFilesStay {
		return nil
	}
	for _, path := range unique(slices.Concat(j.Discard, j.Purge)) {
		if !disk.IsFolder(path) || slices.ContainsFunc(j.Swaps, func(s swap) bool { return s.Path == path }) {
			continue
		}
		aside, err := t.StagingPathFor(path)
		if err != nil {
			return err
		}
		j.Swaps = append(j.Swaps, swap{Path: path, Aside: aside, HadOld: true, isTrial: true})
	}
	return nil
}

// applyTrial fails if the folder is in use. It passes over one that lies on another volume, which finish deletes where it is.
func (s swap) applyTrial(d disk.Disk) error {
	err := d.Rename(s.Path, s.Aside)
	if err == nil {
		return d.Rename(s.Aside, s.Path)
	}
	if disk.IsCrossDevice(err) || disk.IsAbsent(err) {
		return nil
	}
	return err
}
