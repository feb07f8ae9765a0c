package publish

import (
	"cmp"
	"context"
	"path/filepath"
	"slices"

	"ext/internal/extension"
	"ext/internal/publish/scan"
)

// IndexDownloads adds releases whose packages were just saved in the folder to its index.json, as their registry described
// them. A new index also lists the packages that the folder held before. Files that it cannot list are returned as skipped.
func (f *Folder) IndexDownloads(ctx context.Context, downloads []*extension.Release) (skipped []Problem, err error) {
	unlock, err := f.lock(ctx)
	if err != nil {
		return nil, err
	}
	defer unlock()
	byFile, byVersion := map[string]*extension.Release{}, newVersionIndex(downloads)
	for _, release := range downloads {
		byFile[fileOf(release)] = release
	}
	offered, skipped, err := f.offeredBeside(ctx, byFile)
	if err != nil {
		return nil, err
	}
	releases := slices.Clone(downloads)
	for _, old := range offered {
		switch download := cmp.Or(byVersion.sameIdentity(old), byFile[fileOf(old)]); {
		case download == nil:
			releases = append(releases, old)
		case old.Withdrawn:
			download.Withdrawn, download.WithdrawnReason = true, old.WithdrawnReason
		}
	}
	_, err = f.replaceIfChanged(f.path(extension.IndexFile), extension.MarshalIndex(releases))
	return skipped, err
}

// offeredBeside returns what the folder offered before the downloads: the releases of index.json or, without one, those of its
// packages. It reads no package if the folder holds only the downloads.
func (f *Folder) offeredBeside(ctx context.Context, downloads map[string]*extension.Release) ([]*extension.Release, []Problem, error) {
	if f.has(extension.IndexFile) {
		index := readIndex(f.path(extension.IndexFile))
		return index.releases, nil, index.checkComplete()
	}
	found, err := scan.Folder(ctx, f.dir, scan.Anywhere)
	isOther := func(file scan.File) bool { return downloads[file.Name] == nil }
	if err != nil || (!slices.ContainsFunc(found.Packages, isOther) && !f.has(RepositoryFile)) {
		return nil, nil, err
	}
	listing, err := f.Scan(ctx)
	if err == nil {
		listing, err = f.withAbsent(listing)
	}
	if err != nil {
		return nil, nil, err
	}
	return listing.releases(), slices.DeleteFunc(slices.Clone(listing.Skipped), func(p Problem) bool { return downloads[p.File] != nil }), nil
}

// IndexedFiles returns the releases of dir's index.json, which need not exist, by the names of their files.
// It fails if IndexDownloads could not add to that index.
func IndexedFiles(dir string) (map[string]*extension.Release, error) {
	index := readIndex(filepath.Join(dir, extension.IndexFile))
	return index.byFile, index.checkComplete()
}
