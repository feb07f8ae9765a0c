// Package scan finds the packages in a folder. Both a registry that serves the folder and a client that installs
// from it use it, so they agree on which files are packages, which are withdrawn, and which of two equal releases counts.
//
// A scan reads no file's content, skips hidden names, and never follows a link to a folder.
package scan

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/extension"
)

// Links says which links to files count as packages.
type Links int

const (
	// InsideOnly is for a folder that is served, where a link must not give away a file from outside it.
	InsideOnly Links = iota
	// Anywhere is for a user who reads a folder with their own rights.
	Anywhere
)

// Result is what a folder shows without any file being read.
type Result struct {
	Folders  []Entry
	Packages []File
	Problems []Problem
}

// Entry is a file or a folder, and how it looked. Its name is relative, with forward slashes.
type Entry struct {
	Name     string
	Identity Identity
}

// File is a package's file, and what lies beside it.
type File struct {
	Entry
	// Signature is zero if it has none.
	Signature Identity
	Withdrawn bool
	// Marker is the file that withdraws it, and shows when the reason was edited.
	Marker Identity
}

// Problem is a file or folder that was skipped.
type Problem struct {
	Name string
	Err  error
}

// Folder scans dir and the folders below it. Only trouble with dir itself is an error.
func Folder(ctx context.Context, dir string, links Links) (*Result, error) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	defer func() { _ = root.Close() }() // only read
	s := &scanner{root: root, links: links}
	return &s.Result, s.addFolder(ctx, ".")
}

type scanner struct {
	Result
	root  *os.Root
	links Links
}

func (s *scanner) path(name string) string {
	return filepath.Join(s.root.Name(), filepath.FromSlash(name))
}

// addFolder adds a folder, its packages and the folders below it to the result.
func (s *scanner) addFolder(ctx context.Context, folder string) error {
	// The identity comes first, so that what arrives during the listing shows as a change.
	s.Folders = append(s.Folders, Entry{folder, IdentityAt(s.path(folder))})
	entries, err := os.ReadDir(s.path(folder))
	if err != nil && folder == "." {
		return err
	}
	s.addProblem(folder, err)
	for _, entry := range entries {
		name := path.Join(folder, entry.Name())
		switch {
		case strings.HasPrefix(entry.Name(), "."):
		case entry.IsDir():
			if err := s.addFolder(ctx, name); err != nil {
				return err
			}
		case extension.PackageSuffix(name) != "":
			file := File{Entry: Entry{Name: name}, Withdrawn: hasEntry(entries, entry.Name()+extension.WithdrawnSuffix)}
			if file.Withdrawn {
				file.Marker = IdentityAt(s.path(name + extension.WithdrawnSuffix))
			}
			if hasEntry(entries, entry.Name()+extension.SignatureSuffix) {
				file.Signature = IdentityAt(s.path(name + extension.SignatureSuffix))
			}
			file.Identity, err = s.identify(name, entry)
			if err == nil {
				s.Packages = append(s.Packages, file)
			}
			s.addProblem(name, err)
		}
	}
	return ctx.Err()
}

// addProblem records why a name was skipped. It ignores a nil error, and a file that was deleted during the scan.
func (s *scanner) addProblem(name string, err error) {
	if err != nil && !disk.IsAbsent(err) {
		s.Problems = append(s.Problems, Problem{name, disk.Cause(err)})
	}
}

func hasEntry(sorted []fs.DirEntry, name string) bool {
	_, found := slices.BinarySearchFunc(sorted, name, func(entry fs.DirEntry, name string) int { return strings.Compare(entry.Name(), name) })
	return found
}

// identify returns the identity of a package's file. It fails for a link that is not allowed, and for anything but a regular
// file.
func (s *scanner) identify(name string, entry fs.DirEntry) (Identity, error) {
	info, err := entry.Info()
	switch {
	case err != nil:
		return Identity{}, err
	case entry.Type() != fs.ModeSymlink:
	case s.links == Anywhere:
		if info, err = os.Stat(s.path(name)); err != nil {
			return Identity{}, errors.New("it is a link to a file that cannot be read")
		}
	default:
		if info, err = s.root.Stat(name); err != nil {
			return Identity{}, errors.New("it is a link that is absolute or does not lead to a file in the folder")
		}
	}
	if !info.Mode().IsRegular() {
		return Identity{}, errors.New("it is not a regular file")
	}
	return IdentityOf(info), nil
}

// StillValid reports whether a listing that was made from r is right for the folder as it is now.
func (r *Result) StillValid(now *Result) bool {
	sameEntry := func(a, b Entry) bool { return a.Name == b.Name && a.Identity.StillValid(b.Identity) }
	sameProblem := func(a, b Problem) bool { return a.Name == b.Name && a.Err.Error() == b.Err.Error() }
	sameFile := func(a, b File) bool {
		return sameEntry(a.Entry, b.Entry) && a.Signature.StillValid(b.Signature) && a.Withdrawn == b.Withdrawn && a.Marker.StillValid(b.Marker)
	}
	return slices.EqualFunc(r.Problems, now.Problems, sameProblem) &&
		slices.EqualFunc(r.Folders, now.Folders, sameEntry) &&
		slices.EqualFunc(r.Packages, now.Packages, sameFile)
}

// Unique keeps, of several packages with one id, version, platform and build, the one that was published first.
// That one counts as withdrawn if any of them is. describe returns an item's release and when it was published.
func Unique[T any](items []T, describe func(T) (*extension.Release, int64), dropped func(kept, other T)) []T {
	slices.SortStableFunc(items, func(a, b T) int {
		releaseA, timeA := describe(a)
		releaseB, timeB := describe(b)
		return cmp.Or(extension.CompareIdentity(releaseA, releaseB), cmp.Compare(timeA, timeB))
	})
	var kept []T
	// alike holds the kept releases of the current id, version and platform, which are the last of kept.
	var alike []*extension.Release
	for _, item := range items {
		release, _ := describe(item)
		if len(alike) > 0 && extension.CompareIdentity(alike[0], release) != 0 {
			alike = alike[:0]
		}
		i := slices.IndexFunc(alike, release.IsSameBuild)
		if i < 0 {
			kept, alike = append(kept, item), append(alike, release)
			continue
		}
		if release.Withdrawn && !alike[i].Withdrawn {
			alike[i].Withdrawn, alike[i].WithdrawnReason = true, release.WithdrawnReason
		}
		dropped(kept[len(kept)-len(alike)+i], item)
	}
	return kept
}
