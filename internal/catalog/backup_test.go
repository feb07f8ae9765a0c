package catalog

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"ext/internal/base/systemtest"
)

func TestPreviousVersions(t *testing.T) {
	layout := folderWith(t, files{
		".ext/state.json": `{"format": 1, "backups": {
			"uninstalled": {"slot": "uninstalled~2", "folder": "uninstalled"}, "cut": {"slot": "cut", "folder": "cut", "record": {"disabled": true}},
			"foreign": {"slot": "foreign.1.0", "folder": "foreign.1.0"}, "nameless": {"slot": "nameless", "folder": "nameless"},
			"gone": {"slot": "gone", "folder": "gone"}, "overwritten": {"slot": "overwritten", "folder": "overwritten"}}}`,
		".backup/uninstalled~2/manifest.json": manifestOf("uninstalled", "1.0"),
		".backup/overwritten/manifest.json":   manifestOf("another", "1.0"),
		".backup/foreign.1.0/addin":           "foreign 1.0",
		".backup/nameless/a.dll":              "",
		// GeneralUpdate makes backups too, which the state does not record.
		"theirs/manifest.json": manifestOf("theirs", "2.0"), ".backup/theirs/manifest.json": manifestOf("theirs", "1.0"),
	})
	layout.Recognizer = otherInstaller{t}
	install(t, layout.BackedUp("cut"), "cut", "1.0", nil)
	write(t, layout.BackedUp("cut").Manifest(), "{")

	c := read(t, layout)
	expect(t, "recorded", c.AllPrevious(), "[cut 1.0 foreign 1.0 nameless 0.0.0 uninstalled 1.0]")
	expect(t, "not recorded", c.Previous("theirs").Release, "theirs 1.0")
	expect(t, "disabled", c.Previous("cut").Release.Disabled, "true")
	expect(t, "never installed", c.Previous("absent"), "<nil>")
}

func TestABackupReplacesOnlyThatOfTheSameExtension(t *testing.T) {
	c := read(t, folderWith(t, files{".backup/a/manifest.json": manifestOf("acme.a", "1.0"), ".backup/a~2/notes.txt": ""}))
	expect(t, "an unused name", c.FreeSlot("b", "b", nil), "b")
	expect(t, "the same extension", c.FreeSlot("a", "acme.a", nil), "a")
	expect(t, "another extension", c.FreeSlot("a", "other.a", nil), "a~3")
	expect(t, "files that are no extension", c.FreeSlot("a", "", nil), "a~3")
	expect(t, "a name that this plan has used", c.FreeSlot("a", "acme.a", map[string]bool{"a": true, "a~3": true}), "a~4")
}

func TestDamageToABackup(t *testing.T) {
	editAt := func(when time.Time) func(dir string) {
		return func(dir string) {
			write(t, filepath.Join(dir, "a.dll"), "edited")
			must(t, os.Chtimes(filepath.Join(dir, "a.dll"), when, when))
		}
	}
	remove := func(name string) func(dir string) {
		return func(dir string) { must(t, os.Remove(filepath.Join(dir, name))) }
	}
	for name, c := range map[string]struct {
		change              func(dir string)
		incomplete, damaged bool
	}{
		"untouched":                {change: func(string) {}},
		"edited before the backup": {change: editAt(time.Now().Add(-time.Hour))},
		// Only a system with a ctime tells when the backup was made.
		"edited afterwards":         {change: editAt(time.Now().Add(time.Hour)), damaged: systemtest.HasCtime()},
		"a file is lost":            {change: remove("a.dll"), damaged: true},
		"a file was missing before": {change: remove("a.dll"), incomplete: true},
		"a temporary file is lost":  {change: remove("a.tmp")},
		"the manifest is lost":      {change: remove("manifest.json"), damaged: true},
	} {
		layout := folderWith(t, files{".ext/state.json": fmt.Sprintf(`{"backups": {"a": {"slot": "a", "folder": "a", "incomplete": %t}}}`, c.incomplete)})
		install(t, layout.BackedUp("a"), "a", "1.0", files{"a.dll": "a", "a.tmp": ""})
		c.change(layout.BackedUp("a").Files)
		installed := read(t, layout)
		expect(t, name, installed.IsBackupDamaged(installed.Previous("a")), fmt.Sprint(c.damaged))
	}
}

func TestListRetained(t *testing.T) {
	manifest := manifestOf("acme.a", "1.0")
	c := read(t, folderWith(t, files{
		".ext/state.json":         `{"backups": {"acme.a": {"slot": "a", "folder": "a"}, "b": {"slot": "b", "folder": "b"}}}`,
		".backup/a/manifest.json": manifest, ".ext/previous/data/a/settings": "12",
		".ext/previous/data/b/settings": "123",
		".backup/displaced/notes":       "1234", ".backup/.hidden/x": "",
		".ext/saved/c/1/x": "1", ".ext/saved/c/1/sub/y": "1",
	}))
	retained, err := c.ListRetained()
	must(t, err)
	var lines []string
	for _, item := range retained {
		lines = append(lines, fmt.Sprintf("%s %s@%s %d/%d", item.Kind, item.Name, item.Version, item.Files, item.Bytes))
		if _, err := os.Stat(item.Path); err != nil || item.Time.IsZero() {
			t.Errorf("%+v: %v", item, err)
		}
	}
	expect(t, "retained", lines, fmt.Sprintf("[backup acme.a@1.0 2/%d backup b@ 1/3 saved c@ 2/2 saved displaced@ 1/4]", len(manifest)+2))
}

func TestRolesOfPaths(t *testing.T) {
	layout := Layout{Dir: t.TempDir(), CatalogDir: t.TempDir()}
	installed, backedUp := layout.Installed("data"), layout.BackedUp("data")
	for want, paths := range map[Role][]string{
		RoleFiles:   {installed.Files, backedUp.Files},
		RoleData:    {installed.Data, backedUp.Data, layout.DataBackupOnVolume("data")},
		RoleReceipt: {installed.Receipt, backedUp.Receipt},
		RoleSaved:   {filepath.Join(layout.SavedDir(), "data")},
		RoleOwn:     {layout.StatePath(), backedUp.Record},
	} {
		for _, path := range paths {
			expect(t, path, layout.RoleOf(path), fmt.Sprint(want))
		}
	}
}
