package lockfile

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"ext/internal/base/conflict"
	"ext/internal/base/failure"
	"ext/internal/base/textfile"
	"ext/internal/extension"
)

// Git merges line by line, and all entries look alike. So each side of a conflict has some of the other side's lines: a package
// can have got the id, the version or the dependencies of a neighbor. Only its hash and its address are surely its own, since
// these lines differ between any two packages. A package on which the sides differ is therefore looked up by its hash.

// ErrConflict marks a lock file that has git's conflict markers.
var ErrConflict = errors.New("it has a merge conflict")

// Conflict is an extension on which the two sides of a merge differ.
type Conflict struct {
	ID string
	// Versions holds an entry for each version that a side has, the highest first. There is only one if the other side
	// lacks the extension, or has other packages of the same version.
	Versions []Entry
}

// Identify returns, for each disputed package, the registry's release that it really is, or nil.
// ids are all that the file names. Beside an error it returns what it has found.
type Identify func(disputed []*extension.Release, ids []string) ([]*extension.Release, error)

// sidePackage is a package as one side of a conflict has it.
type sidePackage struct {
	*extension.Release
	// isIntact is false if it contradicts the entry that it stands in.
	isIntact bool
	// isDisputed is false if the other side has the same.
	isDisputed bool
}

// Merge reads a file that has conflict markers. It returns the entries of both sides, each
// extension at its highest version, and Conflicts tells where they differ. Such a file must be resolved before it is used.
func Merge(path string, identify Identify) (f *File, err error) {
	f = &File{Format: format, path: path, position: map[string]int{}}
	if f.stored, err = textfile.ReadRecord(path); err != nil {
		return nil, err
	}
	packages, ids, err := f.readSides()
	if err != nil {
		return nil, unusable(path, fmt.Errorf("its merge conflict cannot be resolved: %w", err))
	}
	if err := f.holdLibraries(packages); err != nil {
		return nil, err
	}
	if packages, err = f.correct(packages, ids, identify); err != nil {
		return nil, err
	}
	return f, f.addBothSides(packages)
}

// Conflicts returns the differences that Merge found, by id. The file may be nil.
func (f *File) Conflicts() []Conflict {
	if f == nil {
		return nil
	}
	return f.conflicts
}

// readSides returns the packages of both sides of the stored text, and every id that occurs.
func (f *File) readSides() (packages []sidePackage, ids []string, err error) {
	text, err := textfile.Decode(f.stored)
	if err != nil {
		return nil, nil, err
	}
	ours, theirs, err := conflict.Sides(text)
	if err != nil {
		return nil, nil, err
	}
	var sides [2][]sidePackage
	for i, sideText := range [][]byte{ours, theirs} {
		side := &File{path: f.path}
		if err := side.unmarshal(sideText); err != nil && len(bytes.TrimSpace(sideText)) > 0 {
			return nil, nil, err
		}
		for _, entry := range side.Extensions {
			isIntact := side.readEntry(entry) == nil
			for _, release := range entry.Packages {
				if release == nil || !extension.ValidHash(release.Hash) {
					return nil, nil, fmt.Errorf("a package of %s has no valid hash", entry.ID)
				}
				sides[i], ids = append(sides[i], sidePackage{Release: release, isIntact: isIntact}), append(ids, entry.ID, release.ID)
			}
		}
	}
	slices.Sort(ids)
	return slices.Concat(comparedWith(sides[0], sides[1]), comparedWith(sides[1], sides[0])), slices.Compact(ids), nil
}

// comparedWith returns the packages of one side, each marked as disputed unless the other side has the very same.
func comparedWith(side, other []sidePackage) []sidePackage {
	byHash := map[string][]sidePackage{}
	for _, p := range other {
		byHash[p.Hash] = append(byHash[p.Hash], p)
	}
	marked := slices.Clone(side)
	for i, p := range side {
		marked[i].isDisputed = !p.isIntact || !slices.ContainsFunc(byHash[p.Hash], func(twin sidePackage) bool { return reflect.DeepEqual(twin, p) })
	}
	return marked
}

// holdLibraries records the libraries of both sides, so that they keep their hashes when they are resolved anew.
func (f *File) holdLibraries(packages []sidePackage) error {
	byVersion := map[string]*extension.Release{}
	for _, p := range packages {
		for _, library := range p.Libraries.Releases() {
			key := strings.ToLower(library.String())
			if other := byVersion[key]; other == nil {
				byVersion[key], f.sideLibraries = library, append(f.sideLibraries, library)
			} else if other.Hash != library.Hash {
				return f.twoHashes(other, library)
			}
		}
	}
	return nil
}

// correct puts the registry's release in the place of each disputed package. One that the registry does not have stays as it
// is written, unless there is reason to doubt it.
func (f *File) correct(packages []sidePackage, ids []string, identify Identify) ([]sidePackage, error) {
	var corrected, disputed []sidePackage
	var releases []*extension.Release
	for _, p := range packages {
		if p.isDisputed {
			disputed, releases = append(disputed, p), append(releases, p.Release)
		} else {
			corrected = append(corrected, p)
		}
	}
	found, lookupErr := identify(releases, ids)
	var doubtful []sidePackage
	for i, p := range disputed {
		switch {
		case found[i] != nil:
			p.Release = found[i]
		case !p.isIntact, lookupErr != nil && !strings.Contains(p.DownloadURL, p.Version.WithoutBuild().String()):
			doubtful = append(doubtful, p)
			continue
		}
		corrected = append(corrected, p)
	}
	for _, p := range doubtful {
		switch {
		case slices.ContainsFunc(corrected, func(other sidePackage) bool { return other.Hash == p.Hash }):
		case lookupErr != nil:
			return nil, fmt.Errorf("the merge conflict in %s cannot be resolved without the registry: %w", f.path, lookupErr)
		default:
			return nil, unusable(f.path, fmt.Errorf("git has mixed up the lines of %s with those of a package that is in no registry", p.ID))
		}
	}
	return corrected, nil
}

// addBothSides fills an empty file with the packages of both sides, and records the conflicts.
func (f *File) addBothSides(packages []sidePackage) error {
	byID, isDisputed := map[string][]*extension.Release{}, map[string]bool{}
	for _, p := range packages {
		byID[p.ID], isDisputed[p.ID] = append(byID[p.ID], p.Release), isDisputed[p.ID] || p.isDisputed
	}
	for _, id := range slices.Sorted(maps.Keys(byID)) {
		slices.SortStableFunc(byID[id], func(a, b *extension.Release) int { return b.Compare(a) })
		var versions []Entry
		for _, version := range ByVersion(byID[id]) {
			joined, err := f.withoutRepeats(version)
			if err != nil {
				return err
			}
			versions = append(versions, f.entryOf(joined))
		}
		f.Add(versions[0].Packages)
		if isDisputed[id] {
			f.conflicts = append(f.conflicts, Conflict{id, versions})
		}
	}
	return nil
}

// withoutRepeats takes what both sides have of one version, and returns each package once.
func (f *File) withoutRepeats(version []*extension.Release) (joined []*extension.Release, err error) {
	for _, release := range version {
		i := slices.IndexFunc(joined, func(other *extension.Release) bool {
			return other.Hash == release.Hash || extension.SameIdentity(other, release)
		})
		if i < 0 {
			joined = withPackage(joined, release)
		} else if joined[i].Hash != release.Hash {
			return nil, f.twoHashes(joined[i], release)
		}
	}
	return joined, nil
}

// twoHashes returns the error for a package or a library that the two sides lock with different bytes.
func (f *File) twoHashes(ours, theirs *extension.Release) error {
	return failure.Integrity.Errorf("the two sides of the merge conflict in %s lock different packages for %s: one has the hash %s, and the other %s", f.path, ours, ours.Hash, theirs.Hash).
		WithHint("a published version should never change, so ask its publisher which is right; then delete the other side's lines for it, and run `ext lock`")
}
