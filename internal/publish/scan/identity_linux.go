package scan

import (
	"io/fs"
	"syscall"
	"time"
)

// changeTime returns a file's ctime, which moves on every write, even if a copy then puts the old modification time back.
func changeTime(info fs.FileInfo) time.Time {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		return time.Unix(stat.Ctim.Unix())
	}
	return info.ModTime()
}
