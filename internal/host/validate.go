package host

import (
	"context"
	"errors"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/archive"
	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/textfile"
	"ext/internal/extension"
	"ext/internal/format"
	"ext/internal/host/monoaddins"
)

// Validate adds to report what the host would refuse in a package, a source folder or an add-in's manifest. The host's rules
// need real files, so the package is unpacked into a temporary folder.
func (a *App) Validate(ctx context.Context, path string, options format.Options, setup monoaddins.Setup, report *format.Report) error {
	scratch, err := options.Scratch.MkdirTemp("ext-validate-")
	if err != nil {
		return err
	}
	defer func() { _ = disk.Disk{}.RemoveAll(scratch) }() // the system clears its temporary folder too
	// The report already has the warnings about the package itself.
	options.Warn = nil
	folder := filepath.Join(scratch, "files")
	manifest, err := unpack(ctx, path, folder, options)
	if failure.KindOf(err) == failure.Integrity {
		if !disk.IsFolder(path) {
			report.Warnings = append(report.Warnings, "the host's rules were not applied, since it cannot be unpacked")
			return nil
		}
		// A folder that cannot be packed still shows the host's faults as it lies.
		manifest, _ = textfile.ReadFile(filepath.Join(path, extension.ManifestFile)) // it need not have one
		folder, err = filepath.Abs(path)
	}
	if err != nil {
		return err
	}
	faults, warnings, err := a.review(folder, manifest, setup)
	report.Faults = appendRelative(report.Faults, faults, folder)
	report.Warnings = appendRelative(report.Warnings, warnings, folder)
	return err
}

// unpack writes into folder exactly the files that an install would, and returns the manifest. A source folder is packed first.
func unpack(ctx context.Context, path, folder string, options format.Options) (manifest []byte, err error) {
	if disk.IsFolder(path) || options.IsSource(path) {
		if path, _, err = format.Pack(ctx, path, filepath.Dir(folder), options); err != nil {
			return nil, err
		}
	}
	opened, err := format.Open(ctx, path, filepath.Base(path), options)
	if err != nil {
		return nil, err
	}
	defer opened.Close()
	tree, err := disk.Disk{NoSync: true}.NewTree(folder)
	if err != nil {
		return nil, err
	}
	_, err = opened.Unpack(ctx, tree, archive.NewWorkers(), nil)
	return opened.ManifestJSON(), errors.Join(err, tree.Close())
}

// review applies the rules for extension classes, and those for add-ins, to an unpacked package.
func (a *App) review(folder string, manifest []byte, setup monoaddins.Setup) (faults, warnings []string, err error) {
	scanner, err := a.scanner()
	if err != nil {
		return nil, nil, err
	}
	classes, err := scanner.Package(folder, manifest)
	if err != nil {
		return nil, nil, err
	}
	faults, warnings = classes.Faults(), classes.Warnings
	tree, err := monoaddins.Check(setup, folder)
	for _, problem := range tree.Problems {
		faults = append(faults, problem.Error())
	}
	return append(faults, tree.Faults...), append(warnings, tree.Unchecked...), err
}

// appendRelative appends lines with the temporary folder taken out of their paths, and skips those that are there already.
func appendRelative(lines, more []string, folder string) []string {
	for _, line := range more {
		line = strings.ReplaceAll(line, folder+string(filepath.Separator), "")
		if !slices.Contains(lines, line) {
			lines = append(lines, line)
		}
	}
	return lines
}
