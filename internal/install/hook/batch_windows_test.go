package hook

import (
	"bytes"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// runScript runs a hook in a folder that holds the batch file helper.cmd. It returns the folder, and the words that were printed.
func runScript(t *testing.T, script string) (dir, printed string, err error) {
	t.Helper()
	dir = t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "helper.cmd"), []byte("@echo helper\r\n@exit /b %1\r\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	var output bytes.Buffer
	r := Runner{Commands: map[string]Command{"before_install": {Script: script, Dir: dir}}, Env: os.Environ(), Timeout: time.Minute, Output: &output}
	err = r.Run(t.Context(), Facts{Event: "before_install", ID: "core"})
	return dir, strings.Join(strings.Fields(output.String()), " "), err
}

func TestEveryLineRunsAndTheLastOneCounts(t *testing.T) {
	for _, c := range []struct {
		script, printed string
		status          int
	}{
		{"exit 3\n", "", 3},
		{"\n\nexit 3", "", 3},
		{"echo a\nexit 3\n", "a", 3},
		{"echo a\r\nexit /b 1\r\n", "a", 1},
		{"echo a\nexit /b 0\necho b", "a", 0},
		{"echo a\ngoto :eof\necho b", "a", 0},
		{"set WORD=a\n\necho %WORD% %EXT_HOOK_ID% 100%%", "a core 100%", 0},
		{"cmd /c exit 3\necho a", "a", 0},
		{"echo a\ncmd /c exit 3\nrem the end", "a", 3},
		{"helper 3\nif errorlevel 1 exit 4", "helper", 4},
		{"helper 1\nexit /b %errorlevel%", "helper", 1},
		{"helper.cmd 0\n.\\helper 0\nexit 5", "helper helper", 5},
		{"echo a\nhelper 1", "a helper", 1},
		{"for %%w in (a b) do (\n  echo %%w\n)", "a b", 0},
		{"if %EXT_HOOK_ID%==core (\n  exit 7\n) else (\n  echo a\n)", "", 7},
		{"if a==a (\n  rem nothing\n) else (\n  exit 7\n)\necho a", "a", 0},
		{"echo a\necho b ^\nc", "a b c", 0},
	} {
		_, printed, err := runScript(t, c.script)
		status := 0
		if exit, ok := errors.AsType[*exec.ExitError](err); ok {
			status, err = exit.ExitCode(), nil
		}
		if err != nil || status != c.status || printed != c.printed {
			t.Errorf("%q printed %q and ended with %d (%v), want %q and %d", c.script, printed, status, err, c.printed, c.status)
		}
	}
}

func TestScriptKeepsTextOfAnyLanguage(t *testing.T) {
	dir, _, err := runScript(t, "mkdir größe\nmkdir \"設定 %EXT_HOOK_ID%\"")
	for _, name := range []string{"größe", "設定 core"} {
		if _, statErr := os.Stat(filepath.Join(dir, name)); err != nil || statErr != nil {
			t.Error(err, statErr)
		}
	}
}

func TestScriptThatCannotRunAsWrittenFails(t *testing.T) {
	for script, want := range map[string]string{
		"set TOOL=helper.cmd\n%TOOL% 0\nexit 1": "stopped before the end",
		"echo a\nno-such-program":               "exit status",
		"echo a\necho %größe%":                  "cannot read %größe%",
	} {
		if _, _, err := runScript(t, script); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %q", script, err, want)
		}
	}
	r := Runner{Commands: map[string]Command{"before_install": {Script: "exit 0", Dir: `\\server.invalid\share`}}, Timeout: time.Minute}
	if err := r.Run(t.Context(), Facts{Event: "before_install"}); err == nil || !strings.Contains(err.Error(), "network folder") {
		t.Errorf("in a network folder: %v", err)
	}
}
