package install

import (
	"ext/internal/archive"
	"ext/internal/base/disk"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/remote"
)

// An extension with private libraries is made of several packages, which Release.Libraries lists. They are unpacked into
// one staged folder and have one receipt, so the transaction, the backup and verify treat them as a single package.

// replacesLibraries reports whether a change keeps the version, but brings other libraries or another framework's files.
// That can break an extension as an update can, so unlike other reinstalls it can be rolled back.
func (p *preparedPlan) replacesLibraries(change *Change) bool {
	return change.Action == Reinstall && change.To.Libraries != nil && hasOtherLibraries(p.installed, change.From, change.To)
}

// hasOtherLibraries reports whether an installed extension, which may be nil, has other libraries or another framework's
// files than a release. Without a receipt that is not known, and counts as no.
func hasOtherLibraries(installed *catalog.Catalog, entry *catalog.Entry, release *extension.Release) bool {
	if entry == nil || (release.Libraries == nil && !entry.PrivateLibraries) {
		return false
	}
	receipt, _ := installed.CurrentReceipt(entry)
	return receipt != nil && !receipt.Release.Libraries.Equal(release.Libraries)
}

// reuseByPath returns a function that finds the cache's unpacked copy of each package that an extension is made of, by the package's path.
func (u *unpacker) reuseByPath(into *stagedPackage, folder *disk.Tree) func(path string) archive.Reuse {
	packages := map[string]remote.Package{into.pkg.Path: into.pkg}
	for _, pkg := range into.libraries {
		packages[pkg.Path] = pkg
	}
	return func(path string) archive.Reuse { return u.reuse(packages[path], folder, into.release) }
}
