package install_test

import (
	"archive/zip"
	"bytes"
	"context"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"ext/internal/base/disk"
	"ext/internal/base/progress"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/fetch"
	"ext/internal/host"
	"ext/internal/host/classes"
	"ext/internal/install"
	"ext/internal/install/hook"
	"ext/internal/install/txn"
	"ext/internal/platform"
	"ext/internal/policy"
	"ext/internal/remote"
	"ext/internal/resolve"
)

// world is a folder registry and an application's folder, on the real disk.
type world struct {
	t        *testing.T
	registry string
	// app holds the extensions folder, and any separate catalog.
	app    string
	layout catalog.Layout
	client *remote.Client
	keep   []extension.KeepRule
	// kind is the setting host.kind.
	kind string
}

// command makes the plan of one command line.
type command func(ctx context.Context, p planner) (*install.Plan, error)

func newWorld(t *testing.T) *world {
	app := filepath.Join(folderInMemory(t), "app")
	dir := filepath.Join(app, "extensions")
	return &world{t: t, registry: t.TempDir(), app: app, layout: catalog.Layout{Dir: dir, CatalogDir: dir}}
}

// folderInMemory is t.TempDir on Linux's tmpfs, if there is one. The fault tests make and delete very many small files,
// which takes a third less time there.
func folderInMemory(t *testing.T) string {
	dir, err := os.MkdirTemp("/dev/shm", "ext-test-")
	if err != nil {
		return t.TempDir()
	}
	// Under Wine, the path still lacks its drive.
	dir, err = filepath.Abs(dir)
	must(t, err)
	t.Cleanup(func() { must(t, disk.Disk{}.RemoveAll(dir)) })
	return dir
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// publish takes lines of the form "ID[=NAME] VERSION DEPENDENCY...".
func (w *world) publish(lines ...string) {
	for _, line := range lines {
		words := strings.Fields(line)
		id, name, _ := strings.Cut(words[0], "=")
		var data bytes.Buffer
		archive := zip.NewWriter(&data)
		for _, file := range [][2]string{
			{"manifest.json", fmt.Sprintf(`{"Id": %q, "Name": %q, "Version": %q, "Dependencies": %q}`, id, name, words[1], strings.Join(words[2:], ","))},
			{"lib/common.dll", id + " " + words[1]},
			{"only-in-" + words[1], ""},
		} {
			entry, err := archive.Create(file[0])
			must(w.t, err)
			_, err = entry.Write([]byte(file[1]))
			must(w.t, err)
		}
		must(w.t, archive.Close())
		must(w.t, os.WriteFile(filepath.Join(w.registry, id+"_"+words[1]+".zip"), data.Bytes(), 0o666))
	}
	// A client remembers what it has read.
	w.client = remote.New(remote.Options{Servers: []remote.Server{{URL: w.registry}}, CacheDir: w.t.TempDir()})
	w.t.Cleanup(w.client.Close)
}

func (w *world) keeping(rules ...string) {
	for _, text := range rules {
		rule, err := extension.ParseKeepRule(text)
		must(w.t, err)
		w.keep = append(w.keep, rule)
	}
}

func (w *world) write(path, content string) {
	path = filepath.Join(w.layout.Dir, path)
	must(w.t, os.MkdirAll(filepath.Dir(path), 0o777))
	must(w.t, os.WriteFile(path, []byte(content), 0o666))
}

type guard = func(disk.Op, string) error

func (w *world) executor(g guard) install.Environment {
	return install.Environment{
		// The guard sees each flush all the same.
		Layout: w.layout, Disk: disk.Disk{NoSync: true, Guard: g}, Fetcher: fetch.New(fetch.Options{Remote: w.client}), Hooks: hook.Runner{},
		Policy: policy.Policy{Target: platform.Current()}, Reporter: reporter(func(string, ...any) {}),
		Kind: host.KindNamed(w.kind).Rules(platform.Current(), classes.Settings{}), Loaders: host.Loaders(nil), Keep: w.keep, Now: time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC),
	}
}

// reporter passes warnings to a function, and shows nothing.
type reporter func(format string, args ...any)

func (r reporter) Warn(format string, args ...any) { r(format, args...) }
func (reporter) Note(string, ...any)               {}
func (reporter) Begin(_, _ string)                 {}
func (reporter) Watch([]*progress.Meter) func()    { return func() {} }

// planner is what a command has to make its plan with.
type planner struct {
	install.Planner
	resolver *resolve.Resolver
}

func (w *world) try(g guard, makePlan command) error { return w.apply(w.executor(g), makePlan) }

// apply locks the folder, and makes and applies one plan.
func (w *world) apply(env install.Environment, makePlan command) error {
	ctx := w.t.Context()
	session, err := env.Begin(ctx, txn.Wait{})
	if err != nil {
		return err
	}
	defer session.Close()
	resolver := resolve.New(ctx, resolve.Options{Registry: w.client, Policy: env.Policy, Folder: session.Catalog, Prefetch: session.Prefetch})
	defer resolver.Close()
	plan, err := makePlan(ctx, planner{install.Planner{Environment: env, Catalog: session.Catalog}, resolver})
	if err == nil {
		_, err = session.Apply(ctx, plan)
	}
	return err
}

func (w *world) run(commands ...command) {
	w.t.Helper()
	for _, makePlan := range commands {
		must(w.t, w.try(nil, makePlan))
	}
}

func (w *world) catalog() *catalog.Catalog {
	installed, err := w.executor(nil).ReadCatalog(w.t.Context(), txn.Wait{}, nil)
	must(w.t, err)
	return installed
}

// files maps each file below the application's folder to its content, and each link to its target.
type files map[string]string

// files leaves out what differs from run to run.
func (w *world) files() files {
	found := w.exactFiles()
	for name, content := range found {
		found[name] = fileTimes.ReplaceAllString(content, "")
	}
	return found
}

func (w *world) exactFiles() files {
	found := files{}
	err := filepath.WalkDir(w.app, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || entry.Name() == "lock" {
			return err
		}
		name := filepath.ToSlash(strings.TrimPrefix(path, w.app+string(filepath.Separator)))
		if target, err := os.Readlink(path); err == nil {
			found[name] = linkMark + target
			return nil
		}
		data, err := os.ReadFile(path)
		found[name] = string(data)
		return err
	})
	if !disk.IsAbsent(err) {
		must(w.t, err)
	}
	return found
}

// fileTimes is the part of a receipt that differs from run to run.
var fileTimes = regexp.MustCompile(`,"[mc]time":\d+`)

const linkMark = "link to "

func (w *world) restore(saved files) {
	must(w.t, os.RemoveAll(w.app))
	for name, content := range saved {
		path := filepath.Join(w.app, name)
		must(w.t, os.MkdirAll(filepath.Dir(path), 0o777))
		if target, isLink := strings.CutPrefix(content, linkMark); isLink {
			must(w.t, os.Symlink(target, path))
		} else {
			must(w.t, os.WriteFile(path, []byte(content), 0o666))
		}
	}
}

func (f files) where(keep func(name string) bool) files {
	kept := maps.Clone(f)
	maps.DeleteFunc(kept, func(name, _ string) bool { return !keep(name) })
	return kept
}

func (f files) below(folder string) files {
	return f.where(func(name string) bool { return strings.HasPrefix(name+"/", folder+"/") })
}

// visible is what a host sees.
func (f files) visible() files {
	return f.where(func(name string) bool { return !strings.Contains(name, "/.") })
}

// versoLoadDir matches what the layout of Verso puts between an extension's folder and its package's files.
var versoLoadDir = regexp.MustCompile(`^(extensions/\w+)/[\d.]+/net6\.0/`)

// plain names the files of the installed extensions as they are called on a plain host, which neither parks nor has load folders.
func (f files) plain() files {
	renamed := files{}
	for name, content := range f {
		if !strings.HasSuffix(name, catalog.EmptyDLL) || strings.Contains(name, "/.") {
			renamed[versoLoadDir.ReplaceAllString(strings.Replace(name, "/.ext/parked/", "/", 1), "$1/")] = content
		}
	}
	return renamed
}

// differences lists the names whose content differs.
func (f files) differences(other files) []string {
	var names []string
	for _, name := range slices.Concat(slices.Collect(maps.Keys(f)), slices.Collect(maps.Keys(other))) {
		mine, here := f[name]
		if theirs, there := other[name]; mine != theirs || here != there {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func specs(texts []string) []extension.Requirement {
	parsed := make([]extension.Requirement, len(texts))
	for i, text := range texts {
		var err error
		if parsed[i], err = extension.ParseRequirement(text); err != nil {
			panic(err)
		}
	}
	return parsed
}

func requests(texts []string) []resolve.Request {
	var all []resolve.Request
	for _, spec := range specs(texts) {
		all = append(all, resolve.Request{Requirement: spec})
	}
	return all
}

func (p planner) install(ctx context.Context, texts []string) (*install.Plan, error) {
	solution, err := p.resolver.Install(ctx, resolve.Problem{Requests: requests(texts), Installed: p.Installed(), Reinstall: p.Force})
	if err != nil {
		return nil, err
	}
	return p.Install(solution, install.InstallOptions{})
}

func installing(texts ...string) command {
	return func(ctx context.Context, p planner) (*install.Plan, error) {
		return p.install(ctx, texts)
	}
}

func forcing(texts ...string) command {
	return func(ctx context.Context, p planner) (*install.Plan, error) {
		p.Force = true
		return p.install(ctx, texts)
	}
}

func updating(texts ...string) command {
	return func(ctx context.Context, p planner) (*install.Plan, error) {
		problem := resolve.Problem{Installed: p.Installed()}
		for _, spec := range specs(texts) {
			_, err := p.Catalog.Find(spec.ID)
			problem.Requests = append(problem.Requests, resolve.Request{Requirement: spec, Newest: true, Err: err})
		}
		for _, entry := range p.Catalog.Entries {
			if len(texts) == 0 && !p.Catalog.State.Records[entry.ID].Pinned {
				problem.Requests = append(problem.Requests, resolve.Request{Requirement: extension.Requirement{ID: entry.ID}, Newest: true})
			}
		}
		solution, err := p.resolver.Update(ctx, problem)
		if err != nil {
			return nil, err
		}
		return p.Update(solution)
	}
}

func uninstalling(options install.UninstallOptions, names ...string) command {
	return func(_ context.Context, p planner) (*install.Plan, error) { return p.Uninstall(names, options) }
}

func enabling(names ...string) command {
	return func(_ context.Context, p planner) (*install.Plan, error) { return p.Enable(names) }
}

func disabling(cascade bool, names ...string) command {
	return func(_ context.Context, p planner) (*install.Plan, error) { return p.Disable(names, cascade) }
}

func rollingBack(names ...string) command {
	return func(_ context.Context, p planner) (*install.Plan, error) { return p.Rollback(names) }
}

func cleaningBackups(_ context.Context, p planner) (*install.Plan, error) {
	items, err := p.Catalog.ListRetained()
	return p.Clean(slices.DeleteFunc(items, func(item catalog.Retained) bool { return item.Kind != catalog.KindBackup })), err
}

func pinning(id string, pinned bool) command {
	return func(_ context.Context, p planner) (*install.Plan, error) {
		_, err := p.Catalog.Find(id)
		return p.EditState(func(state *catalog.State) { state.Edit(id, func(r *catalog.Record) { r.Pinned = pinned }) }), err
	}
}
