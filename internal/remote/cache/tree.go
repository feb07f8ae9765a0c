package cache

import (
	"context"
	"encoding/hex"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"sync"
	"sync/atomic"

	"ext/internal/archive"
	"ext/internal/base/disk"
	"ext/internal/base/parallel"
)

const (
	treesFolder = "trees"
	// A tree is a folder named KEY.tree, with its index beside it in KEY.index.
	treeSuffix  = ".tree"
	indexSuffix = ".index"
)

// Tree is the cache's unpacked copy of one package, which an install links its files from.
//
// With hard links, an edit of an installed file changes the cached one too. So no file is trusted for being there:
// each is held against the index before it is used, and one that fails is unpacked from the package again.
// For the same reason installs need not exclude each other. Whatever one of them leaves half done, another merely does again.
type Tree struct {
	// Hash is that of the package, and Target the folder that it is being unpacked into.
	Hash   string
	Target *disk.Tree
	// Private reports the files that must not be shared with the cache. They are always unpacked.
	Private func(name string) bool

	trees *Trees
	// path is that of the folder and the index, without a suffix. It is empty if the cache cannot be used.
	path  string
	index treeIndex
}

// Trees hands out the unpacked copies of packages for one run. It is safe for concurrent use.
type Trees struct {
	store Store
	warn  func(format string, args ...any)
	// cannotLink is set once a link has been refused. The files are then copied.
	cannotLink atomic.Bool
	warning    sync.Once
}

// Trees returns the store's unpacked packages, or nil if its link mode keeps none. warn is called at most once.
func (s Store) Trees(warn func(format string, args ...any)) *Trees {
	if !s.keepsTrees() || !s.Writable() {
		return nil
	}
	return &Trees{store: s, warn: warn}
}

func (s Store) keepsTrees() bool { return s.LinkMode == disk.LinkClone || s.LinkMode == disk.LinkHard }

// For returns the tree of a package.
func (t *Trees) For(hash string, target *disk.Tree, private func(name string) bool) *Tree {
	return &Tree{Hash: hash, Target: target, Private: private, trees: t}
}

// MayHave reports whether files of the package with this hash have been added to the cache. They may be gone since.
func (t *Trees) MayHave(hash string) bool {
	_, added := t.store.EntryTime(t.addedKey(hash))
	return added
}

// addedKey is the key of the empty entry that MayHave looks for. The tree itself cannot be found by the package's hash alone.
func (t *Trees) addedKey(hash string) string { return Key("tree", hash, string(t.store.LinkMode)) }

func (t *Trees) warnOnce(reason string) {
	t.warning.Do(func() { t.warn("link_mode is %s, but files are copied: %s", t.store.LinkMode, reason) })
}

// transfer puts a file of one tree into another, by a link if that can be done.
func (t *Trees) transfer(ctx context.Context, from, to *disk.Tree, file *archive.ReusableFile) (linked bool, err error) {
	if !t.cannotLink.Load() {
		err := to.Link(from, file.Name, file.Executable, t.store.LinkMode)
		if !errors.Is(err, errors.ErrUnsupported) {
			return true, err
		}
		t.cannotLink.Store(true)
		t.warnOnce("the file system cannot link them to the cache in " + t.store.Dir +
			". Put cache_dir on the file system of the extensions folder, or choose another link_mode")
	}
	return false, to.Copy(ctx, from, file.Name, file.Executable)
}

// Restore puts the files in place that the cache has unchanged.
func (t *Tree) Restore(ctx context.Context, selection string, files []archive.ReusableFile) error {
	root := filepath.Join(t.trees.store.Dir, treesFolder)
	if err := diskFor(root).MkdirAll(root); err != nil {
		t.trees.warnOnce("cannot write to the cache: " + err.Error())
		return nil
	}
	sharing, ok := t.Target.Sharing(root)
	if !ok {
		t.trees.warnOnce("the cache and the extensions folder do not both belong to the user that ext runs as")
		return nil
	}
	key := Key(t.Hash, selection, string(t.trees.store.LinkMode), sharing)
	t.trees.store.protect(byteFor(key))
	t.path = filepath.Join(root, key)
	t.index = readTreeIndex(t.path+indexSuffix, len(files))
	if t.index.written == 0 {
		return nil
	}
	cached, err := openTree(t.path)
	if err != nil {
		return nil // the package has all that is needed
	}
	defer func() { _ = cached.Close() }() // nothing was written to it
	return parallel.Each(ctx, len(files), func(i int) error { return t.restoreFile(ctx, cached, &files[i], &t.index.records[i]) })
}

// restoreFile links or copies one file from the cache. If it cannot, the file is left to be unpacked from the package,
// and that also reports a full or failing disk.
func (t *Tree) restoreFile(ctx context.Context, cached *disk.Tree, file *archive.ReusableFile, known *treeRecord) error {
	if file.Present || known.isAbsent() || t.Private(file.Name) {
		return nil
	}
	status, err := cached.Status(file.Name)
	if err != nil || !status.Regular || status.Size != file.Size || status.Access != known.access {
		return nil
	}
	if !t.index.provesUnchanged(known, status) {
		hashed, err := disk.HashFile(ctx, cached.Path(file.Name))
		if err != nil || hashed.Hash != hex.EncodeToString(known.sha256[:]) {
			return nil
		}
	}
	linked, err := t.trees.transfer(ctx, cached, t.Target, file)
	isHardLink := linked && t.trees.store.LinkMode == disk.LinkHard
	// Another process may have begun to replace the file since it was checked. Only a hard link appears all at once.
	if err != nil || (!isHardLink && !t.isComplete(file)) {
		return t.Target.Remove(file.Name)
	}
	if isHardLink {
		status.Links++
	}
	*known = newTreeRecord(known.sha256, status)
	file.SHA256, file.Restored = known.sha256, true
	return nil
}

// isComplete reports whether a file in the target has its full size.
func (t *Tree) isComplete(file *archive.ReusableFile) bool {
	status, err := t.Target.Status(file.Name)
	return err == nil && status.Size == file.Size
}

// Save adds the files that were unpacked to the cache. If that fails, the next install merely unpacks them again.
func (t *Tree) Save(ctx context.Context, files []archive.ReusableFile) {
	if t.path == "" {
		return
	}
	var missing []int
	for i, file := range files {
		if file.Restored {
			continue
		}
		// The new index must not vouch for a file that this run has not checked.
		t.index.records[i] = treeRecord{}
		if !t.Private(file.Name) {
			missing = append(missing, i)
		}
	}
	if len(missing) > 0 && t.addFiles(ctx, files, missing) == nil {
		_ = t.trees.store.SaveEntry(t.trees.addedKey(t.Hash), nil)
	}
	_ = t.index.write(t.path + indexSuffix)
}

// addFiles puts the files at these positions into the cache, in the place of any that it has.
func (t *Tree) addFiles(ctx context.Context, files []archive.ReusableFile, positions []int) error {
	cached, err := openTree(t.path)
	if err != nil {
		return err
	}
	defer func() { _ = cached.Close() }() // each file is closed by itself
	made := map[string]bool{".": true}
	for _, i := range positions {
		folder := path.Dir(files[i].Name)
		if made[folder] {
			continue
		}
		made[folder] = true
		if err := os.MkdirAll(cached.Path(folder), 0o777); err != nil {
			return err
		}
	}
	return parallel.Each(ctx, len(positions), func(n int) error {
		file := &files[positions[n]]
		_, err := t.trees.transfer(ctx, t.Target, cached, file)
		// The name is removed, never written to: the old file may be an installed one that was edited.
		if errors.Is(err, fs.ErrExist) {
			if err := cached.Remove(file.Name); err != nil {
				return err
			}
			_, err = t.trees.transfer(ctx, t.Target, cached, file)
		}
		if err != nil {
			return err
		}
		status, err := cached.Status(file.Name)
		if err == nil {
			t.index.records[positions[n]] = newTreeRecord(file.SHA256, status)
		}
		return err
	})
}

func openTree(path string) (*disk.Tree, error) {
	return disk.Disk{NoSync: true}.NewTree(path + treeSuffix)
}
