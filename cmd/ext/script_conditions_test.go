package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"time"

	"ext/internal/base/systemtest"
	"ext/internal/install/hook"
)

// scriptCondition answers the conditions for which it is not enough that a program is on the PATH.
// A script asks for the ability that it needs, and names a system only where ext behaves differently there.
func scriptCondition(name string) (bool, error) {
	switch name {
	case "symlinks":
		// The built-in condition "symlink" is true under Wine, which makes none.
		return systemtest.HasSymlinks(), nil
	case "folder-links":
		return systemtest.HasFolderLinks(), nil
	case "modes":
		return systemtest.HasModes(), nil
	case "ctime":
		return systemtest.HasCtime(), nil
	case "sh-hooks":
		// Only a POSIX shell can do this sum.
		hooks := hook.Runner{Commands: map[string]hook.Command{hook.AfterUndo: {Script: "exit $((3+4))"}}, Timeout: time.Minute, Output: io.Discard}
		exit, failed := errors.AsType[*exec.ExitError](hooks.Run(context.Background(), hook.Facts{Event: hook.AfterUndo}))
		return failed && exit.ExitCode() == 7, nil
	case "terminals":
		_, err := os.Stat("/dev/ptmx")
		return err == nil, nil
	case "dev-full":
		_, err := os.Stat("/dev/full")
		return err == nil, nil
	case "mono-addins-dev":
		// "mcs -pkg:mono-addins" asks pkg-config the same.
		return exec.Command("pkg-config", "--exists", "mono-addins").Run() == nil, nil
	case "mounts":
		return exec.Command("unshare", "-m", "true").Run() == nil, nil
	case "xfs":
		// A module that is not loaded yet is not listed, and the test is then skipped.
		known, _ := os.ReadFile("/proc/filesystems")
		_, err := os.Stat("/dev/loop-control")
		return err == nil && bytes.Contains(known, []byte("\txfs\n")), nil
	case "recent-nginx":
		// Without -e, nginx opens the system's error log.
		usage, err := exec.Command("nginx", "-h").CombinedOutput()
		return err == nil && bytes.Contains(usage, []byte("-e filename")), nil
	}
	return false, fmt.Errorf("unknown condition %q", name)
}
