package workspace

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"ext/internal/base/disk"
	"ext/internal/base/sampletest"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/fetch"
	"ext/internal/format"
	"ext/internal/install"
	"ext/internal/install/hook"
	"ext/internal/platform"
	"ext/internal/policy"
	"ext/internal/projectlist"
	"ext/internal/publish/publishtest"
	"ext/internal/remote"
	"ext/internal/remote/source/nuget/feedtest"
)

// changingWorld is a registry and a machine that both change between commands. Every package says in its files what they
// are for, so that the test judges the folder without asking package policy.
type changingWorld struct {
	scene
	tb              testing.TB
	registry, cache string
	items           projectlist.Items
	// host is the major version of the host, or 0 if a command is given none.
	host            int
	arch, framework string

	warningsMutex sync.Mutex
	warnings      []string
}

func newChangingWorld(tb testing.TB) *changingWorld {
	return &changingWorld{scene: scene{app: tb.TempDir()}, tb: tb, registry: tb.TempDir(), cache: tb.TempDir(), host: 1, arch: "amd64", framework: "net8.0"}
}

func (c *changingWorld) Warn(format string, args ...any) {
	c.warningsMutex.Lock()
	defer c.warningsMutex.Unlock()
	c.warnings = append(c.warnings, fmt.Sprintf(format, args...))
}

// list adds an extension to the project.
func (c *changingWorld) list(id string) {
	c.items = append(c.items, projectlist.Item{Requirement: extension.Requirement{ID: id}})
}

// command returns the workspace of a new command, and the function that ends it.
func (c *changingWorld) command() (Workspace, func()) {
	target := platform.Target{OS: extension.Linux, Arch: c.arch, Framework: platform.FrameworkNamed(c.framework)}
	if c.host > 0 {
		target.Host, _ = extension.ParseVersion(fmt.Sprintf("%d.0", c.host))
	}
	dir, rules, archive := filepath.Join(c.app, "extensions"), policy.Policy{Target: target}, format.Options{Target: target}
	client := remote.New(remote.Options{Servers: []remote.Server{{URL: c.registry}}, CacheDir: c.cache, Retries: 3, Timeout: time.Minute})
	return Workspace{
		Mode: Mode{Yes: true}, Prompter: c, Project: Project{SettingsFile: filepath.Join(c.app, "ext.yaml"), Items: c.items},
		Environment: install.Environment{
			Layout: catalog.Layout{Dir: dir, CatalogDir: dir}, Disk: disk.New(true), Policy: rules, Hooks: hook.Runner{}, Reporter: c,
			Fetcher: fetch.New(fetch.Options{Remote: client, Policy: rules, Archive: archive}),
		},
	}, client.Close
}

// modelNeeds holds the dependencies of each extension, which are the same for all of its versions.
var modelNeeds = map[string][]string{"aa": {"bb", "nn"}, "bb": {"cc"}, "cc": nil, "nn": nil}

// publish gives each plain extension three versions for some of the hosts 1 to 3, and cc a build for each host.
// nn is a NuGet package with files for two platforms and two frameworks. It returns the files of each version.
func (c *changingWorld) publish(random *rand.Rand) map[string][]string {
	files := map[string][]string{}
	add := func(id string, major int, build string, lowest, highest int) {
		version := fmt.Sprintf("%d.0.0", major)
		manifest := fmt.Sprintf(`{"Id": %q, "Version": %q, "MinHostVersion": "%d.0", "MaxHostVersion": "%d.9", "Dependencies": %q}`,
			id, version+build, lowest, highest, strings.Join(modelNeeds[id], ","))
		data := publishtest.Zip("manifest.json", manifest, "version", version, "hosts", "123"[lowest-1:highest])
		files[id+" "+version] = append(files[id+" "+version], publishtest.Write(c.tb, c.registry, id+"_"+version+build+".zip", data))
	}
	for major := 1; major <= 3; major++ {
		for _, id := range []string{"aa", "bb"} {
			lowest := 1 + random.IntN(major)
			add(id, major, "", lowest, max(major, lowest+random.IntN(4-lowest)))
		}
		for host := 1; host <= 3; host++ {
			add("cc", major, fmt.Sprint("+host", host), host, host)
		}
		version := fmt.Sprintf("%d.0.0", major)
		data := feedtest.Package("nn", version, "", "lib/net8.0/version", version, "lib/net9.0/version", version,
			"lib/net8.0/nn.dll", "net8.0", "lib/net9.0/nn.dll", "net9.0", "runtimes/linux-x64/native/n.so", "amd64", "runtimes/linux-arm64/native/n.so", "arm64")
		files["nn "+version] = []string{publishtest.Write(c.tb, c.registry, "nn."+version+".nupkg", data)}
	}
	return files
}

// liveFiles is what the files of an enabled extension say. A field is "" if it has no such file.
type liveFiles struct{ version, hosts, framework, arch string }

func (c *changingWorld) live() map[string]liveFiles {
	dir := filepath.Join(c.app, "extensions")
	installed, err := catalog.Read(catalog.Layout{Dir: dir, CatalogDir: dir})
	must(c.tb, err)
	live := map[string]liveFiles{}
	for _, entry := range installed.Entries {
		read := func(name string) string {
			data, _ := os.ReadFile(filepath.Join(installed.Path(entry), name))
			return string(data)
		}
		if !entry.Disabled {
			live[entry.ID] = liveFiles{read("version"), read("hosts"), read("nn.dll"), read("runtimes/linux-x64/native/n.so") + read("runtimes/linux-arm64/native/n.so")}
		}
	}
	return live
}

// withNeeds returns an id and all that it needs.
func withNeeds(id string) []string {
	ids := []string{id}
	for _, needed := range modelNeeds[id] {
		ids = append(ids, withNeeds(needed)...)
	}
	return ids
}

// runAny runs a random command. vouched are the extensions of which its success says that they fit, even if it left them alone.
func runAny(ctx context.Context, w Workspace, random *rand.Rand) (name string, vouched []string, result Result, err error) {
	id := []string{"aa", "bb", "cc", "nn"}[random.IntN(4)]
	switch random.IntN(10) {
	case 0, 1, 2:
		spec := id + []string{"", "@1.0.0", "@2.0.0", "@3.0.0"}[random.IntN(4)]
		w.Force = random.IntN(5) == 0
		result, err = w.Install(ctx, []string{spec}, InstallOptions{})
		return fmt.Sprintf("install %s force=%t", spec, w.Force), withNeeds(id), result, err
	case 3:
		updated, err := w.Update(ctx, nil, false)
		return "update", withNeeds("aa"), updated.Result, err
	case 4, 5:
		options := SyncOptions{Frozen: random.IntN(2) == 0}
		synced, err := w.Sync(ctx, options)
		return fmt.Sprintf("sync %+v", options), withNeeds("aa"), synced.Result, err
	case 6:
		result, err = w.Disable(ctx, []string{id}, true)
		return "disable " + id, nil, result, err
	case 7:
		result, err = w.Enable(ctx, []string{id})
		return "enable " + id, nil, result, err
	case 8:
		pinned, err := w.SetPinned(ctx, []string{id}, random.IntN(2) == 0)
		return "pin or unpin " + id, nil, pinned.Result, err
	}
	result, err = w.Rollback(ctx, nil)
	return "rollback", nil, result, err
}

// TestWhatIsMadeLivePassesOrIsNamed runs random commands while the host, the platform, the framework and the registry change.
// After a command that succeeds, each extension that it made live fits and is not withdrawn, or a warning names it.
func TestWhatIsMadeLivePassesOrIsNamed(t *testing.T) {
	for seed := range uint64(sampletest.Rounds(20)) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			c, random := newChangingWorld(t), rand.New(rand.NewPCG(seed, 1))
			c.list("aa")
			files, withdrawn := c.publish(random), map[string]bool{}
			var history []string
			remembered := 0
			for range 50 {
				switch random.IntN(10) {
				case 0, 1:
					c.host = random.IntN(4)
				case 2:
					c.arch = []string{"amd64", "arm64"}[random.IntN(2)]
				case 3:
					c.framework = []string{"net8.0", "net9.0"}[random.IntN(2)]
				case 4:
					// Only what has been in use is withdrawn, since the solver would never choose anything else again.
					if id := []string{"aa", "bb", "cc", "nn"}[random.IntN(4)]; c.live()[id].version != "" {
						version := id + " " + c.live()[id].version
						withdrawn[version] = true
						for _, path := range files[version] {
							must(t, os.WriteFile(path+".withdrawn", []byte("a bad bug"), 0o666))
						}
					}
				}
				before := c.live()
				c.warnings = nil
				w, end := c.command()
				name, vouched, result, err := runAny(t.Context(), w, random)
				end()
				warnings := slices.Concat(c.warnings, result.Warnings)
				history = append(history, fmt.Sprintf("%s on host %d, %s, %s: %v %q", name, c.host, c.arch, c.framework, err, warnings))
				if err != nil {
					continue
				}
				if c.host > 0 && len(before)+len(result.Plan.Changes)+len(result.Before.Entries)+remembered > 0 {
					remembered = c.host
				}
				for id, now := range c.live() {
					isNamed := func(words ...string) bool {
						return slices.ContainsFunc(warnings, func(warning string) bool {
							return strings.HasPrefix(warning, id+" ") && slices.ContainsFunc(words, func(word string) bool { return strings.Contains(warning, word) })
						})
					}
					fits := strings.Contains(now.hosts, fmt.Sprint(remembered)) || remembered == 0
					if id == "nn" {
						fits = now.arch == c.arch && now.framework == c.framework
					}
					madeLive := now != before[id]
					if !fits && (madeLive || slices.Contains(vouched, id)) && !isNamed("needs host", "has the files") {
						t.Fatalf("%s has %+v, which does not fit, after\n%s", id, now, strings.Join(history, "\n"))
					}
					if madeLive && withdrawn[id+" "+now.version] && !isNamed("a bad bug") {
						t.Fatalf("%s %s is withdrawn, after\n%s", id, now.version, strings.Join(history, "\n"))
					}
				}
			}
		})
	}
}

func TestASilentRegistryIsAskedOnceAndNotWaitedFor(t *testing.T) {
	c := newChangingWorld(t)
	publishtest.Add(t, c.registry, "a", "1.0.0")
	c.list("a")
	w, end := c.command()
	_, err := w.Sync(t.Context(), SyncOptions{})
	end()
	must(t, err)

	var requests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		<-r.Context().Done()
	}))
	defer server.Close()
	c.registry = server.URL + "/index.json"
	w, end = c.command()
	defer end()
	if result, err := w.Sync(t.Context(), SyncOptions{}); err != nil || len(result.Warnings) > 0 || requests.Load() != 1 {
		t.Errorf("got %v and %q after %d requests", err, result.Warnings, requests.Load())
	}
}

func BenchmarkFrozenSyncWithNothingToDo(b *testing.B) {
	for name, write := range map[string]func(dir, id string){
		"zip": func(dir, id string) { publishtest.Add(b, dir, id, "1.0.0") },
		"nupkg": func(dir, id string) {
			publishtest.Write(b, dir, id+".1.0.0.nupkg", feedtest.Package(id, "1.0.0", "", "lib/net8.0/a.dll", id, "runtimes/linux-x64/native/n.so", id))
		},
	} {
		b.Run(name, func(b *testing.B) {
			c := newChangingWorld(b)
			for i := range 1000 {
				c.list(fmt.Sprint("e", i))
				write(c.registry, c.items[i].ID)
			}
			syncing := func(options SyncOptions) *install.Plan {
				w, end := c.command()
				defer end()
				result, err := w.Sync(b.Context(), options)
				must(b, err)
				return result.Plan
			}
			syncing(SyncOptions{})
			for b.Loop() {
				if plan := syncing(SyncOptions{Frozen: true}); len(plan.Changes) > 0 {
					b.Fatal("the sync had something to do")
				}
			}
		})
	}
}
