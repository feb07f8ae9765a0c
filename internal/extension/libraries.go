package extension

import (
	"errors"
	"fmt"
	"slices"

	"ext/internal/base/redact"
)

// NuGetSuffix is the Format of a NuGet package, which is the one kind that can have libraries.
const NuGetSuffix = ".nupkg"

// CanHaveLibraries reports whether the release is of a format whose files and libraries are chosen for a framework.
func (r *Release) CanHaveLibraries() bool { return r.Format == NuGetSuffix }

// HasPrivateLibraries reports whether the release is marked as having them, and is of a format that can.
func (r *Release) HasPrivateLibraries() bool { return r.PrivateLibraries && r.CanHaveLibraries() }

// LibraryGroup is what a registry says that a package depends on under one target framework.
type LibraryGroup struct {
	// Framework is spelled as the registry spells it, and is empty for a group that applies to all.
	Framework string
	Needs     []Requirement
}

// Libraries are the packages that are unpacked into one extension's folder, for that extension alone.
type Libraries struct {
	// Framework is the target framework that they were resolved for, and that chooses the files of every package.
	// If it is empty, each package gives the files of its newest framework.
	Framework string
	// Packages come nearest to the extension first. Of two files with one name, the earlier package's is installed.
	Packages []Library
}

// Library is one of an extension's private libraries.
type Library struct {
	// Release always has a hash.
	*Release
	// Excluded are the kinds of its files that nothing in the extension asks for. If that is all of them,
	// the library is listed only because it has a say in the versions of others.
	Excluded Assets
	// Needs are the ids of the packages that it depends on. Like its License, they are known once it has been unpacked.
	Needs []string
}

// Assets is a set of the kinds of files that a library brings at run time.
type Assets uint8

// The kinds of files.
const (
	// ManagedAssets are assemblies and their translations.
	ManagedAssets Assets = 1 << iota
	NativeAssets

	AllAssets = ManagedAssets | NativeAssets
)

// Equal reports whether both install the same files. Either may be nil.
func (l *Libraries) Equal(other *Libraries) bool {
	if l == nil || other == nil {
		return l == other
	}
	return l.Framework == other.Framework && slices.EqualFunc(l.Packages, other.Packages, func(a, b Library) bool {
		return a.Hash == b.Hash && a.Excluded == b.Excluded
	})
}

// Installed returns the libraries that bring files. The receiver may be nil.
func (l *Libraries) Installed() []Library {
	if l == nil {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(l.Packages), func(library Library) bool { return library.Excluded == AllAssets })
}

// Releases returns the release of each library. The receiver may be nil.
func (l *Libraries) Releases() []*Release {
	if l == nil {
		return nil
	}
	releases := make([]*Release, len(l.Packages))
	for i, library := range l.Packages {
		releases[i] = library.Release
	}
	return releases
}

// StoredLibrary is a library's entry in a receipt or the lock file. It holds all that is
// needed to download the same package again.
type StoredLibrary struct {
	ID      string `json:"id"`
	Version string `json:"version"`
	SHA256  string `json:"sha256"`
	Size    int64  `json:"size"`
	// Source is the registry, and URL the package's address as that gave it.
	Source    string `json:"source,omitempty"`
	URL       string `json:"url,omitempty"`
	Signature string `json:"signature,omitempty"`
	// Exclude is "runtime", "native" or "all" if files are left out.
	Exclude string `json:"exclude,omitempty"`
	// License and Needs serve a bill of materials. Only a receipt has them.
	License string   `json:"license,omitempty"`
	Needs   []string `json:"needs,omitempty"`
}

// Stored returns the form of the library that receipts and the lock file hold. It removes any secret from the address.
func (l Library) Stored() StoredLibrary {
	stored := StoredLibrary{
		ID: l.ID, Version: l.Version.String(), SHA256: l.Hash, Size: l.FileSize, Source: l.Source, URL: redact.URL(l.DownloadURL),
		Signature: storedSignature(l.Signature),
	}
	switch l.Excluded {
	case ManagedAssets:
		stored.Exclude = "runtime"
	case NativeAssets:
		stored.Exclude = "native"
	case AllAssets:
		stored.Exclude = "all"
	}
	return stored
}

// Library converts a stored library back into one that can be downloaded and installed. It
// fails if a field is missing or invalid.
func (s StoredLibrary) Library() (Library, error) {
	version, err := ParseVersion(s.Version)
	switch {
	case s.ID == "":
		return Library{}, errors.New("a library has no id")
	case err != nil:
		return Library{}, fmt.Errorf("the library %s: %w", s.ID, err)
	case !ValidHash(s.SHA256):
		return Library{}, fmt.Errorf("the library %s has no valid hash", s.ID)
	}
	library := Library{Release: &Release{
		ID: s.ID, Name: s.ID, Version: version.IgnoringCase(), Platforms: AllPlatforms, Format: NuGetSuffix,
		Hash: NormalizeHash(s.SHA256), FileSize: s.Size, Source: s.Source, DownloadURL: s.URL, Signature: readSignature(s.Signature),
	}}
	switch s.Exclude {
	case "":
	case "runtime":
		library.Excluded = ManagedAssets
	case "native":
		library.Excluded = NativeAssets
	case "all":
		library.Excluded = AllAssets
	default:
		return Library{}, fmt.Errorf("the library %s excludes %q, which is not runtime, native or all", s.ID, s.Exclude)
	}
	return library, nil
}
