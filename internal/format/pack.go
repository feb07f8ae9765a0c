package format

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"os"
	"path/filepath"
	"strings"

	"ext/internal/archive"
	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/extension"
)

// Pack validates dir and writes it to outDir as {Name}_{Version}.zip, the same bytes for the same content.
// An add-in's manifest, or a folder that has one and no manifest.json, gives an .mpack.
// Faults are an Integrity error that lists them all, and come with the report.
func Pack(ctx context.Context, dir, outDir string, options Options) (path string, report *Report, err error) {
	return packAndStore(ctx, dir, outDir, options, func(path string, content func(io.Writer) error) error {
		var out disk.Disk
		if err := out.MkdirAll(filepath.Dir(path)); err != nil {
			return err
		}
		return out.Replace(path, content)
	})
}

// PreviewPack builds the package of dir and discards it. It fails where packing would, and reports the same path, size and
// hash.
func PreviewPack(ctx context.Context, dir, outDir string, options Options) (path string, report *Report, err error) {
	return packAndStore(ctx, dir, outDir, options, func(_ string, content func(io.Writer) error) error { return content(io.Discard) })
}

// PackedFile is a file or link in a package that Pack made.
type PackedFile struct {
	Path string `json:"path"`
	// Size is the number of bytes before compression.
	Size int64 `json:"size"`
}

// packAndStore validates dir and chooses the package's path. It then calls store with that path and a function that writes the
// zip.
func packAndStore(ctx context.Context, dir, outDir string, options Options,
	store func(path string, content func(io.Writer) error) error) (path string, report *Report, err error) {
	info, err := archive.StatInput(dir)
	if err != nil {
		return "", nil, err
	}
	if !info.IsDir() && !options.IsSource(dir) {
		return "", nil, failure.Usage.Errorf("%s is neither a folder nor an add-in's manifest or assembly", dir).
			WithHint("name the folder that holds the extension's files")
	}
	outDir = cmp.Or(outDir, ".")
	p, err := inspect(ctx, dir, outDir, options)
	if err != nil {
		return "", nil, err
	}
	if faults := p.report.Faults; len(faults) > 0 {
		hint := "correct each fault"
		// A Packer chooses its own files, so it does not read the ignore file.
		if _, isPacker := p.format.(Packer); !isPacker {
			hint += ", or leave files out with a line in " + ignoreFile
		}
		return "", p.report, failure.Integrity.Errorf("%s cannot be packed:\n  %s", dir, strings.Join(faults, "\n  ")).WithHint("%s", hint)
	}
	if path, err = p.outputPath(ctx, outDir); err != nil {
		return "", p.report, err
	}
	digest := sha256.New()
	err = store(path, func(w io.Writer) (err error) {
		p.report.Release.FileSize, err = p.WriteZip(ctx, io.MultiWriter(w, digest))
		return err
	})
	if err != nil {
		return "", p.report, p.Named(err)
	}
	p.report.Release.Hash = hex.EncodeToString(digest.Sum(nil))
	for _, e := range p.Entries() {
		if e.Kind != archive.KindFolder {
			p.report.Files = append(p.report.Files, PackedFile{e.Name, e.Size()})
		}
	}
	return path, p.report, nil
}

// outputPath names a new package in outDir. The platform is in the name if the package was packed for one,
// or where that tells it from another package.
func (p *Package) outputPath(ctx context.Context, outDir string) (string, error) {
	m := p.report.Release
	short, shortErr := m.FileName(p.NameRules(), false)
	full, fullErr := m.FileName(p.NameRules(), true)
	if err := cmp.Or(shortErr, fullErr); err != nil {
		return "", err
	}
	entries, _ := os.ReadDir(outDir) // writing reports what is wrong with it
	// held are the packages in outDir under either name, or under that of another platform.
	held := map[string]*extension.Release{}
	for _, entry := range entries {
		name := entry.Name()
		if name == short || (strings.HasPrefix(name, strings.TrimSuffix(short, m.Format)+"_") && extension.PackageSuffix(name) != "") {
			held[name], _ = Describe(ctx, filepath.Join(outDir, name), p.options) // a damaged one may be replaced
		}
	}
	isOurs := func(name string) bool { return held[name] != nil && extension.SameIdentity(held[name], m) }
	name := short
	if p.options.PackFor.OS != 0 || isOurs(full) || (len(held) > 0 && !isOurs(short)) {
		name = full
	}
	path := filepath.Join(outDir, name)
	if other := held[name]; other != nil && !isOurs(name) {
		return "", failure.Failed.Errorf("%s holds another package: %s for %s", path, other, other.Platforms).
			WithHint("rename or delete that file, or pack into another folder")
	}
	return path, nil
}
