package install

import (
	"slices"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/catalog"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/platform"
)

// NamingRules returns the systems whose rules for file names apply: the target's, and those of the machine that writes the files.
func NamingRules(target platform.Target) extension.Platforms {
	return target.OS | platform.Current().OS
}

// folderKey returns a key that is equal for two names if they are one folder, as names that differ in case are on Windows and macOS.
func (p Planner) folderKey(folder string) string {
	if NamingRules(p.Policy.Target).Has(extension.Windows | extension.MacOS) {
		return strings.ToLower(folder)
	}
	return folder
}

// assignFolders gives every arriving extension its folder, and refuses one that is taken.
func (p Planner) assignFolders(plan *Plan) error {
	// owners holds who has each folder now, and claims who gets it. Both go by folderKey.
	owners, changing := map[string]*catalog.Entry{}, map[string]bool{}
	for _, entry := range p.Catalog.All() {
		if p.installed(entry.ID) != nil {
			owners[p.folderKey(entry.Folder)] = entry
		}
	}
	for _, change := range plan.Changes {
		changing[change.ID()] = true
		if change.From != nil {
			owners[p.folderKey(change.From.Folder)] = change.From
		}
	}
	claims := map[string]string{}
	var evicted []Change
	for i := range plan.Changes {
		change := &plan.Changes[i]
		if change.To == nil {
			continue
		}
		if err := p.nameFolder(change); err != nil {
			return FailureOf(change.ID(), err)
		}
		key := p.folderKey(change.folder)
		if other, taken := claims[key]; taken {
			return failure.Unresolvable.Errorf("%s and %s both need the folder %s", other, change.ID(), change.folder).WithIDs(other, change.ID()).
				WithHint("only one of them can be installed in this extensions folder")
		}
		claims[key] = change.ID()
		owner := owners[key]
		switch {
		case owner == nil:
			if err := p.claimUnowned(change); err != nil {
				return err
			}
			continue
		case changing[owner.ID]:
			// The same plan moves the owner out.
		case owner.Damage == catalog.KnownByFolder:
			return damagedInTheWay(change.ID(), p.Catalog.Path(owner))
		case p.Force:
			evicted = append(evicted, Change{Action: Uninstall, From: owner})
		default:
			return failure.Unresolvable.Errorf("%s needs the folder %s, which holds %s", change.ID(), p.Catalog.Path(owner), owner.Release).WithIDs(owner.ID).
				WithHint("uninstall %s, or pass --force to replace it and keep it as a backup", owner.ID)
		}
		change.folder = owner.Folder
	}
	if len(evicted) == 0 {
		return nil
	}
	plan.Changes = slices.Concat(evicted, plan.Changes)
	return p.checkDependencies(plan, "extensions with the same folder cannot be installed together")
}

// nameFolder chooses the folder of an arriving extension, unless the change has one already.
func (p Planner) nameFolder(change *Change) (err error) {
	switch {
	case change.folder != "":
	case change.From != nil && change.From.Damage == catalog.KnownByFolder:
		return damagedInTheWay(change.ID(), p.Catalog.Path(change.From))
	case p.Kind.hasVersionFolders() && extension.IsPlainName(change.To.ID, NamingRules(p.Policy.Target)):
		change.folder = change.To.ID
	case change.From != nil && change.From.Name == change.To.Name && !change.From.Foreign:
		change.folder = change.From.Folder // someone may have chosen another name for it
	default:
		change.folder, err = change.To.FolderName(NamingRules(p.Policy.Target))
	}
	return err
}

// claimUnowned checks a folder that no installed extension has. It may still hold something else.
func (p Planner) claimUnowned(change *Change) error {
	place := p.Catalog.Layout.Installed(change.folder)
	leftover := p.Catalog.LeftoverIn(change.folder, change.ID())
	switch _, holdsCatalog := disk.Below(place.Files, p.Catalog.Layout.CatalogDir); {
	case holdsCatalog:
		return failure.Unresolvable.Errorf("%s needs the folder %s, which holds the catalog", change.ID(), place.Files).
			WithHint("move catalog_dir out of the extensions folder")
	case catalog.IsReserved(change.folder):
		return failure.Unresolvable.Errorf("%s needs the folder %s, which belongs to the file system", change.ID(), place.Files).
			WithHint("the publisher must choose another name")
	case change.From == nil && leftover != nil:
		change.leftover = leftover
	case catalog.IsAbsentOrEmpty(place.Files):
	case p.Force, p.Kind.holdsOnlyVersions(place.Files):
		change.displaces = true
	default:
		return failure.Unresolvable.Errorf("%s needs the folder %s, which holds files that ext does not know", change.ID(), place.Files).
			WithHint("move them away, or pass --force to keep them as a backup")
	}
	return nil
}

// damagedInTheWay returns the error for an install into a folder whose manifest cannot be read.
func damagedInTheWay(id, path string) error {
	return failure.Unresolvable.Errorf("%s needs the folder %s, whose manifest is damaged", id, path).WithIDs(id).
		WithHint("`ext install %s --force` repairs it", id)
}

// checkDependencies refuses a plan, made without the solver, that takes away or moves what another extension needs.
func (p Planner) checkDependencies(plan *Plan, hint string) error {
	before, outcome := p.graph(), plan.outcome(p.Catalog)
	after := deps.NewGraph(outcome)
	for _, release := range outcome {
		stays := before.Find(release.ID) == release
		for _, need := range release.Requires {
			was, will := before.Find(need.ID), after.Find(need.ID)
			switch {
			case will == nil && was != nil:
				return failure.Unresolvable.Errorf("%s needs %s, which would be removed", release, need).WithIDs(release.ID).WithHint("%s", hint)
			case will != nil && !need.Range.Admits(will) && (was != will || !stays):
				return failure.Unresolvable.Errorf("%s needs %s, but would be left with %s", release, need, will).WithIDs(release.ID).WithHint("%s", hint)
			}
		}
	}
	return nil
}
