package catalog

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"ext/internal/base/failure"
	"ext/internal/extension"
)

func TestAnAbsentFolderIsEmptyButAFileIsRefused(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "extensions")
	layout := Layout{Dir: dir, CatalogDir: dir}
	expect(t, "entries", read(t, layout).All(), "[]")
	write(t, dir, "")
	_, err := Read(layout)
	expectError(t, err, failure.Usage, "is a file")
}

func TestEveryOneOfManyExtensionsIsRead(t *testing.T) {
	content := files{}
	for n := range 300 {
		content[fmt.Sprintf("folder%d/manifest.json", n)] = manifestOf(fmt.Sprint("id", n), fmt.Sprint(n, ".0"))
	}
	c := read(t, folderWith(t, content))
	for n := range 300 {
		if entry := c.Get(fmt.Sprint("id", n)); entry == nil || entry.Folder != fmt.Sprint("folder", n) || entry.Version.String() != fmt.Sprint(n, ".0") {
			t.Fatalf("extension %d is read as %v", n, entry)
		}
	}
}

func TestDamagedManifests(t *testing.T) {
	layout := folderWith(t, files{
		"sound/manifest.json": manifestOf("sound", "1.0"), "stranger/manifest.json": "{",
		".ext/state.json": `{"format": 1, "extensions": {"acme.cut": {"disabled": true}}}`,
	})
	for _, name := range []string{"cut", "lost", "removed"} {
		install(t, layout.Installed(name), "acme."+name, "2.0", files{"a.dll": "a"})
	}
	write(t, layout.Installed("cut").Manifest(), `{"Id": `)
	must(t, os.Remove(layout.Installed("lost").Manifest()))
	must(t, os.RemoveAll(layout.Installed("removed").Files))
	must(t, os.Mkdir(layout.Installed("removed").Files, 0o777))

	c := read(t, layout)
	expect(t, "all", c.All(), "[sound 1.0 acme.cut 2.0 acme.lost 2.0 stranger 0.0.0]")
	expect(t, "problems", len(c.Problems), "3")
	cut, stranger := c.GetAny("acme.cut"), c.GetAny("stranger")
	if c.Get("acme.cut") != nil || cut.Damage != KnownByReceipt || !cut.Disabled || stranger.Damage != KnownByFolder {
		t.Errorf("%+v, %+v", *cut, *stranger)
	}
	for _, name := range []string{"acme.cut", "ACME.cut", "cut"} {
		_, err := c.Find(name)
		expectError(t, err, failure.Integrity, "manifest.json is damaged")
		if found, err := c.FindAny(name); found != cut || err != nil {
			t.Errorf("%s finds %v, %v", name, found, err)
		}
	}
}

func TestTheFolderThatIsNamedAfterAnExtensionShadowsItsCopies(t *testing.T) {
	layout := folderWith(t, files{"a-copy/manifest.json": manifestOf("b", "9.0"), "b/manifest.json": manifestOf("b", "1.0")})
	install(t, layout.Installed("broken-copy"), "b", "0.5", files{"a": "a"})
	write(t, layout.Installed("broken-copy").Manifest(), "{")
	c := read(t, layout)
	expect(t, "used", foldersOf(c.All()), "[b]")
	expect(t, "shadowed", foldersOf(c.Shadowed), "[a-copy]")
	expect(t, "problem", c.Problems[len(c.Problems)-1].Message, "b is also installed in b, and ext uses that copy")
}

func TestFoldersOfAnotherInstaller(t *testing.T) {
	layout := folderWith(t, files{
		"a/manifest.json": manifestOf("a", "1.0"), "a.2.0/addin": "a 2.0", "a.2.0/readme": "",
		"b/manifest.json": manifestOf("b", "3.0"), "b.2.0/addin": "b 2.0", "b.2.0/.git/HEAD": "",
		"c.1.0/addin": "c 1.0", "notes/readme": "",
		".ext/state.json": `{"format": 1, "extensions": {"c": {"disabled": true}}}`,
	})
	expect(t, "without a recognizer", foldersOf(read(t, layout).All()), "[a b]")

	layout.Recognizer = otherInstaller{t}
	c := read(t, layout)
	expect(t, "the newer copies", foldersOf(c.All()), "[a.2.0 b c.1.0]")
	expect(t, "shadowed", foldersOf(c.Shadowed), "[a b.2.0]")
	expect(t, "foreign", []bool{c.Get("a").Foreign, c.Get("b").Foreign}, "[true false]")
	expect(t, "disabled", []bool{c.Get("a").Disabled, c.Get("c").Disabled}, "[false true]")
	expect(t, "what an update would remove", c.DevelopmentCopy(c.Get("b")), "also in b.2.0 as a git checkout")
}

func TestSeparateCatalog(t *testing.T) {
	layout := Layout{Dir: t.TempDir(), CatalogDir: t.TempDir(), Recognizer: otherInstaller{t}}
	for _, id := range []string{"deleted", "lost", "sound", "uninstalled"} {
		install(t, layout.Installed(id), id, "1.0", files{"a.dll": "a"})
	}
	write(t, layout.Installed("sound").Record, manifestOf("sound", "1.1"))
	write(t, layout.Installed("theirs").Record, manifestOf("theirs", "1.0"))
	write(t, filepath.Join(layout.Dir, "foreign.1.0", "addin"), "foreign 1.0")
	must(t, os.RemoveAll(layout.Installed("deleted").Files))
	must(t, os.Remove(layout.Installed("lost").Record))
	must(t, os.RemoveAll(filepath.Join(layout.CatalogDir, "uninstalled")))

	c := read(t, layout)
	expect(t, "entries", c.Entries, "[foreign 1.0 sound 1.1 theirs 1.0]")
	expect(t, "damaged", c.Damaged, "[lost 1.0]")
	expect(t, "leftovers", c.Leftovers, "[uninstalled 1.0]")
	expect(t, "leftover by name", c.FindLeftover("UNINSTALLED"), "uninstalled 1.0")

	// Losing the whole catalog must not look like the uninstall of everything.
	must(t, os.RemoveAll(layout.CatalogDir))
	c = read(t, layout)
	expect(t, "damaged without a catalog", foldersOf(c.Damaged), "[lost sound uninstalled]")
	expect(t, "leftovers without a catalog", c.Leftovers, "[]")
}

func TestFind(t *testing.T) {
	c := read(t, folderWith(t, files{
		"Report/manifest.json": `{"Id": "acme.report", "Name": "Report", "Version": "1.0"}`,
		"one/manifest.json":    `{"Id": "one", "Name": "twin"}`, "two/manifest.json": `{"Id": "two", "Name": "twin"}`,
	}))
	found, err := c.FindAll([]string{"report", "one", "ACME.Report"})
	must(t, err)
	expect(t, "found", foldersOf(found), "[Report one]")
	_, err = c.Find("twin")
	expectError(t, err, failure.Usage, "any of one, two")
	_, err = c.Find("acme.report@1.0")
	expectError(t, err, failure.Usage, "takes only an id")
	_, err = c.FindAll([]string{"one", "absent"})
	expectError(t, err, failure.NotFound, "absent is not installed")
}

func TestNoTwoExtensionsShareAPrivateFolder(t *testing.T) {
	c := read(t, folderWith(t, files{
		"renamed/manifest.json": `{"Id": "renamed", "Name": "Free"}`,
		"made/manifest.json":    `{"Id": "made", "Name": "Other"}`, ".ext/data/made/settings": "",
		"clash/manifest.json":  `{"Id": "clash", "Name": "made"}`,
		"escape/manifest.json": `{"Id": "escape", "Name": "../up"}`,
	}))
	for id, want := range map[string]string{"renamed": "Free", "made": "made", "clash": "clash", "escape": "escape"} {
		expect(t, id, c.DataName(c.Get(id)), want)
	}
}

func TestUnmetRequirements(t *testing.T) {
	c := read(t, folderWith(t, files{"core/manifest.json": manifestOf("core", "1.0.0"), "unknown/manifest.json": "{"}))
	app := &Entry{Release: releaseOf(t, "app", "1.0")}
	for _, text := range []string{"CORE@^1", "core@^2", "absent", "built-in", "unknown@^5"} {
		need, err := extension.ParseRequirement(text)
		must(t, err)
		app.Requires = append(app.Requires, need)
	}
	unmet := c.Unmet(app, func(need extension.Requirement) bool { return need.ID == "built-in" })
	expect(t, "unmet", unmet, "[needs core@^2, but 1.0.0 is installed needs absent, which is not installed]")
}
