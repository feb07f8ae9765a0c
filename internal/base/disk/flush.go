package disk

import (
	"cmp"
	"errors"
	"io/fs"
	"path/filepath"

	"golang.org/x/sync/errgroup"
)

const (
	// fewFiles is the most that is flushed one by one where the whole file system could be flushed instead.
	// That is cheaper for many files, but it also waits for every other program's data.
	fewFiles = 256
	// fewFilesIfContended is the higher limit that applies when other programs have much data waiting.
	fewFilesIfContended = 4096
	// flushers lets the file system merge the commits of files that are flushed at the same time.
	flushers = 32
)

// Sync puts files, or the entries of folders, on the disk. A path that does not exist has nothing to flush.
func (d Disk) Sync(paths ...string) error {
	for _, path := range paths {
		if err := d.guard(OpSync, path); err != nil {
			return err
		}
	}
	if d.NoSync || len(paths) == 0 {
		return nil
	}
	var group errgroup.Group
	group.SetLimit(flushers)
	for _, path := range paths {
		group.Go(func() error {
			if err := syncPath(path); !IsAbsent(err) {
				return err
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return drainDrive(paths[0])
}

// Flush puts a folder and everything below it on the disk.
func (d Disk) Flush(root string) error {
	if err := d.guard(OpSync, root); err != nil || d.NoSync {
		return err
	}
	err := d.flushTree(root)
	return cmp.Or(d.early.wait(), err)
}

// flushTree flushes a few files one by one, and for more of them the whole file system.
func (d Disk) flushTree(root string) error {
	few := fewFiles
	if d.Contended {
		few = fewFilesIfContended
	}
	var paths []string
	tryWhole := canSyncFileSystem
	// This error only ends the walk early, once the whole file system has been flushed.
	errFlushed := errors.New("the whole file system is flushed")
	err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || (!entry.IsDir() && !entry.Type().IsRegular()) {
			return err
		}
		paths = append(paths, path)
		if !tryWhole || len(paths) <= few || entry.IsDir() {
			return nil
		}
		tryWhole = false
		if err := syncFileSystem(path); !errors.Is(err, errors.ErrUnsupported) {
			return cmp.Or(err, errFlushed)
		}
		return nil
	})
	if errors.Is(err, errFlushed) {
		return nil
	}
	if err != nil {
		return err
	}
	return d.Sync(paths...)
}

// SyncParents puts the names of new folders on the disk. A parent that this user may not read cannot be flushed, and is skipped.
func (d Disk) SyncParents(folders ...string) error {
	for _, folder := range folders {
		if err := d.Sync(filepath.Dir(folder)); err != nil && !errors.Is(err, fs.ErrPermission) {
			return err
		}
	}
	return nil
}

// MkdirAllWithSyncedParents makes a folder and its parents, and flushes the names of the new parents so that they survive a
// power loss. The name of path itself is left to the caller, who can flush it together with others.
func (d Disk) MkdirAllWithSyncedParents(path string) error {
	parents := MissingFolders(filepath.Dir(path))
	if err := d.MkdirAll(path); err != nil {
		return err
	}
	return d.SyncParents(parents...)
}
