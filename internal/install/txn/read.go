package txn

import (
	"context"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/pause"
)

// A reader does not take the lock, so it needs no write access and never holds up a writer.
// Instead it looks at the folder before and after reading, and reads again if a transaction came in between.

// patience is how long a reader tries for an undisturbed read although it has found nothing wrong.
const patience = time.Second

// checkingByte is locked in the journal while Tx.AllowReaders runs a check. All steps are in place then, and the check can take
// minutes or be a reader itself, so readers go ahead. It lies past the journal's end, since Windows cannot read locked bytes.
var checkingByte = disk.ByteRange{Start: 1 << 30, Length: 1}

// Read recovers the folder if it can, and calls read until a call has seen it in one state. read reports whether it found a fault.
// If changes keep coming or a writer is stuck, a call that found none is good enough. A fault may be the change itself,
// so Read then goes on for as long as wait allows. The warning is that of Recover.
func (f Folder) Read(ctx context.Context, wait Wait, read func() (foundFault bool)) (warning, err error) {
	start := time.Now()
	// deadline is set once a fault has been found in a disturbed read, and patience has run out.
	var deadline time.Time
	for {
		warning = f.Recover()
		before := f.observe()
		// An interrupted change without a warning is one that Recover has just missed.
		isSettled := before.phase != changing && (before.phase != interrupted || warning != nil)
		if isSettled || (time.Since(start) > patience && deadline.IsZero()) {
			foundFault := read()
			if isSettled && before.equals(f.observe()) {
				return warning, nil
			}
			if time.Since(start) > patience && !foundFault {
				return warning, nil
			}
			if time.Since(start) > patience && deadline.IsZero() {
				deadline = time.Now().Add(wait.Timeout)
				if wait.Notify != nil {
					wait.Notify()
				}
			}
		}
		if !deadline.IsZero() && time.Now().After(deadline) {
			return nil, failure.Busy.Errorf("another ext is changing %s, and did not finish within %s", f.Root, wait.Timeout).
				WithHint("try again when it is done")
		}
		if err := pause.For(ctx, pollInterval); err != nil {
			return nil, err
		}
	}
}

// phase is how far a transaction has come, as another process can tell.
type phase int

const (
	// idle also covers staging, which changes nothing that a reader looks at.
	idle phase = iota
	// changing means that a process is applying, undoing or finishing steps.
	changing
	// checking means that all steps are in place, and the writer allows readers while its check runs.
	checking
	// interrupted means that steps must be undone, and no process is doing that.
	interrupted
)

// observation is what a reader compares to notice a transaction.
type observation struct {
	phase phase
	// own is the status of the Own folder, whose times change whenever a journal comes or goes.
	// While there is no such folder it is that of the root, in which a transaction makes one.
	own disk.Status
	// files are those in that folder, by name. They show a change where the file system's clock is too coarse to.
	files map[string]disk.Status
}

func (o observation) equals(other observation) bool {
	return o.phase == other.phase && o.own == other.own && maps.Equal(o.files, other.files)
}

// observe takes an observation of the folder. It counts what it cannot examine as absent, since the read itself reports that.
func (f Folder) observe() observation {
	o := observation{files: map[string]disk.Status{}}
	var err error
	if o.own, err = disk.StatusOf(f.Own); err != nil {
		o.own, _ = disk.StatusOf(f.Root)
	}
	entries, _ := os.ReadDir(f.Own)
	for _, entry := range entries {
		if entry.Type().IsRegular() {
			o.files[entry.Name()], _ = disk.StatusOf(filepath.Join(f.Own, entry.Name()))
		}
	}
	_, isPending := o.files[filepath.Base(f.pendingPath())]
	_, isCommitted := o.files[filepath.Base(f.committedPath())]
	switch {
	case isPending && f.isChecking():
		o.phase = checking
	case isPending || isCommitted:
		o.phase = f.phaseOfJournal()
	}
	return o
}

// phaseOfJournal tells the journal of a running process from one that a killed process has left. It needs no write access.
func (f Folder) phaseOfJournal() phase {
	probe := flock.New(f.lockPath(), flock.SetFlag(os.O_RDONLY))
	if isFree, err := probe.TryRLock(); !isFree && err == nil {
		return changing
	}
	defer func() { _ = probe.Unlock() }() // the kernel drops the lock with the process at the latest
	if isPending, _ := disk.Exists(f.pendingPath()); isPending {
		return interrupted
	}
	return idle
}

// isChecking reports whether a writer has all of its steps in place, and lets readers go ahead while its check runs.
func (f Folder) isChecking() bool {
	journal, err := os.Open(f.pendingPath())
	if err != nil {
		return false
	}
	defer journal.Close()
	return errors.Is(checkingByte.TryShare(journal), disk.ErrLocked)
}

// AllowReaders runs a part of Apply's check that leaves the folder as it is, such as the hooks, and lets readers
// go ahead meanwhile. If it cannot tell them so, they are merely slower.
func (t *Tx) AllowReaders(ctx context.Context, check func() error) error {
	if journal, err := os.OpenFile(t.folder.pendingPath(), os.O_RDWR, 0); err == nil {
		defer journal.Close()
		// A reader has the byte for only an instant.
		trying, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		for errors.Is(checkingByte.TryLock(journal), disk.ErrLocked) {
			if pause.For(trying, time.Millisecond) != nil {
				break
			}
		}
	}
	return check()
}
