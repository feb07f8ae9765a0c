//go:build unix

package hook

import (
	"context"
	"errors"
	"os/exec"
	"syscall"
)

// relayScript copies its input to its output.
const relayScript = "exec cat"

// isAlive reports whether a process with this id is running.
func isAlive(pid int) bool { return !errors.Is(syscall.Kill(pid, 0), syscall.ESRCH) }

// withShell calls run with the hook in a form that the system's shell runs whole. sh needs no help with that.
func (c Command) withShell(run func(command Command, env []string) error) error { return run(c, nil) }

// process returns the hook as a command that is ready to start, and that is killed when ctx ends.
func (c Command) process(ctx context.Context) *exec.Cmd {
	args := c.Args
	if args == nil {
		args = []string{"/bin/sh", "-c", c.Script}
	}
	process := exec.CommandContext(ctx, args[0], args[1:]...)
	// A session of its own: it can be killed whole, and it cannot stop to wait for the terminal.
	process.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	process.Cancel = func() error { return syscall.Kill(-process.Process.Pid, syscall.SIGKILL) }
	return process
}
