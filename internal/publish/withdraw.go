package publish

import (
	"cmp"
	"context"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/base/suggest"
	"ext/internal/extension"
)

// Version names one version of an extension.
type Version struct {
	// Name is the extension's id or name.
	Name   string
	Number extension.Version
}

// SetWithdrawn hides every package of a version from resolution, or offers them again. Their files stay.
// Withdrawing again replaces the reason, unless the new one is empty.
func (f *Folder) SetWithdrawn(ctx context.Context, id string, version extension.Version, withdrawn bool, reason string) ([]Outcome, error) {
	return f.SetAllWithdrawn(ctx, []Version{{id, version}}, withdrawn, reason)
}

// SetAllWithdrawn withdraws or restores versions in order, and reads the folder and writes its index only once for all of
// them. If one fails, it returns the outcomes of those before it with the error.
func (f *Folder) SetAllWithdrawn(ctx context.Context, versions []Version, withdrawn bool, reason string) ([]Outcome, error) {
	if err := extension.CheckReason(reason); err != nil {
		return nil, err
	}
	listing, finish, err := f.begin(ctx)
	if err != nil {
		return nil, err
	}
	defer finish()
	if listing, err = f.withAbsent(listing); err != nil {
		return nil, err
	}
	releases, marked := listing.releases(), map[*extension.Release]*extension.Release{}
	var outcomes []Outcome
	markAll := func() error {
		byName := extension.IndexReleases(releases)
		for _, version := range versions {
			packages, err := listing.release(version, byName.Named(version.Name))
			if err := cmp.Or(err, ctx.Err()); err != nil {
				return err
			}
			for _, listed := range packages {
				p := *listed
				p.Release = cmp.Or(marked[listed.Release], listed.Release) // a version may be named twice
				changed := *p.Release
				changed.Withdrawn, changed.WithdrawnReason = withdrawn, ""
				if withdrawn {
					changed.WithdrawnReason = cmp.Or(extension.ShortReason(reason), p.WithdrawnReason)
				}
				status, err := f.mark(&p, &changed)
				if err != nil {
					return err
				}
				outcome := outcomeOf(&p, status)
				outcome.Reason = changed.WithdrawnReason
				outcomes, marked[listed.Release] = append(outcomes, outcome), &changed
			}
		}
		return nil
	}
	refusal := markAll()
	if len(outcomes) == 0 || !f.isIndexed() {
		return outcomes, refusal
	}
	for i, release := range releases {
		releases[i] = cmp.Or(marked[release], release)
	}
	indexed, err := f.writeIndex(listing, releases)
	if err != nil {
		return nil, err
	}
	outcomes[0].Warnings = append(outcomes[0].Warnings, indexed.Losses...)
	return outcomes, refusal
}

// mark writes or removes the file that marks a package as withdrawn, to match the release changed. An absent package gets no
// such file, since only the index records its state.
func (f *Folder) mark(p *Package, changed *extension.Release) (status Status, err error) {
	switch marker := f.path(p.File + extension.WithdrawnSuffix); {
	case changed.Withdrawn && p.absent:
		status = Withdrawn
	case changed.Withdrawn:
		status, err = Withdrawn, f.disk.ReplaceFile(marker, []byte(changed.WithdrawnReason))
	case p.absent:
		status = Restored
	default:
		status, err = Restored, f.removeMarker(marker)
	}
	if p.Withdrawn == changed.Withdrawn && p.WithdrawnReason == changed.WithdrawnReason {
		status = Unchanged
	}
	return status, err
}

// removeMarker deletes the file that marks a package as withdrawn, and flushes the removal so that a power loss cannot undo it.
func (f *Folder) removeMarker(marker string) error {
	if err := f.disk.Remove(marker); err != nil {
		return err
	}
	return f.disk.Sync(filepath.Dir(marker))
}

// release returns the packages of one version of an extension, or a NotFound error that says what the registry has instead.
// The candidates are the releases that go by its name.
func (l *Listing) release(wanted Version, candidates []*extension.Release) ([]*Package, error) {
	name, version := wanted.Name, wanted.Number
	id, err := extension.MatchID(name, candidates)
	if err != nil {
		return nil, err
	}
	if id == "" {
		var ids []string
		for _, p := range l.Packages {
			ids = append(ids, p.ID)
		}
		return nil, failure.NotFound.Errorf("the registry has no extension %q", name).
			WithHint("%s", suggest.Hint(name, slices.Compact(ids), "`ext query` lists what the registry has"))
	}
	if packages := OfVersion(l.Find(id), version); len(packages) > 0 {
		return packages, nil
	}
	var versions []string
	for _, p := range l.Find(id) {
		versions = append(versions, p.Version.String())
	}
	return nil, failure.NotFound.Errorf("the registry has no version %s of %s", version, id).WithHint("it has %s", strings.Join(slices.Compact(versions), ", "))
}

// OfVersion returns the packages that have the version: all its builds, or the one that its build label names. Among add-ins it
// prefers the version with as many parts, since for them 1.0 is older than 1.0.0.
func OfVersion(packages []*Package, version extension.Version) []*Package {
	var equal, spelled []*Package
	for _, p := range packages {
		if !p.Version.Matches(version) {
			continue
		}
		equal = append(equal, p)
		namesBuild := version.Build() != "" && p.Version.Build() == version.Build()
		if namesBuild || (p.HasCompatScheme() && p.Version.CompareCompat(version) == 0) {
			spelled = append(spelled, p)
		}
	}
	if len(spelled) > 0 {
		return spelled
	}
	return equal
}
