package format

import (
	"fmt"
	"io/fs"
	"strings"
	"testing"

	"ext/internal/base/systemtest"
)

func TestOrdinaryLayouts(t *testing.T) {
	manifest := file("manifest.json", demoManifest)
	for name, test := range map[string]struct {
		members []member
		want    listing
	}{
		"backslashes":      {[]member{manifest, file(`lib\a.dll`, "x"), file(`empty\`, "")}, listing{"lib/a.dll": "x", "empty": "/"}},
		"dot prefixes":     {[]member{folder("./"), file("./MANIFEST.json", demoManifest), file("./lib//./a", "x")}, listing{"lib/a": "x"}},
		"read-only folder": {[]member{file("d/a", "x"), folder("d/"), folder("e/")}, listing{"d/a": "x", "e": "/"}},
		"empty file":       {[]member{file("a", ""), file("a..b", "x")}, listing{"a": "", "a..b": "x"}},
		"wrapped by macOS": {[]member{
			file("._w", "x"), file(".DS_Store", "x"), folder("w/"), file("w/manifest.json", demoManifest), file("w/a", "x"), file("__MACOSX/w/._a", "x"),
		}, listing{"a": "x"}},
		"wrapped extension.json":      {[]member{file("w/extension.json", "{}")}, listing{"extension.json": "{}"}},
		"one folder, no manifest":     {[]member{file("lib/a", "x")}, listing{"lib/a": "x"}},
		"the root has the manifest":   {[]member{manifest, file("w/manifest.json", "[")}, listing{"w/manifest.json": "["}},
		"a file beside the folder":    {[]member{file("a", "x"), file("w/manifest.json", "[")}, listing{"a": "x", "w/manifest.json": "["}},
		"two wrapping folders":        {[]member{file("v/w/manifest.json", "[")}, listing{"v/w/manifest.json": "["}},
		"repeated with equal content": {[]member{manifest, file("a", "x"), file("./a", "x"), manifest, link("l", "a"), link("l", "a")}, listing{"a": "x", "l": "-> a"}},
		"links inside": {[]member{
			link("lib/a.so", "a.so.1"), file("lib/a.so.1", "x"), link("bin/up", `..\lib`), link("via", "bin/up/../lib/a.so"), link("self", "."), link("dangling", "none"),
		}, listing{"lib/a.so": "-> a.so.1", "lib/a.so.1": "x", "bin/up": "-> ../lib", "via": "-> bin/up/../lib/a.so", "self": "-> .", "dangling": "-> none"}},
	} {
		inBothFormats(t, name, test.members, func(t *testing.T, data []byte) {
			if strings.Contains(fmt.Sprint(test.want), "-> ") {
				systemtest.NeedSymlinks(t)
			}
			wantInstalled(t, data, Options{}, test.want)
		})
	}
}

func TestRefusedLayouts(t *testing.T) {
	for name, test := range map[string]struct {
		members []member
		want    string
	}{
		"parent":              {[]member{file("a/../../x", "x")}, `"a/../../x" could leave`},
		"parent, backslash":   {[]member{file(`..\x`, "x")}, `"..\x" could leave`},
		"parent, in __MACOSX": {[]member{file("__MACOSX/../../x", "x")}, "could leave"},
		"absolute":            {[]member{file("/x", "x")}, "absolute"},
		"network path":        {[]member{file(`\\server\x`, "x")}, "absolute"},
		"drive":               {[]member{file("./C:x", "x")}, "drive letter"},
		"no name":             {[]member{file(".", "x")}, "no name"},
		"long name":           {[]member{file(strings.Repeat("a", 256), "x")}, "longer than"},
		"long path":           {[]member{file(strings.Repeat("a/", 2000)+"a", "x")}, "longer than"},
		"device":              {[]member{withMode("sda", "", fs.ModeDevice)}, `"sda" is a device`},
		"other content":       {[]member{file("a", "x"), file("a", "y")}, `"a" appears twice with different content`},
		"nested manifest":     {[]member{file("x", ""), file("a/manifest.json", "{} "), file("a/manifest.json", " {}")}, "appears twice"},
		"other target":        {[]member{link("a", "x"), link("a", "y")}, "appears twice"},
		"file and folder":     {[]member{file("a", "x"), folder("a/")}, "as a file and as a folder"},
		"below a file":        {[]member{file("a/b/c", "x"), file("a", "x")}, `lies below "a"`},
		"below a link":        {[]member{folder("d/"), link("l", "d"), file("l/x", "x")}, "which is a link"},
		"link up":             {[]member{link("d/l", "../..")}, `"d/l" is a link to "../..", which leaves`},
		"link up, backslash":  {[]member{link("l", `..\x`)}, "leaves"},
		"link to the root":    {[]member{link("l", "/x")}, "leaves"},
		"link to a drive":     {[]member{link("l", `C:\x`)}, "leaves"},
		"chain of links":      {[]member{link("a", "."), link("b", "a/..")}, `"b" is a link`},
		"chain, other case":   {[]member{link("A", "."), link("b", "a/..")}, `"b" is a link`},
		"link out and back":   {[]member{file("w/manifest.json", "{}"), link("w/l", "../w/manifest.json")}, "leaves"},
		"loop":                {[]member{link("a", "b"), link("b", "a")}, "loop"},
		"empty link":          {[]member{link("a", "")}, "not a usable path"},
		"manifest link":       {[]member{link("manifest.json", "a"), file("a", "{}")}, "must be a file"},
		"manifest folder":     {[]member{file("Manifest.JSON/a", "x"), file("b", "")}, "must be a file"},
	} {
		inBothFormats(t, name, test.members, func(t *testing.T, data []byte) { wantRefused(t, data, test.want) })
	}
}
