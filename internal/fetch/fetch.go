// Package fetch gets packages, with their hashes and signatures checked.
//
// Every package that ext reads, installs or saves comes through a Fetcher, whether from a registry, a file or a URL.
// It is returned without an error only if it has the hash that is known for it and, when there are trusted keys,
// a signature by one of them that names the same id and version.
package fetch

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"

	"golang.org/x/sync/errgroup"

	"ext/internal/archive"
	"ext/internal/base/failure"
	"ext/internal/base/memo"
	"ext/internal/base/progress"
	"ext/internal/base/redact"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/format"
	"ext/internal/policy"
	"ext/internal/remote"
)

// Options say where packages come from, and what is required of them.
type Options struct {
	Remote  *remote.Client
	Archive format.Options
	Policy  policy.Policy
	// Frozen forbids asking a registry about releases, as `sync --frozen` promises.
	Frozen bool
	// Reuse lets the cache serve a feed's package that has no hash, if it has been installed before.
	// That does not stand in for the hash that require_hash asks for.
	Reuse bool
	// NoDownload is for a dry run. It serves the packages that this command has fetched already, and those in a file, a folder
	// or the cache. Any other fails with remote.ErrNeedsDownload, unless it would be refused before its download.
	NoDownload bool
}

// Fetcher serves one command. It and its copies get each package once, so an inspector and the installer share a download.
type Fetcher struct {
	Options
	fetched *memo.Map[remote.Package]
	// listings lets all who read a tar's metadata share one pass through it.
	listings *archive.Listings
}

// New returns a fetcher. It does no I/O.
func New(options Options) Fetcher {
	return Fetcher{options, &memo.Map[remote.Package]{}, &archive.Listings{}}
}

// DirectPackage is a package that was named by its file or URL, and not by an id.
type DirectPackage struct {
	remote.Package
	Release *extension.Release
	Origin  catalog.Origin
}

// NoHashWarning is what to tell the operator of a release that has no hash.
func NoHashWarning(release *extension.Release) string {
	return fmt.Sprintf("the registry gives no hash for %s, so its download was not verified", release)
}

// Fetch returns the verified package of a release. The origin says where it comes from, which is its registry unless
// the origin names a file or a URL.
func (f Fetcher) Fetch(ctx context.Context, release *extension.Release, origin catalog.Origin, meter *progress.Meter) (remote.Package, error) {
	key := packageKey(release)
	pkg, err := f.fetched.Get(ctx, key, func() (remote.Package, error) {
		switch {
		case release.Address.URL != "":
			return f.fromAddress(ctx, release, meter)
		case origin.File == "" && origin.URL == "":
			return f.fromRegistry(ctx, release, meter)
		}
		return f.fromOrigin(ctx, release, origin, meter)
	})
	if err != nil {
		// The same bytes may yet be asked for with another address or signature.
		f.fetched.Forget(key)
		return pkg, err
	}
	f.remember(release, pkg)
	meter.Fetched(pkg.Size)
	return pkg, nil
}

// packageKey identifies the package of a release: by its hash, or without one by where it is listed.
func packageKey(release *extension.Release) string {
	if release.Hash != "" {
		return release.String() + "\x00" + release.Hash
	}
	return release.String() + "\x00" + release.PlatformLabel() + "\x00" + release.Source
}

// remember makes a verified package available under its hash, which a release that was listed without one may get later.
func (f Fetcher) remember(release *extension.Release, pkg remote.Package) {
	f.fetched.Set(packageKey(&extension.Release{ID: release.ID, Version: release.Version, Hash: pkg.Hash}), pkg)
}

// fromRegistry gets a package from the cache or from the registry that lists it.
func (f Fetcher) fromRegistry(ctx context.Context, release *extension.Release, meter *progress.Meter) (remote.Package, error) {
	if err := f.Policy.Check(policy.Listed(release), policy.Hash|policy.Server).Refusal(release); err != nil {
		return remote.Package{}, err
	}
	// A lock file or a receipt may hold a signature that has since been replaced by the one beside the package.
	if release.Signature != "" && release.Hash != "" && f.checkSigner(release, release.Hash, release.Signature) != nil {
		unsigned := *release
		unsigned.Signature = ""
		if pkg, err := f.fromRegistry(ctx, &unsigned, meter); err == nil {
			return pkg, nil
		}
	}
	transfer := remote.Transfer{Progress: meter.Download, WantSignature: len(f.Policy.Keys) > 0, NoQuery: f.Frozen, Reuse: f.Reuse, NoDownload: f.NoDownload}
	if release.Hash == "" {
		transfer.Accept = func(pkg remote.Package) error { return f.checkVersion(ctx, release, pkg) }
	}
	pkg, err := f.Remote.Fetch(ctx, release, transfer)
	if err != nil {
		return pkg, err
	}
	return pkg, f.checkSignature(ctx, release, pkg)
}

// FetchAll gets the releases' packages in parallel.
func (f Fetcher) FetchAll(ctx context.Context, releases []*extension.Release, display progress.Display) ([]remote.Package, error) {
	packages, meters := make([]remote.Package, len(releases)), make([]*progress.Meter, len(releases))
	group, ctx := errgroup.WithContext(ctx)
	for i, release := range releases {
		meters[i] = progress.NewMeter(release.ID, release.Name, release.FileSize)
		group.Go(func() (err error) {
			if packages[i], err = f.Fetch(ctx, release, catalog.Origin{}, meters[i]); err == nil {
				meters[i].Unpack(1)
			}
			return err
		})
	}
	defer display(meters)()
	return packages, group.Wait()
}

// FetchFile reads a package on this machine. The hash may be empty.
func (f Fetcher) FetchFile(ctx context.Context, path, hash string) (*DirectPackage, error) {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	pkg, err := remote.LocalPackage(ctx, path, hash)
	if err != nil {
		return nil, err
	}
	pkg.Path = absolute // hooks run in another folder
	return f.describe(ctx, pkg, catalog.Origin{File: absolute})
}

// FetchURL downloads a package, to a temporary file if it must leave no trace. The hash may be empty.
// So may replaces, the id of an installed extension whose package a differential download can build on.
func (f Fetcher) FetchURL(ctx context.Context, address, hash, replaces string, temporary bool, meter *progress.Meter) (*DirectPackage, error) {
	transfer := remote.Transfer{Progress: meter.Download, WantSignature: len(f.Policy.Keys) > 0, Temporary: temporary, ID: replaces, NoDownload: f.NoDownload}
	return f.fetchURL(ctx, address, hash, transfer)
}

func (f Fetcher) fetchURL(ctx context.Context, address, hash string, transfer remote.Transfer) (*DirectPackage, error) {
	if hash == "" && f.Policy.RequireHash {
		return nil, failure.Integrity.Errorf("no hash is known for %s, and require_hash is on", address).
			WithHint("pass it with --sha256")
	}
	pkg, err := f.Remote.FetchURL(ctx, address, hash, transfer)
	if err != nil {
		return nil, err
	}
	direct, err := f.describe(ctx, pkg, catalog.Origin{URL: address})
	if err == nil && direct.Origin.Inner == "" {
		direct.Release.DownloadURL = redact.URL(address)
	}
	return direct, err
}

// fromOrigin gets the file or URL that an extension was installed from.
func (f Fetcher) fromOrigin(ctx context.Context, release *extension.Release, origin catalog.Origin, meter *progress.Meter) (remote.Package, error) {
	if origin.Inner != "" {
		return f.fetchInner(ctx, release, origin, meter)
	}
	pkg, cached := f.Remote.Cached(ctx, release.Hash)
	var err error
	switch {
	case cached:
		pkg.FileName = filepath.Base(cmp.Or(origin.File, origin.URL))
	case origin.File != "":
		pkg, err = remote.LocalPackage(ctx, origin.File, release.Hash)
	default:
		pkg, err = f.Remote.FetchURL(ctx, origin.URL, release.Hash, remote.Transfer{Progress: meter.Download, ID: release.ID, NoDownload: f.NoDownload})
	}
	if err != nil {
		return pkg, unusableOrigin(release, err)
	}
	pkg.Signature = cmp.Or(release.Signature, pkg.Signature)
	return pkg, f.checkSignature(ctx, release, pkg)
}

func unusableOrigin(release *extension.Release, cause error) error {
	return failure.KindOf(cause).Errorf("cannot use the package that %s came from: %w", release, cause).
		WithHint("install it again from a copy: `ext install FILE --force`")
}

// describe reads the release from a package that no registry lists.
func (f Fetcher) describe(ctx context.Context, pkg remote.Package, origin catalog.Origin) (*DirectPackage, error) {
	opened, err := f.Open(ctx, pkg)
	if err != nil {
		return nil, err
	}
	defer opened.Close()
	// Only one level is taken apart.
	if origin.Inner == "" {
		if inner, err := f.describeInner(ctx, pkg, opened, origin); inner != nil || err != nil {
			return inner, err
		}
	}
	release, err := opened.Release()
	if err != nil {
		return nil, err
	}
	release.Hash, release.Signature = pkg.Hash, pkg.Signature
	if err := f.checkSignature(ctx, release, pkg); err != nil {
		return nil, err
	}
	f.remember(release, pkg)
	return &DirectPackage{pkg, release, origin}, nil
}

// Open opens a package to read its metadata, without the warnings that unpacking it will give.
func (f Fetcher) Open(ctx context.Context, pkg remote.Package) (*format.Package, error) {
	options := f.Archive
	options.Warn, options.Listings = nil, f.listings
	return format.Open(ctx, pkg.Path, pkg.FileName, options)
}

// manifestRelease returns what a package says of itself, which is nothing if it has no manifest.
func (f Fetcher) manifestRelease(ctx context.Context, pkg remote.Package) (extension.Release, error) {
	opened, err := f.Open(ctx, pkg)
	if err != nil {
		return extension.Release{}, err
	}
	defer opened.Close()
	if manifest := opened.Own(); manifest != nil {
		return manifest.Release, nil
	}
	return extension.Release{}, nil
}

// checkVersion is the only check that a release without a hash allows: Download/{id} may serve any version.
func (f Fetcher) checkVersion(ctx context.Context, release *extension.Release, pkg remote.Package) error {
	declared, err := f.manifestRelease(ctx, pkg)
	if err != nil || declared.Version.IsZero() || declared.Version.Matches(release.Version) {
		return err
	}
	return failure.Integrity.Errorf("asked for %s, but the registry sent version %s", release, declared.Version).
		WithHint("the registry must give each version a DownloadUrl of its own, or honour ?version=")
}

// checkSigner asks the policy about a signature for a release's own package. Each of its libraries is checked when it is fetched.
func (f Fetcher) checkSigner(release *extension.Release, hash, signature string) error {
	alone := &extension.Release{ID: release.ID, Hash: hash, Signature: signature}
	return f.Policy.Check(policy.Recorded(alone), policy.Signer).Refusal(release)
}

// verify fails unless a key that is trusted for the release's id has signed the package's bytes, or there are no trusted keys.
// It returns the file name that the signature vouches for.
func (f Fetcher) verify(ctx context.Context, release *extension.Release, pkg remote.Package) (signedName string, err error) {
	if len(f.Policy.Keys) == 0 {
		return "", nil
	}
	if err := f.checkSigner(release, pkg.Hash, pkg.Signature); err != nil {
		return "", err
	}
	if signedName, err = f.Policy.Keys.For(release.ID).Verify(ctx, pkg.Path, pkg.Signature); err != nil {
		return "", fmt.Errorf("%s: %w", release, err)
	}
	return signedName, nil
}

// checkSignature also holds the release to the signed identity, since the registry that wrote the release is not trusted.
func (f Fetcher) checkSignature(ctx context.Context, release *extension.Release, pkg remote.Package) error {
	signedName, err := f.verify(ctx, release, pkg)
	if err != nil || len(f.Policy.Keys) == 0 {
		return err
	}
	signed, err := f.manifestRelease(ctx, pkg)
	if err != nil {
		return err
	}
	signed.Complete(extension.SplitFileName(signedName))
	if signed.ID != release.ID || !signed.Version.Matches(release.Version) {
		return failure.Integrity.Errorf("the package offered as %s was signed as %s", release, &signed).
			WithHint("tell the registry's operator; a package without Id and Version in its manifest must be signed as {Id}_{Version}.zip")
	}
	return nil
}
