package catalog

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"ext/internal/base/failure"
	"ext/internal/extension"
)

func TestAReceiptReadsBackWithoutItsSecrets(t *testing.T) {
	const address = "https://user:hunter2@example.com/a.zip"
	path, release := filepath.Join(t.TempDir(), "a.json"), releaseOf(t, "a", "1.0")
	release.DownloadURL = address
	listed := []extension.File{{Path: `odd "name"`, Size: 3, SHA256: "ab", Modified: 1, Changed: 2}, {Path: "sub/link", Link: "../x"}}
	for count := range len(listed) + 1 {
		writeReceipt(t, path, Receipt{Release: release, Origin: Origin{URL: address}, ZipEncoding: "shift_jis", Files: listed[:count]})
		got, err := ReadReceipt(path)
		must(t, err)
		if got.Release.String() != "a 1.0" || got.ZipEncoding != "shift_jis" || !slices.Equal(got.Files, listed[:count]) {
			t.Errorf("%+v", *got)
		}
	}
	text, err := os.ReadFile(path)
	must(t, err)
	if strings.Contains(string(text), "hunter2") || !strings.Contains(string(text), "example.com/a.zip") {
		t.Errorf("stored as %s", text)
	}
	expect(t, "the caller's release", release.DownloadURL, address)
}

func TestAReceiptCountsOnlyWhileItDescribesTheManifest(t *testing.T) {
	const manifest = `{"Id": "a", "Version": "1.0", "Hash": "aa"}`
	for receipt, counts := range map[string]bool{
		`{"format": 1, "release": ` + manifest + `}`:                            true,
		`{"format": 1, "release": {"Id": "a", "Version": "1.0", "Hash": "bb"}}`: false,
		`{"format": 1, "release": {"Id": "a", "Version": "2.0", "Hash": "aa"}}`: false,
		`{"format": 1, "release": {"Id": "b", "Version": "1.0", "Hash": "aa"}}`: false,
		`{"format": 1}`: false,
		`{"format": `:   false,
	} {
		c := read(t, folderWith(t, files{"a/manifest.json": manifest, ".ext/receipts/a.json": receipt}))
		if got, err := c.CurrentReceipt(c.Get("a")); err != nil || (got != nil) != counts {
			t.Errorf("%s gives %v, %v", receipt, got, err)
		}
	}
}

func TestAReceiptOfANewerFormatIsAnError(t *testing.T) {
	c := read(t, folderWith(t, files{"a/manifest.json": manifestOf("a", "1.0"), ".ext/receipts/a.json": `{"format": 99, "files": "elsewhere"}`}))
	_, err := c.CurrentReceipt(c.Get("a"))
	expectError(t, err, failure.Failed, "newer ext")
	_, err = c.VerifyAll(t.Context(), nil, nil)
	expectError(t, err, failure.Failed, "newer ext")
}

func TestThePartOfAReceiptBelowAFolder(t *testing.T) {
	whole := &Receipt{Files: []extension.File{{Path: "net8.0/a"}, {Path: "net8.0-windows/b"}, {Path: "c"}}}
	if whole.File("c") == nil {
		t.Fatal("c is not found")
	}
	part := whole.Below("net8.0")
	if len(part.Files) != 1 || part.File("a") == nil || part.File("c") != nil || whole.Files[0].Path != "net8.0/a" {
		t.Errorf("%v of %v", part.Files, whole.Files)
	}
}

func TestDisablingIsNoEditOfTheManifest(t *testing.T) {
	release := releaseOf(t, "a", "1.0")
	written, _, err := extension.RenderManifest(release, nil)
	must(t, err)
	disabled, err := extension.SetEnabled(written, false)
	must(t, err)
	edited := strings.Replace(string(written), "{", `{"mine": 1,`, 1)
	// The receipts of early releases have no hash.
	for _, hash := range []string{HashManifest(written), ""} {
		receipt := &Receipt{Release: release, ManifestSHA256: hash}
		matches := []bool{receipt.MatchesManifest(written), receipt.MatchesManifest(disabled), receipt.MatchesManifest([]byte(edited))}
		expect(t, "with the hash "+hash, matches, "[true true false]")
	}
}
