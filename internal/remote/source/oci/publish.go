package oci

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"net/http"
	"strings"
	"time"

	ocispec "github.com/opencontainers/image-spec/specs-go/v1"
	"oras.land/oras-go/v2/registry/remote/auth"

	"ext/internal/base/failure"
	"ext/internal/extension"
	"ext/internal/publish"
	"ext/internal/remote/source"
	"ext/internal/remote/web"
)

// publication is one package on its way into a repository.
type publication struct {
	*registry
	name string
	at   versionTag
	// release is the package as it will be listed, and manifest describes it.
	release  *extension.Release
	manifest document
}

var _ source.Publisher = (*registry)(nil)

// Publish implements source.Publisher. The tag is set last, so the package appears whole or not at all.
func (r *registry) Publish(ctx context.Context, upload source.Upload) (publish.Outcome, error) {
	p, err := r.newPublication(upload)
	if err != nil {
		return publish.Outcome{}, err
	}
	ctx = r.forWriting(ctx, p.name)
	status, err := p.compareWithRegistry(ctx)
	if err != nil {
		return publish.Outcome{}, err
	}
	fileName, err := p.release.FileName(0, true)
	if err != nil {
		return publish.Outcome{}, err
	}
	if status != publish.Unchanged {
		if err := p.push(ctx, upload, fileName); err != nil {
			return publish.Outcome{}, err
		}
	}
	outcome := outcomeOf(p.release, status)
	if p.release.Withdrawn {
		outcome.Warnings = append(outcome.Warnings, "this version is withdrawn; `ext publish --restore` offers it again")
	}
	return outcome, nil
}

// push uploads the package and sets its tag. GitLab refuses every artifactType that is not on its list, so after a refused
// manifest it tries a generic type.
func (p *publication) push(ctx context.Context, upload source.Upload, fileName string) error {
	p.manifest = newManifest(p.release, fileName, ownType)
	if err := p.pushBlobs(ctx, upload); err != nil {
		return err
	}
	if !p.refusesArtifactType.Load() {
		err := p.setTag(ctx)
		if status := web.FaultOf(err).Status; (status != http.StatusBadRequest && status != http.StatusUnsupportedMediaType) || isImmutable(err) {
			return err
		}
		p.env.Log.Debug("%v; trying the artifactType %s", err, genericType)
		p.refusesArtifactType.Store(true)
	}
	p.manifest = newManifest(p.release, fileName, genericType)
	return p.setTag(ctx)
}

func (r *registry) newPublication(upload source.Upload) (*publication, error) {
	release := *upload.Release
	release.Hash, release.FileSize, release.Signature = upload.Hash, upload.Size, upload.Signature
	release.UploadTime = time.Now().UTC().Truncate(time.Second)
	if err := r.checkOnline(); err != nil {
		return nil, err
	}
	name, valid := r.nameOf(release.ID)
	if !valid {
		return nil, failure.Failed.Errorf("the id %q cannot be the name of an OCI repository", release.ID).
			WithHint("such a name has ASCII letters and digits, and between them a dot, one or two underscores, or dashes; change the Id in the manifest")
	}
	at := versionTag{tagOf(release.Version), release.Version}
	if !isValidTag(at.tag) {
		return nil, failure.Failed.Errorf("the version of %s is too long for an OCI tag", &release).WithHint("a tag has at most 128 characters")
	}
	return &publication{registry: r, name: name, at: at, release: &release}, nil
}

func (r *registry) checkOnline() error {
	if r.env.Offline {
		return failure.Network.Errorf("cannot change %s, since ext is offline", r.Label).WithHint("run the command without --offline")
	}
	return nil
}

// forWriting returns a context in which every request asks for a token that can push, so that one token serves a whole change.
func (r *registry) forWriting(ctx context.Context, name string) context.Context {
	return auth.AppendRepositoryScope(ctx, r.reference(name), auth.ActionPull, auth.ActionPush)
}

// compareWithRegistry decides what publishing must do. If the package is there already, it takes over its tag and its release.
func (p *publication) compareWithRegistry(ctx context.Context) (publish.Status, error) {
	sameVersion, versions, err := p.readVersion(ctx, p.name, p.at.version)
	// A registry may deny a repository until the first push has made it. If the denial is real, setTag meets it before it writes anything.
	if err != nil && (len(versions) > 0 || !web.IsDenial(web.FaultOf(err).Status)) {
		return "", err
	}
	var conflict error
	for _, content := range sameVersion {
		present, err := p.findIn(content)
		if present == nil {
			conflict = cmp.Or(conflict, err)
			continue
		}
		signature := p.release.Signature
		p.at, p.release = content.versionTag, present.Release
		if signature == "" || signature == present.Signature {
			return publish.Unchanged, nil
		}
		p.release.Signature = signature
		return publish.Signed, nil
	}
	if conflict != nil {
		return "", conflict
	}
	return publish.Published, p.checkSpelling(ctx, versions)
}

// readVersion reads the tags of one version, in all its spellings and builds. It also returns all versions of the repository.
// A login that may not list them, such as one with Amazon's policy for pushing, gets only the version's own tag.
func (r *registry) readVersion(ctx context.Context, name string, version extension.Version) (contents []*tagContent, listed []versionTag, err error) {
	tags, err := r.listTags(ctx, name)
	if err != nil && !web.IsDenial(web.FaultOf(err).Status) {
		return nil, nil, err
	}
	listed = parseTags(tags)
	known := listed
	if err != nil {
		known = parseTags([]string{tagOf(version)})
	}
	for _, at := range known {
		if at.version.Compare(version) != 0 {
			continue
		}
		content, err := r.readTag(ctx, name, at, at.tag)
		if err != nil {
			return nil, listed, err
		}
		if content != nil {
			contents = append(contents, content)
		}
	}
	return contents, listed, nil
}

// findIn returns the package in a tag that has the same identity and bytes, or nil. It fails if the tag is in the way:
// that is, if it has other bytes for that identity, or is the tag to be set and holds something that is no package of this version.
func (p *publication) findIn(content *tagContent) (*storedPackage, error) {
	if content.tag == p.at.tag && len(content.packages) == 0 {
		return nil, failure.Failed.Errorf("%s cannot be published: the tag %s is taken by something that is not a package of this version", p.release, p.describe(p.name, p.at.tag)).
			WithHint("raise the Version in the manifest, publish below another prefix, or have the registry's operator delete that tag")
	}
	var conflict error
	for _, stored := range content.packages {
		// Builds for different hosts have different labels, and so can never share a tag.
		isRival := stored.IsSameBuild(p.release) || content.tag == p.at.tag
		if !isRival || stored.PlatformLabel() != p.release.PlatformLabel() {
			continue
		}
		if stored.Hash == p.release.Hash {
			return &stored, nil
		}
		conflict = publish.OtherBytes(stored.Release, p.release)
	}
	return nil, conflict
}

// checkSpelling refuses an id that the repository has in another case.
func (p *publication) checkSpelling(ctx context.Context, versions []versionTag) error {
	for _, at := range versions[:min(len(versions), firstLook)] {
		content, err := p.readTag(ctx, p.name, at, at.tag)
		if err != nil {
			return err
		}
		if content == nil || len(content.packages) == 0 {
			continue
		}
		if spelling := content.packages[0].ID; spelling != p.release.ID {
			return publish.OtherSpelling(spelling, p.release)
		}
		break
	}
	return nil
}

// pushBlobs uploads what the manifest names and the repository lacks.
func (p *publication) pushBlobs(ctx context.Context, upload source.Upload) error {
	fromMemory := func(data []byte) func() (io.ReadCloser, error) {
		return func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(data)), nil }
	}
	layers := p.manifest.manifest.Layers
	if err := p.pushBlob(ctx, p.manifest.manifest.Config, fromMemory(ocispec.DescriptorEmptyJSON.Data)); err != nil {
		return err
	}
	if err := p.pushBlob(ctx, layers[0], upload.Open); err != nil {
		return err
	}
	if len(layers) == 1 {
		return nil
	}
	return p.pushBlob(ctx, layers[1], fromMemory([]byte(p.release.Signature)))
}

func (p *publication) pushBlob(ctx context.Context, blob ocispec.Descriptor, open func() (io.ReadCloser, error)) error {
	blobs := p.repository(p.name).Blobs()
	return p.call(ctx, p.describe(p.name, ""), func() error {
		// Before the first push, this too may be denied.
		exists, err := blobs.Exists(ctx, blob)
		if exists || (err != nil && web.FaultOf(err).Status != http.StatusForbidden) {
			return err
		}
		content, err := open()
		if err != nil {
			return err
		}
		defer content.Close()
		return blobs.Push(ctx, blob, content)
	})
}

// pushDocument stores a manifest or an index under a tag or its digest.
func (r *registry) pushDocument(ctx context.Context, name, reference string, doc document) error {
	what := r.describe(name, reference)
	err := r.call(ctx, what, func() error {
		return r.repository(name).PushReference(ctx, doc.descriptor, bytes.NewReader(doc.data), reference)
	})
	if isImmutable(err) {
		return failure.Failed.Errorf("%s cannot be changed, because the repository's tags are immutable: %w", what, err).
			WithHint("adding a platform or a signature, withdrawing and restoring all change a version's tag: have the repository's owner allow that, or publish a new version")
	}
	return err
}

// isImmutable reports whether a registry has refused to move a tag. Registries differ in the status, but agree on the word.
func isImmutable(err error) bool {
	return strings.Contains(strings.ToLower(web.FaultOf(err).Reason), "immutab")
}

func outcomeOf(release *extension.Release, status publish.Status) publish.Outcome {
	fileName, _ := release.FileName(0, true) // an unusable name is only left out
	return publish.Outcome{
		ID: release.ID, Version: release.Version.String(), Platform: release.PlatformLabel(), File: fileName, Hash: release.Hash,
		Signed: release.Signature != "", Status: status, Warnings: []string{}, Reason: release.WithdrawnReason,
	}
}
