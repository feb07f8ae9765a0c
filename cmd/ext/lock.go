package main

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"ext/internal/base/failure"
	"ext/internal/base/quantity"
	"ext/internal/config"
	"ext/internal/extension"
	"ext/internal/lockfile"
	"ext/internal/signature"
	"ext/internal/ui"
	"ext/internal/workspace"
)

type lockRow struct {
	ID      string `json:"id"`
	Version string `json:"version"`
}

func (a *app) lockCommand() *cobra.Command {
	var mode workspace.Mode
	var upgrade, check bool
	cmd := &cobra.Command{
		Use:   "lock [ID...]",
		Short: "Choose exact versions and record them in ext.lock",
		Long: `Choose an exact version for each extension that ext.yaml lists, and for its
dependencies, and record them in ext.lock. This installs nothing; run "ext sync"
to install the locked versions.

A locked version is kept as long as it still matches ext.yaml. To move to newer
versions, pass --upgrade, with ids to upgrade only those extensions.

One ext.lock serves all machines. Each version that ext chooses has a package
for this machine's platform, and for every one that "platforms:" in ext.yaml
lists. If a locked version has since been published for another platform, that
package is added. Commit ext.lock together with ext.yaml.

If git has left a merge conflict in ext.lock, run "ext lock". It keeps the
entries of both sides, and where they differ, the higher version that ext.yaml
allows.`,
		Example:           "  ext lock\n  ext lock --upgrade\n  ext lock --upgrade report\n  ext lock --check   # exit code 1 if ext.lock is out of date",
		ValidArgsFunction: a.completeLocked,
		RunE:              a.run(func(ctx context.Context, args []string) error { return a.lock(ctx, mode, args, upgrade, check) }),
	}
	cmd.Flags().BoolVarP(&upgrade, "upgrade", "U", false, "lock the newest compatible versions that ext.yaml allows")
	cmd.Flags().BoolVar(&check, "check", false, "change nothing; exit with code 1 if ext.lock is out of date or lacks a platform")
	addPreFlag(cmd, &mode.Pre)
	cmd.Flags().BoolVarP(&mode.DryRun, "dry-run", "n", false, "show what would change, without changing it")
	return cmd
}

func (a *app) lock(ctx context.Context, mode workspace.Mode, names []string, upgrade, check bool) error {
	if len(names) > 0 && !upgrade {
		return failure.Usage.Errorf("`ext lock` takes ids only with --upgrade").
			WithHint("to lock another extension, run `ext add ID`, which adds it to %s", config.FileName)
	}
	mode.DryRun = mode.DryRun || check
	if check && !upgrade {
		return a.checkLock(ctx, mode)
	}
	w, err := a.workspace(mode, withPackages, nil)
	if err != nil {
		return err
	}
	result, err := w.Lock(ctx, names, workspace.LockOptions{Upgrade: upgrade, Check: check})
	if err != nil {
		return err
	}
	if mode.DryRun || result.Written {
		a.showMerge(result.Previous.Conflicts(), result.Locked)
		a.showLockChanges(result.Previous, result.Locked)
	}
	switch {
	case check && !result.Locked.HasSameVersions(result.Previous):
		err = failure.Failed.Errorf("`ext lock --upgrade` would change %s", result.Path).WithHint("run it without --check, and commit the file")
	case mode.DryRun && !check:
		a.ui.Note(onlyThePlan)
	default:
		a.noteLockFile(result)
	}
	return cmp.Or(err, a.setLockDocument(result.Locked))
}

func (a *app) checkLock(ctx context.Context, mode workspace.Mode) error {
	mode.LockTimeout = defaultLockTimeout
	w, err := a.workspace(mode, withKeys, nil)
	if err != nil {
		return err
	}
	result, err := w.CheckLock(ctx)
	if err != nil {
		return err
	}
	a.noteLockFile(result)
	return a.setLockDocument(result.Locked)
}

func (a *app) setLockDocument(locked *lockfile.File) error {
	rows := []lockRow{}
	for _, entry := range locked.Extensions {
		rows = append(rows, lockRow{entry.ID, entry.Version})
	}
	return a.ui.SetDocument(extensionsDocument[lockRow]{rows})
}

// noteLockFile says whether the lock file had to be written.
func (a *app) noteLockFile(result workspace.LockResult) {
	if result.Written {
		a.ui.Note("Locked %s in %s", quantity.Count(len(result.Locked.Extensions), "extension"), shortPath(result.Path))
	} else {
		a.ui.Note("%s is up to date", shortPath(result.Path))
	}
	if result.Drift != "" {
		a.ui.Note("%s", strings.ToUpper(result.Drift[:1])+result.Drift[1:])
	}
}

// showLockChanges prints a line for each extension that was added, moved, dropped or given further packages.
// The previous file may be nil.
func (a *app) showLockChanges(previous, locked *lockfile.File) {
	for _, entry := range locked.Extensions {
		if before := previous.Entry(entry.ID); before == nil {
			a.ui.Summary("%s", ui.Green.Text("+ "+entry.ID+" "+entry.Version))
		} else if before.Version != entry.Version {
			a.ui.Summary("%s", ui.Cyan.Text(strings.Join([]string{"~", entry.ID, before.Version, "->", entry.Version}, " ")))
		} else if added := platformsGained(*before, entry); len(added) > 0 {
			a.ui.Summary("%s", ui.Cyan.Text("~ "+entry.ID+" "+entry.Version+" now also for "+strings.Join(added, ", ")))
		} else if signer := newSigner(*before, entry); signer != "" {
			a.ui.Summary("%s", ui.Cyan.Text("~ "+entry.ID+" "+entry.Version+" now signed with key "+signer))
		}
	}
	if previous == nil {
		return
	}
	for _, entry := range previous.Extensions {
		if locked.Entry(entry.ID) == nil {
			a.ui.Summary("%s", ui.Red.Text("- "+entry.ID+" "+entry.Version))
		}
	}
}

// platformsGained names the platform of each package that an entry has gained.
func platformsGained(before, after lockfile.Entry) (labels []string) {
	for _, release := range after.Packages {
		if !slices.ContainsFunc(before.Packages, func(old *extension.Release) bool { return old.PlatformLabel() == release.PlatformLabel() }) {
			labels = append(labels, cmp.Or(release.PlatformLabel(), "any platform"))
		}
	}
	return labels
}

// showMerge says what became of each extension on which the sides of a merge conflict differed.
func (a *app) showMerge(conflicts []lockfile.Conflict, locked *lockfile.File) {
	for _, conflict := range conflicts {
		var versions []string
		for _, side := range slices.Backward(conflict.Versions) {
			versions = append(versions, side.Version)
		}
		switch entry := locked.Entry(conflict.ID); {
		case entry == nil:
			a.ui.Note("Merged %s: dropped it, since nothing needs it", conflict.ID)
		case len(versions) == 1 && entry.Version == versions[0]:
			a.ui.Note("Merged %s: kept %s", conflict.ID, entry.Version)
		default:
			a.ui.Note("Merged %s: chose %s (the conflict had %s)", conflict.ID, entry.Version, strings.Join(versions, " and "))
		}
	}
}

// newSigner returns the id of a key that has signed one of an entry's packages since before, or "".
func newSigner(before, after lockfile.Entry) string {
	for _, release := range after.Packages {
		signer := signature.SignerOf(release.Signature)
		if slices.ContainsFunc(before.Packages, func(old *extension.Release) bool {
			return old.Hash == release.Hash && signature.SignerOf(old.Signature) != signer
		}) {
			return signer
		}
	}
	return ""
}
