package disk

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"
)

const (
	// removers is how many deletions run at once. Deleting waits for the disk, and hardly uses the processor.
	removers = 16
	// removalRun is how many files one of them takes at a time.
	removalRun = 16
)

// RemoveAll deletes a path and all below it, read-only folders too. It follows no link, and refuses a folder with a mount point.
func (d Disk) RemoveAll(path string) error {
	info, err := os.Lstat(path)
	if IsAbsent(err) {
		return nil
	} else if err != nil {
		return err
	}
	if err := d.guard(OpRemove, path); err != nil {
		return err
	}
	if err := refuseMounts(OpRemove, path); err != nil {
		return err
	}
	if info.IsDir() {
		newRemoval().empty(os.OpenRoot, path, info)
	}
	// This deletes the folder itself, and retries or reports whatever is still in it.
	err = d.retry(func() error { return os.RemoveAll(path) })
	if errors.Is(err, fs.ErrPermission) {
		makeFoldersWritable(path)
		err = os.RemoveAll(path)
	}
	return err
}

// removal deletes many files and folders at once. It passes over what it cannot delete.
type removal struct {
	// Each goroutine that works on a folder, or on a run of files, holds a place in one of these channels.
	folders, files chan struct{}
}

func newRemoval() removal {
	return removal{folders: make(chan struct{}, removers), files: make(chan struct{}, removers)}
}

// empty deletes what a folder holds. seen is the folder as it was examined without following links. If open finds something
// else under the name, a link has taken its place since, and nothing is deleted.
func (r removal) empty(open func(name string) (*os.Root, error), name string, seen fs.FileInfo) {
	folder, err := open(name)
	if err != nil {
		return
	}
	defer func() { _ = folder.Close() }() // it was only read
	var running sync.WaitGroup
	for _, name := range r.removeEach(folder, namesIfSame(folder, seen)) {
		select {
		case r.folders <- struct{}{}:
			running.Go(func() {
				r.removeFolder(folder, name)
				<-r.folders
			})
		default: // Waiting for a place could last for ever, since the folders above this one may hold them all.
			r.removeFolder(folder, name)
		}
	}
	running.Wait()
}

// removeEach tries to delete each of the names, and returns those that are left. As a rule they are the subfolders.
func (r removal) removeEach(folder *os.Root, names []string) (left []string) {
	var running sync.WaitGroup
	for run := range slices.Chunk(names, removalRun) {
		r.files <- struct{}{}
		running.Go(func() {
			for i, name := range run {
				if folder.Remove(name) == nil {
					run[i] = ""
				}
			}
			<-r.files
		})
	}
	running.Wait()
	return slices.DeleteFunc(names, func(name string) bool { return name == "" })
}

// removeFolder deletes a subfolder with all that it holds.
func (r removal) removeFolder(parent *os.Root, name string) {
	if info, err := parent.Lstat(name); err == nil && info.IsDir() {
		r.empty(parent.OpenRoot, name, info)
		_ = parent.Remove(name)
	}
}

// namesIfSame lists an open folder, if it is the one that was seen.
func namesIfSame(folder *os.Root, seen fs.FileInfo) []string {
	listing, err := folder.Open(".")
	if err != nil {
		return nil
	}
	defer listing.Close()
	if info, err := listing.Stat(); err != nil || !os.SameFile(info, seen) {
		return nil
	}
	names, _ := listing.Readdirnames(-1)
	return names
}

// makeFoldersWritable lets the owner write to every folder below root, so that they can be emptied. It ignores failures, since
// the removal that follows reports them.
func makeFoldersWritable(root string) {
	_ = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() {
			_ = os.Chmod(path, 0o700)
		}
		return nil
	})
}
