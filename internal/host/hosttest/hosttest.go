// Package hosttest lays out folders of hosts, extensions and stores for tests.
package hosttest

import (
	"os"
	"path/filepath"
	"testing"
)

// Files maps paths, with forward slashes, to their content.
type Files map[string]string

// DLL returns the content of a compiled sample below testdata/dotnet/dll, to a test in a sibling of this package.
func DLL(tb testing.TB, name string) string {
	tb.Helper()
	data, err := os.ReadFile(filepath.Join("../../../testdata/dotnet/dll", name))
	if err != nil {
		tb.Fatal(err)
	}
	return string(data)
}

// Folder writes the files to a new temporary folder, and returns it.
func Folder(tb testing.TB, files Files) string {
	tb.Helper()
	folder := tb.TempDir()
	for name, content := range files {
		path := filepath.Join(folder, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			tb.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(content), 0o666); err != nil {
			tb.Fatal(err)
		}
	}
	return folder
}
