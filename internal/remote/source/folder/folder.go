// Package folder is the source for a registry on this machine: a folder of packages, with or without an index.json,
// or the path of an index or a repository file. Reading never writes to the folder and works offline.
// Publishing goes through package publish, under the same lock and rules as `ext serve`.
package folder

import (
	"context"
	"iter"
	"os"
	"path/filepath"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/memo"
	"ext/internal/extension"
	"ext/internal/remote/source"
	"ext/internal/remote/source/index"
	"ext/internal/remote/source/mrep"
)

// folder is a registry on disk: an index.json, a .mrep repository, or just packages.
type folder struct {
	env *source.Env
	source.Address
	source.WholeListing
	content memo.Map[folderContent]
	// hashed holds, by id, the releases of packages that no index describes.
	hashed memo.Map[[]*extension.Release]
}

// folderContent is what one look at the folder found.
type folderContent struct {
	listing *source.Listing
	// dir is what the releases' DownloadURLs are relative to.
	dir string
	// scanned releases were read from the packages themselves, and have no hashes yet.
	scanned bool
	// damaged says why a package of this name is not among the releases.
	damaged map[string]error
}

// Open takes every local path. It implements source.Kind, and does not look at the disk, since publishing may yet make the folder.
func Open(_ context.Context, env *source.Env, address source.Address) (source.Source, error) {
	if address.URL != nil {
		return nil, source.ErrOtherKind
	}
	f := &folder{env: env, Address: address}
	f.WholeListing = f.list
	return f, nil
}

// list returns every release. Scanned releases have no hashes here, so that a search need not read every byte.
func (f *folder) list(ctx context.Context) (*source.Listing, error) {
	content, err := f.load(ctx)
	return content.listing, err
}

// Releases implements source.Source. It hashes the packages of the id if no index gives their hashes.
// If the id's only package is damaged, that is an error, since "no such id" would hand the id to the next server.
func (f *folder) Releases(ctx context.Context, id string, _ extension.Query) ([]*extension.Release, bool, error) {
	content, err := f.load(ctx)
	listed := content.listing.Of(id)
	if err != nil || !content.scanned {
		return listed, true, err
	}
	if problem := content.damaged[id]; problem != nil && listed == nil {
		return nil, true, problem
	}
	hashed, err := f.hashed.Get(ctx, id, func() ([]*extension.Release, error) { return f.withHashes(ctx, content.dir, listed) })
	return hashed, true, err
}

// load reads the index, or scans the packages if there is none, once in a run.
func (f *folder) load(ctx context.Context) (folderContent, error) {
	return f.content.Get(ctx, "", func() (content folderContent, err error) {
		info, err := os.Stat(f.Path)
		if disk.IsAbsent(err) {
			return content, f.absentError()
		}
		if err != nil {
			return content, err
		}
		var releases []*extension.Release
		content.dir = filepath.Dir(f.Path)
		switch {
		case info.IsDir():
			content.dir = f.Path
			releases, err = f.readIndex(ctx, filepath.Join(f.Path, extension.IndexFile))
			if disk.IsAbsent(err) {
				content.scanned = true
				releases, content.damaged, err = f.scan(ctx, f.Path)
			}
			if main, ok := mrep.MainIndexIn(f.Address); ok && content.scanned && err == nil && len(releases)+len(content.damaged) == 0 {
				// The repository's packages lie elsewhere.
				content.scanned = false
				releases, err = mrep.Read(ctx, f.env, main)
			}
		case index.HasSuffix(f.Path):
			releases, err = f.readIndex(ctx, f.Path)
		case mrep.HasSuffix(f.Path):
			releases, err = mrep.Read(ctx, f.env, f.Address)
		default:
			err = failure.Usage.Errorf("the server %s is a file, but neither an index.json nor a .mrep", f.Path).
				WithHint("name the folder that holds the packages; a single package installs with `ext install FILE`")
		}
		if err != nil {
			return content, err
		}
		content.listing = source.NewListing(f.Label, releases)
		f.env.Listed(f.Address, content.listing)
		return content, nil
	})
}

// readIndex reads an index.json, and warns of each release in it that is unreadable.
func (f *folder) readIndex(ctx context.Context, path string) ([]*extension.Release, error) {
	data, err := source.ReadLocalIndex(ctx, path)
	if err != nil {
		return nil, err
	}
	releases, err := extension.ReadIndex(data, func(err error) { f.env.Log.Warn("%s: skipped a release: %v", path, err) })
	if err != nil {
		return nil, failure.Integrity.Errorf("%s is unusable: %w", path, err).WithHint("write it again with `ext index`, or delete it to use the folder's packages as they are")
	}
	return releases, nil
}

// absentError returns the error for a path that does not exist. Its hint tells a mistyped path from an address that lacks its scheme.
func (f *folder) absentError() error {
	if address := f.meantAddress(); address != "" {
		return failure.Usage.Errorf("the server %s is not a folder that exists", address).
			WithHint("did you mean https://%s? If you mean a folder, start its path with ./", address)
	}
	return failure.Usage.Errorf("the server %s does not exist", f.Path).WithHint("--server takes a folder, an index.json, or an address that starts with https://")
}

// meantAddress returns the address, without its scheme and its secrets, that the path was probably meant as, or "".
// That is so if it starts with something like a host name, and no folder has that name.
func (f *folder) meantAddress() string {
	first, rest, hasRest := strings.Cut(filepath.ToSlash(f.TypedPath), "/")
	host := first[strings.LastIndexByte(first, '@')+1:]
	looksLikeHost := host == "localhost" || strings.ContainsAny(host, ".:")
	isFileName := index.HasSuffix(host) || mrep.HasSuffix(host)
	if !looksLikeHost || isFileName || strings.HasPrefix(first, ".") || filepath.IsAbs(f.TypedPath) {
		return ""
	}
	base := strings.TrimSuffix(f.Path, filepath.Clean(f.TypedPath))
	if disk.Found(filepath.Join(base, first)) {
		return ""
	}
	if hasRest {
		host += "/" + rest
	}
	address, _, _ := strings.Cut(host, "?")
	return address
}

// Locate implements source.Source.
func (f *folder) Locate(ctx context.Context, release *extension.Release, foreign bool) iter.Seq2[source.Location, error] {
	return func(yield func(source.Location, error) bool) {
		content, err := f.load(ctx)
		if err != nil {
			yield(source.Location{}, err)
			return
		}
		resolve := func(release *extension.Release) (source.Location, error) {
			if location, ok := source.LocalLocation(content.dir, source.Reference(release)); ok {
				return location, nil
			}
			return source.Location{}, f.MalformedKind().Errorf("%w", source.UnusableAddress(release))
		}
		// Only the folder's own releases may name its files.
		if !foreign && release.DownloadURL != "" {
			if !yield(resolve(release)) {
				return
			}
		}
		f.YieldListed(content.listing, release, resolve, yield)
	}
}
