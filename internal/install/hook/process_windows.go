package hook

import (
	"cmp"
	"context"
	"os"
	"os/exec"
	"strconv"
	"syscall"
)

// relayScript copies its input to its output.
const relayScript = `findstr "^"`

// isAlive reports whether a process with this id is running.
func isAlive(pid int) bool {
	process, err := os.FindProcess(pid)
	if err == nil {
		_ = process.Release() // it was only looked up
	}
	return err == nil
}

// process returns the hook as a command that is ready to start, and that is killed when ctx ends.
func (c Command) process(ctx context.Context) *exec.Cmd {
	var process *exec.Cmd
	if c.Args != nil {
		process = exec.CommandContext(ctx, c.Args[0], c.Args[1:]...)
	} else {
		// cmd.exe does not undo Go's quoting of arguments, so it gets its line as written.
		process = exec.CommandContext(ctx, cmp.Or(os.Getenv("ComSpec"), "cmd.exe"))
		process.SysProcAttr = &syscall.SysProcAttr{CmdLine: `cmd.exe /d /s /c "` + c.Script + `"`}
	}
	process.Cancel = func() error {
		if exec.Command("taskkill", "/t", "/f", "/pid", strconv.Itoa(process.Process.Pid)).Run() == nil {
			return nil
		}
		return process.Process.Kill()
	}
	return process
}
