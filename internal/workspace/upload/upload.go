// Package upload prepares packages and a client for `ext publish`. Nothing is sent before it has been validated here.
// How a package gets into a registry is up to the source of that registry.
package upload

import (
	"context"
	"fmt"
	"io"
	"os"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/progress"
	"ext/internal/extension"
	"ext/internal/publish"
	"ext/internal/remote"
	"ext/internal/remote/source"
	"ext/internal/signature"
)

// File is a package on this machine that is fit to publish.
type File struct {
	remote.Package
	Release *extension.Release
}

// Prepare validates and hashes a package, and reads the signature beside it.
func Prepare(ctx context.Context, path string, options publish.Options) (File, error) {
	pkg, err := remote.LocalPackage(ctx, path, "")
	if err != nil {
		return File{}, err
	}
	report, err := publish.Check(ctx, path, options)
	if err != nil {
		return File{}, fmt.Errorf("%s cannot be published: %w", path, err)
	}
	if report.Release.FileSize == 0 {
		return File{}, failure.Usage.Errorf("%s is an add-in's manifest, not a package", path).WithHint("`ext pack` makes a package of it")
	}
	if extension.PackageSuffix(pkg.FileName) == "" {
		pkg.FileName += report.Release.Format
	}
	if disk.Found(path + extension.SignatureSuffix) {
		if _, err := signature.Read(strings.NewReader(pkg.Signature)); err != nil {
			return File{}, failure.Integrity.Errorf("%s%s is unusable: %w", path, extension.SignatureSuffix, err).WithHint("make it again with `ext sign`")
		}
	}
	return File{pkg, report.Release}, nil
}

// To returns a client that publishes each package to the first server which may serve its id. The caller closes it.
func To(client remote.Options, options publish.Options) (*remote.Client, error) {
	if len(client.Servers) == 0 {
		return nil, failure.Usage.Errorf("%w", remote.ErrNoServer).WithHint("name the registry's address or its folder with --server or EXT_SERVER")
	}
	client.Publish = options
	return remote.New(client), nil
}

// metered is a package that shows how much of it has been read.
type metered struct {
	file       *os.File
	meter      *progress.Meter
	done, size int64
}

// Upload returns the file as a source takes it. Reading it moves the meter.
func (f File) Upload(meter *progress.Meter) source.Upload {
	return source.Upload{Package: f.Package, Release: f.Release, Open: func() (io.ReadCloser, error) {
		file, err := os.Open(f.Path)
		return &metered{file: file, meter: meter, size: f.Size}, err
	}}
}

func (m *metered) Read(buffer []byte) (int, error) {
	n, err := m.file.Read(buffer)
	m.done += int64(n)
	m.meter.Download(m.done, m.size)
	return n, err
}

func (m *metered) Close() error { return m.file.Close() }
