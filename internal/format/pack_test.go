package format

import (
	"bytes"
	"crypto/rand"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"aead.dev/minisign"

	"ext/internal/archive"
	"ext/internal/base/failure"
	"ext/internal/base/systemtest"
	"ext/internal/extension"
	"ext/internal/platform"
)

func pack(t *testing.T, dir, outDir string) (path string, data []byte) {
	t.Helper()
	path, _, err := Pack(t.Context(), dir, outDir, Options{})
	must(t, err)
	data, err = os.ReadFile(path)
	must(t, err)
	return path, data
}

func validate(t *testing.T, path string) *Report {
	t.Helper()
	report, err := Validate(t.Context(), path, Options{Target: platform.Target{OS: extension.Linux}})
	must(t, err)
	return report
}

func TestPackRoundTrip(t *testing.T) {
	want, warnings := listing{"lib/中.so": "x", "empty": "/", "run": ""}, 0
	if systemtest.HasSymlinks() {
		want["l"], warnings = "-> lib/中.so", 1
	}
	root := makeFolder(t, want)
	must(t, os.WriteFile(filepath.Join(root, "manifest.json"), []byte(demoManifest), 0o666))
	must(t, os.Chmod(filepath.Join(root, "run"), 0o700))
	path, data := pack(t, root, t.TempDir())
	installed := wantInstalled(t, data, Options{}, want)
	info, err := os.Stat(filepath.Join(installed, "run"))
	must(t, err)
	if filepath.Base(path) != "demo_1.0.0.zip" || (info.Mode()&0o100 == 0 && systemtest.HasModes()) {
		t.Errorf("%s has a program of mode %v", path, info.Mode())
	}
	if report := validate(t, path); len(report.Faults) > 0 || len(report.Warnings) != warnings {
		t.Errorf("%+v", report)
	}
}

func TestPackIsReproducible(t *testing.T) {
	files := listing{"manifest.json": demoManifest, "a": strings.Repeat("text ", 999)}
	_, want := pack(t, makeFolder(t, files), t.TempDir())
	for _, outDir := range []string{".", "dist", "build/out"} {
		root := makeFolder(t, files)
		must(t, os.Chmod(filepath.Join(root, "a"), 0o600))
		must(t, os.Chtimes(filepath.Join(root, "a"), time.Time{}, time.Unix(1e9, 0)))
		for range 2 {
			path, got := pack(t, root, filepath.Join(root, outDir))
			if !bytes.Equal(got, want) {
				t.Errorf("other bytes in %s", outDir)
			}
			must(t, os.WriteFile(path+".minisig", nil, 0o644))
		}
	}
}

func TestPackLeavesOut(t *testing.T) {
	public, secret, err := minisign.GenerateKey(rand.Reader)
	must(t, err)
	secretText, err := secret.MarshalText()
	must(t, err)
	publicText, err := public.MarshalText()
	must(t, err)
	root := makeFolder(t, listing{
		"manifest.json": demoManifest, ".git/HEAD": "", "d/.DS_Store": "", "d/release": string(secretText), "d/key.pub": string(publicText),
		"demo_0.9.0_linux.zip": string(zipOf(t, file("manifest.json", "{}"))), "demo_assets.zip": "", ".extignore": "\ufeff*.pdb\r\nobj/\r\n", "d/a.pdb": "", "obj/a": "",
	})
	_, data := pack(t, root, t.TempDir())
	if names := open(t, data, Options{}).names(); !slices.Equal(names, []string{"d/key.pub", "demo_assets.zip", "manifest.json"}) {
		t.Error(names)
	}
	wantMentions(t, validate(t, root).Warnings, `"d/release" is a minisign secret key`)
}

func TestIgnoreRules(t *testing.T) {
	for _, test := range []struct{ rules, ignored, kept string }{
		{"*.pdb\n!keep.pdb", "a.pdb d/a.pdb", "keep.pdb d/keep.pdb a.pdbx"},
		{"/a\n# b", "a a/", "d/a b"},
		{"obj/", "obj/ d/obj/", "obj"},
		{"d/*.txt", "d/a.txt", "e/d/a.txt d/e/a.txt"},
		{"a/**/z", "a/z a/b/c/z", "z a/z2"},
		{"a/**", "a/b a/b/c", "a/"},
		{"[!a]?", "bx", "ax"},
		{"{a,b}\nc\\{\n}", "{a,b} d/{a,b} c{ }", "a b"},
		{"**/a*/**/z", "ab/z x/ab/c/z", "b/z ab/zz"},
	} {
		rules, err := parseIgnore([]byte(test.rules))
		must(t, err)
		for names, want := range map[string]bool{test.ignored: true, test.kept: false} {
			for name := range strings.FieldsSeq(names) {
				if rules.ignores(strings.CutSuffix(name, "/")) != want {
					t.Errorf("%q ignores %s: want %v", test.rules, name, want)
				}
			}
		}
	}
}

func TestPackReplacesOnlyItsOwnEarlierOutput(t *testing.T) {
	out := t.TempDir()
	pack := func(platforms string) string {
		root := makeFolder(t, listing{"manifest.json": `{"Id": "a", "Version": "1.0.0", "SupportedPlatforms": "` + platforms + `"}`})
		path, _, err := Pack(t.Context(), root, out, Options{})
		if err != nil {
			return "refused"
		}
		return filepath.Base(path)
	}
	got := []string{pack("Linux"), pack("Windows"), pack("Linux"), pack("All")}
	must(t, os.Remove(filepath.Join(out, "a_1.0.0.zip")))
	got = append(got, pack("Windows"), pack("All"))
	if want := "a_1.0.0.zip a_1.0.0_windows.zip a_1.0.0.zip refused a_1.0.0_windows.zip a_1.0.0.zip"; strings.Join(got, " ") != want {
		t.Errorf("got %v, want %s", got, want)
	}
}

func TestPackNamesTheArchitecture(t *testing.T) {
	out := t.TempDir()
	pack(t, makeFolder(t, listing{"manifest.json": `{"Id": "a"}`}), out)
	root := makeFolder(t, listing{"manifest.json": `{"Id": "a", "SupportedPlatforms": "Linux", "CustomProperties": {"ext.arch": "x64"}}`})
	if path, _ := pack(t, root, out); filepath.Base(path) != "a_0.0.0_linux-amd64.zip" {
		t.Error(path)
	}
}

func TestPackKeepsDataThatIsNamedLikeItsOutput(t *testing.T) {
	root := makeFolder(t, listing{"manifest.json": `{"Id": "a"}`, "a_2024.zip": string(zipOf(t, file("table.csv", "1"))), "a_1.zip": "no zip"})
	path, _, err := Pack(t.Context(), root, t.TempDir(), Options{})
	must(t, err)
	data, err := os.ReadFile(path)
	must(t, err)
	if names := open(t, data, Options{}).names(); !slices.Equal(names, []string{"a_1.zip", "a_2024.zip", "manifest.json"}) {
		t.Error(names)
	}
}

func TestPackRefusesWhatCouldNotBeInstalled(t *testing.T) {
	out := t.TempDir()
	root := makeFolder(t, listing{"manifest.json": `{"Version": "soon"}`, "l": "-> ..", ".extignore": "[a"})
	_, report, err := Pack(t.Context(), root, out, Options{})
	if failure.KindOf(err) != failure.Integrity || len(report.Faults) != 3 {
		t.Fatal(report, err)
	}
	wantMentions(t, []string{err.Error()}, report.Faults...)
	_, _, err = Pack(t.Context(), makeFolder(t, listing{"a": "x"}), out, Options{Limits: archive.Limits{PackageSize: 9}})
	if left := listFolder(t, out); failure.KindOf(err) != failure.Integrity || len(left) > 0 {
		t.Error(err, left)
	}
}

func TestValidateListsEveryFault(t *testing.T) {
	data := zipOf(t,
		file("manifest.json", `{"Id": "a", "Name": "../a", "Version": "soon", "SupportedPlatforms": 0, "MinHostVersion": "new", "Dependencies": "A, b@??, c@!!"}`),
		file("../x", ""), file("/y", ""), link("l", ".."), withMode("dev", "", fs.ModeDevice), file("twice", "1"), file("twice", "2"), file("bad1", "x"), file("bad2", "x"))
	for _, name := range []string{"bad1", "bad2"} {
		const checksumBeforeName = 30 // in the central directory
		data[bytes.LastIndex(data, []byte(name))-checksumBeforeName] ^= 1
	}
	want := []string{"soon", "b: ", "c: ", "not a plain folder name", "no platform", "MinHostVersion", "itself", `"../x"`, `"/y"`, `"l"`, `"dev"`, `"twice"`, `"bad1"`, `"bad2"`}
	faults := validate(t, save(t, data)).Faults
	wantMentions(t, faults, want...)
	if len(faults) != len(want) {
		t.Errorf("%d faults: %q", len(faults), faults)
	}
}

func TestValidateFindings(t *testing.T) {
	withManifest := func(text string) []byte { return zipOf(t, file("manifest.json", text)) }
	type findings struct {
		data             []byte
		faults, warnings []string
	}
	reservedID := withManifest(`{"Name": "con"}`)
	reservedNames := zipOf(t, file("D/a", ""), file("d/a", ""), file("nul.txt", ""))
	forLinux := zipOf(t, file("manifest.json", `{"Id": "a", "Version": "1", "SupportedPlatforms": 2}`), file("nul", ""))
	// A name that cannot be unpacked here is a fault, and one that fails only elsewhere is a warning.
	names := []findings{
		{reservedID, nil, []string{"no Id", "no Version", "on Windows"}},
		{reservedNames, nil, []string{"no manifest", "only in case", "reserved on Windows"}},
		{forLinux, nil, nil},
	}
	if runtime.GOOS == "windows" {
		names = []findings{
			{reservedID, []string{"reserved word"}, []string{"no Id", "no Version"}},
			{reservedNames, []string{"only in case", "reserved on Windows"}, []string{"no manifest"}},
			{forLinux, []string{"reserved on Windows"}, nil},
		}
	}
	for _, test := range append(names, []findings{
		{withManifest(`{"Id": "a", "Version": "1", "MinHostVersion": "6.0.5", "MaxHostVersion": "6.0.2147483647"}`), nil, nil},
		{withManifest(`{"Id": "a", "Version": "1", "MinHostVersion": "6.1.0", "MaxHostVersion": "6.0.2147483647"}`), []string{"above"}, nil},
		{zipOf(t, file("manifest.json", "{"), file("../a", "")), []string{"not valid JSON", "../a"}, nil},
		{[]byte("<html>"), []string{"HTML"}, nil},
		{tarOf(t, file("w/manifest.json", demoManifest)), nil, []string{"tar package", "wrapping folder"}},
	}...) {
		report := validate(t, save(t, test.data))
		wantMentions(t, report.Faults, test.faults...)
		wantMentions(t, report.Warnings, test.warnings...)
		if len(report.Faults) != len(test.faults) || len(report.Warnings) != len(test.warnings) {
			t.Errorf("%+v, want %q and %q", report, test.faults, test.warnings)
		}
	}
}
