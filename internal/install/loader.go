package install

import (
	"ext/internal/extension"
)

// A Loader is what one kind of host needs of the extensions folder, beyond the extensions' own files.
type Loader interface {
	// Loads reports whether this kind of host may load an extension that has files of these names.
	Loads(release *extension.Release, names []string) bool
	// LoadsFolder reports whether this kind of host may load the extension whose files are in dir, which may be "".
	LoadsFolder(release *extension.Release, dir string) bool
	// IgnoresStatus reports whether this kind of host would load the extension whose files are in dir although its Status
	// is false. Such an extension is parked while it is disabled. dir may be "".
	IgnoresStatus(release *extension.Release, dir string) bool
	// Exclusions returns the name and content of a file in the extensions folder that keeps the host from
	// looking into ext's own folders, where it would find staged, parked and removed extensions.
	Exclusions() (name string, content []byte)
	// AsFound returns an installed release with the dependencies and flags that the host will find in its folder.
	AsFound(release *extension.Release, dir string) *extension.Release
	// HostFiles returns what must change in the files that the host reads, so that it loads only the enabled extensions.
	HostFiles(contents Contents) HostFiles
}

// Contents is what the extensions folder holds once a plan is applied.
type Contents struct {
	Dir        string
	Extensions []PlacedExtension
	// NotParked are the ids of the disabled extensions that should be parked, but cannot be moved.
	NotParked []string
	// BuiltIns holds the operator's choices for the host's own extensions, by id: true is enabled.
	BuiltIns map[string]bool
}

// PlacedExtension is one extension's folder among the Contents.
type PlacedExtension struct {
	Release *extension.Release
	// Folder is relative to the extensions folder. Files is where its content lies while the plan is not yet applied,
	// and is "" for a package that a dry run does not have.
	Folder, Files string
	Disabled      bool
	// Action is what the plan does to it, or "".
	Action Action
}

// HostFiles is a Loader's part of a transaction.
type HostFiles struct {
	Changes  []HostFile
	Warnings []string
	// Err says which file cannot be brought up to date. The Changes to the others hold all the same.
	Err error
}

// HostFile is the new content of a file, or its removal if Data is nil. Its name is relative to the extensions folder.
type HostFile struct {
	Name string
	Data []byte
	// Displaces is set if a file that ext did not write has that name now. It is saved first.
	Displaces bool
}
