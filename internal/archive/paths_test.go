package archive

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ext/internal/base/systemtest"
	"ext/internal/extension"
)

func TestNamesByTarget(t *testing.T) {
	const windows, mac = extension.Windows, extension.MacOS
	for name, test := range map[string]struct {
		members   []member
		refusedOn extension.Platforms
	}{
		"case":          {[]member{file("a.dll", ""), file("A.DLL", "")}, windows | mac},
		"folder case":   {[]member{file("x/Lib/a", ""), file("x/lib/b", "")}, windows | mac},
		"beyond ASCII":  {[]member{file("É", ""), file("é", "")}, windows | mac},
		"normalisation": {[]member{file("\u00e9", ""), file("e\u0301", "")}, mac},
		"device name":   {[]member{file("aux/a", "")}, windows},
		"stream":        {[]member{file("lib/a:b", "")}, windows},
		"trailing dot":  {[]member{file("a.", "")}, windows},
		"long in bytes": {[]member{file(strings.Repeat("中", 100), "")}, extension.Linux},
		"textual link":  {[]member{folder("a/b/"), link("l", "a/b"), link("m", "l/../..")}, windows},
	} {
		path := save(t, zipOf(t, test.members...))
		for _, target := range []extension.Platforms{windows, extension.Linux, mac} {
			options := Options{Target: target}
			p, err := openPath(t.Context(), path, "demo.zip", options)
			if (err != nil) != test.refusedOn.Has((&Archive{options: options}).NameRules()) {
				t.Errorf("%s on %s: %v", name, target, err)
			}
			if err == nil {
				p.Close()
			}
		}
	}
}

func TestModes(t *testing.T) {
	systemtest.NeedModes(t)
	members := []member{withMode("run", "x", fs.ModeSetuid|0o750), withMode("closed", "x", 0), folder("d/")}
	inBothFormats(t, "modes", members, func(t *testing.T, data []byte) {
		root := wantInstalled(t, data, Options{}, listing{"run": "x", "closed": "x", "d": "/"})
		for name, want := range map[string]fs.FileMode{"run": 0o700, "closed": 0o600, "d": 0o700} {
			info, err := os.Stat(filepath.Join(root, name))
			must(t, err)
			if got := info.Mode() & (fs.ModeSetuid | 0o700); got != want {
				t.Errorf("%s has mode %v, want %v", name, got, want)
			}
		}
	})
}
