package install

import (
	"ext/internal/catalog"
	"ext/internal/extension"
)

// Action is what happens to one extension.
type Action string

// The actions, as JSON output spells them.
const (
	Install   Action = "install"
	Update    Action = "update"
	Downgrade Action = "downgrade"
	Reinstall Action = "reinstall"
	Uninstall Action = "uninstall"
	Enable    Action = "enable"
	Disable   Action = "disable"
	// Repair puts lost keys back into a manifest.
	Repair Action = "repair"
)

// Change is one extension's part in a plan.
type Change struct {
	Action Action
	// From is nil for a first install. Its Folder is empty for one of the host's built-in extensions.
	From *catalog.Entry
	// To is nil for a removal, a Repair, and for enabling and disabling.
	To *extension.Release
	// Named is set if the user asked for this extension, rather than for one that involves it.
	Named bool
	// Origin says where To's package comes from.
	Origin catalog.Origin

	arrival
	removal
	// manifests holds what a Repair writes, by path.
	manifests map[string][]byte
}

// arrival holds the details of a change that brings a release. It is zero if To is nil.
type arrival struct {
	// folder is where To goes, relative to the extensions folder.
	folder string
	// disabled is set if the operator wants To to arrive disabled, or has disabled the version that it replaces.
	disabled bool
	// enabled overrules a package that starts disabled.
	enabled bool
	// zipEncoding is the code page in the receipt of a package that is installed again. The setting of that name overrides it.
	zipEncoding string
	// backup is what To is restored from instead of a package.
	backup *catalog.Backup
	// newLink marks a link to a folder that was not linked before. It can be rolled back even if the version stays the same.
	newLink bool
	// displaces is set if unknown files lie in the folder and go to the backups.
	displaces bool
	// leftover is set if the folder holds what another program's uninstall left of the same extension.
	leftover *catalog.Entry
}

// removal holds the details of an Uninstall. It is zero for every other action.
type removal struct {
	// keepData leaves the extension's private folder where it is, instead of moving it to the backup.
	keepData bool
	// duplicate marks the removal of a further copy of an extension, beside the one that counts.
	duplicate bool
	// restoresDisplaced is the backup slot of the unknown files that the install took out of its way. They go back into the folder.
	restoresDisplaced string
}

// ID returns the id of the extension that changes.
func (c Change) ID() string { return c.Release().ID }

// Release returns the metadata after the change, or before it if the change brings none.
func (c Change) Release() *extension.Release {
	if c.To != nil {
		return c.To
	}
	return c.From.Release
}

// Versions returns the version before and after. One that is not installed is "".
func (c Change) Versions() (from, to string) {
	if c.From != nil {
		from = c.From.Version.String()
	}
	if c.Action != Uninstall {
		to = c.Release().Version.String()
	}
	return from, to
}

// IsFirstDownload reports whether the change brings a new extension from a registry or a URL.
func (c Change) IsFirstDownload() bool {
	return c.Action == Install && c.backup == nil && c.Origin.File == "" && c.Origin.Link == ""
}

// IsRestore reports whether the change brings back a backup.
func (c Change) IsRestore() bool { return c.backup != nil }

// keepsFolder reports whether the change leaves the extension's folder in place, and at most rewrites its manifest.
func (c Change) keepsFolder() bool { return c.togglesStatus() || c.Action == Repair }

// togglesStatus reports whether the change enables or disables an extension.
func (c Change) togglesStatus() bool { return c.Action == Enable || c.Action == Disable }

// needsPackage reports whether the new files come from a package, rather than from a backup or a linked folder.
func (c Change) needsPackage() bool { return c.To != nil && c.backup == nil && c.Origin.Link == "" }

// targetFolder returns the folder that the extension has afterwards, or had if it goes. It is "" for a built-in extension.
func (c Change) targetFolder() string {
	if c.To != nil {
		return c.folder
	}
	return c.From.Folder
}

// leavesDisabled reports whether the extension is disabled afterwards.
// It takes the release as an argument, since the package can know more than the registry listed.
func (c Change) leavesDisabled(release *extension.Release) bool {
	isFirstInstall := c.From == nil && c.backup == nil
	return c.disabled || (isFirstInstall && release.StartsDisabled && !c.enabled)
}

// replacing returns the change that puts release in the place of from, which may be nil.
func replacing(from *catalog.Entry, release *extension.Release) Change {
	change := Change{Action: Install, From: from, To: release, Origin: catalog.OriginOf(release)}
	if from == nil {
		return change
	}
	change.disabled = from.Disabled
	order := release.Compare(from.Release)
	if release.IsOtherBuild(from.Release) {
		order = extension.CompareHosts(release, from.Release)
	}
	switch {
	case order > 0:
		change.Action = Update
	case order < 0:
		change.Action = Downgrade
	default:
		change.Action = Reinstall
	}
	return change
}
