package publish

import (
	"slices"
	"strings"

	"ext/internal/extension"
)

// holdings are the releases and the file names that a folder has, while a batch adds to them. A Listing cannot serve for
// that, since it never changes.
type holdings struct {
	// byKey has the packages under their id in lower case.
	byKey map[string][]*Package
	// byFile has them under the name of their file in any case, and scanned has the name of every file that looks like a package.
	byFile  map[string][]*Package
	scanned map[string]string
}

func newHoldings(listing *Listing) holdings {
	h := holdings{map[string][]*Package{}, map[string][]*Package{}, map[string]string{}}
	for _, p := range listing.Packages {
		h.add(p)
	}
	for _, file := range listing.scanned.Packages {
		h.scanned[extension.FoldName(file.Name)] = file.Name
	}
	return h
}

func (h holdings) add(p *Package) {
	name := extension.FoldName(p.File)
	h.byKey[p.key], h.byFile[name] = append(h.byKey[p.key], p), append(h.byFile[name], p)
}

// put records that a file holds a release with this signature. That takes the place of the package old, which may be nil.
func (h holdings) put(old *Package, release *extension.Release, file, signature string) {
	if old != nil {
		isOld := func(p *Package) bool { return p == old }
		name := extension.FoldName(old.File)
		h.byKey[old.key], h.byFile[name] = slices.DeleteFunc(h.byKey[old.key], isOld), slices.DeleteFunc(h.byFile[name], isOld)
	}
	signed := *release
	signed.Signature = signature
	h.add(&Package{Release: &signed, File: file, key: strings.ToLower(release.ID)})
}

// holder returns the package that already has this release's id, version, platform, build and bytes, or nil. It fails if a
// package has all of those but the bytes. The case of the id does not count.
func (h holdings) holder(release *extension.Release) (*Package, error) {
	var rival *Package
	for _, p := range h.byKey[strings.ToLower(release.ID)] {
		if !p.IsSameBuild(release) || p.PlatformLabel() != release.PlatformLabel() {
			continue
		}
		// An .mrep file has no hashes, and tells at most the size.
		if p.Hash == release.Hash || (p.Hash == "" && (p.FileSize == 0 || p.FileSize == release.FileSize)) {
			return p, nil
		}
		rival = p
	}
	if rival == nil {
		return nil, nil
	}
	return nil, OtherBytes(rival.Release, release)
}
