package disk

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// RealPath makes a path absolute and follows the links in as much of it as exists.
func RealPath(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	if resolved, err := ResolveLinks(path); err == nil {
		return resolved
	}
	if parent := filepath.Dir(path); parent != path {
		return filepath.Join(RealPath(parent), filepath.Base(path))
	}
	return path
}

// isLink reports whether info describes a symbolic link or a junction. Go calls a junction irregular, like some files that are no links.
func isLink(path string, info fs.FileInfo) bool {
	if info.Mode()&fs.ModeIrregular != 0 {
		_, err := os.Readlink(path)
		return err == nil
	}
	return info.Mode()&fs.ModeSymlink != 0
}

// Below returns path relative to root, with forward slashes, if it lies inside. It follows no link.
func Below(root, path string) (name string, inside bool) {
	name, err := filepath.Rel(root, path)
	if err != nil || !filepath.IsLocal(name) {
		return "", false
	}
	return filepath.ToSlash(name), true
}

// IsFolder reports whether path leads to a folder.
func IsFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// Cause strips the operation and the path from an error, for a message that names the file itself.
func Cause(err error) error {
	if located, ok := errors.AsType[*fs.PathError](err); ok {
		return located.Err
	}
	if located, ok := errors.AsType[*os.LinkError](err); ok {
		return located.Err
	}
	return err
}
