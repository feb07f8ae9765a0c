package publish

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"ext/internal/extension"
	"ext/internal/publish/scan"
)

// mostWatched keeps IsCurrent cheap, however many subfolders there are.
const mostWatched = 32

// ErrChanged marks a package whose file is no longer the one that was listed.
var ErrChanged = errors.New("the package has changed")

// Package is a release and its file. The release's DownloadURL is File, escaped.
type Package struct {
	*extension.Release
	// File is relative to the folder, with forward slashes.
	File     string
	Warnings []string

	// key is the id in lower case.
	key                         string
	identity, signatureIdentity scan.Identity
	indexed                     bool
	// absent is set if only an index lists the release. File may then be any address.
	absent bool
	// displacedBy is the package of the same version that the GeneralUpdate client gets instead.
	displacedBy *Package
}

// Problem is what is wrong with a file.
type Problem struct {
	File    string `json:"path"`
	Message string `json:"message"`
}

// Document is a file's content and its SHA-256 in hex.
type Document struct {
	Data []byte
	Hash string
}

// NewDocument hashes data.
func NewDocument(data []byte) Document { return Document{data, fmt.Sprintf("%x", sha256.Sum256(data))} }

// Listing is the folder at one moment. It never changes.
type Listing struct {
	// Packages are sorted by id. Of an id's, the first is what a client that names no version gets:
	// stable versions come first, newest first, then pre-releases, then what is withdrawn.
	Packages []*Package
	// Skipped are the files that are named like packages and are left out.
	Skipped []Problem
	// Index returns the content of index.json. Repository returns that of main.mrep.
	Index, Repository func() Document
	HasAddins         bool

	dir     string
	scanned *scan.Result
	index   *indexFile
	byKey   map[string][]*Package
	byFile  map[string]*Package
	watched []scan.Entry
	// byVersion is built on first use, since most packages are found by their file.
	byVersion func() versionIndex
}

// setPackages sorts the packages, and makes them what the listing finds.
func (l *Listing) setPackages(packages []*Package) {
	slices.SortFunc(packages, offeredFirst)
	l.Packages, l.byKey, l.byFile = packages, map[string][]*Package{}, make(map[string]*Package, len(packages))
	l.byVersion = sync.OnceValue(func() versionIndex { return newVersionIndex(l.releases()) })
	for _, p := range packages {
		l.byKey[p.key] = append(l.byKey[p.key], p)
		if !p.absent || l.byFile[p.File] == nil {
			l.byFile[p.File] = p
		}
	}
}

// arrange completes a new listing: it sorts the packages, adds the warnings that depend on other packages, and prepares the
// indexes.
func (l *Listing) arrange(packages []*Package) {
	l.setPackages(packages)
	var first *Package
	for _, p := range packages {
		l.HasAddins = l.HasAddins || p.HasCompatScheme()
		if first == nil || first.ID != p.ID || first.Compare(p.Release) != 0 {
			first = p
		} else if !p.Withdrawn {
			p.displacedBy = first
			p.Warnings = append(p.Warnings, cannotChoose(first, p)+": for this version it gets "+first.File)
		}
	}
	l.warnOfNeighbours()
	l.Index = sync.OnceValue(func() Document { return NewDocument(extension.MarshalIndex(l.releases())) })
	l.Repository = sync.OnceValue(func() Document { return NewDocument(marshalRepository(l.releases())) })
}

// cannotChoose starts the warning about two packages of one version.
func cannotChoose(a, b *Package) string {
	if a.IsOtherBuild(b.Release) {
		return "the GeneralUpdate client cannot choose a build for its host"
	}
	return "the GeneralUpdate client cannot choose a platform"
}

// warnOfNeighbours adds the warnings that depend on other packages. They go to the first package of each id, which is the only one
// that the GeneralUpdate client installs.
func (l *Listing) warnOfNeighbours() {
	// Thousands of packages may depend on one id that has thousands of versions.
	found := map[string][]*extension.Release{}
	find := func(id string) []*extension.Release {
		if found[id] == nil {
			for _, p := range l.Find(id) {
				found[id] = append(found[id], p.Release)
			}
		}
		return found[id]
	}
	for i, p := range l.Packages {
		if i == 0 || l.Packages[i-1].ID != p.ID {
			p.Warnings = append(p.Warnings, p.WarningsAmong(find)...)
		}
	}
}

// offeredFirst compares two packages for the order of Listing.Packages. Within a version, the package that fits the most
// machines comes first, since the GeneralUpdate client gets no other.
func offeredFirst(a, b *Package) int {
	if a.ID != b.ID {
		return cmp.Or(strings.Compare(a.key, b.key), strings.Compare(a.ID, b.ID))
	}
	return cmp.Or(
		firstIf(!a.Withdrawn, !b.Withdrawn),
		firstIf(!a.IsPreRelease(), !b.IsPreRelease()),
		b.Compare(a.Release),
		cmp.Compare(len(b.Platforms.Names()), len(a.Platforms.Names())),
		firstIf(len(a.Arch) == 0, len(b.Arch) == 0),
		extension.NewestFirst(a.Release, b.Release),
	)
}

func (l *Listing) releases() []*extension.Release {
	releases := make([]*extension.Release, len(l.Packages))
	for i, p := range l.Packages {
		releases[i] = p.Release
	}
	return releases
}

// Find returns the packages of exactly this id, else those of this id in any case, in the order of Packages.
func (l *Listing) Find(id string) []*Package {
	group := l.byKey[strings.ToLower(id)]
	from := slices.IndexFunc(group, func(p *Package) bool { return p.ID == id })
	if from < 0 {
		return group
	}
	to := from
	for to < len(group) && group[to].ID == id {
		to++
	}
	return group[from:to:to]
}

// File returns the package in the file of that name, or nil.
func (l *Listing) File(name string) *Package { return l.byFile[name] }

// Warnings returns the warnings about all packages, each with its file.
func (l *Listing) Warnings() []Problem {
	warnings := []Problem{}
	for _, p := range l.Packages {
		for _, warning := range p.Warnings {
			warnings = append(warnings, Problem{p.File, warning})
		}
	}
	return warnings
}

// watch chooses the files and folders that IsCurrent examines: the top folder, the index, and the most recently changed
// subfolders and faulty files. A faulty file may be a copy that is still under way.
func (l *Listing) watch(faulty []scan.Entry) {
	others := slices.Concat(l.scanned.Folders[1:], faulty)
	slices.SortFunc(others, func(a, b scan.Entry) int { return cmp.Compare(b.Identity.Changed, a.Identity.Changed) })
	l.watched = append([]scan.Entry{l.scanned.Folders[0], {Name: extension.IndexFile, Identity: l.index.identity}}, others[:min(len(others), mostWatched)]...)
}

// IsCurrent reports whether the folder and the given packages still look as they did, at a cost that does not grow with the
// folder. It can miss what only Scan finds: a write in place to another package, or a change in a subfolder that has long been
// quiet.
func (l *Listing) IsCurrent(packages ...*Package) bool {
	for _, file := range l.watched {
		if file.Identity.Recent || !file.Identity.Equal(scan.IdentityAt(filepath.Join(l.dir, file.Name))) {
			return false
		}
	}
	for _, p := range packages {
		path := filepath.Join(l.dir, p.File)
		if !p.identity.StillValid(scan.IdentityAt(path)) || !p.signatureIdentity.StillValid(scan.IdentityAt(path+extension.SignatureSuffix)) {
			return false
		}
	}
	return true
}

// Open opens a package's file. It fails with ErrChanged unless that is still the file that was hashed.
func (l *Listing) Open(p *Package) (*os.File, error) {
	// Before opening, which would wait for ever on a pipe.
	if !p.identity.Equal(scan.IdentityAt(filepath.Join(l.dir, p.File))) {
		return nil, ErrChanged
	}
	file, err := os.OpenInRoot(l.dir, p.File)
	if err != nil {
		return nil, err
	}
	if info, err := file.Stat(); err != nil || !p.identity.Equal(scan.IdentityOf(info)) {
		return nil, errors.Join(ErrChanged, file.Close())
	}
	return file, nil
}
