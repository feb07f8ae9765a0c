package mirror

import (
	"fmt"
	"os"
	"slices"
	"testing"

	"ext/internal/base/failure"
	"ext/internal/base/progress"
	"ext/internal/extension"
	"ext/internal/fetch"
	"ext/internal/publish/publishtest"
	"ext/internal/remote"
)

var must = publishtest.Must

func noDisplay([]*progress.Meter) func() { return func() {} }

func clientOf(t *testing.T, server string) *remote.Client {
	client := remote.New(remote.Options{Servers: []remote.Server{{URL: server}}, CacheDir: t.TempDir()})
	t.Cleanup(client.Close)
	return client
}

// newRegistry returns a folder with two versions of app, both of which need lib.
func newRegistry(t *testing.T) string {
	dir := t.TempDir()
	publishtest.Add(t, dir, "app", "1.0.0", `"Dependencies": ["lib"]`)
	publishtest.Add(t, dir, "app", "2.0.0", `"Dependencies": ["lib"]`)
	publishtest.Add(t, dir, "lib", "1.0.0")
	return dir
}

// choose returns an item for every release of these extensions.
func choose(t *testing.T, client *remote.Client, dir string, ids ...string) []Item {
	var all []*extension.Release
	for _, id := range ids {
		releases, err := client.Releases(t.Context(), id)
		must(t, err)
		all = append(all, releases...)
	}
	siblings := func(release *extension.Release) ([]*extension.Release, error) {
		return client.Releases(t.Context(), release.ID)
	}
	items, err := AssignPaths(all, siblings, dir, 0)
	must(t, err)
	return items
}

func wantNames(t *testing.T, dir string, want ...string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	must(t, err)
	var names []string
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	if !slices.Equal(names, want) {
		t.Errorf("the folder holds %q, want %q", names, want)
	}
}

func TestSeveralVersions(t *testing.T) {
	client, dir := clientOf(t, newRegistry(t)), t.TempDir()
	items := choose(t, client, dir, "app")
	must(t, Save(t.Context(), fetch.New(fetch.Options{Remote: client}), items, nil, noDisplay))
	wantNames(t, dir, "app_1.0.0.zip", "app_2.0.0.zip")
}

func TestOneBadPackageWritesNothing(t *testing.T) {
	client, dir := clientOf(t, newRegistry(t)), t.TempDir()
	items := choose(t, client, dir, "app", "lib")
	last := *items[len(items)-1].Release
	last.Hash = fmt.Sprintf("%064d", 0)
	items[len(items)-1].Release = &last
	if err := Save(t.Context(), fetch.New(fetch.Options{Remote: client}), items, nil, noDisplay); failure.KindOf(err) != failure.Integrity {
		t.Errorf("got %v, want an integrity error", err)
	}
	wantNames(t, dir)
}
