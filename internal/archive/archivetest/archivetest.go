// Package archivetest builds archives and folders for tests, and checks what was unpacked.
package archivetest

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"cmp"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mholt/archives"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/systemtest"
	"ext/internal/extension"
)

// DemoManifest is the smallest complete manifest.
const DemoManifest = `{"Id": "demo", "Version": "1.0.0"}`

// Member is an entry to be. A link's content is its target, and a hard link has the mode HardLink.
type Member struct {
	name, content string
	mode          fs.FileMode
}

// HardLink is the mode of a hard link.
const HardLink = fs.ModeIrregular

// File returns a member that is a file.
func File(name, content string) Member { return Member{name, content, 0o644} }

// Link returns a member that is a link.
func Link(name, target string) Member { return Member{name, target, fs.ModeSymlink | 0o777} }

// Folder returns a member that is a folder.
func Folder(name string) Member { return Member{name, "", fs.ModeDir | 0o444} }

// Listing maps a path to a file's content, to "-> target" for a link, or to "/" for an empty folder.
type Listing map[string]string

// Must ends the test at an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// ZipOf returns a zip of the members.
func ZipOf(t testing.TB, members ...Member) []byte {
	var out bytes.Buffer
	writer := zip.NewWriter(&out)
	for _, m := range members {
		header := &zip.FileHeader{Name: m.name, Method: zip.Deflate}
		header.SetMode(m.mode)
		w, err := writer.CreateHeader(header)
		Must(t, err)
		_, err = w.Write([]byte(m.content))
		Must(t, err)
	}
	Must(t, writer.Close())
	return out.Bytes()
}

// RawZip writes one entry exactly as declared.
func RawZip(t testing.TB, header zip.FileHeader, data string) []byte {
	var out bytes.Buffer
	writer := zip.NewWriter(&out)
	header.CompressedSize64 = cmp.Or(header.CompressedSize64, uint64(len(data)))
	w, err := writer.CreateRaw(&header)
	Must(t, err)
	_, err = w.Write([]byte(data))
	Must(t, err)
	Must(t, writer.Close())
	return out.Bytes()
}

// TarOf returns a plain tar of the members.
func TarOf(t testing.TB, members ...Member) []byte {
	var out bytes.Buffer
	writer := tar.NewWriter(&out)
	Must(t, writer.WriteHeader(&tar.Header{Typeflag: tar.TypeXGlobalHeader, PAXRecords: map[string]string{"comment": "abc"}}))
	for _, m := range members {
		header := &tar.Header{Name: m.name, Mode: int64(m.mode.Perm()), Format: tar.FormatGNU}
		switch m.mode.Type() {
		case fs.ModeDir:
			header.Typeflag = tar.TypeDir
		case fs.ModeSymlink:
			header.Typeflag, header.Linkname = tar.TypeSymlink, m.content
		case HardLink:
			header.Typeflag, header.Linkname = tar.TypeLink, m.content
		case fs.ModeDevice:
			header.Typeflag = tar.TypeBlock
		default:
			header.Size = int64(len(m.content))
		}
		Must(t, writer.WriteHeader(header))
		_, err := writer.Write([]byte(m.content)[:header.Size])
		Must(t, err)
	}
	Must(t, writer.Close())
	return out.Bytes()
}

// Compress returns data compressed.
func Compress(t testing.TB, compression archives.Compression, data []byte) []byte {
	var out bytes.Buffer
	writer, err := compression.OpenWriter(&out)
	Must(t, err)
	_, err = writer.Write(data)
	Must(t, err)
	Must(t, writer.Close())
	return out.Bytes()
}

// InBothFormats runs a test on a zip and on a tar of the same members.
func InBothFormats(t *testing.T, name string, members []Member, test func(t *testing.T, data []byte)) {
	t.Run(name+"/zip", func(t *testing.T) { test(t, ZipOf(t, members...)) })
	t.Run(name+"/tar", func(t *testing.T) { test(t, Compress(t, archives.Gz{}, TarOf(t, members...))) })
}

// Save writes data to a new file and returns its path.
func Save(t testing.TB, data []byte) string {
	path := filepath.Join(t.TempDir(), "package")
	Must(t, os.WriteFile(path, data, 0o644))
	return path
}

// NewTree opens root for unpacking until the test ends.
func NewTree(t testing.TB, d disk.Disk, root string) *disk.Tree {
	tree, err := d.NewTree(root)
	Must(t, err)
	t.Cleanup(func() { _ = tree.Close() })
	return tree
}

// ListFolder returns what root holds.
func ListFolder(t testing.TB, root string) Listing {
	found := Listing{}
	Must(t, filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || path == root {
			return err
		}
		name := filepath.ToSlash(path[len(root)+1:])
		delete(found, filepath.ToSlash(filepath.Dir(name)))
		switch {
		case entry.IsDir():
			found[name] = "/"
		case entry.Type() == fs.ModeSymlink:
			target, err := os.Readlink(path)
			found[name] = "-> " + filepath.ToSlash(target)
			return err
		default:
			content, err := os.ReadFile(path)
			found[name] = string(content)
			return err
		}
		return nil
	}))
	return found
}

// MakeFolder returns a new folder that holds files. It skips the test if one is a link, and links cannot be made.
func MakeFolder(t testing.TB, files Listing) string {
	root := filepath.Join(t.TempDir(), "source")
	for name, content := range files {
		path := filepath.Join(root, name)
		Must(t, os.MkdirAll(filepath.Dir(path), 0o755))
		if target, isLink := strings.CutPrefix(content, "-> "); isLink {
			systemtest.NeedSymlinks(t)
			Must(t, os.Symlink(target, path))
		} else if content == "/" {
			Must(t, os.MkdirAll(path, 0o755))
		} else {
			Must(t, os.WriteFile(path, []byte(content), 0o644))
		}
	}
	return root
}

// WantMentions looks for each text in the lines.
func WantMentions(t *testing.T, lines []string, texts ...string) {
	t.Helper()
	all := strings.Join(lines, "\n")
	for _, text := range texts {
		if !strings.Contains(all, text) {
			t.Errorf("%q is not in:\n%s", text, all)
		}
	}
}

// NeedTool skips the test where the tool is not installed.
func NeedTool(t *testing.T, tool string) {
	t.Helper()
	if _, err := exec.LookPath(tool); err != nil {
		t.Skipf("%s is not installed", tool)
	}
}

// RunTool returns the tool's output, or skips the test where it is not installed.
func RunTool(t *testing.T, dir, tool string, args ...string) []byte {
	t.Helper()
	NeedTool(t, tool)
	var stderr bytes.Buffer
	command := exec.CommandContext(t.Context(), tool, args...)
	command.Dir, command.Stderr, command.Env = dir, &stderr, append(os.Environ(), "HOME="+t.TempDir())
	out, err := command.Output()
	if err != nil {
		t.Fatalf("%s %v: %v\n%s%s", tool, args, err, out, &stderr)
	}
	return out
}

// Unpack runs unpack on a new folder, and checks that the returned files are those on disk.
func Unpack(t testing.TB, unpack func(*disk.Tree) ([]extension.File, error)) (root string, err error) {
	t.Helper()
	root = filepath.Join(t.TempDir(), "demo")
	files, err := unpack(NewTree(t, disk.Disk{NoSync: true}, root))
	if err != nil {
		return root, err
	}
	onDisk := ListFolder(t, root)
	for _, f := range files {
		content := onDisk[f.Path]
		matches := content == "-> "+f.Link
		if f.Link == "" {
			matches = f.SHA256 == fmt.Sprintf("%x", sha256.Sum256([]byte(content))) && f.Size == int64(len(content))
		}
		if !matches {
			t.Errorf("%+v does not describe what is on disk", f)
		}
		delete(onDisk, f.Path)
	}
	maps.DeleteFunc(onDisk, func(_, content string) bool { return content == "/" })
	if len(onDisk) > 0 || !slices.IsSortedFunc(files, func(a, b extension.File) int { return strings.Compare(a.Path, b.Path) }) {
		t.Errorf("files are unsorted or leave out %v", onDisk)
	}
	return root, nil
}

// WantFolder checks that root holds exactly want.
func WantFolder(t *testing.T, root string, want Listing) {
	t.Helper()
	if got := ListFolder(t, root); !maps.Equal(got, want) {
		t.Errorf("installed %q, want %q", got, want)
	}
}

// WantRefusal checks that err refuses demo_1.0.0.zip, and looks for each text in the message and the hint.
func WantRefusal(t *testing.T, err error, texts ...string) {
	t.Helper()
	if failure.KindOf(err) != failure.Integrity || failure.HintOf(err) == "" {
		t.Fatalf("got %v, want an integrity error with a hint", err)
	}
	WantMentions(t, []string{err.Error(), failure.HintOf(err)}, append(texts, "demo_1.0.0.zip: ")...)
}

// WithMode returns a member of any mode.
func WithMode(name, content string, mode fs.FileMode) Member { return Member{name, content, mode} }

// WantLinksInside asks the real file system where each link leads.
func WantLinksInside(t *testing.T, root string) {
	root = disk.RealPath(root)
	for name := range ListFolder(t, root) {
		if target, err := filepath.EvalSymlinks(filepath.Join(root, name)); err == nil {
			if _, inside := disk.Below(root, target); !inside {
				t.Fatalf("%s leads to %s", name, target)
			}
		}
	}
}
