// Command ext finds, checks, installs, updates and removes an application's extensions.
//
// Each command has one file, in which it defines its flags, makes a call into internal/ and prints the result.
// The rules of a change, such as locking, dry runs and consent, are in internal/workspace and not here.
package main

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"strings"
	"syscall"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/redact"
	"ext/internal/install/txn"
	"ext/internal/ui"
)

// run carries out one command line, and returns the exit code.
func run(args []string) int {
	// A closed pipe must not kill a transaction half way: the write just fails.
	signal.Ignore(syscall.SIGPIPE)
	hideSecretsOf(args)
	a := &app{ui: ui.New(os.Stdin, os.Stdout, os.Stderr), args: args, lockTimeout: defaultLockTimeout}
	root := a.rootCommand()
	root.SetArgs(args)
	cmd, err := root.ExecuteC()
	a.close()
	switch {
	case err == nil:
	case !a.started:
		// Parsing may have stopped before it came to --json.
		a.ui.JSON = a.ui.JSON || slices.Contains(args, "--json")
		err = usageError(cmd, err)
	default:
		err = withDiskHint(err)
	}
	return a.ui.Finish(withNoBreakHint(err))
}

// hideSecretsOf has the secrets of any address on the command line masked in the output.
// A command that expects a path or a spec there may take the address apart, so that it no longer looks like one.
func hideSecretsOf(args []string) {
	for _, arg := range args {
		if strings.HasPrefix(arg, "-") {
			_, arg, _ = strings.Cut(arg, "=")
		}
		redact.AddAddress(arg)
	}
}

// interruptibly runs work with a context that Ctrl-C and SIGTERM cancel, so that it can end in good order. Help, version and
// completion do not use it, since catching signals starts threads.
func interruptibly(work func(context.Context) error) error {
	// Go collects garbage whenever the heap has doubled, which for a small heap is all the time. This memory is never touched, so
	// the system does not provide it, but it counts as heap.
	defer runtime.KeepAlive(make([]byte, 8<<20))
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// A second Ctrl-C kills at once, which the journal makes safe.
	context.AfterFunc(ctx, stop)
	// SIGPIPE is caught from here on, because hooks would inherit an ignored signal.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	err := work(ctx)
	if err != nil && ctx.Err() != nil && !errors.Is(err, txn.ErrNotUndone) {
		return failure.Interrupted.Errorf("interrupted").WithHint("run the command again; any partial download was kept")
	}
	return err
}

// withDiskHint names the next step for the errors that come straight from the system.
func withDiskHint(err error) error {
	var hint string
	switch {
	case failure.HintOf(err) != "":
		return err
	case disk.IsInUse(err):
		return failure.Busy.Errorf("%w", err).WithHint("close the application that uses that path, and run the command again")
	case disk.IsFull(err):
		hint = "free some space on that disk, for instance with `ext cache clean`, and try again"
	case disk.IsRefused(err):
		hint = "run ext as a user who may use that path, and stop any program that holds files there"
	default:
		hint = "fix the problem and try again; --verbose shows each step"
	}
	return failure.KindOf(err).Errorf("%w", err).WithHint("%s", hint)
}
