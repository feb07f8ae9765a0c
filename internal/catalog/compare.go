package catalog

import (
	"context"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"ext/internal/base/disk"
	"ext/internal/extension"
)

// Differences lists how a folder differs from a receipt. Names are sorted, and have forward slashes.
// The manifest is in no list, since receipts do not cover it.
type Differences struct {
	Changed, Missing, Added []string
	// WithNewCopy are the files that have the package's own copy beside them, as NAME.new. That copy is not in Added.
	WithNewCopy  []string
	EmptyFolders []string
}

// Thoroughness says whether Compare reads every file, or trusts the size and times in the receipt.
type Thoroughness int

const (
	// HashAll reads every file, and so also finds damage that the disk itself has done.
	HashAll Thoroughness = iota
	// TrustTimes reads only the files whose size, mtime or ctime is not what the receipt recorded.
	TrustTimes
)

// Compare finds the differences between a folder and a receipt. With a nil receipt, every file counts as added.
// If root is a link it is followed; no other link is.
func Compare(ctx context.Context, root string, receipt *Receipt, how Thoroughness) (Differences, error) {
	var found Differences
	present, emptyFolders, err := listFiles(root)
	if err != nil {
		return found, err
	}
	found.EmptyFolders = emptyFolders
	if receipt == nil {
		receipt = &Receipt{}
	}
	var toCheck []*extension.File
	for i := range receipt.Files {
		file := &receipt.Files[i]
		if present[file.Path] {
			toCheck = append(toCheck, file)
			delete(present, file.Path)
		} else {
			found.Missing = append(found.Missing, file.Path)
		}
	}
	if found.Changed, err = receipt.changedAmong(ctx, root, toCheck, how); err != nil {
		return found, err
	}
	for name := range present {
		original, isCopy := strings.CutSuffix(name, extension.NewSuffix)
		if isCopy && receipt.File(original) != nil {
			// A copy that cannot be read counts as added.
			if same, _ := Matches(ctx, receipt.File(original), filepath.Join(root, filepath.FromSlash(name))); same {
				found.WithNewCopy = append(found.WithNewCopy, original)
				continue
			}
		}
		found.Added = append(found.Added, name)
	}
	slices.Sort(found.Added)
	slices.Sort(found.WithNewCopy)
	return found, nil
}

// changedAmong returns the paths of the files whose content differs from the receipt. It checks them in parallel.
func (r *Receipt) changedAmong(ctx context.Context, root string, files []*extension.File, how Thoroughness) ([]string, error) {
	same := make([]bool, len(files))
	workers := min(runtime.GOMAXPROCS(0), len(files))
	group, ctx := errgroup.WithContext(ctx)
	for worker := range workers {
		group.Go(func() (err error) {
			for i := worker; i < len(files) && err == nil; i += workers {
				path := root + string(filepath.Separator) + filepath.FromSlash(files[i].Path)
				if how == TrustTimes && r.timesProveUnchanged(files[i], path) {
					same[i] = true
				} else {
					same[i], err = Matches(ctx, files[i], path)
				}
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	var changed []string
	for i, file := range files {
		if !same[i] {
			changed = append(changed, file.Path)
		}
	}
	return changed, nil
}

// timesProveUnchanged reports whether a file still has the size and times that the receipt recorded, so that it need not be
// read. As in git, the times prove nothing for a file that was written in the same tick of the file system's clock as the
// receipt, since it could have been edited within that tick too.
func (r *Receipt) timesProveUnchanged(file *extension.File, path string) bool {
	if file.Changed == 0 || file.Changed >= r.written {
		return false
	}
	status, err := disk.StatusOf(path)
	return err == nil && status.Regular && status.Size == file.Size && status.Modified == file.Modified && status.Changed == file.Changed
}

// Matches reports whether the file or link at path has the content that a receipt recorded.
func Matches(ctx context.Context, file *extension.File, path string) (bool, error) {
	if file.Link != "" {
		target, err := os.Readlink(path)
		return err == nil && filepath.ToSlash(target) == file.Link, nil
	}
	status, err := disk.StatusOf(path)
	if err != nil || !status.Regular || status.Size != file.Size {
		return false, err
	}
	hashed, err := disk.HashFile(ctx, path)
	return hashed.Hash == file.SHA256, err
}

// listFiles returns the files and links below root, except for the manifest, and the folders that are empty.
func listFiles(root string) (present map[string]bool, emptyFolders []string, err error) {
	present = map[string]bool{}
	for folders := []string{""}; len(folders) > 0; folders = folders[1:] {
		prefix := folders[0]
		entries, err := readUnsorted(filepath.Join(root, filepath.FromSlash(prefix)))
		if disk.IsAbsent(err) {
			continue // a running host has just removed it
		}
		if err != nil {
			return nil, nil, err
		}
		if len(entries) == 0 && prefix != "" {
			emptyFolders = append(emptyFolders, strings.TrimSuffix(prefix, "/"))
		}
		for _, entry := range entries {
			if entry.IsDir() {
				folders = append(folders, prefix+entry.Name()+"/")
			} else {
				present[prefix+entry.Name()] = true
			}
		}
	}
	delete(present, extension.ManifestFile)
	slices.Sort(emptyFolders)
	return present, emptyFolders, nil
}

// readUnsorted lists a folder without the cost of sorting its entries.
func readUnsorted(path string) ([]fs.DirEntry, error) {
	// The trailing separator makes the open fail on a pipe, where it would otherwise wait.
	folder, err := os.Open(path + string(filepath.Separator))
	if err != nil {
		return nil, err
	}
	defer folder.Close()
	return folder.ReadDir(-1)
}
