package oci

import (
	"context"
	"slices"
	"strings"

	ocispec "github.com/opencontainers/image-spec/specs-go/v1"

	"ext/internal/base/failure"
	"ext/internal/extension"
	"ext/internal/remote/web"
)

// The jobs of a CI matrix publish the platforms of one version at the same time. A registry cannot set a tag on condition
// that nobody else has changed it, so one job's index may replace another's. Each package for some platform therefore also
// gets a tag of its own, such as 1.2.0__linux. After every write of either tag, its writer adds whatever those tags name
// and the index lacks. The last writer sees the tags of all who have finished, so nothing is lost.
// The platform's tag is set only once the version's tag has the package, so that no later job adds a package that was refused.
const (
	// platformSeparator keeps such a tag from being a version.
	platformSeparator = "__"
	// maxRounds is far more than a matrix needs, in which each round but the last adds a platform.
	maxRounds = 20
)

// platformTag returns the tag of a version's package for one platform, or "" if it has none.
func platformTag(at versionTag, release *extension.Release) string {
	tag := at.tag + platformSeparator + release.PlatformLabel()
	if release.PlatformLabel() == "" || !isValidTag(tag) {
		return ""
	}
	return tag
}

// setTag makes the version's tag name the package, beside those for other platforms.
func (p *publication) setTag(ctx context.Context) error {
	ownTag := platformTag(p.at, p.release)
	for range maxRounds {
		current, err := p.readTag(ctx, p.name, p.at, p.at.tag)
		if err != nil {
			return err
		}
		next, changed, err := p.merged(ctx, current)
		if err != nil || (!changed && ownTag == "") {
			return err
		}
		if changed {
			if err := p.writeTag(ctx, next); err != nil {
				return err
			}
		}
		if ownTag != "" {
			// The package is published by now, so this is no refusal.
			if err := p.pushDocument(ctx, p.name, ownTag, p.manifest); err != nil {
				p.env.Log.Warn("%s did not get its tag %s, so a job that publishes another platform right now may drop it: %v", p.release, ownTag, err)
			}
			ownTag = ""
		}
	}
	return failure.Busy.Errorf("%s does not keep what was written to it", p.describe(p.name, p.at.tag)).
		WithHint("another publisher keeps changing it, or a cache in front of the registry is out of date; publish again")
}

// writeTag points the version's tag at a document. An index may name only manifests that the repository has.
func (p *publication) writeTag(ctx context.Context, doc document) error {
	if doc.index != nil {
		if err := p.pushDocument(ctx, p.name, p.manifest.descriptor.Digest.String(), p.manifest); err != nil {
			return err
		}
	}
	return p.pushDocument(ctx, p.name, p.at.tag, doc)
}

// merged returns what the version's tag should name, given what it names now. current is nil if there is no such tag.
func (p *publication) merged(ctx context.Context, current *tagContent) (next document, changed bool, err error) {
	artifactType := p.manifest.manifest.ArtifactType
	index := ocispec.Index{ArtifactType: artifactType}
	var present *storedPackage
	// The packages that are in the index, or about to be.
	included := []*extension.Release{p.release}
	if current != nil {
		if present, err = p.findIn(current); err != nil {
			return next, false, err
		}
		index = current.asIndex(artifactType)
		for _, stored := range current.packages {
			included = append(included, stored.Release)
		}
	}
	own := entryFor(p.manifest, p.release)
	switch {
	case present == nil:
		index.Manifests, changed = append(index.Manifests, own), true
	case p.release.Signature == "" || p.release.Signature == present.Signature:
	case current.sharesManifest(present):
		return next, false, failure.Failed.Errorf("%s was pushed together with other packages, so ext cannot sign it", p.release).
			WithHint("push them again with `oras push`, each with its .minisig")
	default:
		index.Manifests[present.entry], changed = own, true
	}
	others, err := p.otherPlatforms(ctx, included)
	if err != nil {
		return next, false, err
	}
	index.Manifests = append(index.Manifests, others...)
	wasIndex := current != nil && current.index != nil
	if len(index.Manifests) == 1 && !wasIndex {
		return p.manifest, changed, nil
	}
	return encodeIndex(index), changed || len(others) > 0, nil
}

// otherPlatforms returns entries for the packages that have a tag of their own, and are not included.
func (p *publication) otherPlatforms(ctx context.Context, included []*extension.Release) ([]ocispec.Descriptor, error) {
	if !slices.ContainsFunc(included, func(release *extension.Release) bool { return platformTag(p.at, release) != "" }) {
		return nil, nil
	}
	tags, err := p.listTags(ctx, p.name)
	if web.IsDenial(web.FaultOf(err).Status) {
		tags, err = usualPlatformTags(p.at), nil
	}
	if err != nil {
		return nil, err
	}
	var entries []ocispec.Descriptor
	for _, tag := range tags {
		isIncluded := func(release *extension.Release) bool { return platformTag(p.at, release) == tag }
		if !strings.HasPrefix(tag, p.at.tag+platformSeparator) || slices.ContainsFunc(included, isIncluded) {
			continue
		}
		other, err := p.readTag(ctx, p.name, p.at, tag)
		if err != nil {
			return nil, err
		}
		// Someone else's tag may only look like one of ours.
		if other != nil && other.manifest != nil && len(other.packages) == 1 && platformTag(p.at, other.packages[0].Release) == tag {
			entries = append(entries, entryFor(other.document, other.packages[0].Release))
		}
	}
	return entries, nil
}

// usualPlatformTags returns the tags of a version that are worth asking for if they cannot be listed.
func usualPlatformTags(at versionTag) []string {
	var tags []string
	for _, system := range []extension.Platforms{extension.Windows, extension.Linux, extension.MacOS} {
		for _, arch := range [][]string{nil, {"amd64"}, {"arm64"}, {"386"}} {
			tags = append(tags, platformTag(at, &extension.Release{Platforms: system, Arch: arch}))
		}
	}
	return tags
}

// asIndex returns a copy of the tag's index, or an index of its one manifest. The tag must have a package.
func (t *tagContent) asIndex(artifactType string) ocispec.Index {
	if t.index != nil {
		index := *t.index
		index.Manifests = slices.Clone(index.Manifests)
		return index
	}
	entry := entryFor(t.document, t.packages[0].Release)
	if len(t.packages) > 1 {
		// The entry cannot speak for all of them, so a reader must look at the manifest.
		entry.Platform = nil
		delete(entry.Annotations, releaseAnnotation)
	}
	return ocispec.Index{ArtifactType: artifactType, Manifests: []ocispec.Descriptor{entry}}
}

// sharesManifest reports whether another package is in the same manifest, as `oras push` of several files leaves them.
func (t *tagContent) sharesManifest(stored *storedPackage) bool {
	return slices.ContainsFunc(t.packages, func(other storedPackage) bool { return other.entry == stored.entry && other.Release != stored.Release })
}
