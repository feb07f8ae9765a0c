package resolve

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"ext/internal/base/sampletest"
	"ext/internal/extension"
	"ext/internal/lockfile"
	"ext/internal/platform"
	"ext/internal/policy"
	"ext/internal/projectlist"
	"ext/internal/remote"
)

// row is a package in an index. Locking reads no package that has a hash, so the files need not exist.
type row struct {
	ID                 string `json:"Id"`
	Version, Hash      string
	DownloadURL        string `json:"DownloadUrl"`
	SupportedPlatforms extension.Platforms
	Dependencies       []string
}

// writeIndex returns a folder registry that lists the rows.
func writeIndex(t testing.TB, rows []row) string {
	for i, r := range rows {
		rows[i].DownloadURL = fmt.Sprintf("%s_%s_%d.zip", r.ID, r.Version, r.SupportedPlatforms)
		rows[i].Hash = fmt.Sprintf("%x", sha256.Sum256([]byte(rows[i].DownloadURL)))
	}
	data, err := json.Marshal(struct {
		Schema int
		Items  []row
	}{1, rows})
	must(t, err)
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "index.json"), data, 0o644))
	return dir
}

func clientOf(t testing.TB, server string) *remote.Client {
	client := remote.New(remote.Options{Servers: []remote.Server{{URL: server}}, CacheDir: t.TempDir()})
	t.Cleanup(client.Close)
	return client
}

func lockWith(t testing.TB, client *remote.Client, project lockfile.Project, previous *lockfile.File) (*lockfile.File, error) {
	resolver := New(t.Context(), Options{Registry: client, Policy: project.Policy, Locked: previous, Warn: t.Errorf})
	defer resolver.Close()
	return resolver.Lock(t.Context(), project, LockOptions{Refresh: true})
}

func itemsOf(specs ...string) (items projectlist.Items) {
	for _, spec := range requirements(specs...) {
		items = append(items, projectlist.Item{Requirement: spec})
	}
	return items
}

func onLinux() policy.Policy {
	return policy.Policy{Target: platform.Target{OS: extension.Linux, Arch: "amd64"}}
}

// Every choice of versions is tried, to see whether one serves Linux and Windows.
func TestLockServesThePlatformsWheneverThatIsPossible(t *testing.T) {
	const extensions, versions = 4, 2
	random, solved := rand.New(rand.NewPCG(3, 4)), 0
	rounds := sampletest.Rounds(300)
	for round := range rounds {
		var rows []row
		for id := range extensions {
			for version := range versions {
				rows = append(rows, row{ID: fmt.Sprint("e", id), Version: fmt.Sprintf("%d.0.0", version), SupportedPlatforms: extension.MacOS})
				for _, system := range []extension.Platforms{extension.Linux, extension.Windows} {
					r := rows[len(rows)-1]
					r.SupportedPlatforms, r.Dependencies = system, nil
					for other := id + 1; other < extensions; other++ {
						if random.IntN(3) == 0 {
							r.Dependencies = append(r.Dependencies, fmt.Sprint("e", other))
						}
					}
					if random.IntN(3) > 0 {
						rows = append(rows, r)
					}
				}
			}
		}
		isPossible := false
		for choice := range 1 << extensions {
			var runs func(id string, system extension.Platforms) bool
			runs = func(id string, system extension.Platforms) bool {
				version := fmt.Sprintf("%d.0.0", choice>>(id[1]-'0')&1)
				return slices.ContainsFunc(rows, func(r row) bool {
					return r.ID == id && r.Version == version && r.SupportedPlatforms == system &&
						!slices.ContainsFunc(r.Dependencies, func(need string) bool { return !runs(need, system) })
				})
			}
			isPossible = isPossible || runs("e0", extension.Linux) && runs("e0", extension.Windows) && runs("e1", extension.Windows)
		}
		windows := platform.List{{OS: extension.Windows}}
		project := lockfile.Project{Path: filepath.Join(t.TempDir(), lockfile.FileName), Items: itemsOf("e0", "e1"), Platforms: windows, Policy: onLinux()}
		project.Items[1].Platforms = windows
		_, err := lockWith(t, clientOf(t, writeIndex(t, rows)), project, nil)
		if isPossible != (err == nil) || err != nil && !strings.HasPrefix(err.Error(), "cannot lock e") {
			t.Fatalf("round %d: possible is %v, but got %v from %+v", round, isPossible, err, rows)
		}
		if err == nil {
			solved++
		}
	}
	if solved < rounds/10 || solved > rounds*9/10 {
		t.Errorf("%d of %d rounds had a solution, so one of the outcomes was hardly tried", solved, rounds)
	}
}

func TestAFailedRefreshMovesNoVersion(t *testing.T) {
	rows := []row{{ID: "a", Version: "1.0.0", SupportedPlatforms: extension.AllPlatforms}, {ID: "a", Version: "1.1.0", SupportedPlatforms: extension.Linux}}
	project := lockfile.Project{Path: filepath.Join(t.TempDir(), lockfile.FileName), Items: itemsOf("a"), Policy: onLinux()}
	previous, err := lockWith(t, clientOf(t, writeIndex(t, rows)), project, nil)
	must(t, err)

	project.Platforms = platform.List{{OS: extension.Windows}}
	moved, err := lockWith(t, clientOf(t, writeIndex(t, rows)), project, previous)
	must(t, err)

	warnings, cause := 0, errors.New("no answer")
	options := LockOptions{MayMove: func(string) bool { return false }}
	resolver := New(t.Context(), Options{Locked: previous, Warn: func(string, ...any) { warnings++ }})
	defer resolver.Close()
	if err := resolver.tolerateFailedRefresh(cause, moved, project.OnEachPlatform(), options); !errors.Is(err, cause) {
		t.Errorf("a move to %v gives %v", moved.Releases(), err)
	}
	if err := resolver.tolerateFailedRefresh(cause, previous, project.OnEachPlatform(), options); err != nil || warnings != 1 {
		t.Errorf("the same versions give %v and %d warnings", err, warnings)
	}
}

func TestAUsableLockFileDoesNotWaitForASilentRegistry(t *testing.T) {
	rows := []row{{ID: "a", Version: "1.0.0", SupportedPlatforms: extension.AllPlatforms}}
	project := lockfile.Project{Path: filepath.Join(t.TempDir(), lockfile.FileName), Items: itemsOf("a"), Policy: onLinux()}
	previous, err := lockWith(t, clientOf(t, writeIndex(t, rows)), project, nil)
	must(t, err)

	silent := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, request *http.Request) { <-request.Context().Done() }))
	t.Cleanup(silent.Close)
	var warning string
	resolver := New(t.Context(), Options{
		Registry: clientOf(t, silent.URL+"/index.json"), Policy: project.Policy, Locked: previous,
		Warn: func(format string, args ...any) { warning = fmt.Sprintf(format, args...) },
	})
	defer resolver.Close()
	locked, err := resolver.Lock(t.Context(), project, LockOptions{Refresh: true})
	must(t, err)
	if locked.Entry("a") == nil || !strings.Contains(warning, "no answer within") {
		t.Errorf("locked %v, with the warning %q", locked.Releases(), warning)
	}
}

// Two branches add, upgrade and remove extensions at random, and git merges their lock files.
func TestMergeKeepsBothBranches(t *testing.T) {
	if _, err := exec.LookPath("git"); err != nil {
		t.Skip("git is missing")
	}
	const extensions, versions = 6, 3
	random := rand.New(rand.NewPCG(5, 6))
	var rows []row
	for id := range extensions {
		for version := range versions + 1 {
			systems := [][]extension.Platforms{{extension.AllPlatforms}, {extension.Linux}, {extension.Windows, extension.Linux}}[random.IntN(3)]
			needs := [][]string{{}, {"lib"}, {"lib", "util"}}[random.IntN(3)]
			for _, system := range systems {
				rows = append(rows, row{ID: fmt.Sprint("e", id), Version: fmt.Sprintf("1.%d.0", version), SupportedPlatforms: system, Dependencies: needs})
			}
		}
	}
	client := clientOf(t, writeIndex(t, append(rows, row{ID: "lib", Version: "1.0.0", SupportedPlatforms: extension.AllPlatforms}, row{ID: "util", Version: "1.0.0", SupportedPlatforms: extension.AllPlatforms})))
	dir := t.TempDir()
	// write locks exactly the minor versions, under specs that allow any.
	write := func(name string, minors map[string]int) lockfile.Project {
		var exact []string
		for id, minor := range minors {
			exact = append(exact, fmt.Sprintf("%s@1.%d.0", id, minor))
		}
		project := lockfile.Project{Path: filepath.Join(dir, name), Items: itemsOf(exact...), Policy: onLinux()}
		locked, err := lockWith(t, client, project, nil)
		must(t, err)
		project.Items = itemsOf(slices.Collect(maps.Keys(minors))...)
		locked.SetSpecs(project.Items)
		data, _, err := locked.Encode(nil)
		must(t, cmp.Or(err, os.WriteFile(project.Path, data, 0o644)))
		return project
	}
	changed := func(from map[string]int, oneIn int) map[string]int {
		to := maps.Clone(from)
		for i := range extensions {
			if id := fmt.Sprint("e", i); random.IntN(oneIn) == 0 {
				to[id] = max(to[id], random.IntN(versions))
			}
		}
		return to
	}
	conflicts := 0
	for round := range 80 {
		base := changed(map[string]int{"e2": 0}, 2)
		ours, theirs := changed(base, 3), changed(base, 3)
		both := maps.Clone(ours)
		for id, minor := range theirs {
			both[id] = max(both[id], minor)
		}
		if id := fmt.Sprint("e", random.IntN(2*extensions)); id != "e2" && theirs[id] == base[id] {
			delete(ours, id)
			delete(both, id)
		}
		project := write("ours", both)
		want, err := os.ReadFile(project.Path)
		must(t, err)
		write("base", base)
		write("ours", ours)
		write("theirs", theirs)
		merge := exec.Command("git", "merge-file", []string{"--no-diff3", "--diff3"}[round%2], "ours", "base", "theirs")
		merge.Dir = dir
		_ = merge.Run() // It fails if there is a conflict.
		if _, err := lockfile.Read(project.Path); !errors.Is(err, lockfile.ErrConflict) {
			continue
		}
		conflicts++
		previous, err := lockfile.Merge(project.Path, Identify(t.Context(), client))
		var got []byte
		if err == nil {
			locked, err := lockWith(t, client, project, previous)
			must(t, err)
			got, _, _ = locked.Encode(nil)
		}
		if string(got) != string(want) {
			t.Errorf("round %d, from %v to %v and %v: got %d bytes, want %d: %v", round, base, ours, theirs, len(got), len(want), err)
		}
	}
	if conflicts < 20 {
		t.Errorf("only %d merges had a conflict", conflicts)
	}
}

// Each extension has a package for each of three systems, and needs the next one. In the case "older", the newest version of
// every tenth lacks one system.
func BenchmarkLock(b *testing.B) {
	const extensions = 1000
	three := platform.List{{OS: extension.Linux, Arch: "amd64"}, {OS: extension.Windows, Arch: "amd64"}, {OS: extension.MacOS, Arch: "arm64"}}
	for _, name := range []string{"newest", "older"} {
		var rows []row
		var ids []string
		for i := range extensions {
			ids = append(ids, fmt.Sprintf("e%04d", i))
			for _, version := range []string{"1.0.0", "1.1.0"} {
				for _, target := range three {
					r := row{ID: ids[i], Version: version, SupportedPlatforms: target.OS}
					if i+1 < extensions {
						r.Dependencies = []string{fmt.Sprintf("e%04d@^1", i+1)}
					}
					if name == "newest" || version == "1.0.0" || i%10 != 0 || target.OS != extension.Windows {
						rows = append(rows, r)
					}
				}
			}
		}
		client := clientOf(b, writeIndex(b, rows))
		for _, count := range []int{1, 3} {
			b.Run(fmt.Sprintf("%s/platforms=%d", name, count), func(b *testing.B) {
				project := lockfile.Project{Path: filepath.Join(b.TempDir(), lockfile.FileName), Items: itemsOf(ids...), Platforms: three[:count], Policy: onLinux()}
				for b.Loop() {
					locked, err := lockWith(b, client, project, nil)
					must(b, err)
					_, _, err = locked.Encode(nil)
					must(b, err)
				}
			})
		}
	}
}
