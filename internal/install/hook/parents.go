package hook

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"slices"

	"ext/internal/base/disk"
)

// parentsVariable tells an ext that a hook starts, however indirectly, which other exts it runs under. Its value is JSON.
const parentsVariable = "EXT_HOOK_PARENTS"

// Folders are the absolute paths of an extensions folder and of the folder for its manifests.
type Folders struct {
	Dir        string `json:"dir"`
	CatalogDir string `json:"catalogDir"`
}

// parent is an ext whose hook started this process. It holds the lock on its folder until the hook ends.
type parent struct {
	Folders
	PID int `json:"pid"`
	// Hook is what Command.identity returns for the hook.
	Hook string `json:"hook"`
}

// parents returns the exts that this process runs under, the outermost first.
func parents() []parent {
	var list []parent
	if json.Unmarshal([]byte(os.Getenv(parentsVariable)), &list) != nil {
		return nil
	}
	return list
}

// identity tells one hook from another. It is a hash, since the command may hold a secret.
func (c Command) identity(event string) string {
	return fmt.Sprintf("%x", sha256.Sum256(fmt.Appendf(nil, "%q %q %q %q", event, disk.RealPath(c.Dir), c.Script, c.Args)))
}

// IsLockedByParent reports whether this process was started by a hook of an ext that is still changing the folder.
// A service that a hook started can outlive that ext, and then waits for the lock like any other process.
func IsLockedByParent(dir string) bool {
	return slices.ContainsFunc(parents(), func(p parent) bool { return disk.RealPath(p.Dir) == disk.RealPath(dir) && isAlive(p.PID) })
}

// IsCatalogOfParent reports whether the catalog folder is one that a hook passed down, and that belongs to another extensions folder.
func (f Folders) IsCatalogOfParent() bool {
	return slices.ContainsFunc(parents(), func(p parent) bool {
		return p.CatalogDir == f.CatalogDir && disk.RealPath(p.Dir) != disk.RealPath(f.Dir)
	})
}
