package oci

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/extension"
	"ext/internal/publish"
)

// SetWithdrawn implements source.Publisher. It changes an annotation and deletes nothing, so lock files still get the package.
func (r *registry) SetWithdrawn(ctx context.Context, id string, version extension.Version, withdrawn bool, reason string) ([]publish.Outcome, error) {
	if err := cmp.Or(extension.CheckReason(reason), r.checkOnline()); err != nil {
		return nil, err
	}
	name, valid := r.nameOf(id)
	if !valid {
		return nil, r.noSuchVersion(id, version, nil)
	}
	ctx = r.forWriting(ctx, name)
	contents, versions, err := r.readVersion(ctx, name, version)
	if err != nil {
		return nil, err
	}
	var packages []*publish.Package
	for _, content := range contents {
		for _, stored := range content.packages {
			packages = append(packages, &publish.Package{Release: stored.Release})
		}
	}
	packages = publish.OfVersion(packages, version)
	if len(packages) == 0 {
		return nil, r.noSuchVersion(id, version, versions)
	}
	var outcomes []publish.Outcome
	for _, content := range contents {
		// The packages of one tag are all of one build.
		isMeant := func(p *publish.Package) bool {
			return len(content.packages) > 0 && p.Release == content.packages[0].Release
		}
		if !slices.ContainsFunc(packages, isMeant) {
			continue
		}
		marked, err := r.mark(ctx, name, content, withdrawn, extension.ShortReason(reason))
		if err != nil {
			return nil, err
		}
		for _, outcome := range marked {
			// Two tags may name one package.
			if !slices.ContainsFunc(outcomes, func(other publish.Outcome) bool {
				return other.Hash == outcome.Hash && other.Platform == outcome.Platform
			}) {
				outcomes = append(outcomes, outcome)
			}
		}
	}
	return outcomes, nil
}

// mark withdraws or restores all packages of a tag with one write.
func (r *registry) mark(ctx context.Context, name string, content *tagContent, withdrawn bool, reason string) ([]publish.Outcome, error) {
	var outcomes []publish.Outcome
	changed := false
	for _, stored := range content.packages {
		marked := *stored.Release
		marked.Withdrawn, marked.WithdrawnReason = false, ""
		status := publish.Restored
		if withdrawn {
			marked.Withdrawn, marked.WithdrawnReason = true, cmp.Or(reason, stored.WithdrawnReason)
			status = publish.Withdrawn
		}
		if marked.Withdrawn == stored.Withdrawn && marked.WithdrawnReason == stored.WithdrawnReason {
			outcomes = append(outcomes, outcomeOf(&marked, publish.Unchanged))
			continue
		}
		outcomes, changed = append(outcomes, outcomeOf(&marked, status)), true
		if content.index != nil {
			entry := &content.index.Manifests[stored.entry]
			entry.Annotations = withWithdrawal(entry.Annotations, withdrawn, marked.WithdrawnReason)
		} else {
			content.manifest.Annotations = withWithdrawal(content.manifest.Annotations, withdrawn, marked.WithdrawnReason)
		}
	}
	switch {
	case !changed:
		return outcomes, nil
	case content.index != nil:
		return outcomes, r.pushDocument(ctx, name, content.tag, encodeIndex(*content.index))
	}
	return outcomes, r.pushDocument(ctx, name, content.tag, encodeManifest(*content.manifest))
}

func (r *registry) noSuchVersion(id string, version extension.Version, tags []versionTag) error {
	if len(tags) == 0 {
		return failure.NotFound.Errorf("%s has no extension %q with the version %s", r.Label, id, version).WithHint("give the extension's id, which may differ from its name")
	}
	const mostShown = 10
	var versions []string
	for _, at := range tags[:min(len(tags), mostShown)] {
		versions = append(versions, at.version.String())
	}
	if len(tags) > mostShown {
		versions = append(versions, "and older ones")
	}
	return failure.NotFound.Errorf("the registry has no version %s of %s", version, id).WithHint("it has %s", strings.Join(versions, ", "))
}
