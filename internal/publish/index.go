package publish

import (
	"bytes"
	"context"
	"errors"
	"net/url"
	"os"
	"slices"
	"time"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/textfile"
	"ext/internal/extension"
	"ext/internal/publish/scan"
)

// indexFile is the folder's index.json as it was read. It need not exist.
type indexFile struct {
	identity  scan.Identity
	releases  []*extension.Release
	byFile    map[string]*extension.Release
	withdrawn versionIndex
	// err says why it is of no use, and unreadable why single releases are.
	err        error
	unreadable []error
}

// currentIndex returns the folder's index.json, and reads it again only if the file has changed.
func (f *Folder) currentIndex() *indexFile {
	path := f.path(extension.IndexFile)
	if now := scan.IdentityAt(path); f.index == nil || !f.index.identity.StillValid(now) {
		f.index = readIndex(path)
		f.index.identity = now
	}
	return f.index
}

// readIndex reads an index.json. A missing file gives an empty index, and any other failure is recorded in the result.
func readIndex(path string) *indexFile {
	x := &indexFile{byFile: map[string]*extension.Release{}}
	data, err := textfile.ReadRecord(path)
	if err != nil {
		if !disk.IsAbsent(err) {
			x.err = err
		}
		return x
	}
	x.releases, x.err = extension.ReadIndex(data, func(err error) { x.unreadable = append(x.unreadable, err) })
	for _, release := range x.releases {
		if name, err := url.PathUnescape(release.DownloadURL); err == nil {
			x.byFile[name] = release
		}
	}
	x.withdrawn = newVersionIndex(slices.DeleteFunc(slices.Clone(x.releases), func(r *extension.Release) bool { return !r.Withdrawn }))
	return x
}

// Indexed tells what WriteIndex did.
type Indexed struct {
	*Listing
	// Files are the paths of the indexes. Changed is false if they were right already.
	Files   []string
	Changed bool
	// Losses name what the old index had and the new one lacks.
	Losses []string
}

// WriteIndex writes index.json and, for add-ins, main.mrep. A file that would stay the same is not touched.
// A release whose file is gone leaves the index. One that is hosted at another address stays.
func (f *Folder) WriteIndex(ctx context.Context) (*Indexed, error) {
	listing, finish, err := f.begin(ctx)
	if err != nil {
		return nil, err
	}
	defer finish()
	packages := slices.Clone(listing.Packages)
	for _, old := range listing.index.releases {
		if address, err := url.Parse(old.DownloadURL); err == nil && address.Host != "" && listing.counterpart(old) == nil {
			packages = append(packages, absentPackage(old))
		}
	}
	all := *listing
	all.setPackages(packages)
	return f.writeIndex(&all, all.releases())
}

// begin starts a change: it takes the folder's lock and then scans, so that the listing stays true. It fails if the index is
// one that must not be replaced. The caller must call finish.
func (f *Folder) begin(ctx context.Context) (listing *Listing, finish func(), err error) {
	unlock, err := f.lock(ctx)
	if err != nil {
		return nil, nil, err
	}
	listing, err = f.Scan(ctx)
	if err == nil && errors.Is(listing.index.err, textfile.ErrTooLarge) {
		err = failure.Integrity.Errorf("cannot replace %s: %w", extension.IndexFile, disk.Cause(listing.index.err)).
			WithHint("split the registry into several, or delete the file if it is damaged")
	}
	if err == nil && errors.Is(listing.index.err, extension.ErrNewerSchema) {
		err = failure.Failed.Errorf("cannot replace %s: %w", extension.IndexFile, listing.index.err).WithHint("use the ext that wrote it, or delete it")
	}
	if err != nil {
		unlock()
		return nil, nil, err
	}
	return listing, func() {
		f.saveCache()
		unlock()
	}, nil
}

// writeIndex writes the releases to index.json, and to the .mrep files if the folder needs them.
func (f *Folder) writeIndex(listing *Listing, releases []*extension.Release) (*Indexed, error) {
	result := &Indexed{Listing: listing, Losses: listing.losses()}
	write := func(name string, data []byte) error {
		changed, err := f.replaceIfChanged(f.path(name), data)
		result.Files, result.Changed = append(result.Files, f.path(name)), result.Changed || changed
		return err
	}
	for _, index := range f.repositoryIndexes(listing, releases) {
		if err := write(index.Name, index.Data); err != nil {
			return nil, err
		}
	}
	return result, write(extension.IndexFile, extension.MarshalIndex(releases))
}

func (f *Folder) isIndexed() bool { return f.has(extension.IndexFile) || f.has(RepositoryFile) }

func (f *Folder) has(name string) bool { return disk.Found(f.path(name)) }

// losses returns a message for each thing that the old index had, and that an index of this listing would lose.
func (l *Listing) losses() []string {
	var losses []string
	if l.index.err != nil {
		losses = append(losses, "the old "+extension.IndexFile+" was unusable, and is replaced: "+disk.Cause(l.index.err).Error())
	}
	for _, err := range l.index.unreadable {
		losses = append(losses, "a release of the old "+extension.IndexFile+" was unusable, and any hand edits to it are lost: "+err.Error())
	}
	for _, old := range l.index.releases {
		switch now := l.counterpart(old); {
		case now == nil:
			losses = append(losses, title(old)+" is removed from the index, since the folder has no such package")
		case old.Hash != "" && old.Hash != now.Hash && !l.isAbsent(now):
			losses = append(losses, title(old)+" has changed, so projects that locked its old hash will refuse it")
		}
	}
	return losses
}

// replaceIfChanged writes a file atomically unless it already holds data, so that clients can keep their cached copy.
func (f *Folder) replaceIfChanged(path string, data []byte) (changed bool, err error) {
	if old, err := textfile.ReadRecord(path); err == nil && bytes.Equal(old, data) {
		return false, nil
	}
	before := scan.IdentityAt(path)
	if err := f.disk.ReplaceFile(path, data); err != nil {
		return false, err
	}
	// nginx makes its ETag of the size and the second, so the two contents could share one.
	last, now := time.Unix(0, before.Modified), scan.IdentityAt(path)
	if now.Size == before.Size && time.Unix(0, now.Modified).Unix() <= last.Unix() {
		err = os.Chtimes(path, time.Time{}, last.Add(time.Second))
	}
	return true, err
}
