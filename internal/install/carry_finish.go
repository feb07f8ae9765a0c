package install

import (
	"context"
	"maps"
	"path"
	"path/filepath"
	"slices"
	"strconv"

	"ext/internal/base/disk"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/install/txn"
)

// This file ends the work of a carrier, for a change that goes on to its commit and for one that is undone.

// finish carries the last changes over, and then separates the two folders. It runs once every folder is swapped, and before
// the hooks. It adds the files of the old folder that live on in the new one to carried, by their path.
func (c *carrier) finish(ctx context.Context, carried map[string]stamp) error {
	if err := c.CatchUp(ctx); err != nil {
		return err
	}
	if err := c.flush(); err != nil {
		return err
	}
	if err := c.detach(); err != nil {
		return err
	}
	for name, file := range c.files {
		source := c.path(c.from, name)
		if now := stampOf(source); file.isCarried && file.isUnchanged(file.source, now) {
			carried[source] = now
		}
	}
	return nil
}

// flush puts on the disk what the new folder got after the transaction had flushed it.
func (c *carrier) flush() error {
	paths := map[string]bool{}
	for _, name := range c.written {
		if target := c.path(c.to, name); stampOf(target).status.Regular {
			paths[target] = true
		}
		for name != "." {
			name = path.Dir(name)
			paths[c.path(c.to, name)] = true
		}
	}
	return c.disk.Sync(slices.Sorted(maps.Keys(paths))...)
}

// detach gives the old folder a copy of each file that it shares with the new one. What a hook or the new version
// writes must not reach the old one, which an undo or a rollback brings back.
func (c *carrier) detach() error {
	names := slices.DeleteFunc(slices.Sorted(maps.Keys(c.files)), func(name string) bool {
		return !c.files[name].isHardLink || !isSameFile(c.path(c.from, name), c.path(c.to, name))
	})
	if len(names) == 0 {
		return nil
	}
	copies, err := c.tx.StagingPath()
	if err != nil {
		return err
	}
	if err := c.disk.MkdirAll(copies); err != nil {
		return err
	}
	for i, name := range names {
		if err := c.disk.Duplicate(c.path(c.from, name), filepath.Join(copies, strconv.Itoa(i))); err != nil {
			return err
		}
	}
	if err := c.disk.Flush(copies); err != nil {
		return err
	}
	for i, name := range names {
		// In a folder that this user may not change, the file stays shared.
		if err := c.disk.Rename(filepath.Join(copies, strconv.Itoa(i)), c.path(c.from, name)); err != nil && !disk.IsRefused(err) {
			return err
		}
		file := c.files[name]
		file.source = stampOf(c.path(c.from, name))
		c.files[name] = file
	}
	return nil
}

// returnKeptFiles links the kept files of a new version that an undo deletes back into the old version, in the place of
// its copies. A host that has one of them open then goes on writing to the live file.
// A file that has changed and is not open may be a hook's work, and is saved like any other.
func (s *saver) returnKeptFiles(out *outgoing, deletion txn.Deletion) error {
	if out.receipt == nil || len(deletion.Returning) == 0 || !isBelowNoLink(out.Now, extension.ManifestFile) {
		return nil
	}
	patterns := extension.KeepPatternsFor(s.keep, out.receipt.Release)
	if len(patterns) == 0 {
		return nil
	}
	folder, old := findExtension(deletion.Returning, out)
	if old == nil {
		return nil
	}
	from := filepath.Join(out.Now, filepath.FromSlash(out.receipt.Release.LoadDir))
	found, err := catalog.Compare(context.Background(), from, nil, catalog.TrustTimes)
	if err != nil {
		return err
	}
	for _, name := range found.Added {
		inOld := path.Join(old.LoadDir, name)
		if !patterns.Match(name) || !isBelowNoLink(folder, inOld) {
			continue
		}
		source, detached := filepath.Join(from, filepath.FromSlash(name)), operatorFile{inOld, filepath.Join(folder, filepath.FromSlash(inOld))}
		if !stampOf(detached.source).status.Regular || isSameFile(source, detached.source) {
			continue
		}
		if !isTwin(source, detached.source) {
			isOperators := func(file operatorFile) bool { return file.source == source }
			if !disk.IsOpenForWriting(source) || !slices.ContainsFunc(out.irreplaceable, isOperators) {
				continue
			}
			earlier := &outgoing{Item: txn.Item{Now: folder}, name: out.name, label: old.String(), irreplaceable: []operatorFile{detached}}
			if err := s.saveNow(earlier, deletion.StagingPath); err != nil {
				return err
			}
		}
		// In a folder that this user may not change, the copy stays.
		if err := s.linkOver(source, detached.source, deletion); err != nil && !disk.IsRefused(err) {
			return err
		}
	}
	return nil
}

// findExtension returns the folder that holds another version of the extension in out, and that version, or nil.
func findExtension(folders []string, out *outgoing) (string, *extension.Release) {
	for _, folder := range folders {
		if release := catalog.ReadRelease(folder, out.name); release != nil && release.ID == out.id {
			return folder, release
		}
	}
	return "", nil
}

// linkOver replaces target by a hard link to source, in one step.
func (s *saver) linkOver(source, target string, deletion txn.Deletion) error {
	draft, err := deletion.StagingPath(target)
	if err != nil {
		return err
	}
	if err := s.disk.Clone(source, draft); err != nil {
		return err
	}
	if err := s.disk.Sync(draft); err != nil {
		return err
	}
	return s.disk.Rename(draft, target)
}
