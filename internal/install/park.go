package install

import (
	"context"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/install/txn"
)

// parking adds the steps for the two places that an extension's folder can have: the extensions folder, where hosts find it,
// and the folder of parked extensions (see catalog/parked.go).
//
// A folder gets from one to the other as a backup does in a rollback: a clone made of hard links is put in place, and the
// original is deleted after the commit. So no step needs a kind of recovery of its own.
type parking struct {
	*batch
	protector *protector
}

// folderSwap says what takes the place of an extension's folder.
type folderSwap struct {
	folder string
	// old is the extension that has the folder now, or nil. Its files go to backup, or are deleted if that is "".
	old    *catalog.Entry
	backup string
	// staged is the new content, or "" if the folder is removed. loadDir is its extension.Release.LoadDir.
	staged, loadDir string
	// parked is set if the new content is parked.
	parked bool
}

// addSwap adds the steps for both places of a folder. The place that does not get the new content is emptied,
// apart from the empty DLL that a parked extension may need there.
func (p *parking) addSwap(ctx context.Context, swap folderSwap) (err error) {
	inUse := txn.Step{Path: p.env.Layout.Installed(swap.folder).Files}
	parked := txn.Step{Path: p.env.Layout.PlaceOf(swap.folder, true).Files}
	wasParked := swap.old != nil && swap.old.Parked
	if !wasParked && !swap.parked && !disk.Found(parked.Path) {
		inUse.Staged, inUse.Backup = swap.staged, swap.backup
		p.add(inUse)
		return nil
	}
	p.removeIfEmpty(p.env.Layout.ParkedDir())
	if !swap.parked {
		inUse.Staged = swap.staged
	} else if parked.Staged, inUse.Staged, err = p.area.stageParked(swap.staged, swap.loadDir); err != nil {
		return err
	}
	if wasParked {
		parked.Backup = swap.backup
		err = p.protector.protectVacated(ctx, inUse, swap)
	} else {
		inUse.Backup = swap.backup
		err = p.protector.protectVacated(ctx, parked, swap)
	}
	// The files are whole in one of the two places at every moment.
	if swap.parked {
		p.add(parked, inUse)
	} else {
		p.add(inUse, parked)
	}
	return err
}

// addMove parks an installed extension or brings it back, with all that is in its folder. manifest replaces its own, unless it is nil.
func (p *parking) addMove(ctx context.Context, entry *catalog.Entry, parked bool, manifest []byte) error {
	from := p.installed.Path(entry)
	if err := p.area.hideFromHost(entry.Release, from); err != nil {
		return err
	}
	staged, err := p.area.stageMoved(from, manifest)
	if err != nil {
		return err
	}
	if err := p.protector.followMove(ctx, entry, staged); err != nil {
		return err
	}
	return p.addSwap(ctx, folderSwap{folder: entry.Folder, old: entry, staged: staged, loadDir: entry.LoadDir, parked: parked})
}

// addMisplaced parks or brings back the folders that the plan has no change for. It returns the ids of the disabled extensions
// that stay in place all the same. One that cannot be moved must not hold up the commands on all others.
func (p *parking) addMisplaced(ctx context.Context) (inPlace []string, err error) {
	toPark, toUnpark := p.env.misplaced(p.installed, p.plan)
	for _, entry := range toUnpark {
		if err := p.addMove(ctx, entry, false, nil); err != nil {
			return nil, FailureOf(entry.ID, err)
		}
	}
	for _, entry := range toPark {
		if point := p.mounts.Within(p.env.Layout.Installed(entry.Folder).Files); point != "" {
			p.warn("the host may load %s although it is disabled, since a volume is mounted at %s; unmount it, and run `ext disable %s`", entry.ID, point, entry.ID)
			inPlace = append(inPlace, entry.ID)
		} else if p.postponed[entry] || entry.InUse != nil {
			p.warn("the host may load %s although it is disabled, since its files are in use; close the application, and run `ext disable %s`", entry.ID, entry.ID)
			inPlace = append(inPlace, entry.ID)
		} else if err := p.addMove(ctx, entry, true, nil); err != nil {
			return nil, FailureOf(entry.ID, err)
		}
	}
	return inPlace, nil
}

// followMove has a carrier keep the staged clone of a folder up to date with what a running host does to its kept files.
// Any other file that is written before the swap is saved when the original is deleted.
func (p *protector) followMove(ctx context.Context, entry *catalog.Entry, staged string) error {
	from := p.installed.Path(entry)
	p.skip(from)
	receipt, err := p.installed.CurrentReceipt(entry)
	releases := []*extension.Release{entry.Release}
	if receipt != nil {
		releases = append(releases, receipt.Release)
	}
	patterns := extension.KeepPatternsFor(p.env.Keep, releases...)
	if err != nil || len(patterns) == 0 || !isBelowNoLink(from, path.Join(entry.LoadDir, extension.ManifestFile)) {
		return err
	}
	c := newCarrier(packageFolder{root: from, dir: entry.LoadDir}, packageFolder{root: staged, dir: entry.LoadDir}, patterns.Match)
	cloned, err := catalog.Compare(ctx, filepath.Join(staged, filepath.FromSlash(entry.LoadDir)), nil, catalog.TrustTimes)
	if err != nil {
		return err
	}
	for _, name := range cloned.Added {
		if patterns.Match(name) {
			c.files[name] = keptFile{isCarried: true, isHardLink: true}
		}
	}
	_, err = p.area.startCarrier(ctx, c, &outgoing{name: entry.Folder, label: entry.String()})
	return err
}

// protectVacated protects what lies in the place where an extension's files are not, before step replaces it. The versions that
// the host has downloaded beside an empty DLL stay in use. All else that is the operator's is saved.
func (p *protector) protectVacated(ctx context.Context, step txn.Step, swap folderSwap) error {
	p.skip(step.Path)
	if point := p.mounts.Within(step.Path); point != "" {
		return mountedError(step.Path, point)
	}
	receipt, _ := catalog.ReadReceipt(p.env.Layout.Installed(swap.folder).Receipt) // one that cannot be read vouches for nothing
	out, err := examine(ctx, p.env.Layout, txn.Item{Path: step.Path, Now: step.Path}, "", newReceiptSet(receipt))
	if err != nil {
		return err
	}
	isInUse := step.Path == p.env.Layout.Installed(swap.folder).Files
	if isInUse && swap.loadDir != "" && isBelowNoLink(step.Path, extension.ManifestFile) && !isLink(step.Staged) {
		isHosts := func(name string) bool { return isInOtherVersion(name, swap.old.LoadDir, swap.loadDir) }
		isCarried, err := p.area.startCarrier(ctx, newCarrier(packageFolder{root: step.Path}, packageFolder{root: step.Staged}, isHosts), out)
		if err != nil {
			return err
		}
		out.irreplaceable = slices.DeleteFunc(out.irreplaceable, func(file operatorFile) bool { return isCarried(file.name) })
	}
	names := out.names()
	where, err := p.save(out, true)
	if len(where) > 0 {
		p.warn("%s has files that ext cannot fetch again: %s. They %s saved in %s", step.Path, listNames(names), p.tense("are", "would be"), strings.Join(where, " and "))
	}
	return err
}

// isInOtherVersion reports whether a name lies in the folder of a version, and that is none of those with these load folders.
func isInOtherVersion(name string, loadDirs ...string) bool {
	top, _, isBelow := strings.Cut(name, "/")
	_, notVersion := extension.ParseVersion(top)
	return isBelow && notVersion == nil && !slices.ContainsFunc(loadDirs, func(dir string) bool {
		version, _, _ := strings.Cut(dir, "/")
		return strings.EqualFold(version, top)
	})
}

func isLink(path string) bool {
	_, err := os.Readlink(path)
	return err == nil
}
