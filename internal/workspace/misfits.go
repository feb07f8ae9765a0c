package workspace

import (
	"ext/internal/extension"
	"ext/internal/lockfile"
)

// This file lets a command change one entry of a project while the host cannot load others. Package resolve keeps those in the lock file.

// lockedForThisMachine returns what the project's list needs here of a lock file, which may be nil, whether or not it fits.
func (w Workspace) lockedForThisMachine(locked *lockfile.File) []*extension.Release {
	return lockfile.Project{Items: w.Project.Items, Policy: w.Policy}.ForThisMachine(locked)
}
