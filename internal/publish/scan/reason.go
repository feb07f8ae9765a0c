package scan

import (
	"io"
	"os"
	"path/filepath"
	"strings"

	"ext/internal/base/textfile"
	"ext/internal/extension"
)

// WithdrawnReason returns the text of the file that marks a package of dir as withdrawn.
// A marker that is empty or cannot be read gives no reason, and withdraws the package all the same.
func (f File) WithdrawnReason(dir string) string {
	if !f.Withdrawn {
		return ""
	}
	name := filepath.FromSlash(f.Name + extension.WithdrawnSuffix)
	// A link could make a registry publish some other file, and opening a pipe would never return.
	if info, err := os.Lstat(filepath.Join(dir, name)); err != nil || !info.Mode().IsRegular() {
		return ""
	}
	marker, err := os.OpenInRoot(dir, name)
	if err != nil {
		return ""
	}
	defer marker.Close()
	const mostBytes = 64 << 10
	data, _ := io.ReadAll(io.LimitReader(marker, mostBytes))
	return extension.ShortReason(strings.ToValidUTF8(string(textfile.ToUTF8(data)), "?"))
}
