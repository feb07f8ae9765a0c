package workspace

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/progress"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/fetch"
	"ext/internal/install"
	"ext/internal/install/hook"
	"ext/internal/platform"
	"ext/internal/policy"
	"ext/internal/publish/publishtest"
	"ext/internal/remote"
)

var must = publishtest.Must

// scene is an add-in repository on a web server, an extensions folder, and a user who says yes.
// It records the questions and the downloads in the order in which they happen.
type scene struct {
	t           *testing.T
	server, app string

	mutex  sync.Mutex
	events []string
}

// newScene publishes a chain of add-ins, of which each needs the next. As with mautil, only their own manifests say so.
func newScene(t *testing.T, chain ...string) *scene {
	s, dir, listing := &scene{t: t, app: t.TempDir()}, t.TempDir(), ""
	for i, id := range chain {
		head, needs := fmt.Sprintf(`<Addin id=%q version="1.0"`, id), ""
		if i+1 < len(chain) {
			needs = fmt.Sprintf(`<Addin id=%q version="1.0"/>`, chain[i+1])
		}
		publishtest.Write(t, dir, id+".mpack", publishtest.Zip("addin.info", head+"/>", id+".addin.xml", head+"><Dependencies>"+needs+"</Dependencies></Addin>"))
		listing += fmt.Sprintf("<Addin><Url>%s.mpack</Url><Addin><Id>%[1]s</Id><Version>1.0</Version></Addin></Addin>", id)
	}
	publishtest.Write(t, dir, "main.mrep", "<Repository>"+listing+"</Repository>")
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if id, isPackage := strings.CutSuffix(r.URL.Path[1:], ".mpack"); isPackage {
			s.record("get " + id)
		}
		http.FileServer(http.Dir(dir)).ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	s.server = server.URL + "/main.mrep"
	return s
}

func (s *scene) record(event string) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.events = append(s.events, event)
}

func (s *scene) wantEvents(want ...string) {
	s.t.Helper()
	if !slices.Equal(s.events, want) {
		s.t.Errorf("got %q,\nwant %q", s.events, want)
	}
	s.events = nil
}

// workspace returns that of a new command, with an empty cache.
func (s *scene) workspace(mode Mode) Workspace {
	client := remote.New(remote.Options{Servers: []remote.Server{{URL: s.server}}, CacheDir: s.t.TempDir()})
	s.t.Cleanup(client.Close)
	dir, rules := filepath.Join(s.app, "extensions"), policy.Policy{Target: platform.Current()}
	return Workspace{Mode: mode, Prompter: s, Project: Project{SaveTo: filepath.Join(s.app, "ext.yaml")}, Environment: install.Environment{
		Layout: catalog.Layout{Dir: dir, CatalogDir: dir}, Disk: disk.New(true), Policy: rules, Hooks: hook.Runner{}, Reporter: s,
		Fetcher: fetch.New(fetch.Options{Remote: client, Policy: rules}),
	}}
}

func (*scene) Note(string, ...any)            {}
func (*scene) Warn(string, ...any)            {}
func (*scene) Begin(_, _ string)              {}
func (*scene) Watch([]*progress.Meter) func() { return func() {} }
func (*scene) CanAsk() bool                   { return true }

func (*scene) ConfirmDeletion(context.Context, []catalog.Retained) (bool, error) { return true, nil }

func (s *scene) ConfirmPlan(_ context.Context, question Question) (bool, error) {
	verb := "ask "
	if question.WhyAgain != "" {
		verb = "ask again "
	}
	s.record(verb + idsOf(question.Plan))
	return true, nil
}

func idsOf(plan *install.Plan) string {
	var ids []string
	for _, change := range plan.Changes {
		ids = append(ids, change.ID())
	}
	return strings.Join(ids, " ")
}

// commands are the two ways to install by name, which must ask and download alike.
var commands = map[string]func(context.Context, Workspace, string) (Result, error){
	"install": func(ctx context.Context, w Workspace, id string) (Result, error) {
		return w.Install(ctx, []string{id}, InstallOptions{})
	},
	"add": func(ctx context.Context, w Workspace, id string) (Result, error) {
		result, err := w.Add(ctx, []string{id}, InstallOptions{})
		return result.Result, err
	},
}

func TestOneQuestionAboutTheFinalPlan(t *testing.T) {
	for name, command := range commands {
		t.Run(name, func(t *testing.T) {
			s := newScene(t, "Editor", "Spell", "Words")
			_, err := command(t.Context(), s.workspace(Mode{}), "Editor")
			must(t, err)
			s.wantEvents("get Editor", "get Spell", "get Words", "ask Words Spell Editor")
		})
	}
}

func TestRequiredConsentComesBeforeEachDownload(t *testing.T) {
	for name, command := range commands {
		t.Run(name, func(t *testing.T) {
			s := newScene(t, "Editor", "Spell")
			w := s.workspace(Mode{})
			w.RequireConsent = true
			_, err := command(t.Context(), w, "Editor")
			must(t, err)
			s.wantEvents("ask Editor", "get Editor", "ask again Spell Editor", "get Spell")
		})
	}
}

func TestDryRunMakesTheFinalPlanAndWritesNothing(t *testing.T) {
	for name, command := range commands {
		s := newScene(t, "Editor", "Spell", "Words")
		result, err := command(t.Context(), s.workspace(Mode{DryRun: true}), "Editor")
		must(t, err)
		if written, _ := os.ReadDir(s.app); idsOf(result.Plan) != "Words Spell Editor" || len(written) > 0 {
			t.Errorf("%s planned %s, and wrote %v", name, idsOf(result.Plan), written)
		}
	}
}

func TestDownloadChoosesTheSameInADryRun(t *testing.T) {
	s := newScene(t, "Editor", "Spell", "Words")
	for _, dryRun := range []bool{true, false} {
		dir := filepath.Join(t.TempDir(), "out")
		items, err := s.workspace(Mode{DryRun: dryRun}).Download(t.Context(), []string{"Editor"}, DownloadOptions{Dir: dir, WithDependencies: true})
		must(t, err)
		if len(items) != 3 || disk.IsFolder(dir) == dryRun {
			t.Errorf("dry run %t: got %d packages, and the folder exists: %t", dryRun, len(items), disk.IsFolder(dir))
		}
		s.wantEvents("get Editor", "get Spell", "get Words")
	}
}

func TestFrozenSyncRefusesALockFileThatOmitsADependency(t *testing.T) {
	s := newScene(t, "Editor", "Spell")
	added, err := s.workspace(Mode{Yes: true}).Add(t.Context(), []string{"Editor"}, InstallOptions{})
	must(t, err)
	edit, err := readProject(added.File)
	must(t, err)
	project, err := Workspace{}.lockProject(edit.project())
	must(t, err)
	incomplete, editor := project.NewFile(), *added.Lock.Locked.Entry("Editor").Packages[0]
	editor.Requires = nil
	incomplete.Add(append(incomplete.Packages(), &editor))
	_, err = incomplete.Write()
	must(t, err)
	must(t, os.RemoveAll(filepath.Join(s.app, "extensions")))

	syncing := func(mode Mode, options SyncOptions) (SyncResult, error) {
		w := s.workspace(mode)
		w.Project = edit.project()
		return w.Sync(t.Context(), options)
	}
	for _, dryRun := range []bool{true, false} {
		if _, err := syncing(Mode{DryRun: dryRun}, SyncOptions{Frozen: true}); err == nil || failure.KindOf(err) != failure.Unresolvable {
			t.Errorf("dry run %t: got %v", dryRun, err)
		}
	}
	result, err := syncing(Mode{}, SyncOptions{})
	must(t, err)
	if idsOf(result.Plan) != "Spell Editor" || !result.Lock.Written {
		t.Errorf("got %s, and %+v", idsOf(result.Plan), result.Lock)
	}
}

func TestAYesCoversOnlyThePlanThatWasShown(t *testing.T) {
	s := newScene(t)
	release := func(id string) *extension.Release { return &extension.Release{ID: id} }
	first := install.Change{Action: install.Install, To: release("a"), Named: true}
	downgrade := install.Change{Action: install.Downgrade, From: &catalog.Entry{Release: release("b")}, To: release("b")}
	c := newConsent(Workspace{RequireConsent: true, Prompter: s}, &catalog.Catalog{})
	for _, changes := range [][]install.Change{{first}, {first}, {downgrade, first}, {first}} {
		_, err := c.get(t.Context(), &install.Plan{Changes: changes})
		must(t, err)
	}
	s.wantEvents("ask a", "ask again b a", "ask again a")
}

func TestAnUnusablePackageFailsItsPlanBeforeAnyQuestion(t *testing.T) {
	for _, dryRun := range []bool{true, false} {
		s := newScene(t, "Editor", "Spell")
		w := s.workspace(Mode{DryRun: dryRun})
		w.Policy.RequireHash, w.Fetcher.Policy.RequireHash = true, true
		result, err := w.Install(t.Context(), []string{"Editor"}, InstallOptions{})
		if failure.KindOf(err) != failure.Integrity || result.Plan == nil || idsOf(result.Plan) != "Editor" {
			t.Errorf("dry run %t: got %v, with the plan %v", dryRun, err, result.Plan)
		}
		s.wantEvents()
	}
}
