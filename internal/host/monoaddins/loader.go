package monoaddins

import (
	"fmt"
	"path/filepath"
	"slices"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/extension"
	"ext/internal/format/addin"
	"ext/internal/format/addin/discovery"
	"ext/internal/install"
)

// Loader tells an install what the Mono.Addins engine needs of the extensions folder. The engine scans every folder,
// hidden ones too, and knows nothing of manifest.json. Without the file of exclusions.go it would load staged, parked
// and removed add-ins, and without those of stubs.go the disabled built-in ones.
type Loader struct {
	// Host is nil if the application's folder is not known.
	Host interface {
		BuiltIns() ([]extension.BuiltIn, error)
	}
}

// Loads reports whether an extension may be an add-in. One that is only an assembly does not show itself by its names,
// so in a host that has add-ins every extension counts.
func (l Loader) Loads(release *extension.Release, names []string) bool {
	return release.HasCompatScheme() || slices.ContainsFunc(names, addin.IsManifestName) || len(l.builtInAddins()) > 0
}

// LoadsFolder reports whether an unpacked extension may be an add-in. If its release does not tell, it looks at the files in
// dir, which may be "".
func (l Loader) LoadsFolder(release *extension.Release, dir string) bool {
	return l.Loads(release, nil) || l.IgnoresStatus(release, dir)
}

// IgnoresStatus reports whether an extension is or holds an add-in. Once the engine has scanned one, it loads it for as long
// as its files stay where they were, whatever an <Exclude> says.
func (Loader) IgnoresStatus(release *extension.Release, dir string) bool {
	return release.HasCompatScheme() || (dir != "" && discovery.MayHoldAddin(dir))
}

func (l Loader) builtInAddins() []extension.BuiltIn {
	if l.Host == nil {
		return nil
	}
	builtIns, _ := l.Host.BuiltIns() // planning reports the error
	return slices.DeleteFunc(slices.Clone(builtIns), func(b extension.BuiltIn) bool { return !b.HasCompatScheme() })
}

// Exclusions returns the file that keeps the engine out of ext's own folders.
func (Loader) Exclusions() (name string, content []byte) {
	return exclusionsFile, []byte(newExclusions)
}

// AsFound returns an installed release with the dependencies, compatVersion and flags that the engine will find in its folder.
func (Loader) AsFound(release *extension.Release, dir string) *extension.Release {
	// An add-in in a plain package has left the exclusions beside it, so the folders of other hosts are not read.
	// A disabled one lies elsewhere, since it is parked.
	if !release.HasCompatScheme() && !release.Disabled && !hasExclusions(filepath.Dir(dir)) {
		return release
	}
	found, _ := asFound(release, discovery.Package(dir)) // `host tree` reports the problems
	return found
}

// Recognize returns the release in a folder that mautil installed, or nil for any other folder.
func (Loader) Recognize(dir, name string) *extension.Release {
	if found := discovery.InstalledByMautil(dir, name); found != nil {
		return found.Release
	}
	return nil
}

// RecognizeSource returns the release in a developer's folder that holds exactly one add-in, or nil.
func (Loader) RecognizeSource(dir string) *extension.Release {
	if found := discovery.Package(dir).Addins; len(found) == 1 {
		return found[0].Release
	}
	return nil
}

// HostFiles returns the changes to ext.addins and to the stubs that make the engine load exactly the enabled extensions of
// contents. It returns none for a folder that has no add-ins.
func (l Loader) HostFiles(contents install.Contents) (files install.HostFiles) {
	if !l.isInUse(contents) {
		return files
	}
	files.Changes = l.stubChanges(contents)
	path := filepath.Join(contents.Dir, exclusionsFile)
	edit, err := editExclusions(path)
	if err != nil {
		files.Err = failure.Failed.Errorf("%w, so Mono.Addins may load removed and disabled add-ins", err).
			WithHint("correct that file, or delete it so that ext writes a new one")
		return files
	}
	if edit.content != nil {
		files.Changes = append(files.Changes, install.HostFile{Name: exclusionsFile, Data: edit.content})
	}
	for _, placed := range contents.Extensions {
		if placed.Disabled || placed.Action == "" {
			continue
		}
		if slices.Contains(edit.own, placed.Folder) {
			files.Warnings = append(files.Warnings, fmt.Sprintf(
				"the host will not load %s, since a line of your own in %s excludes %s", placed.Release.ID, path, placed.Folder))
		}
		if placed.Action == install.Enable && placed.Release.StartsDisabled && placed.Release.HasCompatScheme() {
			files.Warnings = append(files.Warnings, fmt.Sprintf(
				`%s has defaultEnabled="false", so it must also be enabled once in the host's own add-in manager`, placed.Release.ID))
		}
	}
	return files
}

// isInUse reports whether the folder needs the loader's files. To spare other hosts the reading, it looks into an
// extension's folder only when the plan changes that extension.
func (l Loader) isInUse(contents install.Contents) bool {
	if hasExclusions(contents.Dir) || disk.IsFolder(filepath.Join(contents.Dir, stubFolder)) {
		return true
	}
	isDisabledAddin := func(placed install.PlacedExtension) bool {
		if !placed.Disabled {
			return false
		}
		return placed.Release.HasCompatScheme() || (placed.Action != "" && l.LoadsFolder(placed.Release, placed.Files))
	}
	if slices.ContainsFunc(contents.Extensions, isDisabledAddin) {
		return true
	}
	return len(contents.BuiltIns) > 0 && len(l.builtInAddins()) > 0
}

func hasExclusions(dir string) bool {
	present, err := disk.Exists(filepath.Join(dir, exclusionsFile))
	return present || err != nil
}

// AsFound returns an installed add-in's record with the dependencies and the compatVersion that the engine will find in its folder.
func AsFound(record *extension.Release, dir string) (*extension.Release, []error) {
	if !record.HasCompatScheme() {
		return record, nil
	}
	return asFound(record, discovery.Package(dir))
}

// asFound corrects a record with the add-ins that were found in its folder. An add-in's own record gets its dependencies,
// compatVersion and flags. A plain package gets the flags of all the add-ins in it, as they are disabled and removed together.
func asFound(record *extension.Release, folder discovery.Folder) (*extension.Release, []error) {
	corrected := *record
	for _, found := range folder.Addins {
		isOwn := record.HasCompatScheme() && found.Release.ID == record.ID
		if isOwn {
			corrected.Requires, corrected.Compat = found.Release.Requires, found.Release.Compat
		}
		if isOwn || !record.HasCompatScheme() {
			corrected.Flags |= found.Release.Flags
		}
	}
	return &corrected, folder.Problems
}
