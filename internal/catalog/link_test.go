package catalog

import (
	"path/filepath"
	"testing"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
)

func TestLinkedFolders(t *testing.T) {
	work := folderWith(t, files{"linked/manifest.json": manifestOf("linked", "2.0"), "byhand/manifest.json": manifestOf("byhand", "1.0"), "bare/addin": "bare 3.0"}).Dir
	// A disabled link is replaced with a folder that holds only a manifest.
	layout := folderWith(t, files{"off/manifest.json": `{"Id": "off", "Version": "1.0", "Status": false}`, "replaced/manifest.json": manifestOf("replaced", "1.0")})
	layout.Recognizer = otherInstaller{t}
	for _, id := range []string{"linked", "byhand", "bare", "dangling"} {
		symlink(t, filepath.Join(work, id), layout.Installed(id).Files)
	}
	for _, id := range []string{"linked", "bare", "dangling", "off", "replaced"} {
		writeReceipt(t, layout.Installed(id).Receipt, Receipt{Release: releaseOf(t, id, "1.0"), Origin: Origin{Link: filepath.Join(work, id)}})
	}

	c := read(t, layout)
	expect(t, "entries", c.Entries, "[bare 3.0 byhand 1.0 linked 2.0 off 1.0 replaced 1.0]")
	expect(t, "damaged", c.Damaged, "[dangling 1.0]")
	for _, id := range []string{"linked", "bare", "dangling", "off"} {
		expect(t, "target of "+id, c.LinkTarget(c.GetAny(id)), filepath.Join(work, id))
	}
	for _, id := range []string{"byhand", "replaced"} {
		expect(t, "target of "+id, c.LinkTarget(c.Get(id)), "")
	}
	expect(t, "a link by hand", c.DevelopmentCopy(c.Get("byhand")), "a link to "+filepath.Join(work, "byhand"))
	verified, err := c.VerifyAll(t.Context(), []string{"linked"}, nil)
	must(t, err)
	expect(t, "health", verified[0].Health, string(Linked))
}

func TestAGitFolderThatCameWithThePackageIsNoCheckout(t *testing.T) {
	layout := folderWith(t, files{"cloned/.git/HEAD": ""})
	install(t, layout.Installed("cloned"), "cloned", "1.0", nil)
	install(t, layout.Installed("packed"), "packed", "1.0", files{".git/HEAD": ""})
	c := read(t, layout)
	expect(t, "cloned", c.DevelopmentCopy(c.Get("cloned")), "a git checkout")
	expect(t, "packed", c.DevelopmentCopy(c.Get("packed")), "")
}

func TestReadLinkSource(t *testing.T) {
	root := folderWith(t, files{
		"copied/manifest.json": `{"Version": "1.0", "Hash": "abc", "FileSize": 5}`, "flawed/manifest.json": `{"Version": "soon"}`,
		"bare/addin": "bare 1.0", "empty/readme": "", "app/manifest.json": "{}", "app/extensions/a/manifest.json": "{}",
	}).Dir
	dir := filepath.Join(root, "app", "extensions")
	layout := Layout{Dir: dir, CatalogDir: dir, Recognizer: otherInstaller{t}}
	for _, name := range []string{"copied", "bare"} {
		source, err := layout.ReadLinkSource(filepath.Join(root, name))
		must(t, err)
		if source.Dir != disk.RealPath(filepath.Join(root, name)) || source.Release.String() != name+" 1.0" || source.Release.Hash != "" || source.Release.FileSize != 0 {
			t.Errorf("%s is read as %+v in %s", name, *source.Release, source.Dir)
		}
	}
	for _, c := range []struct {
		name    string
		kind    failure.Kind
		mention string
	}{
		{"absent", failure.NotFound, "does not exist"},
		{"empty/readme", failure.Usage, "is not a folder"},
		{"app/extensions/a", failure.Usage, "lies in the extensions folder"},
		{"app", failure.Usage, "would lie inside it"},
		{"empty", failure.Integrity, "has no manifest.json"},
		{"flawed", failure.Integrity, "soon"},
	} {
		_, err := layout.ReadLinkSource(filepath.Join(root, c.name))
		expectError(t, err, c.kind, c.mention)
	}
}
