package install

import (
	"fmt"
	"slices"

	"ext/internal/catalog"
	"ext/internal/deps"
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

// Plan is everything that one command changes. Making one writes nothing, and once a Planner has returned it, nothing changes it.
type Plan struct {
	// Changes come dependencies first, and dependencies last among removals.
	Changes []Change
	// State is ext's state afterwards, but for the backups, which are entered when the plan is applied.
	State    catalog.State
	Warnings []string
	// Files are the project's files that change along with the folder.
	Files []FileEdit

	// isRollback marks a rollback, which is not itself remembered as something to roll back.
	isRollback bool
	// staleHostFiles is set if the loaders' files must be rewritten, although no extension changes.
	staleHostFiles bool
	// sideBySide marks a plan for a store, which has only files and receipts: no state or private folders.
	sideBySide bool
	// toClean are the backups and saved files to delete.
	toClean []catalog.Retained
}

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

	// folder is where To goes, relative to the extensions folder.
	folder string
	// disabled is set if To arrives disabled.
	disabled bool
	// zipEncoding is the one in the receipt of a package that is installed again. It counts if none is set.
	zipEncoding string
	// backup is what To is restored from instead of a package.
	backup *catalog.Backup
	// displaces is set if unknown files lie in the folder and go to the backups.
	displaces bool
	// leftover is set if the folder holds what another program's uninstall left of the same extension.
	leftover *catalog.Entry
	// manifests holds what a Repair writes, by path.
	manifests map[string][]byte
	// restoresDisplaced is the backup slot of such files, which a removal puts back.
	restoresDisplaced string
	keepData          bool
	// duplicate marks the removal of a further copy of an extension, beside the one that counts.
	duplicate bool
	// newLink marks a link to a folder that was not linked before. It can be rolled back even if the version stays the same.
	newLink bool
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

// keepsFolder reports whether the change leaves the extension's folder in place, and at most rewrites its manifest.
func (c Change) keepsFolder() bool { return c.togglesStatus() || c.Action == Repair }

func (c Change) togglesStatus() bool { return c.Action == Enable || c.Action == Disable }
func (c Change) needsPackage() bool  { return c.To != nil && c.backup == nil && c.Origin.Link == "" }

// leavesDisabled reports whether the extension is disabled afterwards.
// It takes the release as an argument, since the package can know more than the registry listed.
func (c Change) leavesDisabled(release *extension.Release) bool {
	isFirstInstall := c.From == nil && c.backup == nil
	return c.disabled || (isFirstInstall && release.StartsDisabled)
}

// replacing returns the change that puts release in the place of from, which may be nil.
func replacing(from *catalog.Entry, release *extension.Release) Change {
	change := Change{Action: Install, From: from, To: release, Origin: catalog.Origin{Registry: release.Source}}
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

// IsEmpty reports whether applying the plan to this catalog would write nothing.
func (p *Plan) IsEmpty(before *catalog.Catalog) bool {
	return len(p.Changes) == 0 && len(p.toClean) == 0 && !p.staleHostFiles && len(p.Files) == 0 && p.State.Equal(before.State)
}

// WithFiles returns a copy of the plan that also writes these files of the project.
func (p *Plan) WithFiles(files []FileEdit) *Plan {
	with := *p
	with.Files = files
	return &with
}

// ChangeOf returns a copy of the change of the extension with this id, or nil.
func (p *Plan) ChangeOf(id string) *Change {
	if i := slices.IndexFunc(p.Changes, func(c Change) bool { return c.ID() == id }); i >= 0 {
		return new(p.Changes[i])
	}
	return nil
}

// Downloads returns the releases whose packages the plan needs.
func (p *Plan) Downloads() []*extension.Release {
	var releases []*extension.Release
	for _, change := range p.Changes {
		if change.needsPackage() {
			releases = append(releases, change.To)
		}
	}
	return releases
}

func (p *Plan) warn(format string, args ...any) {
	p.Warnings = append(p.Warnings, fmt.Sprintf(format, args...))
}

// outcome returns what is installed once the plan is applied, with Disabled as it will be.
func (p *Plan) outcome(before *catalog.Catalog) []*extension.Release {
	changed := map[string]bool{}
	var after []*extension.Release
	for _, change := range p.Changes {
		changed[change.ID()] = true
		if change.To != nil {
			release := *change.To
			release.Disabled = change.leavesDisabled(&release)
			after = append(after, &release)
		}
	}
	for _, entry := range before.All() {
		if !changed[entry.ID] {
			after = append(after, entry.Release)
		}
	}
	return after
}

// InstalledAfter returns every release that is installed once the plan is applied.
func (p *Plan) InstalledAfter(before *catalog.Catalog) []*extension.Release {
	after := p.outcome(before)
	for _, change := range p.Changes {
		if change.To == nil && change.keepsFolder() && change.From.Folder != "" {
			after = append(after, change.From.Release)
		}
	}
	return after
}

// order sorts changes that the solver did not make: removals with dependents first, then arrivals with dependencies first.
func (p Planner) order(plan *Plan) {
	// What is installed now gets a negative rank in reverse order. What stays or arrives then gets its place in the new order.
	rank := map[string]int{}
	for i, release := range p.graph().Order() {
		rank[release.ID] = -1 - i
	}
	for i, release := range deps.NewGraph(plan.outcome(p.Catalog)).Order() {
		rank[release.ID] = i
	}
	slices.SortStableFunc(plan.Changes, func(a, b Change) int { return rank[a.ID()] - rank[b.ID()] })
}
