package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"ext/internal/base/failure"
	"ext/internal/ui"
)

func TestExpandWildcards(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{"dist/a.zip", "dist/B.ZIP", "dist/.hidden.zip", "dist/notes.txt", "[old]/c.zip", "a@1.zip", "package"} {
		if err := os.MkdirAll(filepath.Dir(name), 0o777); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(name, nil, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	for arg, want := range map[string]string{
		"dist/*.zip": "dist/B.ZIP dist/a.zip", "*/?.zip": "[old]/c.zip dist/B.ZIP dist/a.zip", "[old]/*": "[old]/c.zip", "./pack*": "./package",
		"a@1.*": "a@1.*", "https://example.com/a.zip?key=*": "https://example.com/a.zip?key=*", "absent.zip": "absent.zip",
	} {
		if got, err := expandWildcards([]string{arg}); filepath.ToSlash(strings.Join(got, " ")) != want {
			t.Errorf("%s gave %q (%v), want %s", arg, got, err, want)
		}
	}
	if _, err := expandWildcards([]string{"dist/*.nupkg"}); failure.KindOf(err) != failure.NotFound {
		t.Errorf("a pattern without a match gave %v", err)
	}
}

func commandsBelow(parent *cobra.Command) (all []*cobra.Command) {
	for _, cmd := range parent.Commands() {
		all = append(append(all, cmd), commandsBelow(cmd)...)
	}
	return all
}

func TestHelpSuitsTheShellsOfWindows(t *testing.T) {
	var withFiles []string
	doubleQuoted := regexp.MustCompile(`"[^"]*"|#.*`)
	for _, cmd := range commandsBelow((&app{ui: ui.New(os.Stdin, os.Stdout, os.Stderr)}).rootCommand()) {
		if takesFiles(cmd) {
			withFiles = append(withFiles, cmd.CommandPath())
		}
		// cmd.exe removes a caret outside double quotes, and takes single quotes for text.
		if strings.ContainsAny(doubleQuoted.ReplaceAllString(cmd.Example, ""), "^'") {
			t.Errorf("an example of %s needs double quotes:\n%s", cmd.CommandPath(), cmd.Example)
		}
	}
	for _, command := range []string{"ext host scan", "ext install", "ext publish", "ext sign", "ext store add", "ext validate"} {
		if !slices.Contains(withFiles, command) {
			t.Errorf("wildcards are not expanded for %s", command)
		}
	}
}

func TestPowerShellCompletesWithoutAnError(t *testing.T) {
	var script strings.Builder
	if err := writePowerShellCompletion(&cobra.Command{Use: "ext"}, &script); err != nil || !strings.Contains(script.String(), stopWithoutMatches) {
		t.Fatalf("the script does not stop when nothing matches (%v)", err)
	}
	if _, err := exec.LookPath("pwsh"); err != nil {
		t.Skip("needs pwsh")
	}
	pwsh := exec.Command("pwsh", "-NoProfile", "-NonInteractive", "-Command", `ext completion powershell | Out-String | Invoke-Expression
foreach ($line in 'ext unins', 'ext zz', 'ext uninstall ', 'ext --config zz') { (TabExpansion2 $line $line.Length).CompletionMatches.ListItemText }
"errors: $($Error.Count)"`)
	pwsh.Dir = t.TempDir()
	pwsh.Env = append(os.Environ(), "HOME="+t.TempDir(), "POWERSHELL_TELEMETRY_OPTOUT=1", "POWERSHELL_UPDATECHECK=Off")
	output, err := pwsh.Output()
	if got := strings.Join(strings.Fields(string(output)), " "); got != "uninstall errors: 0" {
		t.Errorf("got %q (%v)", got, err)
	}
}
