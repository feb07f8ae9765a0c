package publish

import (
	"cmp"
	"net/url"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/extension"
	"ext/internal/format/addin"
)

// An index may list releases whose packages are absent from the folder, as when a CI job has copied only the index
// of a bucket. They are published all the same, so every change but WriteIndex keeps them and respects them.

// withAbsent returns the listing together with all that only the folder's indexes list.
// It fails if one of them cannot be read in full, since rewriting that would drop releases.
func (f *Folder) withAbsent(stored *Listing) (*Listing, error) {
	if err := stored.index.checkComplete(); err != nil {
		return nil, err
	}
	addins, err := addin.Listed(stored.folders(), f.readIfPresent)
	if err != nil {
		return nil, incompleteIndexError(RepositoryFile, err)
	}
	packages := slices.Clone(stored.Packages)
	for i, p := range packages {
		// The signature's file may be absent too.
		if listed := stored.index.byFile[p.File]; p.indexed && p.Signature == "" && listed.Signature != "" {
			signed, release := *p, *p.Release
			signed.Release, release.Signature = &release, listed.Signature
			packages[i] = &signed
		}
	}
	all := *stored
	for _, release := range stored.index.releases {
		if stored.counterpart(release) == nil {
			packages = append(packages, absentPackage(release))
		}
	}
	all.setPackages(packages)
	for _, release := range addins {
		// An .mrep file knows no platforms, so the id and the version must do.
		isListed := func(p *Package) bool { return p.Compare(release) == 0 }
		if len(all.byVersion().sameVersion(release)) == 0 && !slices.ContainsFunc(all.otherSpellings(release.ID), isListed) {
			packages = append(packages, absentPackage(release))
		}
	}
	all.setPackages(packages)
	return &all, nil
}

// otherSpellings returns the packages that have an id in another case, unless one has it exactly.
func (l *Listing) otherSpellings(id string) []*Package {
	group := l.byKey[strings.ToLower(id)]
	if slices.ContainsFunc(group, func(p *Package) bool { return p.ID == id }) {
		return nil
	}
	return group
}

// absentPackage returns the package for a release that an index lists, but whose file is not in the folder.
func absentPackage(release *extension.Release) *Package {
	return &Package{Release: release, File: cmp.Or(fileOf(release), release.DownloadURL), key: strings.ToLower(release.ID), absent: true}
}

// fileOf returns the file that a release's address names, or "" if that is no package in the folder.
func fileOf(release *extension.Release) string {
	address, err := url.Parse(release.DownloadURL)
	if err != nil || address.Scheme != "" || !filepath.IsLocal(address.Path) || extension.PackageSuffix(address.Path) == "" {
		return ""
	}
	return filepath.ToSlash(filepath.Clean(address.Path))
}

// counterpart returns the listing's release that has the identity of a release from an index, or nil.
func (l *Listing) counterpart(release *extension.Release) *extension.Release {
	if p := l.File(fileOf(release)); p != nil && extension.SameIdentity(p.Release, release) {
		return p.Release
	}
	return l.byVersion().sameIdentity(release)
}

// isAbsent reports whether a release of the listing is one that only an index lists.
func (l *Listing) isAbsent(release *extension.Release) bool {
	p := l.File(fileOf(release))
	return p == nil || p.absent || p.Release != release
}

// checkComplete fails unless every release of the index could be read.
func (x *indexFile) checkComplete() error {
	if err := cmp.Or(append([]error{x.err}, x.unreadable...)...); err != nil {
		return incompleteIndexError(extension.IndexFile, disk.Cause(err))
	}
	return nil
}

func incompleteIndexError(name string, cause error) error {
	return failure.Failed.Errorf("cannot change %s without dropping releases, since it cannot be read in full: %w", name, cause).
		WithHint("correct it or copy it again; if the folder holds every package, delete it and run `ext index`")
}
