package format

import (
	"context"
	"errors"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/archive"
	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/extension"
)

// A CI service zips whatever a job has built, so its download is a zip that holds the package.
// This file recognises such an archive, and takes the package out of it.

// onlyPackages returns the packages among entries, if there is nothing else but their signatures and checksums,
// folders, and the files that a file manager leaves.
func onlyPackages(entries []*archive.Entry) []*archive.Entry {
	var packages []*archive.Entry
	for _, e := range entries {
		described := strings.TrimSuffix(strings.TrimSuffix(e.Name, extension.SignatureSuffix), ".sha256")
		switch {
		case e.Kind == archive.KindFolder || isSystemFile(e) || path.Base(e.Name) == ".DS_Store":
		case e.Kind != archive.KindFile || extension.PackageSuffix(described) == "":
			return nil
		case described == e.Name:
			packages = append(packages, e)
		}
	}
	return packages
}

// UnpackInner unpacks an archive that only holds another package into a new folder, which newFolder names.
// It returns the name of that package in the archive and its path, or "" twice if the archive is an extension itself.
// The inner package has passed the checks of Open, and the limit of expansion counts from the outer file's size.
func (p *Package) UnpackInner(ctx context.Context, newFolder func() (string, error)) (name, innerPath string, err error) {
	if p.Suffix != "" || p.ManifestName != "" {
		return "", "", nil
	}
	packages := onlyPackages(p.Entries())
	if len(packages) != 1 {
		return "", "", nil
	}
	folder, err := newFolder()
	if err != nil {
		return "", "", err
	}
	tree, err := disk.Disk{}.NewTree(folder)
	if err != nil {
		return "", "", err
	}
	_, err = p.Unpack(ctx, tree, archive.NewWorkers(), nil)
	if err = errors.Join(err, tree.Close()); err != nil {
		return "", "", err
	}
	name = packages[0].Name
	innerPath = filepath.Join(folder, filepath.FromSlash(name))
	options := p.options
	options.Warn, options.packedSize = nil, p.Size()
	inner, err := Open(ctx, innerPath, path.Base(name), options)
	hasManifest := false
	if err == nil {
		hasManifest = inner.Manifest != nil
		inner.Close()
	} else if failure.KindOf(err) != failure.Integrity {
		return "", "", err
	}
	// maps_1.0.0.zip that holds a nameless tiles.zip is an extension whose one file is an archive.
	if namesVersion(p.FileName) && !namesVersion(name) && !hasManifest {
		return "", "", nil
	}
	if err != nil {
		return "", "", p.Named(err)
	}
	return name, innerPath, nil
}

func namesVersion(fileName string) bool {
	_, version := extension.SplitFileName(path.Base(fileName))
	return !version.IsZero()
}

// warnOfPackagesInside warns of an archive without a manifest that holds only packages, since no host loads a folder of those.
// UnpackInner handles the usual case. This warning is for an archive from a registry, and for one with several packages or
// several levels.
func warnOfPackagesInside(a *archive.Archive) {
	packages := onlyPackages(a.Listed)
	if slices.ContainsFunc(packages, func(e *archive.Entry) bool { return namesVersion(e.Name) || !namesVersion(a.FileName) }) {
		a.Warn("it holds only packages, such as " + archive.Quote(packages[0].Name) + ", which stay packed when it is installed; unpack it and use those instead")
	}
}
