package txn

import (
	"crypto/sha256"
	"encoding/hex"
	"os"
	"path/filepath"

	"ext/internal/disk"
	"ext/internal/extension"
)

// identity tells the two folders of an exchange apart afterwards. The manifest survives a copy of the
// whole folder; the inode decides between two folders with the same manifest, as in a repair.
type identity struct {
	Manifest string `json:"manifest,omitempty"`
	Inode    uint64 `json:"inode,omitempty"`
}

func identify(folder string) identity {
	info, err := os.Lstat(folder)
	if err != nil {
		return identity{}
	}
	id := identity{Inode: disk.FileID(info)}
	// A relative link leads elsewhere once it is moved.
	if info.IsDir() {
		id.Manifest = digest(filepath.Join(folder, extension.ManifestFile))
	}
	return id
}

// digest returns "" for anything but a readable file.
func digest(path string) string {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return ""
	}
	hash := sha256.New()
	if disk.CopyFrom(path)(hash) != nil {
		return ""
	}
	return hex.EncodeToString(hash.Sum(nil)[:16])
}
