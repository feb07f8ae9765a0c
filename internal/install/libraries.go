package install

import (
	"context"
	"fmt"
	"strings"

	"golang.org/x/sync/errgroup"

	"ext/internal/archive"
	"ext/internal/base/disk"
	"ext/internal/base/progress"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/format"
	"ext/internal/remote"
)

// An extension with private libraries is made of several packages, which Release.Libraries lists. They are unpacked into
// one staged folder and have one receipt, so the transaction, the backup and verify treat them as a single package.

// backedUpLibraries returns the libraries of a previous version, or nil if it has none or no receipt to tell.
func (p Planner) backedUpLibraries(previous *catalog.Previous) *extension.Libraries {
	receipt, _ := catalog.ReadReceipt(p.Catalog.Layout.BackedUp(previous.Slot).Receipt) // A receipt that cannot be read tells nothing.
	if receipt == nil {
		return nil
	}
	return receipt.Release.Libraries
}

// replacesLibraries reports whether a change keeps the version, but brings other libraries or another framework's files.
// That can break an extension as an update can, so unlike other reinstalls it can be rolled back.
func (b *batchBuilder) replacesLibraries(change *Change) bool {
	return change.Action == Reinstall && change.To.Libraries != nil && hasOtherLibraries(b.Catalog, change.From, change.To)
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

// LeavesOtherLibraries reports whether an extension has other libraries than its locked release once the plan is applied.
// It is false where they are not known.
func (p *Plan) LeavesOtherLibraries(before *catalog.Catalog, locked *extension.Release) bool {
	if !locked.CanHaveLibraries() {
		return false
	}
	for _, change := range p.Changes {
		if change.To != nil && change.ID() == locked.ID {
			isKnown := change.To.Libraries != nil || change.backup != nil
			return isKnown && !change.To.Libraries.Equal(locked.Libraries)
		}
	}
	return hasOtherLibraries(before, before.Get(locked.ID), locked)
}

// fetchLibraries returns the verified packages of a release's libraries, in their order.
// They come from the cache if they have just been resolved, and from the network for a lock file or a repair.
func (s *stager) fetchLibraries(ctx context.Context, release *extension.Release, meter *progress.Meter) ([]remote.Package, error) {
	libraries := release.Libraries.Installed()
	packages := make([]remote.Package, len(libraries))
	group, ctx := errgroup.WithContext(ctx)
	for i, library := range libraries {
		group.Go(func() (err error) {
			packages[i], err = s.env.Fetcher.Fetch(ctx, library.Release, catalog.Origin{}, meter.NewPart(library.FileSize))
			if err != nil {
				return fmt.Errorf("a library of %s: %w", release, err)
			}
			return nil
		})
	}
	return packages, group.Wait()
}

// openPackage opens a staged package, together with its libraries if the release has them.
func (s *stager) openPackage(ctx context.Context, release *extension.Release, into *staged, options format.Options) (*format.Package, error) {
	if release.Libraries == nil {
		opened, err := format.Open(ctx, into.pkg.Path, into.pkg.FileName, options)
		into.guessesFramework = err == nil && opened.GuessesFramework()
		return opened, err
	}
	var libraries []format.Library
	for i, library := range release.Libraries.Installed() {
		pkg := into.libraries[i]
		libraries = append(libraries, format.Library{File: format.File{Path: pkg.Path, Name: pkg.FileName}, Excluded: library.Excluded})
	}
	return format.OpenWithLibraries(ctx, format.File{Path: into.pkg.Path, Name: into.pkg.FileName}, release.Libraries.Framework, libraries, options)
}

// guessedFrameworks returns one warning, or none, that says why some of a plan's .NET extensions may not load.
func (s *Session) guessedFrameworks(plan *Plan, packages map[string]*staged) (warnings []string) {
	var ids []string
	for _, change := range plan.Changes {
		if unpacked := packages[change.folder]; unpacked != nil && unpacked.guessesFramework {
			ids = append(ids, change.ID())
		}
	}
	const outcome = "got the files of the newest framework, and no private libraries"
	switch names := strings.Join(ids, ", "); {
	case len(ids) == 0:
	case s.env.Policy.Target.Framework.IsZero():
		warnings = append(warnings, fmt.Sprintf("the host's framework is not known, so %s %s; pass --framework or set host.framework", names, outcome))
	default:
		warnings = append(warnings, fmt.Sprintf("%s %s, because no framework was set at the time of locking or first install; run `ext lock`, or `ext install ID --force`", names, outcome))
	}
	return warnings
}

// reuseByPath returns stager.reuse for each of the packages that make up a staged extension.
func (s *stager) reuseByPath(into *staged, folder *disk.Tree) func(path string) archive.Reuse {
	packages := map[string]remote.Package{into.pkg.Path: into.pkg}
	for _, pkg := range into.libraries {
		packages[pkg.Path] = pkg
	}
	return func(path string) archive.Reuse { return s.reuse(packages[path], folder, into.release) }
}
