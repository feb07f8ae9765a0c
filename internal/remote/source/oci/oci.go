// Package oci is the source for an OCI registry, the kind that holds container images. It speaks through oras-go,
// whose requests all go through package web.
//
// An extension is the repository PREFIX/ID in lower case, and a version is a tag. A tag names a manifest with one
// package, or an image index with one for each platform (manifest.go). Tags that are no versions are ignored.
//
// Manifests are read only as far as a command needs them, newest first (releases.go). A denial is never taken to mean
// that an id is absent, although some registries answer so. Publishing trusts nothing that was read earlier (publish.go).
// No credential is sent before the registry has asked for it (transport.go).
package oci

import (
	"cmp"
	"context"
	"iter"
	"net/url"
	"path"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	orasregistry "oras.land/oras-go/v2/registry"
	"oras.land/oras-go/v2/registry/remote"

	"ext/internal/base/failure"
	"ext/internal/base/memo"
	"ext/internal/extension"
	"ext/internal/remote/source"
	"ext/internal/remote/web"
)

const (
	// pageSize is the most names in one page that hosted registries accept. Their default can be as low as 50.
	pageSize = 1000
	// maxPages ends a listing whose links go round in a circle.
	maxPages = 1000
)

// registry is the part of an OCI registry below one prefix.
type registry struct {
	source.Address
	env *source.Env
	// host is as it was typed, and origin is where the requests go.
	host   string
	origin *url.URL
	prefix string

	// configured is the credential from ext's own settings, which may be empty.
	configured   configuredToken
	storedLogins func() []storedLogin
	// sessions holds a *session for each scope of a stored login.
	sessions sync.Map
	// refusesArtifactType is set once the registry has refused a manifest with ext's own artifactType.
	refusesArtifactType atomic.Bool

	pinged  memo.Map[struct{}]
	catalog memo.Map[[]string]
	// versions is by repository, and contents by repository and tag.
	versions memo.Map[[]versionTag]
	contents memo.Map[tagResult]
}

// Open takes oci://HOST/PREFIX, and oci+http:// for a registry without TLS. It implements source.Kind.
func Open(_ context.Context, env *source.Env, address source.Address) (source.Source, error) {
	if address.URL == nil || (address.URL.Scheme != "oci" && address.URL.Scheme != "oci+http") {
		return nil, source.ErrOtherKind
	}
	// Hosted registries put the name of an organisation into the path, and people type that with capitals.
	r := &registry{
		Address: address, env: env,
		host: strings.ToLower(address.URL.Host), prefix: strings.ToLower(strings.Trim(address.URL.Path, "/")),
	}
	reference := r.reference("id")
	if reference.ValidateRegistry() != nil || reference.ValidateRepository() != nil || address.URL.RawQuery != "" {
		return nil, failure.Usage.Errorf("%s is not the address of an OCI registry", address.Label).
			WithHint("write it as oci://host/prefix, with no id, tag or query; a prefix has letters and digits, with . _ - or / between them")
	}
	r.origin = &url.URL{Scheme: "https", Host: reference.Host()}
	if address.URL.Scheme == "oci+http" {
		r.origin.Scheme = "http"
	}
	r.configured = newConfiguredToken(r.origin, address.Credential)
	r.storedLogins = sync.OnceValue(r.findStoredLogins)
	return r, nil
}

// nameOf returns the name of an id's repository below the prefix, or false if no repository can have that name.
func (r *registry) nameOf(id string) (string, bool) {
	name := strings.ToLower(id)
	return name, !strings.Contains(name, "/") && orasregistry.Reference{Repository: name}.ValidateRepository() == nil
}

func (r *registry) reference(name string) orasregistry.Reference {
	return orasregistry.Reference{Registry: r.host, Repository: strings.TrimPrefix(r.prefix+"/"+name, "/")}
}

// repository returns oras's client for one repository.
func (r *registry) repository(name string) *remote.Repository {
	return &remote.Repository{
		Client: r.sessionFor(name), Reference: r.reference(name), PlainHTTP: r.origin.Scheme == "http",
		TagListPageSize: pageSize, TagListMaxPages: maxPages,
	}
}

// whole returns oras's client for what belongs to no repository.
func (r *registry) whole() *remote.Registry {
	return &remote.Registry{
		RepositoryOptions:      remote.RepositoryOptions{Client: r.sessionFor(""), Reference: orasregistry.Reference{Registry: r.host}, PlainHTTP: r.origin.Scheme == "http"},
		RepositoryListPageSize: pageSize,
	}
}

// describe names a repository or one of its tags in a message, as oras and docker spell them.
func (r *registry) describe(name, tag string) string {
	reference := r.reference(name)
	reference.Reference = tag
	return reference.String()
}

// versionTag is a tag that spells a version.
type versionTag struct {
	tag     string
	version extension.Version
}

// tagOf spells a version as a tag, which may not hold a plus. No version holds an underscore, so this can be undone.
func tagOf(version extension.Version) string { return strings.ReplaceAll(version.String(), "+", "_") }

func isValidTag(tag string) bool {
	return orasregistry.Reference{Reference: tag}.ValidateReferenceAsTag() == nil
}

// parseTags returns the tags that are versions, newest first.
func parseTags(tags []string) []versionTag {
	var versions []versionTag
	for _, tag := range tags {
		if version, err := extension.ParseVersion(strings.ReplaceAll(tag, "_", "+")); err == nil && isValidTag(tag) {
			versions = append(versions, versionTag{tag, version})
		}
	}
	slices.SortFunc(versions, func(a, b versionTag) int {
		return cmp.Or(b.version.CompareCompat(a.version), strings.Compare(b.tag, a.tag))
	})
	return slices.CompactFunc(versions, func(a, b versionTag) bool { return a.tag == b.tag })
}

// Locate implements source.Source. A package is a blob under its own hash, so a lock file needs no lookup.
func (r *registry) Locate(ctx context.Context, release *extension.Release, _ bool) iter.Seq2[source.Location, error] {
	return func(yield func(source.Location, error) bool) {
		name, valid := r.nameOf(release.ID)
		if valid && release.Hash != "" {
			yield(r.blob(name, release.Hash), nil)
			return
		}
		if r.env.Offline {
			yield(source.Location{}, source.NotCached(release.String()))
			return
		}
		listed, _, err := r.Releases(ctx, release.ID, extension.Query{Wanted: extension.Wanted{Version: release.Version.Matches, Exact: []extension.Version{release.Version}}, Newest: 1})
		if err != nil {
			yield(source.Location{}, err)
			return
		}
		resolve := func(found *extension.Release) (source.Location, error) { return r.blob(name, found.Hash), nil }
		r.YieldListed(r.listingOf(listed), release, resolve, yield)
	}
}

// blob returns the location of the blob with this SHA-256.
func (r *registry) blob(name, hash string) source.Location {
	reference := r.reference(name)
	address := *r.origin
	address.Path = path.Join("/v2", reference.Repository, "blobs", "sha256:"+hash)
	return source.Location{URL: &address, Credential: web.SignIn(r.sessionFor(name).downloader(reference)), NoSignatureFile: true}
}

// listingOf returns a listing of copies of the releases. Making a listing writes to its releases, and these are shared.
func (r *registry) listingOf(releases []*extension.Release) *source.Listing {
	copies := make([]*extension.Release, len(releases))
	for i, release := range releases {
		copies[i] = new(*release)
	}
	return source.NewListing(r.Label, copies)
}
