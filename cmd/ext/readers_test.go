package main

import (
	"strings"
	"sync"
	"testing"

	"ext/internal/base/sampletest"
)

// TestReadersBesideChanges runs each reader over and over, while a project moves back and forth between two versions.
func TestReadersBesideChanges(t *testing.T) {
	t.Parallel()
	s := newSandbox(t)
	s.publish("1.0.0", "a", "b")
	s.publish("2.0.0", "a", "b")
	s.write("ext.yaml", []byte("extensions: []\n"))
	s.ext("add", "a@1.0.0", "b@1.0.0")

	done := make(chan struct{})
	var readers sync.WaitGroup
	defer readers.Wait()
	defer close(done)
	for _, line := range []string{"verify", "sync --check --verify", "lock --check", "verify --repair --dry-run"} {
		readers.Go(func() {
			for {
				select {
				case <-done:
					return
				default:
				}
				out, err := s.command("ext", strings.Fields(line)...).CombinedOutput()
				if text := string(out); err != nil || strings.Contains(text, "warning") || strings.Contains(text, "damaged") || strings.Contains(text, "not checked") {
					t.Errorf("ext %s: %v\n%s", line, err, out)
					return
				}
			}
		})
	}
	for range sampletest.Rounds(6) {
		s.ext("add", "a@2.0.0", "b@2.0.0")
		s.ext("add", "a@1.0.0", "b@1.0.0")
	}
}
