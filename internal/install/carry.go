package install

import (
	"context"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/install/txn"
)

// carrier brings the kept files of one extension from its old folder into the new one, while the host may be writing to them.
//
// The new folder gets a hard link to each file, so that whatever is written to it, by name or through an open handle, shows in
// both folders. For the files that are created, replaced or deleted instead, the carrier compares the folders again just before
// and just after their swap. Once all is swapped, the old folder gets copies in the place of its links (see detach).
type carrier struct {
	disk     disk.Disk
	tx       *txn.Tx
	from, to packageFolder
	// isKept takes names that are relative to the two packageFolders, as all names here are.
	isKept func(name string) bool
	// save preserves a file of the operator's that has to give way to another of the same name.
	save func(folder, name string) error
	// onNewCopies is told of the kept files that the package has changed too. Each CatchUp collects them in newCopies.
	onNewCopies func(names []string)
	newCopies   []string

	files map[string]keptFile
	// written are the names in the new folder that have changed since it was flushed.
	written []string
}

// newCarrier returns a carrier that has seen no file yet, and that tells nobody of the files which it finds in its way.
func newCarrier(from, to packageFolder, isKept func(name string) bool) *carrier {
	return &carrier{
		from: from, to: to, isKept: isKept, files: map[string]keptFile{},
		save: func(string, string) error { return nil }, onNewCopies: func([]string) {},
	}
}

// packageFolder is where the files of one version of an extension lie.
type packageFolder struct {
	// root is the extension's folder as the transaction knows it, and dir leads from there to the files.
	root, dir string
	// receipt says what the package put into dir. It is nil if that is not known.
	receipt *catalog.Receipt
	// isLinked is set for someone else's folder behind a link, which must not share a file with the new version.
	isLinked bool
}

// keptFile is what a carrier remembers of one name.
type keptFile struct {
	// source and target are the file in the old and in the new folder, as they were last seen.
	source, target stamp
	// isCarried is false for a file that is the old package's own, or that has no place in the new version.
	isCarried, isHardLink bool
	// The package's file of that name was moved to setAside in the staging folder, or is now called NAME.new.
	setAside   string
	hasNewCopy bool
}

// stamp tells whether a file has changed. It is zero unless there is a regular file or a link.
type stamp struct {
	id     uint64
	status disk.Status
}

// stampOf returns the present stamp of a path, without following a link.
func stampOf(path string) stamp {
	info, err := os.Lstat(path)
	if err != nil || !holdsData(info) {
		return stamp{}
	}
	status, err := disk.StatusOf(path)
	if err != nil {
		return stamp{}
	}
	return stamp{disk.FileID(info), status}
}

// holdsData reports whether a file is a regular one or a link. Folders, sockets and pipes have no bytes to lose.
func holdsData(info fs.FileInfo) bool {
	return info.Mode().IsRegular() || (!info.IsDir() && info.Mode()&(fs.ModeSymlink|fs.ModeIrregular) != 0) // a junction is irregular
}

// isUnchanged reports whether two stamps show the same state of the file.
// Adding or removing another name of a hard link changes its ctime, and is no change.
func (k keptFile) isUnchanged(before, now stamp) bool {
	if k.isHardLink {
		now.status.Changed, now.status.Links = before.status.Changed, before.status.Links
	}
	return before == now
}

// isSameFile reports whether two paths are names of one file.
func isSameFile(a, b string) bool {
	infoA, errA := os.Lstat(a)
	infoB, errB := os.Lstat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

// path returns where a name in one of the two folders lies at this moment.
func (c *carrier) path(folder packageFolder, name string) string {
	return filepath.Join(c.tx.Locate(folder.root), filepath.FromSlash(folder.dir), filepath.FromSlash(name))
}

// isSwapped reports whether the host sees the new folder.
func (c *carrier) isSwapped() bool { return c.tx.Locate(c.to.root) != c.to.root }

// Follows reports whether the carrier may still change this name in the new folder. With CatchUp, it makes a txn.Follower.
func (c *carrier) Follows(name string) bool {
	name, inside := nameBelow(c.to.dir, name)
	return inside && (c.isKept(name) || c.isKept(strings.TrimSuffix(name, extension.NewSuffix)))
}

// nameBelow makes a name relative to dir, which may be "".
func nameBelow(dir, name string) (rest string, inside bool) {
	if dir == "" {
		return name, true
	}
	return strings.CutPrefix(name, dir+"/")
}

// CatchUp gives the new folder all that has happened to the kept files in the old one since the last call.
func (c *carrier) CatchUp(ctx context.Context) error {
	found, err := catalog.Compare(ctx, c.path(c.from, ""), nil, catalog.TrustTimes)
	if err != nil {
		return err
	}
	// Deletions come first, since a file may have taken the place of a folder.
	for _, name := range slices.Sorted(maps.Keys(c.files)) {
		if _, listed := slices.BinarySearch(found.Added, name); !listed && c.isDeleted(name) {
			if err := c.withdraw(name); err != nil {
				return err
			}
		}
	}
	// The names are sorted, so NAME comes before NAME.new.
	for _, name := range found.Added {
		if !c.isKept(name) {
			continue
		}
		err := c.update(ctx, name)
		if disk.IsAbsent(err) {
			err = c.withdraw(name) // the host has just deleted it
		}
		if err != nil {
			return err
		}
	}
	if len(c.newCopies) > 0 {
		c.onNewCopies(c.newCopies)
		c.newCopies = nil
	}
	for _, name := range found.EmptyFolders {
		if c.isKept(name) && c.canHoldFolder(name) {
			if err := makeFoldersLike(c.disk, name, c.path(c.from, ""), c.path(c.to, "")); err != nil && !disk.IsAbsent(err) {
				return err
			}
		}
	}
	return nil
}

// isDeleted reports whether the old folder no longer has a file of this name.
func (c *carrier) isDeleted(name string) bool { return stampOf(c.path(c.from, name)) == (stamp{}) }

// update carries one file of the old folder, unless it is as it was when it was last seen.
func (c *carrier) update(ctx context.Context, name string) error {
	source, target := c.path(c.from, name), c.path(c.to, name)
	file, now := c.files[name], stampOf(source)
	if now == (stamp{}) || file.isUnchanged(file.source, now) {
		return nil
	}
	file.source = now
	var err error
	switch {
	case file.isCarried && isSameFile(source, target):
		file.target = now
	case file.isCarried || !c.isFromOldPackage(ctx, name), c.isInterchangeable(name):
		var hasRoom bool
		if hasRoom, err = c.makeRoom(ctx, name, &file); hasRoom && err == nil {
			err = c.place(name, &file)
		}
	}
	c.files[name] = file
	return err
}

// isFromOldPackage reports whether a file is as the old package brought it, under its own name or as NAME.new.
func (c *carrier) isFromOldPackage(ctx context.Context, name string) bool {
	listed := name
	if c.from.receipt.File(name) == nil {
		listed = strings.TrimSuffix(name, extension.NewSuffix)
	}
	return c.matchesReceipt(ctx, c.from, listed, name)
}

// matchesReceipt reports whether the file called name has the content that the folder's package has under the name listed.
func (c *carrier) matchesReceipt(ctx context.Context, folder packageFolder, listed, name string) bool {
	file := folder.receipt.File(listed)
	if file == nil {
		return false
	}
	same, _ := catalog.Matches(ctx, file, c.path(folder, name)) // a file that cannot be read counts as the operator's
	return same
}

// isInterchangeable reports whether the old folder's file can stand in for the new one's. The host may have it open already,
// so it is carried although nobody has changed it yet.
func (c *carrier) isInterchangeable(name string) bool {
	return c.mayLink(name) && isTwin(c.path(c.from, name), c.path(c.to, name))
}

// isTwin reports whether two paths are regular files with the same content, owner and mode.
func isTwin(a, b string) bool {
	statusA, statusB := stampOf(a).status, stampOf(b).status
	return statusA.Regular && statusA.Access == statusB.Access && disk.SameContent(a, b)
}

// mayLink reports whether the new folder may get a hard link to a file. It may not if the file is someone else's too:
// a package's file with several names may be shared with the cache.
func (c *carrier) mayLink(name string) bool {
	return !c.from.isLinked && (c.from.receipt.File(name) == nil || !stampOf(c.path(c.from, name)).status.Shared())
}

// makeRoom prepares the new folder for a file of the old one. It reports false if the file has no place there.
func (c *carrier) makeRoom(ctx context.Context, name string, file *keptFile) (bool, error) {
	original, isCopy := strings.CutSuffix(name, extension.NewSuffix)
	if !c.canHoldFolder(path.Dir(name)) || (isCopy && c.files[original].hasNewCopy) {
		return false, nil
	}
	source, target := c.path(c.from, name), c.path(c.to, name)
	inTheWay := stampOf(target)
	switch {
	case file.isCarried && c.isUntouched(name, *file):
		return true, nil
	case inTheWay == (stamp{}) && disk.IsFolder(target):
		// A link in the place of a folder is how people move it elsewhere. A file there would break the new version.
		if !disk.IsFolder(source) || c.holdsOperatorFiles(ctx, name) {
			return false, nil
		}
		return true, c.setAside(name, file)
	case inTheWay == (stamp{}) && !file.isCarried:
		return true, nil
	case !file.isCarried && c.matchesReceipt(ctx, c.to, name, name):
		return true, c.displacePackageFile(ctx, name, file)
	case disk.SameContent(source, target):
		return true, nil // the operator's file has the mode and owner that they chose
	case c.isSwapped() && (inTheWay == (stamp{}) || inTheWay.status.Modified >= file.source.status.Modified):
		// The host has written to this name in both folders, and last in the new one.
		return false, c.save(c.path(c.from, ""), name)
	}
	return true, c.save(c.path(c.to, ""), name)
}

// isUntouched reports whether the new folder's file has nothing that was written after the swap.
func (c *carrier) isUntouched(name string, file keptFile) bool {
	return !c.isSwapped() || file.isUnchanged(file.target, stampOf(c.path(c.to, name)))
}

// displacePackageFile takes the new package's file out of the way of the operator's. It stays as NAME.new if the operator should see it.
func (c *carrier) displacePackageFile(ctx context.Context, name string, file *keptFile) error {
	target := c.path(c.to, name)
	now, before := c.to.receipt.File(name), c.from.receipt.File(name)
	packageChangedIt := before == nil || before.SHA256 != now.SHA256 || before.Link != now.Link
	// A copy that the operator has not dealt with yet stays beside the file.
	needsCopy := packageChangedIt || c.matchesReceipt(ctx, c.from, name, name+extension.NewSuffix)
	// The package may ship a file of that name itself.
	taken, err := disk.Exists(target + extension.NewSuffix)
	if !needsCopy || taken || err != nil || disk.SameContent(c.path(c.from, name), target) {
		return c.setAside(name, file)
	}
	if packageChangedIt {
		c.newCopies = append(c.newCopies, name)
	}
	file.hasNewCopy = true
	return c.disk.Rename(target, target+extension.NewSuffix)
}

// setAside moves what the new package has under this name into the staging folder, from where withdraw can put it back.
func (c *carrier) setAside(name string, file *keptFile) (err error) {
	if file.setAside, err = c.tx.StagingPath(); err != nil {
		return err
	}
	return c.disk.Rename(c.path(c.to, name), file.setAside)
}

// place puts a file of the old folder into the new one, in one step.
func (c *carrier) place(name string, file *keptFile) error {
	if err := makeFoldersLike(c.disk, path.Dir(name), c.path(c.from, ""), c.path(c.to, "")); err != nil {
		return err
	}
	draft, err := c.tx.StagingPath()
	if err != nil {
		return err
	}
	source, target := c.path(c.from, name), c.path(c.to, name)
	if c.mayLink(name) {
		err = c.disk.Clone(source, draft)
	} else {
		err = c.disk.Duplicate(source, draft)
	}
	if err != nil {
		return err
	}
	file.isHardLink = isSameFile(source, draft)
	if err := c.disk.Rename(draft, target); err != nil {
		return err
	}
	file.isCarried, file.target = true, stampOf(target)
	c.written = append(c.written, name)
	return nil
}

// withdraw takes a file that the host has deleted out of the new folder, and puts the package's own back.
func (c *carrier) withdraw(name string) error {
	file, target := c.files[name], c.path(c.to, name)
	delete(c.files, name)
	if file.isCarried && !c.isUntouched(name, file) {
		return nil
	}
	c.written = append(c.written, name)
	switch {
	case file.hasNewCopy:
		return c.disk.Rename(target+extension.NewSuffix, target)
	case file.isCarried:
		if err := c.disk.Remove(target); err != nil {
			return err
		}
	}
	if file.setAside != "" {
		return c.disk.Rename(file.setAside, target)
	}
	for folder := path.Dir(name); file.isCarried && folder != "." && !disk.IsFolder(c.path(c.from, folder)); folder = path.Dir(folder) {
		_ = c.disk.RemoveOnce(c.path(c.to, folder)) // it stays unless it is empty
	}
	return nil
}

// holdsOperatorFiles reports whether a folder of the new version has anything that its package did not put there.
func (c *carrier) holdsOperatorFiles(ctx context.Context, folder string) bool {
	found, err := catalog.Compare(ctx, c.path(c.to, ""), c.to.receipt, catalog.TrustTimes)
	inside := func(name string) bool { return strings.HasPrefix(name, folder+"/") }
	return err != nil || slices.ContainsFunc(found.Changed, inside) || slices.ContainsFunc(found.Added, inside)
}

// canHoldFolder reports whether name is a real folder of the new version, or can be made one.
// Nothing may be written through a link that the package brought.
func (c *carrier) canHoldFolder(name string) bool {
	for ; name != "."; name = path.Dir(name) {
		info, err := os.Lstat(c.path(c.to, name))
		if err == nil && !info.IsDir() {
			return false
		}
	}
	return true
}
