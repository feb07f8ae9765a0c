package publish

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"ext/internal/base/disk"
	"ext/internal/extension"
	"ext/internal/publish/scan"
	"ext/internal/signature"
)

// Scan lists the folder as it is now, and reads only the packages that have changed. If nothing has, it returns the last listing.
func (f *Folder) Scan(ctx context.Context) (*Listing, error) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	scanned, err := scan.Folder(ctx, f.dir, scan.InsideOnly)
	if err != nil {
		return nil, err
	}
	if f.cached == nil {
		f.cached = f.loadCache()
	}
	index := f.currentIndex()
	changed, err := f.readChanged(ctx, scanned)
	if err != nil {
		return nil, err
	}
	if changed || f.latest == nil || index != f.latest.index || !f.latest.scanned.StillValid(scanned) {
		f.latest = f.list(scanned, index)
	}
	return f.latest, nil
}

// readChanged brings the cache up to date with a scan, by reading the new and changed packages in parallel. It reports whether
// anything changed.
func (f *Folder) readChanged(ctx context.Context, scanned *scan.Result) (changed bool, err error) {
	fresh := make([]*cacheEntry, len(scanned.Packages))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(2 * runtime.GOMAXPROCS(0))
	for i, file := range scanned.Packages {
		if known := f.cached[file.Name]; known != nil && known.Identity.StillValid(file.Identity) {
			fresh[i] = known
			continue
		}
		changed = true
		group.Go(func() (err error) {
			fresh[i], err = f.read(ctx, file.Entry)
			return err
		})
	}
	if err := group.Wait(); err != nil || (!changed && len(fresh) == len(f.cached)) {
		return false, err
	}
	f.cached, f.unsaved = make(map[string]*cacheEntry, len(fresh)), true
	for i, file := range scanned.Packages {
		f.cached[file.Name] = fresh[i]
	}
	return true, nil
}

// list builds the listing of a scan from the cache, which must be up to date.
func (f *Folder) list(scanned *scan.Result, index *indexFile) *Listing {
	l := &Listing{dir: f.dir, scanned: scanned, index: index}
	for _, problem := range scanned.Problems {
		l.Skipped = append(l.Skipped, Problem{problem.Name, problem.Err.Error()})
	}
	var packages []*Package
	var faulty []scan.Entry
	for _, file := range scanned.Packages {
		read := f.cached[file.Name]
		if read.Release == nil {
			l.Skipped, faulty = append(l.Skipped, Problem{file.Name, read.fault}), append(faulty, file.Entry)
			continue
		}
		p := f.describe(file, read, index)
		f.addSignature(p)
		if p.Signature != "" && signature.ClaimsOf(p.Signature).Contradict(p.Hash) {
			p.Warnings = append(p.Warnings, "its signature cannot be used: "+signature.ErrOtherBytes.Error()+"; run `ext sign` again")
		}
		packages = append(packages, p)
	}
	l.arrange(l.withoutDuplicates(packages))
	l.watch(faulty)
	return l
}

// describe returns the package in a file. If the index lists the same file and bytes, its release is kept, because it may know
// more than the package does, as after `ext download`.
func (f *Folder) describe(file scan.File, read *cacheEntry, index *indexFile) *Package {
	release, listed := *read.Release, index.byFile[file.Name]
	indexed := listed != nil && listed.Hash == release.Hash
	if indexed {
		release = *withPackageFacts(listed, read.Release)
		release.Format, release.FileSize, release.Signature = read.Release.Format, read.Release.FileSize, ""
	}
	release.DownloadURL = extension.FileReference(file.Name)
	release.Withdrawn, release.WithdrawnReason = file.Withdrawn, file.WithdrawnReason(f.dir)
	if withdrawn := index.withdrawn.sameIdentity(&release); withdrawn != nil {
		release.Withdrawn, release.WithdrawnReason = true, cmp.Or(release.WithdrawnReason, withdrawn.WithdrawnReason)
	}
	return &Package{
		Release: &release, File: file.Name, Warnings: slices.Clip(read.Warnings),
		key: strings.ToLower(release.ID), identity: read.Identity, signatureIdentity: file.Signature, indexed: indexed,
	}
}

// addSignature gives a package the text of its signature file, if it has one. A signature that has not changed since the last
// listing is not read again.
func (f *Folder) addSignature(p *Package) {
	if p.signatureIdentity == (scan.Identity{}) {
		return
	}
	if f.latest != nil {
		if last := f.latest.File(p.File); last != nil && last.Signature != "" && last.signatureIdentity.StillValid(p.signatureIdentity) {
			p.Signature = last.Signature
			return
		}
	}
	var err error
	if p.Signature, err = f.readSignature(p.File + extension.SignatureSuffix); err != nil {
		p.Warnings = append(p.Warnings, "its "+extension.SignatureSuffix+" is left out: "+disk.Cause(err).Error())
	}
}

// withoutDuplicates keeps, of several files with one identity, the one that was published first.
func (l *Listing) withoutDuplicates(packages []*Package) []*Package {
	published := func(p *Package) (*extension.Release, int64) {
		if p.indexed {
			return p.Release, 0 // it was there before any file that the index does not list
		}
		return p.Release, p.identity.Changed
	}
	return scan.Unique(packages, published, func(first, other *Package) {
		content := "different"
		if first.Hash == other.Hash {
			content = "the same"
		}
		message := fmt.Sprintf("%s also holds %s, with %s content; delete one of them", first.File, title(other.Release), content)
		l.Skipped = append(l.Skipped, Problem{other.File, message})
	})
}

// firstIf compares two conditions for sorting, so that the one that holds comes first.
func firstIf(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return -1
	}
	return 1
}

// title names a package's identity in a message.
func title(m *extension.Release) string {
	if label := m.PlatformLabel(); label != "" {
		return m.String() + " for " + label
	}
	return m.String()
}
