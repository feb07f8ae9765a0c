package disk

import (
	"context"
	"errors"
	"fmt"
	"os"
)

// LinkMode is how a file gets from one tree into another.
type LinkMode string

// The link modes, as the link_mode setting spells them.
const (
	// LinkCopy copies the bytes.
	LinkCopy LinkMode = "copy"
	// LinkClone makes a copy that shares its blocks with the original until one of the two is edited.
	LinkClone LinkMode = "clone"
	// LinkHard gives one file a second name, so that an edit shows under both.
	LinkHard LinkMode = "hardlink"
)

// Status examines a file of the tree without following a link.
func (t *Tree) Status(name string) (Status, error) { return statusIn(t.root, name) }

// Link makes name a hard link to, or a clone of, the file of that name in another tree. Its folder must exist.
// Where the two trees' file systems cannot do that, the error is errors.ErrUnsupported and nothing was made.
func (t *Tree) Link(from *Tree, name string, executable bool, mode LinkMode) error {
	if err := t.allow(OpLink, name); err != nil {
		return err
	}
	var err error
	if mode == LinkHard {
		err = linkIn(from, t, name)
	} else {
		err = cloneIn(from, t, name, permOf(executable))
	}
	if err == nil {
		return nil
	}
	// Systems refuse a link with many different errors. Only those that a copy would meet too are passed on as they are.
	if !IsAbsent(err) && !IsFull(err) && !errors.Is(err, os.ErrExist) {
		err = fmt.Errorf("%w: %w", errors.ErrUnsupported, err)
	}
	return pathError(OpLink, t.Path(name), err)
}

// Copy makes name a copy of the file of that name in another tree. Its folder must exist.
func (t *Tree) Copy(ctx context.Context, from *Tree, name string, executable bool) error {
	source, err := os.Open(from.Path(name))
	if err != nil {
		return err
	}
	defer source.Close()
	file, err := t.Create(name, executable)
	if err != nil {
		return err
	}
	_, err = Copy(ctx, file, source)
	return errors.Join(err, file.Close())
}

// Remove deletes whatever has that name in the tree, if anything does.
func (t *Tree) Remove(name string) error { return t.disk.RemoveAll(t.Path(name)) }

// Sharing describes what the files of this tree get from their folder: the file system, group, umask and ACL.
// Two trees may share files only if their descriptions are equal. ok is false if the tree is another user's,
// since a file that two users share lets each change the other's copy.
func (t *Tree) Sharing(cache string) (description string, ok bool) {
	info, err := os.Stat(t.path)
	if err != nil || t.owner != nil {
		return "", false
	}
	cacheInfo, err := os.Stat(cache)
	if err != nil || ownerOf(cacheInfo).uid != ownerOf(info).uid {
		return "", false
	}
	list, err := describeAccessList(t.path, cache)
	a := accessOf(t.path, info)
	return fmt.Sprintf("%t %d %d %o %x%s", deviceOf(info) == deviceOf(cacheInfo), a.uid, a.gid, a.mode, a.defaultACL, list), err == nil
}
