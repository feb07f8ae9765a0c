package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"ext/internal/install/txn"

	"github.com/tidwall/gjson"
)

// TestKill kills an update after ever longer times, until one gets through.
func TestKill(t *testing.T) {
	t.Parallel()
	s := newSandbox(t)
	s.publish("1.0.0", "a", "b", "c")
	s.ext("install", "a", "b", "c")
	s.publish("2.0.0", "a", "b", "c")
	growth := 1.125
	if testing.Short() {
		growth = 1.5
	}
	for delay, killed := time.Millisecond, true; killed; delay = time.Duration(float64(delay) * growth) {
		var stderr bytes.Buffer
		update := s.command("ext", "update", "--quiet")
		update.Stderr = &stderr
		if err := update.Start(); err != nil {
			t.Fatal(err)
		}
		timer := time.AfterFunc(delay, func() { _ = update.Process.Kill() })
		err := update.Wait()
		// On Windows, a killed process has the exit code of one that failed, but it has printed no error.
		if leftAlone := timer.Stop(); err != nil && (leftAlone || stderr.Len() > 0) {
			t.Fatalf("the update failed: %v\n%s", err, &stderr)
		}
		killed = err != nil
		switch got := s.versions(); {
		case got == `["2.0.0","2.0.0","2.0.0"]`:
			s.ext("verify")
			s.ext("rollback")
		case got != `["1.0.0","1.0.0","1.0.0"]` || !killed:
			t.Fatalf("after a kill at %s the versions are %s", delay, got)
		}
		s.ext("verify")
		if _, err := os.Stat(filepath.Join(s.dir, "extensions/.ext/staging")); err == nil {
			t.Fatalf("after a kill at %s the staging folder was not swept", delay)
		}
	}
}

// TestKillBeforeCommit kills at the one moment that a hook can name: all is swapped, and nothing committed.
func TestKillBeforeCommit(t *testing.T) {
	t.Parallel()
	s := newSandbox(t)
	s.publish("1.0.0", "a", "b")
	s.ext("install", "a", "b")
	s.publish("2.0.0", "a", "b")
	s.write("kill.yaml", []byte("hooks:\n  after_install: [kill-parent]\n"))
	if err := s.command("ext", "update", "--config", "kill.yaml").Run(); err == nil {
		t.Fatal("the update was not killed")
	}
	if swapped, _ := os.ReadFile(filepath.Join(s.dir, "extensions/b/lib/0.dll")); string(swapped) != "2.0.0" {
		t.Fatalf("before recovery b holds %q", swapped)
	}
	if got := s.versions(); got != `["1.0.0","1.0.0"]` {
		t.Fatalf("after recovery the versions are %s", got)
	}
	s.ext("verify")
}

// needSignals skips the test where a process cannot be sent a signal. Signal 0 only asks whether it could.
func needSignals(t *testing.T) *os.Process {
	self, err := os.FindProcess(os.Getpid())
	if err != nil {
		t.Fatal(err)
	}
	if err := self.Signal(syscall.Signal(0)); err != nil {
		t.Skip("signals cannot be sent here:", err)
	}
	return self
}

func TestInterruptCleansUp(t *testing.T) {
	t.Parallel()
	needSignals(t)
	s := newSandbox(t)
	asked := make(chan struct{})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/index.json" {
			_, _ = fmt.Fprint(w, `{"Schema": 1, "Items": [{"Id": "a", "Version": "1.0.0", "DownloadUrl": "a.zip"}]}`)
			return
		}
		close(asked)
		<-r.Context().Done()
	}))
	defer server.Close()
	var stdout bytes.Buffer
	install := s.command("ext", "install", "a", "--json", "--server", server.URL+"/index.json")
	install.Stdout = &stdout
	if err := install.Start(); err != nil {
		t.Fatal(err)
	}
	<-asked
	_ = install.Process.Signal(syscall.SIGTERM)
	_ = install.Wait()
	if code := install.ProcessState.ExitCode(); code != 130 || gjson.Get(stdout.String(), "error.code").Str != "interrupted" {
		t.Errorf("exit code %d with %s", code, &stdout)
	}
	if _, err := os.Stat(filepath.Join(s.dir, "extensions")); err == nil {
		t.Error("the extensions folder was left behind")
	}
}

func TestRivalsLoseNothing(t *testing.T) {
	t.Parallel()
	s := newSandbox(t)
	var rivals []*exec.Cmd
	for n := range 6 {
		s.publish("1.0.0", fmt.Sprint("e", n))
	}
	// Those that fail try to take the still empty folder away from under the others.
	for n := range 6 {
		rivals = append(rivals, s.command("ext", "uninstall", "absent"), s.command("ext", "install", fmt.Sprint("e", n)))
	}
	for _, rival := range rivals {
		if err := rival.Start(); err != nil {
			t.Fatal(err)
		}
	}
	for i, rival := range rivals {
		_ = rival.Wait()
		if got, want := rival.ProcessState.ExitCode(), []int{3, 0}[i%2]; got != want {
			t.Errorf("%s: exit code %d, want %d", rival, got, want)
		}
	}
	if got := strings.Count(s.ext("verify"), ": ok"); got != 6 {
		t.Errorf("%d extensions are intact, want 6", got)
	}
}

func TestClosedPipeIsQuiet(t *testing.T) {
	t.Parallel()
	s := newSandbox(t)
	s.publish("1.0.0", "a")
	reader, writer, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	reader.Close()
	defer writer.Close()
	for _, args := range [][]string{{"install", "a", "--quiet", "--json"}, {"list"}, {"--help"}} {
		var stderr bytes.Buffer
		cmd := s.command("ext", args...)
		cmd.Stdout, cmd.Stderr = writer, &stderr
		if err := cmd.Run(); err != nil || stderr.Len() > 0 {
			t.Errorf("ext %v: %v %s", args, err, &stderr)
		}
	}
}

// A lock file and a receipt hold no signed address, so the registry is asked for the row again.
func TestSignedAddresses(t *testing.T) {
	t.Parallel()
	s, old := newSandbox(t), zipOf(map[string]string{"a.txt": "1"})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.URL.Path == "/Query":
			_, _ = fmt.Fprintf(w, `{"Body": {"TotalPages": 1, "Items": [{"Id": "a", "Version": "2.0.0"},
				{"Id": "a", "Version": "1.0.0", "Hash": "%x", "DownloadUrl": "/old?sig=s3cret"}]}}`, sha256.Sum256(old))
		case r.URL.RawQuery == "sig=s3cret":
			_, _ = w.Write(old)
		default:
			w.WriteHeader(http.StatusForbidden)
		}
	}))
	defer server.Close()
	s.write("ext.yaml", []byte("extensions: [a@1.0.0]"))
	s.ext("lock", "--server", server.URL)
	s.ext("sync", "--server", server.URL)
	s.write("extensions/a/a.txt", nil)
	s.ext("verify", "--repair", "--server", server.URL, "--cache-dir", "empty")
	s.ext("verify")
}

func TestAnInterruptDoesNotHideAFailedUndo(t *testing.T) {
	self := needSignals(t)
	err := interruptibly(func(ctx context.Context) error {
		if err := self.Signal(os.Interrupt); err != nil {
			return err
		}
		<-ctx.Done()
		return txn.ErrNotUndone
	})
	if !errors.Is(err, txn.ErrNotUndone) {
		t.Error(err)
	}
}
