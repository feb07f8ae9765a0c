package format

import (
	"cmp"
	"context"
	"path/filepath"

	"ext/internal/archive"
	"ext/internal/extension"
	"ext/internal/format/contents"
)

// Package is an open package whose layout has passed every check. The caller closes it.
type Package struct {
	*contents.Package
	options Options
	// format is nil until it is known.
	format Format
	// report is set while validating, which goes on after a fault.
	report *Report
	// manifestRewritten is set if the manifest that is packed is no longer the text in JSON.
	manifestRewritten bool

	// path is that of the package's file.
	path string
	// libraries are unpacked along with it, and so are the generated files, which all have one content: see OpenWithLibraries.
	libraries        []*Package
	generated        []string
	generatedContent []byte
}

// Open reads and checks the package at path, whose kind is told by its content.
// fileName is what it is called, for messages and for metadata that it lacks.
func Open(ctx context.Context, path, fileName string, options Options) (*Package, error) {
	p, err := newPackage(fileName, options, nil)
	if err != nil {
		return nil, err
	}
	err = p.openFile(ctx, path)
	if err = p.Err(ctx, err); err != nil {
		p.Close()
		return nil, err
	}
	return p, nil
}

// Describe returns what a package says of itself, completed from its file's name. It gives no warnings.
func Describe(ctx context.Context, path string, options Options) (*extension.Release, error) {
	options.Warn = nil
	opened, err := Open(ctx, path, filepath.Base(path), options)
	if err != nil {
		return nil, err
	}
	defer opened.Close()
	return opened.Release()
}

// newPackage returns a package with no entries yet. If report is not nil, it collects the faults and warnings.
func newPackage(fileName string, options Options, report *Report) (*Package, error) {
	reading := archive.Options{
		Limits: options.Limits, ZipEncoding: options.ZipEncoding, Target: options.Target.OS | options.NameRules,
		PackedSize: options.packedSize, Staging: options.Staging, Listings: options.Listings,
		// The installer writes its own manifest.json.
		Reserved: extension.ManifestFile, Preload: mayBeMetadata,
	}
	for _, format := range options.formats() {
		if suffix := format.Suffix(); suffix != "" {
			reading.ZipSuffixes = append(reading.ZipSuffixes, suffix)
		}
	}
	if report != nil {
		reading.Fault = func(fault error) { report.Faults = append(report.Faults, fault.Error()) }
		reading.Warn = func(message string) { report.Warnings = append(report.Warnings, message) }
	} else if options.Warn != nil {
		reading.Warn = func(message string) { options.Warn(fileName + ": " + message) }
	}
	opened, err := archive.New(fileName, reading)
	return &Package{Package: &contents.Package{Archive: opened, Target: options.Target, Scratch: options.Scratch}, options: options, report: report}, err
}

// openFile lists the file at path, lets its format choose the entries, and checks them.
func (p *Package) openFile(ctx context.Context, path string) error {
	p.path = path
	if err := p.ListFile(ctx, path); err != nil {
		return err
	}
	if err := p.read(ctx); err != nil {
		return err
	}
	return p.Check(ctx)
}

// read hands the listed entries to the format that matches them best. The plain format matches all.
func (p *Package) read(ctx context.Context) error {
	best := contents.NoMatch
	for _, format := range p.options.formats() {
		if match := format.Match(p.Package); match > best {
			best, p.format = match, format
		}
	}
	p.Suffix = p.format.Suffix()
	if err := p.format.Read(ctx, p.Package); err != nil {
		return err
	}
	p.Localize(ctx)
	return nil
}

// Format returns the suffix that fits the content, such as .zip, .tar.gz or .nupkg.
func (p *Package) Format() string { return cmp.Or(p.Suffix, p.Container()) }
