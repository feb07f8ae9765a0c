package disk

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/moby/sys/mountinfo"
)

// ErrMounted marks a deletion or a copy that was refused because it would have reached into a mounted volume.
var ErrMounted = errors.New("a volume is mounted there")

// Mounts is the system's mount table at one moment. Device numbers cannot replace it,
// because a bind mount has the number of the file system that it comes from.
type Mounts struct {
	points []string
	// unknown is set if the table could not be read, as in a chroot without /proc.
	unknown bool
	// resolved remembers the real path of each folder that was asked about. A plan asks about the same few for every extension.
	resolved *resolvedPaths
}

type resolvedPaths struct {
	sync.Mutex
	byPath map[string]string
}

// ReadMounts reads the mount table.
func ReadMounts() Mounts {
	table, err := mountinfo.GetMounts(nil)
	mounts := Mounts{unknown: err != nil, resolved: &resolvedPaths{byPath: map[string]string{}}}
	for _, mount := range table {
		mounts.points = append(mounts.points, mount.Mountpoint)
	}
	return mounts
}

// Within returns a mount point that is path itself or lies below it, or "". If path is a link, it is not followed.
func (m Mounts) Within(path string) string {
	if m.unknown {
		return otherDeviceWithin(path)
	}
	resolved := filepath.Join(m.realPath(filepath.Dir(path)), filepath.Base(path))
	for _, point := range m.points {
		if isAtOrBelow(resolved, point) {
			return filepath.Join(path, point[len(resolved):])
		}
	}
	return ""
}

// Separate reports whether two folders lie on different mounts, so that nothing can be renamed from one to the other.
func (m Mounts) Separate(a, b string) bool {
	if m.unknown {
		infoA, errA := os.Stat(a)
		infoB, errB := os.Stat(b)
		return errA == nil && errB == nil && deviceOf(infoA) != deviceOf(infoB)
	}
	return m.holding(m.realPath(a)) != m.holding(m.realPath(b))
}

func (m Mounts) realPath(folder string) string {
	m.resolved.Lock()
	defer m.resolved.Unlock()
	resolved, known := m.resolved.byPath[folder]
	if !known {
		resolved = RealPath(folder)
		m.resolved.byPath[folder] = resolved
	}
	return resolved
}

// holding returns the innermost mount point that a resolved path lies on.
func (m Mounts) holding(path string) string {
	innermost := ""
	for _, point := range m.points {
		if isAtOrBelow(point, path) && len(point) > len(innermost) {
			innermost = point
		}
	}
	return innermost
}

// isAtOrBelow reports whether path is folder or lies below it. Both must be clean and absolute. It only compares text, since a
// container host can have thousands of mounts to check.
func isAtOrBelow(folder, path string) bool {
	rest, found := strings.CutPrefix(path, strings.TrimSuffix(folder, string(filepath.Separator)))
	return found && (rest == "" || os.IsPathSeparator(rest[0]))
}

// otherDeviceWithin returns a folder at or below root that lies on another device than root's parent, or "". It finds mount
// points where the mount table cannot be read, but misses bind mounts of the same file system.
func otherDeviceWithin(root string) string {
	parent, err := os.Stat(filepath.Dir(root))
	if err != nil {
		return ""
	}
	found := ""
	// A folder that cannot be read cannot be emptied either, so errors are skipped.
	_ = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.IsDir() {
			return nil
		}
		if info, err := entry.Info(); err == nil && deviceOf(info) != deviceOf(parent) {
			found = path
			return fs.SkipAll
		}
		return nil
	})
	return found
}

// refuseMounts fails if path is a folder that is, or holds, a mount point.
func refuseMounts(op Op, path string) error {
	if info, err := os.Lstat(path); err != nil || !info.IsDir() {
		return nil
	}
	if point := ReadMounts().Within(path); point != "" {
		return pathError(op, point, ErrMounted)
	}
	return nil
}
