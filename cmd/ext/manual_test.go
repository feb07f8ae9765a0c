package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func TestManualProse(t *testing.T) {
	for text, want := range map[string]string{
		"":                     "",
		".NET hosts\n'quoted'": ".PP\n\\&.NET hosts\n\\(aqquoted\\(aq\n",
		"a\n\n  ext -v\nb":     ".PP\na\n.PP\n.EX\next \\-v\n.EE\nb\n",
		`  C:\é@^1`:            ".PP\n.EX\nC:\\e\\[u00E9]@\\(ha1\n.EE\n",
	} {
		if got := roffProse(text); got != want {
			t.Errorf("%q becomes %q, want %q", text, got, want)
		}
	}
}

func TestManualPages(t *testing.T) {
	dir := t.TempDir()
	if err := (manual{dir: dir, version: "1.2.3", date: "2020-01-02"}).write(newRoot()); err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]string{
		"ext.1":             `\-\-server URL`,
		"ext-install.1":     `\-\-dry\-run`,
		"ext-cache-clean.1": `\fBext\-cache\fR(1)`,
		"ext-settings.1":    "EXT_SERVER",
	} {
		if page, err := os.ReadFile(filepath.Join(dir, name)); !strings.Contains(string(page), want) {
			t.Errorf("%s lacks %s (%v)", name, want, err)
		}
	}

	if _, err := exec.LookPath("groff"); err != nil {
		t.Skip("groff is needed to check the markup")
	}
	pages, _ := filepath.Glob(filepath.Join(dir, "*.1"))
	if warnings, err := exec.Command("groff", append([]string{"-man", "-Tutf8", "-ww", "-z"}, pages...)...).CombinedOutput(); err != nil || len(warnings) > 0 {
		t.Errorf("groff: %v\n%s", err, warnings)
	}
}
