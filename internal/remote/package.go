package remote

import (
	"context"
	"errors"
	"path/filepath"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/textfile"
	"ext/internal/extension"
	"ext/internal/remote/download"
	"ext/internal/remote/source"
)

// largestKept is the size of the largest local package that Keep copies into the cache.
const largestKept = 64 << 20

// Package is a package on this machine whose hash has been checked.
type Package = source.Package

func packageOf(file disk.Hashed, fileName string) Package {
	return Package{Path: file.Path, FileName: fileName, Hash: file.Hash, Size: file.Size}
}

// LocalPackage hashes a file and, unless sha256 is empty, checks it.
func LocalPackage(ctx context.Context, path, sha256 string) (Package, error) {
	hash, err := typedHash(sha256)
	if err != nil {
		return Package{}, err
	}
	file, err := disk.HashFile(ctx, path)
	switch {
	case err != nil && source.IsAddress(path):
		return Package{}, failure.Usage.Errorf("%s is neither a file nor an http address", path).
			WithHint("name a registry with --server, and the extension as ID or ID@VERSION")
	case disk.IsAbsent(err):
		return Package{}, failure.NotFound.Errorf("the file %s does not exist", path).WithHint("check the path")
	case errors.Is(err, disk.ErrNotAFile):
		return Package{}, failure.Usage.Errorf("%s is not a package file", path).WithHint("`ext pack DIR` makes a package of a folder, and `ext install --link DIR` links it for development")
	case err != nil:
		return Package{}, err
	}
	pkg := packageOf(file, filepath.Base(path))
	if err := (download.Expected{Name: pkg.FileName, Hash: hash}).Check(path, file.Hash); err != nil {
		return Package{}, err
	}
	pkg.Signature = signatureBeside(path)
	return pkg, nil
}

// typedHash checks and normalizes a hash that the user gave. An empty one stays empty.
func typedHash(sha256 string) (string, error) {
	hash := extension.NormalizeHash(sha256)
	if sha256 != "" && !extension.ValidHash(hash) {
		return "", failure.Usage.Errorf("%q is not a SHA-256 hash", sha256).WithHint("--sha256 takes 64 hexadecimal digits")
	}
	return hash, nil
}

// signatureBeside returns the text of the .minisig file beside a package, or "" if that cannot be read.
// Whoever needs a signature then says that it is missing.
func signatureBeside(path string) string {
	data, err := textfile.ReadFile(path + extension.SignatureSuffix)
	if err == nil {
		data, err = extension.DecodeMinisign(data)
	}
	if err != nil {
		return ""
	}
	return string(data)
}

// hashOnce hashes a local package once in a run. A registry that is a folder needs the hash to list a release,
// and the fetch of that release needs it again.
func (c *Client) hashOnce(ctx context.Context, path string) (Package, error) {
	return c.hashed.Get(ctx, path, func() (Package, error) { return LocalPackage(ctx, path, "") })
}

// Cached returns the package with this hash if the cache has it whole. Its FileName is the hash.
func (c *Client) Cached(ctx context.Context, hash string) (Package, bool) {
	file, ok := c.cache.Package(ctx, extension.NormalizeHash(hash))
	if !ok {
		return Package{}, false
	}
	return packageOf(file, file.Hash), true
}

// Keep copies a small local package into the cache, if it can, so that a repair finds it later.
func (c *Client) Keep(pkg Package) {
	if pkg.Size > largestKept {
		return
	}
	if err := c.cache.Add(disk.Hashed{Path: pkg.Path, Hash: pkg.Hash, Size: pkg.Size}); err != nil {
		c.options.Log.Debug("cannot keep %s in the cache: %v", pkg.FileName, err)
	}
}
