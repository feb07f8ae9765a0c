package archive

import (
	"bytes"
	"cmp"
	"context"
	"encoding/base64"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
)

// folderSource is a folder that is about to become a package.
type folderSource struct{ root string }

func (f folderSource) read(ctx context.Context, entries []*Entry, workers *Workers, visit visitor) error {
	w, err := workers.acquire(ctx)
	if err != nil {
		return err
	}
	defer workers.release(w)
	for _, e := range entries {
		if err := f.readOne(ctx, e, w, visit); err != nil {
			return err
		}
	}
	return nil
}

// readOne visits one file, and fails if its size is no longer the listed one.
func (f folderSource) readOne(ctx context.Context, e *Entry, w *worker, visit visitor) error {
	if e.content != nil {
		return visit(e, bytes.NewReader(e.content), w.buffer)
	}
	path := filepath.Join(f.root, e.Stored)
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	// One byte more than was listed is allowed, to notice a file that has grown.
	content := &span{ctx: ctx, file: file, stop: e.size + 1}
	if err := visit(e, content, w.buffer); err != nil {
		return err
	}
	if content.at == e.size {
		return nil
	}
	return failure.Failed.Errorf("%s changed while it was read", path).WithHint("try again when nothing writes to the folder")
}

// UseFolder makes root the source of the entries, which the Add methods then list. It must be a real path, with no links.
func (a *Archive) UseFolder(root string) {
	a.source, a.suffix = folderSource{root}, Zip
	a.root, a.added = root, tally{limits: a.options.Limits}
}

// AddGenerated lists a file that is not in the folder.
func (a *Archive) AddGenerated(name string, content []byte) {
	a.Listed = append(a.Listed, &Entry{Stored: name, Name: name, at: -1, size: int64(len(content)), content: content})
}

// Add lists a file, link or folder, but not what a folder holds. The name is relative to the root, with forward slashes.
// A signing key is left out, because publishing one cannot be undone.
func (a *Archive) Add(name string, info fs.FileInfo) (err error) {
	path := filepath.Join(a.root, name)
	e := &Entry{Stored: name, at: int64(len(a.Listed)), Kind: kindOfMode(info.Mode()), executable: info.Mode()&0o111 != 0}
	switch e.Kind {
	case KindFile:
		e.size = info.Size()
	case KindLink:
		if e.link, err = os.Readlink(path); err != nil {
			return err
		}
	default:
	}
	switch {
	case isAppleDoubleFile(e, path):
	case isSecretKey(path, info):
		a.Warn(Quote(name) + " is a minisign secret key and is left out; keep it outside this folder")
	case !utf8.ValidString(name) || !utf8.ValidString(e.link):
		a.Refuse(refusal(name, "has a name that is not UTF-8"))
	case strings.Contains(name, `\`):
		a.Refuse(refusal(name, "has a backslash in its name, which would be read as a separator"))
	default:
		if !a.SetName(e, name) {
			return nil
		}
		a.Listed = append(a.Listed, e)
		return cmp.Or(a.added.addEntry(len(name)), a.added.addContent(name, e.size))
	}
	return nil
}

// AddFollowed lists a file if it exists, and a link as the file that it leads to, for formats that cannot hold links.
func (a *Archive) AddFollowed(name string) error {
	// An unsafe or absent name is not listed. The format's own check reports it.
	if _, reason := CleanPath(name); reason != "" {
		return nil
	}
	target, err := disk.ResolveLinks(filepath.Join(a.root, name))
	if disk.IsAbsent(err) {
		return nil
	} else if err != nil {
		return err
	}
	if _, inside := disk.Below(a.root, target); !inside {
		a.Refuse(refusal(name, "is behind a link that "+linkLeaves))
		return nil
	}
	info, err := os.Stat(target)
	if err != nil || info.IsDir() {
		return err
	}
	return a.Add(name, info)
}

// isSecretKey reports whether a file is a minisign secret key. It goes by the content, whatever the file is called.
func isSecretKey(path string, info fs.FileInfo) bool {
	const keySize, largestFile = 158, 2048
	if !info.Mode().IsRegular() || info.Size() < keySize || info.Size() > largestFile {
		return false
	}
	data, err := os.ReadFile(path)
	if err != nil || !bytes.HasPrefix(data, []byte("untrusted comment:")) {
		return false
	}
	_, encoded, _ := bytes.Cut(data, []byte("\n"))
	key, err := base64.StdEncoding.DecodeString(string(bytes.TrimSpace(encoded)))
	return err == nil && len(key) == keySize && bytes.HasPrefix(key, []byte("Ed"))
}
