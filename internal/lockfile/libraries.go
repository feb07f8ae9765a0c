package lockfile

import (
	"fmt"
	"slices"
	"strings"

	"ext/internal/extension"
	"ext/internal/policy"
)

// Library is a private library of a locked extension.
type Library struct {
	extension.StoredLibrary
	// Of is the hash of the package that needs it. It is left out if the entry has only one package.
	Of string `json:"of,omitempty"`
}

// readLibraries gives each package of an entry the libraries that the file lists for it.
func (f *File) readLibraries(entry Entry) error {
	for _, release := range entry.Packages {
		if release.HasPrivateLibraries() {
			release.Libraries = &extension.Libraries{Framework: entry.Framework}
		}
	}
	for _, stored := range entry.Libraries {
		stored.Source = f.locate(stored.Source)
		library, err := stored.Library()
		if err != nil {
			return fmt.Errorf("%s: %w", entry.ID, err)
		}
		i := slices.IndexFunc(entry.Packages, func(release *extension.Release) bool {
			return release.Libraries != nil && (stored.Of == "" || stored.Of == release.Hash)
		})
		if i < 0 {
			return fmt.Errorf("the library %s belongs to no package of %s", stored.ID, entry.ID)
		}
		entry.Packages[i].Libraries.Packages = append(entry.Packages[i].Libraries.Packages, library)
	}
	return nil
}

// storeLibraries copies the libraries of each entry's packages into the fields that are written.
func (f *File) storeLibraries() {
	for i := range f.Extensions {
		entry := &f.Extensions[i]
		entry.Framework, entry.Libraries = "", nil
		for _, release := range entry.Packages {
			if release.Libraries == nil {
				continue
			}
			entry.Framework = release.Libraries.Framework
			for _, library := range release.Libraries.Packages {
				stored := Library{StoredLibrary: library.Stored()}
				stored.Source = f.portable(stored.Source)
				if len(entry.Packages) > 1 {
					stored.Of = release.Hash
				}
				entry.Libraries = append(entry.Libraries, stored)
			}
		}
	}
}

// LibraryHash returns the locked hash of a version of a library, whichever extension it is locked for, or "". The file may be nil.
func (f *File) LibraryHash(library *extension.Release, rules policy.Policy) string {
	if f == nil {
		return ""
	}
	libraries := slices.Clone(f.sideLibraries)
	for _, release := range f.Packages() {
		libraries = append(libraries, release.Libraries.Releases()...)
	}
	for _, locked := range libraries {
		if strings.EqualFold(locked.ID, library.ID) && locked.Compare(library) == 0 && binds(locked, rules) {
			return locked.Hash
		}
	}
	return ""
}

// HasHash reports whether the entry locks a package or a library with this hash.
func (e Entry) HasHash(hash string) bool {
	return slices.ContainsFunc(e.Packages, func(release *extension.Release) bool {
		return release.Hash == hash || slices.ContainsFunc(release.Libraries.Releases(), func(library *extension.Release) bool { return library.Hash == hash })
	})
}

// checkFramework fails if a .NET extension was locked for another framework than the project's. A project that names none takes the locked one.
func (p Project) checkFramework(f *File) error {
	framework := p.Policy.Target.Framework
	if framework.IsZero() {
		return nil
	}
	for _, entry := range f.Extensions {
		for _, release := range entry.Packages {
			switch libraries := release.Libraries; {
			case !release.CanHaveLibraries(), libraries == nil && p.AllowNoFramework:
			case libraries == nil || libraries.Framework == "":
				return fmt.Errorf("%s was locked without a framework, but the host's is %s", release, framework)
			case libraries.Framework != framework.String():
				return fmt.Errorf("%s was locked for %s, but the host's framework is %s", release, libraries.Framework, framework)
			}
		}
	}
	return nil
}
