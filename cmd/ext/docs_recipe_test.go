package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"ext/internal/publish/publishtest"
	"ext/internal/remote/source/oci/ocitest"
)

// TestRecipeForCI runs the manual's recipe for publishing, twice, with only the registry's address replaced.
func TestRecipeForCI(t *testing.T) {
	t.Parallel()
	publishtest.Need(t, ocitest.Program)
	page, err := os.ReadFile(filepath.Join(repository, "docs", "guides", "publishing.md"))
	if err != nil {
		t.Fatal(err)
	}
	const example = "oci://registry.example.com"
	block := regexp.MustCompile("(?s)## Publish from CI.*?```shell\n(.*?)```").FindStringSubmatch(string(page))
	if block == nil || !strings.Contains(block[1], example) {
		t.Fatalf("the page has no recipe for %s", example)
	}
	registry, err := ocitest.Start(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	defer registry.Stop()
	recipe := strings.ReplaceAll(block[1], example, "oci+http://"+registry.Host)

	s := newSandbox(t)
	s.write("report/manifest.json", []byte(`{"Id": "report", "Version": "1.2.0"}`))
	s.write("report/report.txt", []byte("report"))
	s.ext("keygen", "-W", "-s", "minisign.key")
	key, err := os.ReadFile(filepath.Join(s.dir, "minisign.key"))
	if err != nil {
		t.Fatal(err)
	}
	for range 2 {
		job := s.command("sh", "-ec", recipe)
		job.Env = append(job.Env, "TMPDIR="+t.TempDir(), "SIGNING_KEY="+string(key), "REGISTRY_USER="+ocitest.User, "REGISTRY_PASSWORD="+ocitest.Password)
		if out, err := job.CombinedOutput(); err != nil || !strings.Contains(string(out), "+ report 1.2.0") {
			t.Fatalf("%v\n%s", err, out)
		}
	}
}
