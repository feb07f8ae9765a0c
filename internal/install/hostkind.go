package install

import (
	"context"
	"errors"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/install/txn"
	"ext/internal/policy"
)

// HostKind holds the rules by which one particular host finds extensions. The zero value has none.
// No such host reads the Status in a manifest.
type HostKind struct {
	// Name is what messages call the host.
	Name string
	// Rules are the host's checks of a release, which belong into the policy.
	Rules []policy.Rule
	// Place looks at an unpacked package, whose manifest may be nil, and says where the host needs its files.
	Place func(release *extension.Release, folder string, manifest []byte) (Placement, error)
	// IsVersionFolder is set for a host that looks in a folder named after the id, and keeps one folder for each version there.
	// The host may have put versions of its own beside the one that ext installs. They stay through every update.
	IsVersionFolder func(name string) bool
	// UniqueNames is set if the host tells extensions apart by the name in their own manifest.
	UniqueNames bool
}

// Placement says where a package's files belong.
type Placement struct {
	// LoadDir becomes extension.Release.LoadDir.
	LoadDir  string
	Warnings []string
}

func (k HostKind) hasVersionFolders() bool { return k.IsVersionFolder != nil }

// holdsOnlyVersions reports whether a folder that ext does not know is one that the host has made.
func (k HostKind) holdsOnlyVersions(folder string) bool {
	if info, err := os.Lstat(folder); err != nil || !info.IsDir() || !k.hasVersionFolders() {
		return false
	}
	entries, err := os.ReadDir(folder)
	return err == nil && !slices.ContainsFunc(entries, func(entry os.DirEntry) bool {
		// File managers leave hidden files wherever they have been.
		return !strings.HasPrefix(entry.Name(), ".") && (!entry.IsDir() || !k.IsVersionFolder(entry.Name()))
	})
}

// place moves the files of an unpacked package to where the host looks for them.
func (s *stager) place(unpacked *staged) error {
	// Only ext decides this, whatever the package or its registry says.
	unpacked.release.LoadDir = ""
	if s.env.Kind.Place == nil {
		return nil
	}
	placement, err := s.env.Kind.Place(unpacked.release, unpacked.folder, unpacked.own)
	unpacked.warnings = append(unpacked.warnings, placement.Warnings...)
	if err != nil || placement.LoadDir == "" {
		return err
	}
	outer, err := s.tx.StagingPath()
	if err != nil {
		return err
	}
	inner := filepath.Join(outer, filepath.FromSlash(placement.LoadDir))
	if err = s.env.Disk.MkdirAll(filepath.Dir(inner)); err == nil {
		err = s.env.Disk.Rename(unpacked.folder, inner)
	}
	if err != nil {
		return errors.Join(err, s.env.Disk.RemoveAll(outer))
	}
	unpacked.folder, unpacked.release.LoadDir = outer, placement.LoadDir
	unpacked.files = slices.Clone(unpacked.files)
	for i := range unpacked.files {
		unpacked.files[i].Path = path.Join(placement.LoadDir, unpacked.files[i].Path)
	}
	return nil
}

// checkForHost refuses a plan that would leave an extension where its host does not find it, or two that the host cannot tell apart.
// In a dry run there are no packages, so the names are those that the registry gave.
func (s *Session) checkForHost(plan *Plan, packages map[string]*staged) error {
	kind := s.env.Kind
	for _, change := range plan.Changes {
		if change.From != nil && change.From.LoadDir != "" && change.needsPackage() && !kind.hasVersionFolders() {
			return FailureOf(change.ID(), failure.Usage.Errorf("%s has its files in %s because it was installed with host.kind set, and would lose that layout", change.From.Release, change.From.LoadDir).
				WithHint("set host.kind or pass --host-kind, as when it was installed; or uninstall it first"))
		}
	}
	if !kind.UniqueNames {
		return nil
	}
	owners := map[string]*extension.Release{}
	for _, entry := range s.Catalog.All() {
		leaves := func(change Change) bool { return change.From == entry && !change.keepsFolder() }
		if !slices.ContainsFunc(plan.Changes, leaves) {
			owners[strings.ToLower(entry.Name)] = entry.Release
		}
	}
	for _, change := range plan.Changes {
		if change.To == nil {
			continue
		}
		name := nameForHost(change.To, packages[change.folder])
		if other := owners[strings.ToLower(name)]; other != nil {
			return FailureOf(change.ID(), failure.Unresolvable.Errorf("%s and %s both have the name %q, and %s needs each name to be unique", change.To, other, name, kind.Name).
				WithHint("only one of them can be installed; `ext uninstall %s` makes room", other.ID))
		}
		owners[strings.ToLower(name)] = change.To
	}
	return nil
}

// nameForHost returns the name in a package's own manifest, which a registry need not know. The package may be nil.
func nameForHost(listed *extension.Release, unpacked *staged) string {
	if unpacked == nil {
		return listed.Name
	}
	own, err := extension.ParseManifest(unpacked.own)
	if err != nil || own.Name == "" {
		return listed.Name
	}
	catalog.Localize(&own.Release, unpacked.folder, "")
	return own.Name
}

// arrivingLoadDir returns the LoadDir that a change leaves its extension with. In a dry run that is not known for a new package.
func (b *batchBuilder) arrivingLoadDir(change *Change) string {
	if unpacked := b.packages[change.folder]; unpacked != nil {
		return unpacked.release.LoadDir
	}
	if change.backup != nil {
		return change.To.LoadDir
	}
	return ""
}

// carryHostVersions moves the versions that the host itself has installed from the list of files to save into the new folder,
// where whatever names them still finds them. Those of the outgoing and the incoming version are not carried.
func (b *batchBuilder) carryHostVersions(ctx context.Context, change *Change, old *outgoing) error {
	kind := b.env.Kind
	if !kind.hasVersionFolders() || !isBelowNoLink(old.Now, extension.ManifestFile) {
		return nil
	}
	ours := []string{change.To.Version.Normalized()}
	if change.From != nil {
		ours = append(ours, change.From.Version.Normalized())
	}
	isHosts := func(name string) bool {
		top, _, isBelow := strings.Cut(name, "/")
		return isBelow && kind.IsVersionFolder(top) && !slices.ContainsFunc(ours, func(own string) bool { return strings.EqualFold(own, top) })
	}
	return b.carry(ctx, change, old, packageFolder{root: old.Now, receipt: old.receipt}, "", isHosts)
}

// carryDisplacedVersions is carryHostVersions for the first install into a folder that the host has made.
// The folder as it was goes to the backups, so nothing needs to be saved.
func (b *batchBuilder) carryDisplacedVersions(ctx context.Context, change *Change) error {
	folder := b.layout.Installed(change.folder).Files
	if !b.env.Kind.holdsOnlyVersions(folder) {
		return nil
	}
	old, err := examine(ctx, b.layout, txn.Item{Path: folder, Now: folder}, "")
	if err == nil {
		err = b.carryHostVersions(ctx, change, old)
	}
	if err == nil && len(old.irreplaceable) > 0 {
		b.warn("%s replaces files that %s had put into %s: %s. They %s kept in %s", change.To, b.env.Kind.Name, folder,
			listNames(old.names()), b.verb("are"), filepath.Join(b.layout.Dir, extension.BackupFolder))
	}
	return err
}

// warnThatHostStillLoads is for a plan that disables extensions.
func (p Planner) warnThatHostStillLoads(plan *Plan) {
	if p.Kind.Name != "" && len(plan.Changes) > 0 {
		plan.warn("%s does not read which extensions ext has disabled; uninstall them to keep it from loading them", p.Kind.Name)
	}
}
