package resolve

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"ext/internal/base/failure"
	"ext/internal/base/progress"
	"ext/internal/catalog"
	"ext/internal/extension"
	"ext/internal/lockfile"
	"ext/internal/platform"
	"ext/internal/policy"
	"ext/internal/projectlist"
	"ext/internal/publish/publishtest"
	"ext/internal/remote"
)

var must = publishtest.Must

// secrets is an inspector that knows what each package hides from its listing, by "ID VERSION".
// That is a list of requirements, "unreadable", or "too new" for a package that needs a later host.
type secrets struct {
	hidden map[string]string

	mutex sync.Mutex
	read  []string
}

func (*secrets) Assume(listed *extension.Release) (*extension.Release, bool) { return listed, true }

func (s *secrets) Inspect(_ context.Context, listed *extension.Release, _ catalog.Origin, _ *progress.Meter) Inspection {
	s.mutex.Lock()
	s.read = append(s.read, listed.String())
	s.mutex.Unlock()
	actual := *listed
	switch hidden := s.hidden[listed.String()]; hidden {
	case "":
		return Inspection{}
	case "unreadable":
		return Inspection{Err: errors.New(listed.String() + " is unreadable")}
	case "too new":
		actual.MinHost = "9.0"
	default:
		actual.Requires = slices.Concat(actual.Requires, requirements(strings.Fields(hidden)...))
	}
	return Inspection{Release: &actual, Warnings: []string{"read " + listed.String()}}
}

func requirements(texts ...string) []extension.Requirement {
	parsed := make([]extension.Requirement, len(texts))
	for i, text := range texts {
		var err error
		if parsed[i], err = extension.ParseRequirement(text); err != nil {
			panic(err)
		}
	}
	return parsed
}

func asking(specs ...string) (problem Problem) {
	for _, spec := range requirements(specs...) {
		problem.Requests = append(problem.Requests, Request{Requirement: spec})
	}
	return problem
}

// bench is a resolver over a folder registry, for host 2.0 on Linux.
type bench struct {
	*Resolver
	*secrets
	warnings []string
}

// newBench publishes each "ID VERSION" of hidden without any dependencies.
func newBench(t *testing.T, hidden map[string]string, adjust func(*Options)) *bench {
	dir := t.TempDir()
	for release := range hidden {
		id, version, _ := strings.Cut(release, " ")
		publishtest.Add(t, dir, id, version)
	}
	client := remote.New(remote.Options{Servers: []remote.Server{{URL: dir}}, CacheDir: t.TempDir()})
	t.Cleanup(client.Close)
	host, err := extension.ParseVersion("2.0")
	must(t, err)
	b := &bench{secrets: &secrets{hidden: hidden}}
	options := Options{
		Registry: client, Policy: policy.Policy{Target: platform.Target{OS: extension.Linux, Host: host}}, Inspectors: []Inspector{b.secrets},
		Display: func([]*progress.Meter) func() { return func() {} },
		Warn:    func(format string, args ...any) { b.warnings = append(b.warnings, fmt.Sprintf(format, args...)) },
	}
	if adjust != nil {
		adjust(&options)
	}
	b.Resolver = New(t.Context(), options)
	t.Cleanup(b.Close)
	return b
}

func spelled(releases []*extension.Release) string {
	var names []string
	for _, release := range releases {
		names = append(names, release.String())
	}
	return strings.Join(names, "; ")
}

func TestSolutionsAreFinished(t *testing.T) {
	for name, c := range map[string]struct {
		hidden map[string]string
		want   string
	}{
		"a chain that only the packages show": {map[string]string{"a 1.0.0": "b", "b 1.0.0": "c", "c 1.0.0": ""}, "c 1.0.0; b 1.0.0; a 1.0.0"},
		"the newest turns out not to fit":     {map[string]string{"a 1.0.0": "", "a 2.0.0": "too new"}, "a 1.0.0"},
		"the newest needs what is missing":    {map[string]string{"a 1.0.0": "b", "a 2.0.0": "b@^2", "b 1.0.0": ""}, "b 1.0.0; a 1.0.0"},
		"an unreadable package is chosen":     {map[string]string{"a 1.0.0": "b", "b 1.0.0": "unreadable"}, "b 1.0.0 is unreadable"},
		"an unreadable package is given up":   {map[string]string{"a 1.0.0": "b c", "b 1.0.0": "c@^1", "c 1.0.0": "", "c 2.0.0": "unreadable"}, "c 1.0.0; b 1.0.0; a 1.0.0"},
	} {
		for _, prefetch := range []func(*extension.Release){nil, func(*extension.Release) {}} {
			b := newBench(t, c.hidden, func(options *Options) { options.Prefetch = prefetch })
			solution, err := b.Solve(t.Context(), asking("a"))
			got := fmt.Sprint(err)
			if err == nil {
				got = spelled(solution.Releases())
			}
			b.Close()
			if slices.Sort(b.read); got != c.want || len(slices.Compact(slices.Clone(b.read))) != len(b.read) {
				t.Errorf("%s: got %s, having read %q", name, got, b.read)
			}
		}
	}
}

func TestOnlyChosenReleasesWarnAndOnlyOnce(t *testing.T) {
	b := newBench(t, map[string]string{"a 1.0.0": "b", "a 2.0.0": "too new", "b 1.0.0": ""}, nil)
	for range 2 {
		_, err := b.Solve(t.Context(), asking("a"))
		must(t, err)
	}
	if !slices.Equal(b.warnings, []string{"read a 1.0.0"}) {
		t.Errorf("got %q", b.warnings)
	}
}

func TestNothingIsReadThatMayNotBeDownloaded(t *testing.T) {
	b := newBench(t, map[string]string{"a 1.0.0": "b", "b 1.0.0": "c", "c 1.0.0": ""}, func(options *Options) {
		options.MayDownload = func(id string) bool { return id == "a" }
	})
	solution, err := b.Solve(t.Context(), asking("a"))
	must(t, err)
	if got := spelled(solution.Releases()); got != "b 1.0.0; a 1.0.0" || !slices.Equal(b.read, []string{"a 1.0.0"}) {
		t.Errorf("got %s, having read %q", got, b.read)
	}
}

func TestBestEffortGoesByTheListing(t *testing.T) {
	b := newBench(t, map[string]string{"a 1.0.0": "unreadable"}, func(options *Options) { options.Inspectors[0] = BestEffort(options.Inspectors[0]) })
	if _, err := b.Solve(t.Context(), asking("a")); err != nil || len(b.warnings) != 1 || !strings.Contains(b.warnings[0], "is unreadable") {
		t.Errorf("got %v, with the warnings %q", err, b.warnings)
	}
}

func TestLockTakesWhatContradictedTheOldFile(t *testing.T) {
	hidden := map[string]string{"a 1.0.0": "b", "b 1.0.0": ""}
	project := lockfile.Project{Path: filepath.Join(t.TempDir(), lockfile.FileName), Items: projectlist.Items{{Requirement: extension.Requirement{ID: "a"}}}}
	unaware := newBench(t, hidden, func(options *Options) { options.Inspectors = nil })
	old, err := unaware.Lock(t.Context(), project, LockOptions{})
	must(t, err)

	b := newBench(t, hidden, func(options *Options) { options.Locked = old })
	if contradiction, err := b.Contradiction(t.Context(), old.Packages()); err != nil || !strings.Contains(contradiction, "a 1.0.0 needs b") {
		t.Fatalf("got %q, %v", contradiction, err)
	}
	locked, err := b.Lock(t.Context(), project, LockOptions{})
	must(t, err)
	if got := spelled(locked.Packages()); got != "a 1.0.0; b 1.0.0" || project.CheckFresh(locked) != nil {
		t.Errorf("got %s, which gives %v", got, project.CheckFresh(locked))
	}
}

func TestUnlistedChainsHaveALimit(t *testing.T) {
	for depth, wantRefusal := range map[int]bool{maxUnlistedDepth: false, maxUnlistedDepth + 1: true} {
		hidden := map[string]string{fmt.Sprintf("e%d 1.0.0", depth): ""}
		for i := range depth {
			hidden[fmt.Sprintf("e%d 1.0.0", i)] = fmt.Sprint("e", i+1)
		}
		_, err := newBench(t, hidden, nil).Solve(t.Context(), asking("e0"))
		if (err != nil) != wantRefusal || (wantRefusal && failure.KindOf(err) != failure.Unresolvable) {
			t.Errorf("%d levels: got %v", depth, err)
		}
	}
	var counted rounds
	for range 10_000 {
		must(t, counted.add([]string{"a"})) // The versions of one extension have an end of their own.
	}
}

func TestEveryMachineLocksTheSameBytes(t *testing.T) {
	items := []string{
		`{"Id": "a", "Version": "1.0.0", "Hash": "#", "SupportedPlatforms": 1, "Dependencies": "b@^1"}`,
		`{"Id": "a", "Version": "1.0.0", "Hash": "#", "SupportedPlatforms": 2, "MaxHostVersion": "2"}`,
		`{"Id": "a", "Version": "2.0.0", "Hash": "#", "Status": false}`,
		`{"Id": "b", "Version": "1.5.0", "Hash": "#"}`, `{"Id": "b", "Version": "2.0.0", "Hash": "#"}`,
	}
	var files []string
	for _, system := range []extension.Platforms{extension.Linux, extension.Windows} {
		slices.Reverse(items)
		index := strings.ReplaceAll(`{"Schema": 1, "Items": [`+strings.Join(items, ",")+`]}`, "#", strings.Repeat("ab", 32))
		client := remote.New(remote.Options{Servers: []remote.Server{{URL: publishtest.Write(t, t.TempDir(), "index.json", index)}}, CacheDir: t.TempDir()})
		resolver := New(t.Context(), Options{Registry: client, Policy: policy.Policy{Target: platform.Target{OS: system}}})
		project := lockfile.Project{Path: filepath.Join(t.TempDir(), lockfile.FileName), Items: projectlist.Items{{Requirement: extension.Requirement{ID: "a"}}}}
		locked, err := resolver.Lock(t.Context(), project, LockOptions{})
		must(t, err)
		data, _, err := locked.Encode(nil)
		must(t, err)
		if got := spelled(locked.Packages()); got != "a 1.0.0; a 1.0.0; b 1.5.0" {
			t.Errorf("%s locks %s", system, got)
		}
		files = append(files, string(data))
		resolver.Close()
		client.Close()
	}
	if files[0] != files[1] {
		t.Errorf("the files differ:\n%s\n%s", files[0], files[1])
	}
}
