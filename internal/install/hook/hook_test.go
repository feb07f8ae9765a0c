//go:build unix

package hook

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"ext/internal/base/failure"
)

// runner returns a Runner whose after_install hook is command, and what that writes.
func runner(t *testing.T, command Command) (Runner, *bytes.Buffer) {
	t.Helper()
	for _, program := range []string{"sh", "cat", "sleep"} {
		if _, err := exec.LookPath(program); err != nil {
			t.Skipf("needs %s", program)
		}
	}
	output := &bytes.Buffer{}
	commands := map[string]Command{"after_install": command}
	return Runner{Commands: commands, Env: []string{"PATH=" + os.Getenv("PATH")}, Timeout: time.Minute, Output: output}, output
}

func TestFactsArriveAsText(t *testing.T) {
	dir := t.TempDir()
	r, output := runner(t, Command{Dir: dir, Script: `cat > facts.json; echo "$EXT_HOOK_ID|$EXT_HOOK_FROM|$HOME"`})
	facts := Facts{Event: "after_install", ID: "a; touch injected $(id)", From: "1.0.0"}
	if err := r.Run(t.Context(), facts); err != nil {
		t.Fatal(err)
	}
	if want := facts.ID + "|1.0.0|\n"; output.String() != want {
		t.Errorf("the hook printed %q, want %q", output, want)
	}
	var received Facts
	data, err := os.ReadFile(filepath.Join(dir, "facts.json"))
	if err != nil || json.Unmarshal(data, &received) != nil || received != facts {
		t.Errorf("the hook read %s (%v)", data, err)
	}
}

func TestArgumentsPassNoShell(t *testing.T) {
	r, output := runner(t, Command{Args: []string{"sh", "-c", `printf %s "$1"`, "sh", "$EXT_HOOK_ID *"}})
	if err := r.Run(t.Context(), Facts{Event: "after_install", ID: "a"}); err != nil || output.String() != "$EXT_HOOK_ID *" {
		t.Errorf("got %q, %v", output, err)
	}
}

func TestOnlyTheEventsOwnHookCanFailIt(t *testing.T) {
	r, _ := runner(t, Command{Script: "exit 3"})
	if err := r.Run(t.Context(), Facts{Event: "before_install"}); err != nil {
		t.Errorf("an event without a hook failed: %v", err)
	}
	err := r.Run(t.Context(), Facts{Event: "after_install"})
	if exit, ok := errors.AsType[*exec.ExitError](err); !ok || exit.ExitCode() != 3 {
		t.Errorf("got %v, want exit code 3", err)
	}
}

func TestTimeoutAndCancellation(t *testing.T) {
	r, output := runner(t, Command{Script: "sleep 600; echo finished"})
	r.Timeout = 20 * time.Millisecond
	err := r.Run(t.Context(), Facts{Event: "after_install"})
	if !strings.Contains(failure.HintOf(err), "hook_timeout") || output.Len() > 0 {
		t.Errorf("after the timeout: %v, %q", err, output)
	}
	ctx, cancel := context.WithCancel(t.Context())
	time.AfterFunc(20*time.Millisecond, cancel)
	r.Timeout = time.Hour
	if err := r.Run(ctx, Facts{Event: "after_install"}); !errors.Is(err, context.Canceled) {
		t.Errorf("after Ctrl-C: %v", err)
	}
}

func TestServiceOutlivesTheHookAndKeepsItsOutput(t *testing.T) {
	dir := t.TempDir()
	r, _ := runner(t, Command{Dir: dir, Script: `(until test -e go; do sleep 0.02; done; echo alive; echo alive) &`})
	reader, writer, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer reader.Close()
	r.Output, r.ServiceOutput = writer, writer
	err = r.Run(t.Context(), Facts{Event: "after_install"})
	// From here on, only a process that has its own copy of the pipe can write to it.
	if err := errors.Join(err, writer.Close(), os.WriteFile(filepath.Join(dir, "go"), nil, 0o666)); err != nil {
		t.Fatal(err)
	}
	if output, err := io.ReadAll(reader); string(output) != "alive\nalive\n" {
		t.Errorf("the service printed %q (%v)", output, err)
	}
}
