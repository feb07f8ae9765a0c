// Package hook runs the operator's commands around changes to the folder.
package hook

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"os"
	"os/exec"
	"slices"
	"time"

	"ext/internal/base/failure"
)

// lingering is how long a hook's output is read after it has exited, since a service that it started may hold the pipe for good.
const lingering = 500 * time.Millisecond

// AfterUndo is the hook that runs once a failed after_ hook has undone a change, so that a service can go back to the old version too.
const AfterUndo = "after_undo"

// Events lists the names that a hook can have.
func Events() []string {
	return []string{
		"before_install", "after_install", "before_uninstall", "after_uninstall",
		"before_enable", "after_enable", "before_disable", "after_disable", AfterUndo,
	}
}

// Command is one hook. Either Args is run as it is, or Script by the shell.
type Command struct {
	Args   []string
	Script string
	// Dir is the folder of the settings file that names the hook.
	Dir string
}

// Facts is what a hook is told, as JSON on its standard input and in EXT_HOOK_ variables.
type Facts struct {
	Event   string `json:"event"`
	Action  string `json:"action"`
	ID      string `json:"id"`
	Name    string `json:"name"`
	Version string `json:"version"`
	From    string `json:"from"`
	Path    string `json:"path"`
	DataDir string `json:"dataDir"`
	Package string `json:"package"`
}

// Runner holds the hooks by event.
type Runner struct {
	Commands map[string]Command
	// Env is the hooks' whole environment, less the facts.
	Env     []string
	Timeout time.Duration
	// Folders are the ones that the hooks are run for.
	Folders Folders
	// Output gets what a hook prints, in whole lines.
	Output io.Writer
	// ServiceOutput gets what a process that a hook left running prints later, even after ext has ended. It may be nil.
	ServiceOutput *os.File
}

// Run runs the event's hook, if there is one. A hook that outlasts its time or ctx is killed with all that it started.
// An ext that a hook started does not run that hook again, since that would never end.
func (r Runner) Run(ctx context.Context, facts Facts) error {
	command, defined := r.Commands[facts.Event]
	if !defined {
		return nil
	}
	outer, self := parents(), parent{r.Folders, os.Getpid(), command.identity(facts.Event)}
	if slices.ContainsFunc(outer, func(p parent) bool { return p.Hook == self.Hook }) {
		return nil
	}
	// Strings and numbers always marshal.
	input, _ := json.Marshal(facts)
	allParents, _ := json.Marshal(append(outer, self))
	limited, cancel := context.WithTimeout(ctx, r.Timeout)
	defer cancel()
	env := slices.Concat(r.Env, []string{
		"EXT_HOOK_EVENT=" + facts.Event, "EXT_HOOK_ACTION=" + facts.Action, "EXT_HOOK_ID=" + facts.ID,
		"EXT_HOOK_VERSION=" + facts.Version, "EXT_HOOK_FROM=" + facts.From, "EXT_HOOK_PATH=" + facts.Path,
		"EXT_HOOK_DATA_DIR=" + facts.DataDir, "EXT_HOOK_PACKAGE=" + facts.Package, parentsVariable + "=" + string(allParents),
	})
	err := command.withShell(func(command Command, shellEnv []string) error {
		process := command.process(limited)
		process.Dir, process.Env, process.WaitDelay = command.Dir, slices.Concat(env, shellEnv), lingering
		process.Stdin = bytes.NewReader(append(input, '\n'))
		if err := r.runWithOutput(process); !errors.Is(err, exec.ErrWaitDelay) {
			return err
		}
		return nil
	})
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case err == nil:
		return nil
	case limited.Err() != nil:
		return failure.Failed.Errorf("it did not finish within %s", r.Timeout).WithHint("make the hook faster, or raise hook_timeout")
	default:
		return err
	}
}
