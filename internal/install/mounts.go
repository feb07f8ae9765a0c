package install

import (
	"slices"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/install/txn"
)

// refuseMountedExtensions fails if a plan would replace or remove a folder that is, or holds, a mount point.
// It needs no package, so it can run before any download or hook.
func (p *preparedPlan) refuseMountedExtensions() error {
	for i := range p.plan.Changes {
		change := &p.plan.Changes[i]
		var paths []string
		if change.From != nil && (!change.keepsFolder() || change.From.Parked != p.endsParked(change)) {
			paths = append(paths, p.installed.Path(change.From))
		}
		if change.To != nil {
			paths = append(paths, p.installed.Layout.Installed(change.folder).Files)
		}
		for _, path := range paths {
			point := p.mounts.Within(path)
			if point == "" {
				continue
			}
			err := failure.Unresolvable.Errorf("cannot %s %s: a volume is mounted at %s", change.Action, change.ID(), point)
			return FailureOf(change.ID(), err.WithHint("%s", p.plan.destination.mountAdvice(p, change)))
		}
	}
	return nil
}

// refuseMountedPaths fails if any folder that a batch moves or deletes is, or holds, a mount point.
// That covers backups and private folders, which are known only once the batch is built.
func refuseMountedPaths(batch txn.Batch, mounts disk.Mounts) error {
	paths := slices.Concat(batch.Discard, batch.Purge)
	for _, step := range batch.Steps {
		if !step.File {
			paths = append(paths, step.Path, step.Backup)
		}
	}
	for _, path := range paths {
		if path == "" {
			continue
		}
		if point := mounts.Within(path); point != "" {
			return mountedError(path, point)
		}
	}
	return nil
}

// mountedError returns the error for a path that cannot be moved or deleted because of the mount point in it.
func mountedError(path, point string) error {
	return failure.Unresolvable.Errorf("cannot move or delete %s: a volume is mounted at %s", path, point).WithHint("unmount it, and try again")
}
