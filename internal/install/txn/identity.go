package txn

import (
	"context"
	"encoding/hex"
	"os"
	"path/filepath"
	"slices"

	"ext/internal/base/disk"
	"ext/internal/extension"
)

// identity tells the two folders of an exchange apart afterwards. It goes by content, since inode numbers
// change when the folder is copied or an overlay is mounted again.
type identity struct {
	Manifest string `json:"manifest,omitempty"`
	// Difference describes what the folder has at swap.DiffersAt.
	Difference string `json:"difference,omitempty"`
	// Inode decides only between folders of equal content, and in journals that have no Difference.
	Inode uint64 `json:"inode,omitempty"`
}

// identify returns the identity of a folder, without its Difference. It is zero if the folder is absent.
func identify(folder string) identity {
	info, err := os.Lstat(folder)
	if err != nil {
		return identity{}
	}
	id := identity{Inode: disk.FileID(info)}
	// A relative link leads elsewhere once it is moved.
	if info.IsDir() {
		id.Manifest = digest(filepath.Join(folder, extension.ManifestFile))
	}
	return id
}

// identifySides records how to tell the old folder from the staged one.
func (s *swap) identifySides() {
	s.Old, s.New = identify(s.Path), identify(s.Staged)
	if s.Old.Manifest != s.New.Manifest {
		return
	}
	s.DiffersAt = s.firstDifference(".")
	if s.DiffersAt != "" {
		s.Old.Difference = describe(filepath.Join(s.Path, s.DiffersAt))
		s.New.Difference = describe(filepath.Join(s.Staged, s.DiffersAt))
	}
}

// wasExchanged reports whether the two folders of a swap have changed places.
// It looks at the staged side, which nobody has had reason to write to since the crash.
func (s swap) wasExchanged() bool {
	if !exists(s.Staged) {
		return false
	}
	staged := identify(s.Staged)
	switch {
	case s.Old.Manifest != s.New.Manifest:
		return staged.Manifest != s.New.Manifest
	case s.Old.Difference != s.New.Difference:
		return describe(filepath.Join(s.Staged, s.DiffersAt)) != s.New.Difference
	}
	inPlace := identify(s.Path)
	switch {
	case staged.Inode == s.New.Inode && inPlace.Inode == s.Old.Inode:
		return false
	case staged.Inode == s.Old.Inode && inPlace.Inode == s.New.Inode:
		return true
	}
	// The inode numbers have changed. The new folder's manifest was written later than the old one's.
	stagedManifest, errStaged := os.Stat(filepath.Join(s.Staged, extension.ManifestFile))
	manifestInPlace, errInPlace := os.Stat(filepath.Join(s.Path, extension.ManifestFile))
	if errStaged != nil || errInPlace != nil {
		// Private data, which is exchanged only while one side is empty or the two are equal.
		return !isEmptyFolder(s.Staged) && isEmptyFolder(s.Path)
	}
	return stagedManifest.ModTime().Before(manifestInPlace.ModTime())
}

func isEmptyFolder(path string) bool {
	entries, err := os.ReadDir(path)
	return err == nil && len(entries) == 0
}

// firstDifference returns a path, from name downwards, at which the two folders differ, or "" if they are equal.
// It passes over what a Follower may still change.
func (s swap) firstDifference(name string) string {
	if name != "." && slices.ContainsFunc(s.followers, func(f Follower) bool { return f.Follows(filepath.ToSlash(name)) }) {
		return ""
	}
	pathA, pathB := filepath.Join(s.Path, name), filepath.Join(s.Staged, name)
	infoA, errA := os.Lstat(pathA)
	infoB, errB := os.Lstat(pathB)
	if errA != nil || errB != nil || !infoA.IsDir() || !infoB.IsDir() {
		if disk.SameContent(pathA, pathB) || describe(pathA) == describe(pathB) {
			return ""
		}
		return name
	}
	var names []string
	for _, folder := range []string{pathA, pathB} {
		entries, _ := os.ReadDir(folder) // a difference may well be found elsewhere
		for _, entry := range entries {
			names = append(names, entry.Name())
		}
	}
	slices.Sort(names)
	for _, child := range slices.Compact(names) {
		if found := s.firstDifference(filepath.Join(name, child)); found != "" {
			return found
		}
	}
	return ""
}

// describe returns a text that differs between paths of different kind or content. It is "" for an absent one.
func describe(path string) string {
	info, err := os.Lstat(path)
	switch {
	case err != nil:
		return ""
	case info.Mode().IsRegular():
		return "file " + digest(path)
	}
	target, _ := os.Readlink(path) // only a link has one
	return info.Mode().Type().String() + " " + hex.EncodeToString([]byte(target))
}

// digest returns a short hash of the content of a file, or "" for anything but a readable file.
func digest(path string) string {
	const hexDigits = 32
	file, err := disk.HashFile(context.Background(), path)
	if err != nil {
		return ""
	}
	return file.Hash[:hexDigits]
}
