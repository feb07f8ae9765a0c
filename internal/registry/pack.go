package registry

import (
	"context"
	"os"
	"path/filepath"
	"strings"

	"ext/internal/archive"
	"ext/internal/disk"
	"ext/internal/extension"
)

// Pack is archive.Pack, with the platform in the file's name only if outDir has that version for another platform.
func Pack(ctx context.Context, source, outDir string, options archive.Options) (string, *archive.Report, error) {
	path, report, err := archive.Pack(ctx, source, outDir, true, options)
	if err != nil || report.Metadata.PlatformLabel() == "" {
		return path, report, err
	}
	plain, err := report.Metadata.FileName(options.Target, false)
	if err != nil {
		return "", report, err
	}
	plain = filepath.Join(filepath.Dir(path), plain)
	if hasOtherPlatform(ctx, plain, report.Metadata, options) && !isPackageOf(ctx, plain, report.Metadata, options) {
		return path, report, nil
	}
	return plain, report, disk.Disk{}.Rename(path, plain)
}

func hasOtherPlatform(ctx context.Context, plain string, m *extension.Metadata, options archive.Options) bool {
	dir, stem := filepath.Dir(plain), strings.TrimSuffix(filepath.Base(plain), m.Format)
	entries, _ := os.ReadDir(dir) // a package was just written there
	for _, entry := range entries {
		name := entry.Name()
		sibling := name == filepath.Base(plain) || strings.HasPrefix(name, stem+"_") && extension.PackageSuffix(name) != ""
		if sibling && !isPackageOf(ctx, filepath.Join(dir, name), m, options) {
			return true
		}
	}
	return false
}

// isPackageOf reports whether the file is a package with m's identity.
func isPackageOf(ctx context.Context, path string, m *extension.Metadata, options archive.Options) bool {
	options.Warn = nil
	other, err := Describe(ctx, path, options)
	return err == nil && compareIdentity(other, m) == 0
}

// Describe returns what a package says of itself, completed from its file's name.
func Describe(ctx context.Context, path string, options archive.Options) (*extension.Metadata, error) {
	opened, err := archive.Open(ctx, path, filepath.Base(path), options)
	if err != nil {
		return nil, err
	}
	defer opened.Close()
	return opened.Metadata()
}
