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
	"ext/internal/install"
	"ext/internal/install/hook"
	"ext/internal/install/txn"
	"ext/internal/platform"
	"ext/internal/remote"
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
}

// command makes the plan of one command line.
type command func(ctx context.Context, planner install.Planner) (*install.Plan, error)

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

func (w *world) executor(g guard) install.Executor {
	return install.Executor{
		// The guard sees each flush all the same.
		Layout: w.layout, Disk: disk.Disk{NoSync: true, Guard: g}, Fetcher: fetch.Fetcher{Remote: w.client}, Hooks: hook.Runner{},
		Display: func([]*progress.Meter) func() { return func() {} }, Warn: func(string, ...any) {},
		Loaders: host.Loaders(nil), Keep: w.keep, Now: time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC),
	}
}

func (w *world) try(g guard, makePlan command) error {
	ctx := w.t.Context()
	session, err := w.executor(g).Begin(ctx, txn.Wait{})
	if err != nil {
		return err
	}
	defer session.Close()
	plan, err := makePlan(ctx, install.Planner{Catalog: session.Catalog, Registry: w.client, Target: platform.Current(), Prefetch: session.Prefetch})
	if err != nil {
		return err
	}
	return session.Apply(ctx, plan)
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

func requests(texts []string) []install.Request {
	var all []install.Request
	for _, spec := range specs(texts) {
		all = append(all, install.Request{Requirement: spec})
	}
	return all
}

func installing(texts ...string) command {
	return func(ctx context.Context, p install.Planner) (*install.Plan, error) {
		return p.Install(ctx, requests(texts), install.InstallOptions{})
	}
}

func forcing(texts ...string) command {
	return func(ctx context.Context, p install.Planner) (*install.Plan, error) {
		p.Force = true
		return p.Install(ctx, requests(texts), install.InstallOptions{Reinstall: true})
	}
}

func updating(texts ...string) command {
	return func(ctx context.Context, p install.Planner) (*install.Plan, error) {
		p, wanted := p.UpdateRequests(specs(texts), false)
		return p.Update(ctx, wanted)
	}
}

func uninstalling(options install.UninstallOptions, names ...string) command {
	return func(_ context.Context, p install.Planner) (*install.Plan, error) { return p.Uninstall(names, options) }
}

func enabling(names ...string) command {
	return func(_ context.Context, p install.Planner) (*install.Plan, error) { return p.Enable(names) }
}

func disabling(cascade bool, names ...string) command {
	return func(_ context.Context, p install.Planner) (*install.Plan, error) { return p.Disable(names, cascade) }
}

func rollingBack(names ...string) command {
	return func(_ context.Context, p install.Planner) (*install.Plan, error) { return p.Rollback(names) }
}

func cleaningBackups(_ context.Context, p install.Planner) (*install.Plan, error) {
	items, err := p.Catalog.ListRetained()
	return p.Clean(slices.DeleteFunc(items, func(item catalog.Retained) bool { return item.Kind != catalog.KindBackup })), err
}

func pinning(id string, pinned bool) command {
	return func(_ context.Context, p install.Planner) (*install.Plan, error) {
		_, err := p.Catalog.Find(id)
		plan := p.Unchanged()
		plan.State.Edit(id, func(r *catalog.Record) { r.Pinned = pinned })
		return plan, err
	}
}
