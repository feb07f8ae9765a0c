package lockfile

import (
	"slices"
	"strings"

	"ext/internal/extension"
	"ext/internal/policy"
	"ext/internal/projectlist"
)

// NewFile returns an empty lock file for the project, which is not written yet.
func (p Project) NewFile() *File {
	return &File{Format: format, Specs: sortedSpecs(p.Items), Extensions: []Entry{}, path: p.Path, position: map[string]int{}}
}

// Add locks the packages of one version, of an extension that the file does not have yet.
func (f *File) Add(packages []*extension.Release) {
	f.position[packages[0].ID], f.Extensions = len(f.Extensions), append(f.Extensions, f.entryOf(packages))
}

// entryOf returns the entry for the packages of one version.
func (f *File) entryOf(packages []*extension.Release) Entry {
	first := packages[0]
	entry := Entry{ID: first.ID, Version: first.Version.String(), Source: f.portable(first.Source), Packages: packages}
	if slices.ContainsFunc(packages, func(other *extension.Release) bool { return other.Version.Build() != first.Version.Build() }) {
		entry.Version = first.Version.WithoutBuild().String()
	}
	return entry
}

// Sort orders the entries by id, so that every machine writes the same file.
func (f *File) Sort() {
	slices.SortFunc(f.Extensions, func(a, b Entry) int { return strings.Compare(a.ID, b.ID) })
	for i, entry := range f.Extensions {
		f.position[entry.ID] = i
	}
}

// SetSpecs replaces the specs that the file was resolved from with others that its versions satisfy too.
func (f *File) SetSpecs(items projectlist.Items) { f.Specs = sortedSpecs(items) }

// Entries returns the locked extensions. The file may be nil.
func (f *File) Entries() []Entry {
	if f == nil {
		return nil
	}
	return f.Extensions
}

// Packages returns every release of every locked extension. The file may be nil.
func (f *File) Packages() []*extension.Release {
	var releases []*extension.Release
	for _, entry := range f.Entries() {
		releases = append(releases, entry.Packages...)
	}
	return releases
}

// Unhashed returns the releases that lack a hash, without which the file cannot be written.
func (f *File) Unhashed() []*extension.Release {
	return slices.DeleteFunc(f.Packages(), func(release *extension.Release) bool { return extension.ValidHash(release.Hash) })
}

// HasSameVersions reports whether another file, which may be nil, was made from the same specs and locks the same versions.
func (f *File) HasSameVersions(other *File) bool {
	sameVersion := func(a, b Entry) bool { return a.ID == b.ID && a.Version == b.Version }
	return other != nil && slices.Equal(f.Specs, other.Specs) && slices.EqualFunc(f.Extensions, other.Extensions, sameVersion)
}

// WithLockedHashes takes a registry's releases of one extension. Where the file has locked one of them with another hash,
// it puts the locked release in its place, so that other bytes are refused. The file may be nil.
func (f *File) WithLockedHashes(releases []*extension.Release, rules policy.Policy) []*extension.Release {
	if len(releases) == 0 || f.Entry(releases[0].ID) == nil {
		return releases
	}
	releases = slices.Clone(releases)
	for i, listed := range releases {
		for _, locked := range f.Entry(releases[0].ID).Packages {
			// A feed has one package of each version, and does not list the platforms that the lock file has from that package.
			isSame := extension.SameIdentity(listed, locked) || (listed.FromFeed && listed.Compare(locked) == 0)
			if !isSame || listed.Hash == locked.Hash || !binds(locked, rules) {
				continue
			}
			held := *locked
			// Only the hashes bind: the libraries are resolved anew, and LibraryHash holds them to theirs.
			held.Libraries, held.LibraryGroups = nil, listed.LibraryGroups
			held.Source, held.FromFeed, held.DownloadURL = listed.Source, listed.FromFeed, listed.DownloadURL
			held.Withdrawn, held.WithdrawnReason = listed.Withdrawn, listed.WithdrawnReason
			if listed.Hash == "" && listed.Signature != "" {
				held.Signature = listed.Signature // The package may have been signed again.
			}
			releases[i] = &held
		}
	}
	return releases
}

// binds reports whether a locked package's hash must be kept. It need not if it came from a URL, or if its server may no longer
// serve the id, since the package of that version on the right server may be another.
func binds(locked *extension.Release, rules policy.Policy) bool {
	alone := &extension.Release{ID: locked.ID, Source: locked.Source}
	return locked.Address.URL == "" && len(rules.Check(policy.Listed(alone), policy.Server)) == 0
}
