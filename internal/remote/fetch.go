package remote

import (
	"context"
	"errors"
	"iter"
	"net/url"
	"path"
	"slices"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/base/redact"
	"ext/internal/extension"
	"ext/internal/remote/cache"
	"ext/internal/remote/download"
	"ext/internal/remote/source"
	"ext/internal/remote/web"
)

// Transfer holds the options for fetching one package.
type Transfer struct {
	// Progress, if set, is called as the bytes arrive. Its total is 0 if unknown.
	Progress func(done, total int64)
	// Accept, if set, sees the verified package before it is returned. After an Integrity error
	// the next location is tried, unless a hash says that it would give the same bytes.
	Accept func(Package) error
	// WantSignature looks for a FILE.minisig beside the URL of a package whose release has no signature.
	WantSignature bool
	// Temporary writes nothing to the cache: a download goes to a file that Close removes.
	Temporary bool
	// Reuse lets the cache serve a feed's package that has no hash, if it has been installed before: see RecordInstalled.
	Reuse bool
	// NoQuery forbids asking the registry for a new address when the known ones fail.
	NoQuery bool
	// NoDownload serves only a package that is in the cache or in a folder. For any other, the error is ErrNeedsDownload.
	NoDownload bool
	// ID names the extension whose installed version a differential download may build on. Fetch sets it itself.
	ID string
}

// ErrNeedsDownload is the answer to a Transfer with NoDownload if the package, or its signature, is not on this machine.
var ErrNeedsDownload = errors.New("the package would have to be downloaded")

// Fetch returns the release's package, verified: from the cache, from a folder or from the network.
// It makes no query unless the known addresses fail, so the release may come from a lock file. If its Source is none of the servers, they serve as mirrors.
func (c *Client) Fetch(ctx context.Context, release *extension.Release, transfer Transfer) (Package, error) {
	if release.Hash != "" && !extension.ValidHash(release.Hash) {
		return Package{}, failure.Integrity.Errorf("the hash of %s, %q, is not a SHA-256 hash", release, release.Hash).
			WithHint("the publisher must list it as 64 hexadecimal digits")
	}
	transfer.ID = release.ID
	return (&fetchJob{
		client: c, slots: c.downloads, Transfer: transfer, release: release, locations: c.locations(ctx, release),
		expected: download.Expected{Name: release.String(), Hash: release.Hash, Size: release.FileSize},
		identity: cache.Key("row", release.Source, source.Identity(release)), fileName: source.FileNameOf(release), signature: release.Signature,
	}).run(ctx)
}

// fetchAt downloads a package from one location, for a source that must look inside it. Sources call it as Env.Download.
func (c *Client) fetchAt(ctx context.Context, from source.Location, release *extension.Release) (Package, error) {
	return (&fetchJob{
		client: c, slots: c.inspections, locations: func(yield func(source.Location, error) bool) { yield(from, nil) },
		expected: download.Expected{Name: release.String(), Hash: release.Hash, Size: release.FileSize}, fileName: source.FileNameOf(release),
		identity: cache.Key("row", release.Source, source.Identity(release)),
	}).run(ctx)
}

// locations yields where the release's package may be: at its own registry or else at each server in turn, then at its absolute
// address, unless its id is reserved for certain servers.
func (c *Client) locations(ctx context.Context, release *extension.Release) iter.Seq2[source.Location, error] {
	return func(yield func(source.Location, error) bool) {
		registries, foreign := c.registriesFor(ctx, release)
		for _, r := range registries {
			for location, err := range r.locate(ctx, release, foreign) {
				if !yield(location, err) {
					return
				}
			}
		}
		switch address, ok := source.ParseReference(release.DownloadURL); {
		case foreign && ok && web.IsHTTP(address) && !c.isReserved(release.ID):
			yield(source.Location{URL: address, Credential: c.credentialFor(address)}, nil)
		case len(c.registries) > 0 && len(registries) == 0:
			yield(source.Location{}, outOfScope(release.ID))
		case len(registries) == 0:
			yield(source.Location{}, noServer())
		}
	}
}

// isInFolder reports whether every place where a release's package may be is on this machine. It makes no request.
func (c *Client) isInFolder(ctx context.Context, release *extension.Release) bool {
	registries, _ := c.registriesFor(ctx, release)
	if slices.ContainsFunc(registries, func(r *registry) bool { return r.Path == "" }) {
		return false
	}
	// A folder's index may list a package that lies on a server.
	for location, err := range c.locations(ctx, release) {
		if err == nil && location.URL != nil {
			return false
		}
	}
	return true
}

// registriesFor returns the registries to fetch a release from, and whether they are only mirrors of its own.
// With no server set, the Source of the release is used, without a token.
func (c *Client) registriesFor(ctx context.Context, release *extension.Release) (registries []*registry, foreign bool) {
	if release.Source == "" {
		return c.serving(release.ID), true
	}
	if len(c.registries) == 0 {
		unlisted, err := c.unlisted.Get(ctx, release.Source, func() (*registry, error) {
			r := c.newRegistry(Server{URL: release.Source})
			r.Anonymous = true
			return r, nil
		})
		if err != nil {
			return nil, true
		}
		return []*registry{unlisted}, false
	}
	for _, r := range c.serving(release.ID) {
		if r.Label == strings.TrimRight(release.Source, "/") {
			registries = append(registries, r)
		}
	}
	if len(registries) > 0 {
		return registries, false
	}
	return c.serving(release.ID), true
}

// credentialFor returns the credential of the configured server that has the address's origin, if there is one.
// If several have it, the one whose path shares most with the address is chosen.
func (c *Client) credentialFor(address *url.URL) web.Credential {
	var best web.Credential
	longest := -1
	for _, r := range c.registries {
		if r.URL == nil || address.User != nil || !web.SameOrigin(r.URL, address) {
			continue
		}
		shared := 0
		for shared < min(len(r.URL.Path), len(address.Path)) && r.URL.Path[shared] == address.Path[shared] {
			shared++
		}
		if shared > longest {
			best, longest = r.Credential, shared
		}
	}
	return best
}

// FetchURL returns the package at an address, checked against sha256 unless that is empty.
// A token is sent only if the address has the origin of one of the servers. Without one, the host gets its login from .netrc.
func (c *Client) FetchURL(ctx context.Context, address, sha256 string, transfer Transfer) (Package, error) {
	hash, err := typedHash(sha256)
	if err != nil {
		return Package{}, err
	}
	target, err := source.ParseHTTP(address)
	if err != nil {
		return Package{}, err
	}
	location := source.Location{URL: target, Credential: c.credentialFor(target)}
	if location.Credential == (web.Credential{}) && target.User == nil {
		location.Credential = c.web.NetrcCredential(target)
	}
	j := &fetchJob{
		client: c, slots: c.downloads, Transfer: transfer, locations: func(yield func(source.Location, error) bool) { yield(location, nil) },
		expected: download.Expected{Name: redact.URL(target.String()), Hash: hash},
		identity: cache.Key("url", source.URLKey(target)), fileName: "package",
	}
	if name := path.Base(target.Path); extension.IsPlainName(name, 0) {
		j.fileName, j.expected.Name = name, name

	}
	j.takesSuggestedName = extension.PackageSuffix(j.fileName) == ""
	pkg, err := j.run(ctx)
	if web.IsMissing(err) {
		return Package{}, failure.NotFound.Errorf("%w", err).WithHint("check the address")
	}
	return pkg, err
}
