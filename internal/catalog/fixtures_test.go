package catalog

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"ext/internal/base/failure"
	"ext/internal/base/systemtest"
	"ext/internal/extension"
)

// files maps paths, with forward slashes, to their content.
type files = map[string]string

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// expect compares a value by the way in which it prints.
func expect(t *testing.T, what string, got any, want string) {
	t.Helper()
	if text := fmt.Sprint(got); text != want {
		t.Errorf("%s: got %s, want %s", what, text, want)
	}
}

// expectError checks an error's kind, which decides the exit code, and a part of its message.
func expectError(t *testing.T, err error, kind failure.Kind, mention string) {
	t.Helper()
	if err == nil || failure.KindOf(err) != kind || !strings.Contains(err.Error(), mention) {
		t.Errorf("got %v, want an error of kind %v that mentions %q", err, kind, mention)
	}
}

func read(t *testing.T, layout Layout) *Catalog {
	t.Helper()
	c, err := Read(layout)
	must(t, err)
	return c
}

func write(t *testing.T, path, content string) {
	t.Helper()
	must(t, os.MkdirAll(filepath.Dir(path), 0o777))
	must(t, os.WriteFile(path, []byte(content), 0o666))
}

func symlink(t *testing.T, target, path string) {
	t.Helper()
	systemtest.NeedSymlinks(t)
	must(t, os.Symlink(target, path))
}

func manifestOf(id, version string) string {
	return fmt.Sprintf(`{"Id": %q, "Name": %[1]q, "Version": %q}`, id, version)
}

func releaseOf(t *testing.T, id, version string) *extension.Release {
	t.Helper()
	manifest, err := extension.ParseManifest([]byte(manifestOf(id, version)))
	must(t, err)
	return &manifest.Release
}

func writeReceipt(t *testing.T, path string, receipt Receipt) {
	t.Helper()
	var text bytes.Buffer
	must(t, receipt.Write(&text))
	write(t, path, text.String())
}

// install writes an extension's files, manifest and receipt to a place, and returns the receipt as it reads back.
func install(t *testing.T, place Place, id, version string, content files) *Receipt {
	t.Helper()
	receipt := Receipt{Release: releaseOf(t, id, version)}
	for _, name := range slices.Sorted(maps.Keys(content)) {
		write(t, filepath.Join(place.Files, name), content[name])
		receipt.Files = append(receipt.Files, extension.File{
			Path: name, Size: int64(len(content[name])), SHA256: fmt.Sprintf("%x", sha256.Sum256([]byte(content[name]))),
		})
	}
	write(t, filepath.Join(place.Files, extension.ManifestFile), manifestOf(id, version))
	write(t, place.Manifest(), manifestOf(id, version))
	writeReceipt(t, place.Receipt, receipt)
	stored, err := ReadReceipt(place.Receipt)
	must(t, err)
	return stored
}

func foldersOf(entries []*Entry) (folders []string) {
	for _, entry := range entries {
		folders = append(folders, entry.Folder)
	}
	return folders
}

// otherInstaller recognises the folders that hold a file "addin", whose content is an id and a version.
type otherInstaller struct{ t *testing.T }

func (o otherInstaller) Recognize(dir, _ string) *extension.Release { return o.RecognizeSource(dir) }

func (o otherInstaller) RecognizeSource(dir string) *extension.Release {
	data, err := os.ReadFile(filepath.Join(dir, "addin"))
	if err != nil {
		return nil
	}
	id, version, _ := strings.Cut(string(data), " ")
	return releaseOf(o.t, id, version)
}
