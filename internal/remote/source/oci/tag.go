package oci

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"

	"github.com/opencontainers/go-digest"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"
	"oras.land/oras-go/v2/content"
	"oras.land/oras-go/v2/registry/remote/auth"

	"ext/internal/base/failure"
	"ext/internal/extension"
	"ext/internal/remote/source"
	"ext/internal/remote/web"
)

// This file reads the registry as it is now. It uses a cached manifest only after the registry has named its digest.

const (
	// maxManifestSize is the most that the OCI specification expects a registry to accept.
	maxManifestSize = 4 << 20
	// maxSignatureSize is far more than a .minisig takes.
	maxSignatureSize = 64 << 10
)

// tagContent is what a version's tag names.
type tagContent struct {
	versionTag
	document
	packages []storedPackage
	// problems say why some packages cannot be used.
	problems []error
}

// storedPackage is a release and its place in a tag.
type storedPackage struct {
	*extension.Release
	// entry is its position in the index, and 0 if the tag names a manifest.
	entry int
}

// unusableError says that what a tag holds is at fault, so that other tags are still worth reading.
type unusableError struct{ error }

func (e unusableError) Unwrap() error { return e.error }

func unusable(format string, args ...any) error { return unusableError{fmt.Errorf(format, args...)} }

// errFollows marks a short tag that names the package of a longer version. It gets no warning,
// since a tag such as 1.2 commonly follows the newest 1.2.x.
var errFollows = errors.New("its tag is only another name for version")

// listTags returns all tags of a repository, and none if it does not exist.
func (r *registry) listTags(ctx context.Context, name string) ([]string, error) {
	var tags []string
	err := r.call(ctx, r.describe(name, ""), func() error {
		tags = nil
		return r.repository(name).Tags(ctx, "", func(page []string) error {
			if tags = append(tags, page...); len(tags) > source.MaxListingReleases {
				return source.TooManyReleases(r.describe(name, ""))
			}
			return nil
		})
	})
	if web.IsMissing(err) && len(tags) == 0 {
		return nil, r.checkIsRegistry(ctx)
	}
	// A registry that takes a password for all its repositories says 401 only if that is wrong.
	session, fault := r.sessionFor(name), web.FaultOf(err)
	if fault.Status == http.StatusForbidden || (fault.Status == http.StatusUnauthorized && session.wasChallengedTo(ctx, auth.SchemeBearer)) {
		fault.Err = failure.Denied.Errorf("either %s %w: %w", r.describe(name, ""), source.ErrAbsentOrDenied, fault.Err).
			WithHint("check the id; if another server has it, list that one first. If your login may not list tags, name an exact version. Otherwise, %s", session.loginHint())
		return nil, &fault
	}
	return tags, err
}

// ping asks whether the server is a registry that lets us in.
func (r *registry) ping(ctx context.Context) error {
	_, err := r.pinged.Get(ctx, "", func() (struct{}, error) {
		return struct{}{}, r.call(ctx, r.host, func() error { return r.whole().Ping(ctx) })
	})
	return err
}

// checkIsRegistry fails if the server is no OCI registry. It is called after a 404,
// so that the 404 of some other web server does not pass for an absent repository.
func (r *registry) checkIsRegistry(ctx context.Context) error {
	err := r.ping(ctx)
	if web.IsMissing(err) {
		return failure.Network.Errorf("%s is not an OCI registry: it has nothing at /v2/", r.origin).
			WithHint("check the host and the port; a server of another kind has an address that starts with https://")
	}
	if web.IsDenial(web.FaultOf(err).Status) {
		return nil
	}
	return err
}

// rawDocument is a manifest or an index as the registry sent it. The cache stores it as JSON.
type rawDocument struct {
	Descriptor ocispec.Descriptor `json:"descriptor"`
	Data       []byte             `json:"data"`
}

// fetchDocument reads the manifest or index of a tag or a digest.
// Docker Hub counts each GET of one against a small limit, but no HEAD, so a cached one is used if its digest is still current.
func (r *registry) fetchDocument(ctx context.Context, name, reference string) (document, error) {
	entry := source.JSONEntry[rawDocument](r.env, r.describe(name, reference), "oci manifest", r.Key, name, reference)
	raw, _ := entry.Load() // without one, it is downloaded
	isCurrent, err := r.isCurrent(ctx, name, reference, raw.Descriptor.Digest)
	if err != nil {
		return document{}, err
	}
	if !isCurrent {
		if raw, err = r.downloadDocument(ctx, name, reference); err != nil {
			return document{}, err
		}
		entry.Save(raw)
	}
	doc, err := parseDocument(raw.Descriptor, raw.Data)
	if err != nil {
		return document{}, unusable("its manifest cannot be read: %w", err)
	}
	return doc, nil
}

// isCurrent reports whether a reference still names the cached digest, which may be "".
func (r *registry) isCurrent(ctx context.Context, name, reference string, cached digest.Digest) (bool, error) {
	if cached == "" || cached.String() == reference {
		return cached != "", nil
	}
	var current ocispec.Descriptor
	err := r.call(ctx, r.describe(name, reference), func() (err error) {
		current, err = r.repository(name).Resolve(ctx, reference)
		return err
	})
	if web.FaultOf(err).Transient {
		return false, err
	}
	// Any other failure is left to the GET, since the response to a HEAD gives no reason and may lack the digest.
	return err == nil && current.Digest == cached, nil
}

// downloadDocument gets a manifest or an index, whose bytes must have the digest that the registry names.
func (r *registry) downloadDocument(ctx context.Context, name, reference string) (raw rawDocument, err error) {
	what := r.describe(name, reference)
	err = r.call(ctx, what, func() error {
		descriptor, body, err := r.repository(name).FetchReference(ctx, reference)
		if err != nil {
			return err
		}
		defer body.Close()
		raw.Descriptor = descriptor
		raw.Data, err = readVerified(body, descriptor, maxManifestSize, "the manifest of "+what)
		return err
	})
	return raw, err
}

// readVerified reads a small blob or manifest.
func readVerified(body io.Reader, descriptor ocispec.Descriptor, limit int64, what string) ([]byte, error) {
	if descriptor.Size > limit {
		return nil, failure.Integrity.Errorf("%s is larger than %d bytes", what, limit).WithHint("tell its publisher")
	}
	data, err := content.ReadAll(body, descriptor)
	if errors.Is(err, content.ErrMismatchedDigest) || errors.Is(err, content.ErrTrailingData) {
		return nil, failure.Integrity.Errorf("%s does not have its digest, %s", what, descriptor.Digest).
			WithHint("the registry or a proxy has damaged it; tell its operator")
	}
	return data, err
}

// readTag returns what a tag holds, or nil if there is no such tag. reference is the tag itself, or another name for one of its packages.
func (r *registry) readTag(ctx context.Context, name string, at versionTag, reference string) (*tagContent, error) {
	doc, err := r.fetchDocument(ctx, name, reference)
	if web.IsMissing(err) {
		return nil, nil
	}
	read := &tagContent{versionTag: at, document: doc}
	if err != nil {
		return read, read.add(0, nil, nil, err)
	}
	if doc.manifest != nil {
		releases, err := r.releasesIn(ctx, name, at, doc.manifest)
		return read, read.add(0, doc.manifest.Annotations, releases, err)
	}
	for i, entry := range doc.index.Manifests {
		releases, err := r.releasesOfEntry(ctx, name, at, entry)
		if err := read.add(i, entry.Annotations, releases, err); err != nil {
			return nil, err
		}
	}
	return read, nil
}

// add records the result of reading one manifest. An error that is only about this manifest becomes one of the tag's problems,
// and any other is returned.
func (t *tagContent) add(entry int, annotations map[string]string, releases []*extension.Release, err error) error {
	if _, ok := errors.AsType[unusableError](err); ok {
		t.problems = append(t.problems, err)
		return nil
	}
	for _, release := range releases {
		readWithdrawal(release, annotations)
		t.packages = append(t.packages, storedPackage{release, entry})
	}
	return err
}

// releasesOfEntry reads one entry of an index. That takes a request only if another tool wrote the index.
func (r *registry) releasesOfEntry(ctx context.Context, name string, at versionTag, entry ocispec.Descriptor) ([]*extension.Release, error) {
	if release, err := parseRelease(entry.Annotations[releaseAnnotation]); err == nil && extension.ValidHash(release.Hash) {
		return belonging(release, name, at)
	}
	var systems extension.Platforms
	if entry.Platform != nil {
		// An entry for a system that ext does not know is of no use. Attestations are marked in this way too.
		systems, _ = extension.ParsePlatforms(entry.Platform.OS)
		if systems == 0 {
			return nil, nil
		}
	}
	if isIndex(entry.MediaType) || entry.Digest.Validate() != nil {
		return nil, nil
	}
	doc, err := r.fetchDocument(ctx, name, entry.Digest.String())
	if web.IsMissing(err) {
		return nil, unusable("its index names the manifest %s, which the registry no longer has", entry.Digest)
	}
	if err != nil || doc.manifest == nil {
		return nil, err
	}
	releases, err := r.releasesIn(ctx, name, at, doc.manifest)
	for _, release := range releases {
		// The index says which platform a package is for, unless the package says so itself.
		if systems != 0 && release.Platforms == extension.AllPlatforms {
			release.Platforms = systems
		}
		if systems != 0 && len(release.Arch) == 0 && !slices.Contains([]string{"", unknownPlatform}, entry.Platform.Architecture) {
			release.Arch = []string{extension.NormalizeArch(entry.Platform.Architecture)}
		}
	}
	return releases, err
}

// releasesIn returns the releases of a manifest. The layers decide on hash, size and signature, whatever the annotations say.
func (r *registry) releasesIn(ctx context.Context, name string, at versionTag, manifest *ocispec.Manifest) ([]*extension.Release, error) {
	var releases []*extension.Release
	for i, layer := range packageLayers(manifest) {
		if layer.Digest.Validate() != nil || layer.Digest.Algorithm() != digest.SHA256 {
			return nil, unusable("the digest of its package, %q, is not a SHA-256 hash", layer.Digest)
		}
		var release *extension.Release
		var err error
		if item := manifest.Annotations[releaseAnnotation]; item == "" || i > 0 {
			release, err = r.describePackage(ctx, name, at, layer)
		} else if release, err = parseRelease(item); err != nil {
			err = unusable("its annotation %s cannot be read: %w", releaseAnnotation, err)
		}
		if err != nil {
			return nil, err
		}
		release.Hash, release.FileSize = layer.Digest.Encoded(), layer.Size
		release.Signature, err = r.signatureOf(ctx, name, layer, release.Signature)
		if err != nil {
			return nil, err
		}
		own, err := belonging(release, name, at)
		if err != nil {
			return nil, err
		}
		releases = append(releases, own...)
	}
	return releases, nil
}

// belonging returns the release if it has the id of its repository and the version of its tag, and otherwise an unusableError.
func belonging(release *extension.Release, name string, at versionTag) ([]*extension.Release, error) {
	switch {
	case !strings.EqualFold(release.ID, name):
		return nil, unusable("it holds the extension %s, whose repository would be %s", release.ID, strings.ToLower(release.ID))
	case release.Version.Matches(at.version):
		return []*extension.Release{release}, nil
	case at.version.Parts() < 3:
		return nil, unusable("%w %s", errFollows, release.Version)
	}
	return nil, unusable("it holds version %s", release.Version)
}

// signatureOf returns the text of a package's signature layer, or "". It makes no request if known is that text.
func (r *registry) signatureOf(ctx context.Context, name string, layer packageLayer, known string) (string, error) {
	if layer.signature == nil {
		return "", nil
	}
	if layer.signature.Digest == digest.FromString(known) {
		return known, nil
	}
	if layer.signature.Digest.Validate() != nil || layer.signature.Size > maxSignatureSize {
		return "", unusable("its layer %s%s is not a signature", layer.fileName, extension.SignatureSuffix)
	}
	what := "the signature of " + layer.fileName
	var data []byte
	err := r.call(ctx, what, func() error {
		body, err := r.repository(name).Blobs().Fetch(ctx, *layer.signature)
		if err != nil {
			return err
		}
		defer body.Close()
		data, err = readVerified(body, *layer.signature, maxSignatureSize, what)
		return err
	})
	if text, decodeErr := extension.DecodeMinisign(data); decodeErr == nil {
		data = text
	}
	return string(data), err
}
