package lockfile

import (
	"slices"

	"ext/internal/extension"
	"ext/internal/projectlist"
)

// A project may list a package that is in no registry, by its URL. That URL is then both one of the file's specs and the
// DownloadUrl of the locked package.

// readAddresses gives each package that the specs name by its URL that address.
func (f *File) readAddresses() {
	urls := slices.DeleteFunc(slices.Clone(f.Specs), func(spec string) bool { return !projectlist.IsURL(spec) })
	for _, entry := range f.Extensions {
		for _, release := range entry.Packages {
			if release != nil && slices.Contains(urls, release.DownloadURL) {
				release.Address = extension.Address{URL: release.DownloadURL, Inner: entry.Inner}
			}
		}
	}
}

// PackageAt returns the package that is locked for a URL of the project's list, or nil. The file may be nil.
func (f *File) PackageAt(url string) *extension.Release { return packageAt(f.Packages(), url) }

func packageAt(releases []*extension.Release, url string) *extension.Release {
	if i := slices.IndexFunc(releases, func(release *extension.Release) bool { return release.Address.URL == url }); i >= 0 {
		return releases[i]
	}
	return nil
}

// innerName returns the name that one of an entry's packages has within a wrapping archive, or "".
func innerName(packages []*extension.Release) string {
	for _, release := range packages {
		if release.Address.Inner != "" {
			return release.Address.Inner
		}
	}
	return ""
}
