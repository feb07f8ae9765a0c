package lockfile

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ext/internal/extension"
	"ext/internal/projectlist"
)

func samplePackages(t testing.TB) []*extension.Release {
	var releases []*extension.Release
	text := strings.ReplaceAll(`[
		{"Id": "a", "Version": "1.0.0", "Hash": "#", "SupportedPlatforms": 1, "Dependencies": "b@^1", "DownloadUrl": "https://cdn/a.zip?sig=s3cret"},
		{"Id": "a", "Version": "1.0.0", "Hash": "#", "SupportedPlatforms": 2, "MaxHostVersion": "2"},
		{"Id": "b", "Version": "1.5.0", "Hash": "#"}]`, "#", strings.Repeat("ab", 32))
	if err := json.Unmarshal([]byte(text), &releases); err != nil {
		t.Fatal(err)
	}
	for _, release := range releases {
		release.Source = filepath.Join(os.TempDir(), "some", "registry")
	}
	return releases
}

func locked(t testing.TB, releases []*extension.Release) (Project, string) {
	project := Project{Path: filepath.Join(t.TempDir(), FileName), Items: projectlist.Items{{Requirement: extension.Requirement{ID: "a"}}}}
	file := project.NewFile()
	file.Add(releases[:2])
	file.Add(releases[2:])
	_, err := file.Write()
	data, readErr := os.ReadFile(project.Path)
	if err != nil || readErr != nil {
		t.Fatal(err, readErr)
	}
	return project, string(data)
}

func TestNoSecretAndNoLocalPathIsWritten(t *testing.T) {
	if _, text := locked(t, samplePackages(t)); strings.Contains(text, "s3cret") || strings.Contains(text, "registry") {
		t.Errorf("it has a secret or a local path:\n%s", text)
	}
}

func TestWritingKeepsLineEndsAndByteOrderMark(t *testing.T) {
	project, text := locked(t, samplePackages(t))
	file, err := Read(project.Path)
	if err != nil {
		t.Fatal(err)
	}
	onWindows := "\ufeff" + strings.ReplaceAll(text, "\n", "\r\n")
	for stored, wantChanged := range map[string]bool{
		onWindows: false,
		strings.ReplaceAll(onWindows, "1.5.0", "1.4.0"): true,
		"\ufeff<<<<<<< damaged\r\n":                     true,
	} {
		if data, changed, err := file.Encode([]byte(stored)); err != nil || changed != wantChanged || string(data) != onWindows {
			t.Errorf("over %.30q: got %.30q, changed %t, %v", stored, data, changed, err)
		}
	}
}

func TestEditsAreNoticed(t *testing.T) {
	project, text := locked(t, samplePackages(t))
	for _, c := range []struct{ from, to, want string }{
		{"\n", "\r\n", ""},
		{"1.5.0", "2.0.0", "nothing that satisfies b@^1"},
		{`"abab`, `"`, "no valid hash"},
		{`"id": "b"`, `"id": "a"`, "twice"},
		{`"format": 1`, `"format": "x"`, "no known format"},
		{`"packages": [`, `"packages": [null,`, "not those of its version"},
	} {
		if err := os.WriteFile(project.Path, []byte(strings.ReplaceAll(text, c.from, c.to)), 0o666); err != nil {
			t.Fatal(err)
		}
		file, err := Read(project.Path)
		if err == nil {
			err = project.CheckFresh(file)
		}
		if (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v gives %v", c, err)
		}
	}
}

func FuzzDecode(f *testing.F) {
	project, text := locked(f, samplePackages(f))
	f.Add(text)
	f.Fuzz(func(t *testing.T, text string) {
		file := &File{}
		if file.decode([]byte(text)) != nil || project.CheckFresh(file) != nil {
			return
		}
		if len(file.Extensions) == 0 || len(file.Unhashed()) > 0 {
			t.Errorf("%s passes for a lock of a", text)
		}
	})
}
