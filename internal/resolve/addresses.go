package resolve

import (
	"context"
	"path"
	"slices"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/base/progress"
	"ext/internal/extension"
	"ext/internal/lockfile"
	"ext/internal/policy"
	"ext/internal/projectlist"
)

// A project may list a package by its URL. That package is then the only release of its id, whatever the registries offer.
// Its address is read when it is first locked, and again only for an upgrade. In between, the lock file says what it holds.

// ReadAddress returns the release of the package at a URL: the one that is locked, or else what it downloads.
// The hash may be empty. If it is not the locked one, the package is downloaded and must have it.
func (r *Resolver) ReadAddress(ctx context.Context, url, hash string) (*extension.Release, error) {
	release := r.options.Locked.PackageAt(url)
	if release == nil || (hash != "" && extension.NormalizeHash(hash) != release.Hash) {
		meter := progress.NewMeter("", path.Base(url), 0)
		defer r.options.Display([]*progress.Meter{meter})()
		var err error
		if release, err = r.options.FetchAddress(ctx, url, hash, meter); err != nil {
			return nil, err
		}
	}
	r.registry.byURL[url] = release
	return release, nil
}

// UseAddresses makes the packages at the items' URLs the only releases of their ids, from now on. It returns the items with those
// ids and versions. mayMove, which may be nil, reports whether a locked extension's address is to be read again.
func (r *Resolver) UseAddresses(ctx context.Context, items projectlist.Items, mayMove func(id string) bool) (projectlist.Items, error) {
	if err := r.readAddresses(ctx, items, mayMove); err != nil {
		return nil, err
	}
	listed := map[string][]*extension.Release{}
	for _, item := range items {
		release := r.registry.byURL[item.URL]
		if release == nil || slices.Contains(listed[release.ID], release) {
			continue
		}
		for _, other := range listed[release.ID] {
			if other.Compare(release) != 0 || extension.SameIdentity(other, release) {
				return nil, failure.Unresolvable.Errorf("%s is %s, and %s is %s", other.Address.URL, other, item.URL, release).
					WithHint("list only one of them, or packages of one version that `ext pack --platform` made for different platforms")
			}
		}
		listed[release.ID] = append(listed[release.ID], release)
	}
	r.registry.listedByURL = listed
	return items.WithPackages(func(url string) *extension.Release { return r.registry.byURL[url] }), nil
}

// readAddresses finds out what each of the items' URLs holds, unless that is known already. The downloads run in parallel.
func (r *Resolver) readAddresses(ctx context.Context, items projectlist.Items, mayMove func(id string) bool) error {
	var urls, hashes []string
	var meters []*progress.Meter
	for _, item := range items {
		if item.URL == "" || r.registry.byURL[item.URL] != nil || slices.Contains(urls, item.URL) {
			continue
		}
		hash := ""
		switch locked := r.options.Locked.PackageAt(item.URL); {
		case locked == nil && r.options.MayDownload != nil:
			return failure.Denied.Errorf("require_consent is on, and %s must be downloaded to tell which extension it is", item.URL).
				WithHint("run `ext lock` first, or pass --yes")
		case locked == nil || (mayMove != nil && mayMove(locked.ID)):
		case len(r.options.Policy.Check(policy.Recorded(locked), policy.Signer)) > 0:
			hash = locked.Hash // The same package may have been signed since.
		default:
			r.registry.byURL[item.URL] = locked
			continue
		}
		urls, hashes, meters = append(urls, item.URL), append(hashes, hash), append(meters, progress.NewMeter("", path.Base(item.URL), 0))
	}
	if len(urls) == 0 {
		return nil
	}
	stop := r.options.Display(meters)
	read := make([]*extension.Release, len(urls))
	err := inParallel(ctx, len(urls), func(ctx context.Context, i int) (err error) {
		read[i], err = r.options.FetchAddress(ctx, urls[i], hashes[i], meters[i])
		return err
	})
	if stop(); err != nil {
		return err
	}
	for i, release := range read {
		if locked := r.options.Locked.PackageAt(urls[i]); locked != nil && locked.String() == release.String() && locked.Hash != release.Hash {
			r.options.Warn("%s holds other bytes than were locked, although it is still %s", urls[i], release)
		}
		r.registry.byURL[urls[i]] = release
	}
	return nil
}

// withAddressesMovable returns a LockOptions.MayMove that also lets go of every locked extension which is listed by its URL, or
// was until now. What such an extension gets is decided by UseAddresses or by a registry.
func (r *Resolver) withAddressesMovable(mayMove func(id string) bool) func(id string) bool {
	return func(id string) bool {
		entry := r.options.Locked.Entry(id)
		wasListed := entry != nil && entry.Packages[0].Address.URL != ""
		return wasListed || r.registry.listedByURL[id] != nil || (mayMove != nil && mayMove(id))
	}
}

// atAddresses returns the packages that the project lists by URL under a name, or nil.
func (r *registry) atAddresses(name string) []*extension.Release {
	if releases := r.listedByURL[name]; releases != nil {
		return releases
	}
	for id, releases := range r.listedByURL {
		if strings.EqualFold(id, name) {
			return releases
		}
	}
	return nil
}

// IdentifyAddresses extends the lookup of a merge conflict's packages to those that are listed by their URL. Each is read again,
// and counts as found if it still has its hash.
func IdentifyAddresses(ctx context.Context, fetchAddress FetchAddress, inRegistry lockfile.Identify) lockfile.Identify {
	return func(disputed []*extension.Release, ids []string) ([]*extension.Release, error) {
		hasAddress := func(release *extension.Release) bool { return release.Address.URL != "" }
		published, err := inRegistry(slices.DeleteFunc(slices.Clone(disputed), hasAddress), ids)
		found := make([]*extension.Release, len(disputed))
		for i, written := range disputed {
			if !hasAddress(written) {
				found[i], published = published[0], published[1:]
				continue
			}
			// One that cannot be read stays as it is written, if there is no reason to doubt that.
			found[i], _ = fetchAddress(ctx, written.Address.URL, written.Hash, progress.NewMeter("", written.ID, 0))
		}
		return found, err
	}
}

// FetchAddress downloads the package at a URL, and returns its release. The hash may be empty.
type FetchAddress func(ctx context.Context, url, hash string, meter *progress.Meter) (*extension.Release, error)
