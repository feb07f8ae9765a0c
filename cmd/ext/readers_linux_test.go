package main

import (
	"errors"
	"io/fs"
	"strings"
	"syscall"
	"testing"
)

// Only root can become another account.
func TestReaderWithoutWriteAccessTellsARunningChangeFromAnInterruptedOne(t *testing.T) {
	s := rootSandbox(t)
	s.publish("1.0.0", "a")
	s.shell(`cp "$(command -v ext)" ext; chmod 755 ext . ..; umask 022; ext install a`)
	s.publish("2.0.0", "a")
	verify := func() string {
		cmd := s.command("./ext", "verify")
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: account, Gid: accountGroup}}
		out, err := cmd.CombinedOutput()
		if errors.Is(err, fs.ErrPermission) {
			t.Skipf("another account cannot run a program in the temporary folder: %v", err)
		}
		if err != nil {
			t.Errorf("%v\n%s", err, out)
		}
		return string(out)
	}
	s.shell("mkfifo reached resume")
	s.write("wait.yaml", []byte("hooks:\n  after_install: echo >reached; read line <resume; kill -9 $PPID\n"))
	update := s.command("sh", "-c", "umask 022; exec ext update --config wait.yaml")
	if err := update.Start(); err != nil {
		t.Fatal(err)
	}
	s.shell("cat reached")
	if said := verify(); said != "a 2.0.0: ok\n" {
		t.Errorf("beside the update it said %q", said)
	}
	s.shell("echo >resume")
	_ = update.Wait() // the hook kills it
	if said := verify(); !strings.Contains(said, "was interrupted, and this user cannot recover it") {
		t.Errorf("after the kill it said %q", said)
	}
}
