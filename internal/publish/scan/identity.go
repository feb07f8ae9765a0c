package scan

import (
	"io/fs"
	"os"
	"time"

	"ext/internal/base/disk"
)

// File systems take their times from a clock that moves in ticks, and two writes within one tick look like one.
const (
	// Tick is the longest on a file system that records fractions of a second.
	Tick       = 20 * time.Millisecond
	coarseTick = 2 * time.Second
)

// Identity is a file's size, times and number, which show that it has changed without reading it. An absent file has the zero
// Identity.
type Identity struct {
	Size, Modified, Changed int64
	FileID                  uint64
	// Recent marks one that was taken so soon after a write that another write could leave it the same.
	Recent bool `json:",omitzero"`
}

// IdentityOf returns the identity of a file that was just examined.
func IdentityOf(info fs.FileInfo) Identity {
	changed, tick := changeTime(info), Tick
	if changed.Nanosecond() == 0 {
		tick = coarseTick
	}
	return Identity{info.Size(), info.ModTime().UnixNano(), changed.UnixNano(), disk.FileID(info), time.Since(changed).Abs() < tick}
}

// IdentityAt returns the identity of the file that path leads to.
func IdentityAt(path string) Identity {
	info, err := os.Stat(path)
	if err != nil {
		return Identity{}
	}
	return IdentityOf(info)
}

// Equal reports whether the file looks the same, however recent either look was.
func (i Identity) Equal(other Identity) bool {
	i.Recent = other.Recent
	return i == other
}

// StillValid reports whether what was read from the file under this identity can still be used.
// A recent identity expires once, when the file is no longer recent, since a second write may have hidden in the same tick.
func (i Identity) StillValid(now Identity) bool { return i.Equal(now) && (!i.Recent || now.Recent) }
