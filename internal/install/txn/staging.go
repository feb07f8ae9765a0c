package txn

import (
	"crypto/rand"
	"path/filepath"
	"strconv"
	"sync"
	"sync/atomic"

	"ext/internal/base/disk"
)

const (
	// checkedPrefix begins the name of all that this release puts into the staging folder.
	// Whatever is deleted from there has passed BeforeDelete.
	checkedPrefix = "tx-"
	// volumeStaging is the staging folder on one of Folder.Volumes.
	volumeStaging = ".staging"
)

func newStagingName() string { return checkedPrefix + rand.Text()[:8] }

// staging hands out the paths at which one transaction builds new content. It is safe for concurrent use.
type staging struct {
	folder Folder
	// name is the transaction's own, so that a journal which a power loss brings back cannot mistake this staging for its own.
	name   string
	count  atomic.Int64
	ready  func() error
	mounts func() disk.Mounts
}

func (f Folder) newStaging() *staging {
	s := &staging{folder: f, name: newStagingName(), mounts: sync.OnceValue(disk.ReadMounts)}
	s.ready = sync.OnceValue(func() error { return f.makeStaging(s.mainDir()) })
	return s
}

// mainDir returns the transaction's staging folder below Own.
func (s *staging) mainDir() string { return filepath.Join(s.folder.stagingPath(), s.name) }

// volumeDir returns the transaction's staging folder on one of the volumes.
func (s *staging) volumeDir(volume string) string {
	return filepath.Join(volume, volumeStaging, s.name)
}

// pathFor returns an unused path from which content can be renamed to destination.
func (s *staging) pathFor(destination string) (string, error) {
	name := strconv.FormatInt(s.count.Add(1), 10)
	// The main folder always comes first, because its presence is what tells recovery that there is work.
	if err := s.ready(); err != nil {
		return "", err
	}
	for _, volume := range s.folder.Volumes {
		if _, inside := disk.Below(volume, destination); inside && s.mounts().Separate(volume, s.folder.Own) {
			return filepath.Join(s.volumeDir(volume), name), s.folder.Disk.MkdirAll(s.volumeDir(volume))
		}
	}
	return filepath.Join(s.mainDir(), name), nil
}

// flush puts all that is staged on the disk.
func (s *staging) flush() error {
	for _, volume := range s.folder.Volumes {
		if dir := s.volumeDir(volume); disk.IsFolder(dir) {
			if err := s.folder.Disk.Flush(dir); err != nil {
				return err
			}
			if err := s.folder.Disk.Sync(filepath.Dir(dir), volume); err != nil {
				return err
			}
		}
	}
	return s.folder.Disk.Flush(s.mainDir())
}

// clearStaging deletes the staging folders of all transactions.
func (f Folder) clearStaging() error {
	for _, volume := range f.Volumes {
		if err := f.Disk.RemoveAll(filepath.Join(volume, volumeStaging)); err != nil {
			return err
		}
	}
	return f.Disk.RemoveAll(f.stagingPath())
}
