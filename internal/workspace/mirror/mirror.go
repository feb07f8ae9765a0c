// Package mirror saves verified packages to a folder without installing them.
//
// No file is written before all packages are verified, and each appears whole or not at all.
// With an index, the folder is a registry that a machine without a network can install from.
package mirror

import (
	"context"
	"os"
	"path/filepath"
	"slices"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/progress"
	"ext/internal/extension"
	"ext/internal/fetch"
	"ext/internal/format"
)

// Item is a package and the file that it is saved as.
type Item struct {
	Release *extension.Release
	Path    string
	// Unverified is set by Save if the registry gave no hash.
	Unverified bool
}

// AssignPaths gives each release its file in dir. The name has the platform in it if siblingsOf returns a package of the same
// version for another platform.
func AssignPaths(releases []*extension.Release, siblingsOf func(*extension.Release) ([]*extension.Release, error), dir string,
	rules extension.Platforms) ([]Item, error) {
	var items []Item
	for _, release := range releases {
		siblings, err := siblingsOf(release)
		if err != nil {
			return nil, err
		}
		several := slices.ContainsFunc(siblings, func(s *extension.Release) bool {
			return s.Compare(release) == 0 && s.PlatformLabel() != release.PlatformLabel()
		})
		name, err := release.FileName(rules, several)
		if err != nil {
			return nil, err
		}
		path := filepath.Join(dir, name)
		if i := slices.IndexFunc(items, func(item Item) bool { return item.Path == path }); i >= 0 {
			return nil, failure.Unresolvable.Errorf("%s and %s would both be saved as %s", items[i].Release, release, path).
				WithHint("download them into different folders")
		}
		items = append(items, Item{Release: release, Path: path})
	}
	return items, nil
}

// Save fetches all packages, and only then writes them, each atomically and with its signature. It completes each item's release.
// indexed holds what the folder's index lists, by file name.
func Save(ctx context.Context, fetcher fetch.Fetcher, items []Item, indexed map[string]*extension.Release, display progress.Display) error {
	releases := make([]*extension.Release, len(items))
	for i, item := range items {
		releases[i] = item.Release
	}
	packages, err := fetcher.FetchAll(ctx, releases, display)
	if err != nil {
		return err
	}
	for i, pkg := range packages {
		if err := checkFree(ctx, items[i], pkg.Path, indexed); err != nil {
			return err
		}
	}
	var d disk.Disk
	for i, pkg := range packages {
		item, saved := &items[i], *releases[i]
		saved.Hash = pkg.Hash
		saved.FileSize = pkg.Size
		saved.Signature = pkg.Signature
		saved.DownloadURL = extension.FileReference(filepath.Base(item.Path))
		item.Release = &saved
		item.Unverified = releases[i].Hash == ""
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := d.MkdirAll(filepath.Dir(item.Path)); err != nil {
			return err
		}
		if err := d.Replace(item.Path, disk.CopyFrom(pkg.Path)); err != nil {
			return err
		}
		if pkg.Signature != "" {
			if err := d.ReplaceFile(item.Path+extension.SignatureSuffix, []byte(pkg.Signature)); err != nil {
				return err
			}
		}
	}
	return nil
}

// checkFree refuses to save a package over another release, which the folder holds or its index lists under that name.
func checkFree(ctx context.Context, item Item, downloaded string, indexed map[string]*extension.Release) error {
	if disk.SameContent(item.Path, downloaded) {
		return nil
	}
	other := indexed[filepath.Base(item.Path)]
	if info, err := os.Stat(item.Path); other == nil && err == nil && info.Mode().IsRegular() {
		other, _ = format.Describe(ctx, item.Path, format.Options{}) // a damaged one may be replaced
	}
	if other == nil || extension.SameIdentity(other, item.Release) {
		return nil
	}
	return failure.Failed.Errorf("%s would be saved as %s, but that name is taken by another release: %s for %s", item.Release, item.Path, other, other.Platforms).
		WithHint("choose another folder with -o")
}
