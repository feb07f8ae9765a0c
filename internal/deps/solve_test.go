package deps

import (
	"context"
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"ext/internal/base/failure"
	"ext/internal/base/sampletest"
	"ext/internal/extension"
)

const threeOfC = "c 1.0.0; c 1.5.0; c 2.0.0;"

func TestSolve(t *testing.T) {
	for _, tc := range []struct {
		name string
		scenario
		want, asked string
	}{
		{"dependencies first", scenario{published: "a 1.0.0 b c; b 1.0.0 c; c 1.0.0", command: "install a"}, "c 1.0.0; b 1.0.0; a 1.0.0", "a b c"},
		{"an older version avoids a conflict", scenario{published: threeOfC + "a 1.0.0 c@^1; a 2.0.0 c@^2; b 1.0.0 c@^1", command: "install a b"}, "c 1.5.0; a 1.0.0; b 1.0.0", "a b c"},
		{"satisfied", scenario{published: "a 2.0.0", installed: "a 1.0.0 c; c 1.0.0", command: "install A"}, "c 1.0.0; a 1.0.0", ""},
		{"an older request moves nothing", scenario{published: threeOfC + "b 1.0.0 c@^1; b 2.0.0 c@^2", installed: "c 1.0.0", command: "install b"}, "c 1.0.0; b 1.0.0", "b"},
		{"a dependent moves too", scenario{published: threeOfC + "a 2.0.0 c@^2; b 1.0.0 c@^2; z 2.0.0", installed: "a 1.0.0 c@^1; c 1.0.0; z 1.0.0", command: "install b"}, "c 2.0.0; a 2.0.0; b 1.0.0; z 1.0.0", "a b c"},
		{"install may downgrade", scenario{published: threeOfC + "b 1.0.0 c@^1", installed: "c 2.0.0", command: "install b"}, "c 1.5.0; b 1.0.0", "b c"},
		{"a dependent holds an update back", scenario{published: threeOfC + "a 2.0.0 c@^2", installed: "a 1.0.0 c@^1; c 1.0.0", command: "update c"}, "c 1.5.0; a 1.0.0", "c"},
		{"unless the range leaves no choice", scenario{published: threeOfC + "a 2.0.0 c@^2", installed: "a 1.0.0 c@^1; c 1.0.0", command: "update c@2"}, "c 2.0.0; a 2.0.0", "a c"},
		{"an update moves a new dependency", scenario{published: threeOfC + "a 2.0.0 x; x 1.0.0 c@^2", installed: "a 1.0.0; c 1.0.0", command: "update a"}, "c 2.0.0; x 1.0.0; a 2.0.0", "a c x"},
		{"an update leaves a dependency that will do", scenario{published: threeOfC + "a 2.0.0 c", installed: "a 1.0.0 c; c 1.0.0", command: "update a"}, "c 1.0.0; a 2.0.0", "a"},
		{"a sibling holds an update back", scenario{published: threeOfC + "a 2.0.0 c@^2; a 3.0.0 s missing; s 2.0.0 c@^2", installed: "a 1.0.0 c; s 1.0.0 c@^1; c 1.0.0", command: "update a"}, "c 1.0.0; a 1.0.0; s 1.0.0", "a c missing s"},
		{"dependents are updated first", scenario{published: threeOfC + "z 2.0.0 c@^1", installed: "z 1.0.0 c; c 1.0.0", command: "update"}, "c 1.5.0; z 2.0.0", "c z"},
		{"an update of what no registry has", scenario{installed: "a 1.0.0 missing", command: "update"}, "a 1.0.0", "a missing"},
		{"an update repairs what it can", scenario{published: "b 1.0.0", installed: "a 1.0.0 missing b", command: "update"}, "b 1.0.0; a 1.0.0", "a b missing"},
		{"install repairs", scenario{published: "b 1.0.0", installed: "top 1.0.0 a; a 1.0.0 b", command: "install top"}, "b 1.0.0; a 1.0.0; top 1.0.0", "b"},
		{"unrelated damage", scenario{published: "b 1.0.0", installed: "a 1.0.0 down", command: "install b"}, "a 1.0.0; b 1.0.0", "b"},
		{"a root add-in that cannot be checked", scenario{installed: "a 1.0.0 core@compat:1.0", command: "install a"}, "a 1.0.0", ""},
		{"an old cycle", scenario{published: "a 2.0.0 b", installed: "a 1.0.0 b; b 1.0.0 a", command: "update"}, "a 2.0.0; b 1.0.0", "a b"},
		{"an older version avoids a cycle", scenario{published: "a 1.0.0 b; b 2.0.0 a; b 1.0.0", command: "install a"}, "b 1.0.0; a 1.0.0", "a b"},
		{"a pin holds", scenario{published: threeOfC, installed: "c 1.0.0 +pinned", command: "update"}, "c 1.0.0", ""},
		{"a range moves a pin", scenario{published: threeOfC, installed: "c 2.0.0 +pinned", command: "update c@1"}, "c 1.5.0", "c"},
		{"what no longer fits is left for what does", scenario{published: threeOfC, installed: "c 3.0.0 +min=3", command: "update --down"}, "c 2.0.0", "c"},
		{"a disabled one is not withdrawn", scenario{published: "a 1.0.0 c", installed: "c 1.0.0 +withdrawn", command: "install a"}, "c 1.0.0; a 1.0.0", "a"},
		{"a file", scenario{published: "a 9.0.0", installed: "a 2.0.0 +pinned; c 1.0.0", files: "a 1.0.0-rc.1 c", command: "install"}, "c 1.0.0; a 1.0.0-rc.1", ""},
		{"a lock", scenario{published: threeOfC + "a 2.0.0", locked: "a 1.0.0 c; c 1.0.0 +withdrawn; old 1.0.0", command: "install a"}, "c 1.0.0; a 1.0.0", ""},
		{"a lock outranks a new request's newest", scenario{published: threeOfC + "b 1.0.0 c; b 2.0.0 c@^2", locked: "z 1.0.0 c; c 1.0.0", command: "install b z"}, "c 1.0.0; b 1.0.0; z 1.0.0", "b"},
		{"a lock gives way", scenario{published: threeOfC, locked: "a 1.0.0 c; c 1.0.0", command: "install a c@2"}, "c 2.0.0; a 1.0.0", "c"},
		{"a lock is upgraded", scenario{published: threeOfC, locked: "c 1.0.0; d 1.0.0", command: "update c"}, "c 2.0.0", "c"},
		{"stable before pre-release", scenario{published: "a 1.0.0; a 2.0.0-rc.1", command: "install a"}, "a 1.0.0", "a"},
		{"with --pre", scenario{published: "a 1.0.0; a 2.0.0-rc.1", command: "install a --pre"}, "a 2.0.0-rc.1", "a"},
		{"a pre-release becomes stable", scenario{published: "a 2.0.0; a 3.0.0-rc.1", installed: "a 2.0.0-rc.1", command: "update"}, "a 2.0.0", "a"},
		{"a distant opt-in", scenario{published: "a 1.0.0 x y; y 1.0.0 z; z 1.0.0 x@2.0.0-rc.1; x 2.0.0-rc.1", command: "install a"}, "x 2.0.0-rc.1; z 1.0.0; y 1.0.0; a 1.0.0", "a x y z"},
		{"an opt-in behind an older version", scenario{published: "a 2.0.0 x; a 1.0.0 y; y 1.0.0 x@2.0.0-rc.1; x 2.0.0-rc.1", command: "install a x"}, "x 2.0.0-rc.1; y 1.0.0; a 1.0.0", "a x y"},
		{"nothing is repaired merely to opt in", scenario{published: "x 1.0.0; x 2.0.0-rc.1; y 1.0.0 x@2.0.0-rc.1; a 2.0.0 x@>1; a 1.0.0", installed: "e 1.0.0 y", command: "install a"}, "a 1.0.0; e 1.0.0", "a x"},
		{"a name and an id", scenario{published: "acme.c 1.0.0 +name=c; acme.c 2.0.0 +name=c; a 1.0.0 acme.c@^1", command: "install C a"}, "acme.c 1.0.0; a 1.0.0", "*"},
		{"two loose spellings", scenario{published: "Core 1.0.0; a 1.0.0 core; b 1.0.0 CORE", command: "install a b"}, "Core 1.0.0; a 1.0.0; b 1.0.0", "*"},
		{"ids that differ in case", scenario{published: "A 1.0.0; a 2.0.0", command: "install a A"}, "A 1.0.0; a 2.0.0", "A a"},
		{"a needless failure", scenario{published: "a 2.0.0 down missing; a 1.0.0", command: "install a"}, "a 1.0.0", "a down missing"},
		{"a needless wait", scenario{published: "a 2.0.0 c@^2 slow; a 1.0.0; c 1.0.0", command: "install a c@1"}, "a 1.0.0; c 1.0.0", "*"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			r, problem := tc.build(t)
			if got := outcome(Solve(t.Context(), r, problem)); got != tc.want {
				t.Errorf("got %s\nwant %s", got, tc.want)
			}
			if asked := strings.Join(r.queries(), " "); tc.asked != "*" && asked != tc.asked {
				t.Errorf("asked for %q, want %q", asked, tc.asked)
			}
		})
	}
}

func TestSolutionFields(t *testing.T) {
	r, problem := scenario{
		published: "acme.a 1.0.0 +name=a C +os=windows; acme.a 1.0.0 +name=a C host +os=linux +arch=amd64; acme.a 1.0.0 +name=a; c 1.0.0",
		installed: "c 1.0.0", command: "install c A",
	}.build(t)
	problem.Provided = func(requirement extension.Requirement) (bool, error) { return requirement.ID == "host", nil }
	solution := must(Solve(t.Context(), r, problem))
	if want := []*extension.Release{problem.Installed[0].Release, r.all[1]}; !slices.Equal(solution.Releases, want) {
		t.Errorf("releases are %v, want the very pointers of %v", solution.Releases, want)
	}
	if !slices.Equal(solution.Requested, []string{"c", "acme.a"}) {
		t.Errorf("requested are %v", solution.Requested)
	}
	if !maps.EqualFunc(solution.Needs, map[string][]string{"acme.a": {"c"}, "c": nil}, slices.Equal) {
		t.Errorf("needs are %v", solution.Needs)
	}
}

func TestErrorChains(t *testing.T) {
	solve := func(ctx context.Context, w scenario) error {
		r, problem := w.build(t)
		_, err := Solve(ctx, r, problem)
		return err
	}
	err := solve(t.Context(), scenario{command: "install nope"})
	if unknown, ok := errors.AsType[*UnknownError](err); !ok || unknown.Name != "nope" {
		t.Errorf("an unknown name gives %v", err)
	}
	if err := solve(t.Context(), scenario{published: "a 1.0.0; a 2.0.0 down", command: "install a"}); !errors.Is(err, errDown) {
		t.Errorf("a provider's failure gives %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	time.AfterFunc(time.Millisecond, cancel)
	if err := solve(ctx, scenario{command: "install slow"}); failure.KindOf(err) != failure.Interrupted {
		t.Errorf("a cancelled fetch gives %v", err)
	}
	if err := solve(ctx, scenario{files: "a 1.0.0", command: "install"}); failure.KindOf(err) != failure.Interrupted {
		t.Errorf("a cancelled search gives %v", err)
	}
}

func TestFetchesRunAheadInParallel(t *testing.T) {
	r, problem := scenario{published: "a 1.0.0 x; b 1.0.0 y; x 1.0.0; y 1.0.0", command: "install a b"}.build(t)
	// The response for a waits until y is asked for, which only a fetch ahead of the solver can do.
	yAsked := make(chan struct{})
	r.before = func(name string) {
		switch name {
		case "a":
			<-yAsked
		case "y":
			close(yAsked)
		}
	}
	if got := outcome(Solve(t.Context(), r, problem)); got != "x 1.0.0; a 1.0.0; y 1.0.0; b 1.0.0" {
		t.Error(got)
	}
}

func TestTimingChangesNothing(t *testing.T) {
	for seed := range uint64(sampletest.Rounds(150)) {
		w := randomScenario(rand.New(rand.NewPCG(seed, 2)))
		r, problem := w.build(t)
		want := outcome(Solve(t.Context(), r, problem))
		r = newRegistry(r.all)
		r.before = func(string) { time.Sleep(rand.N(200 * time.Microsecond)) }
		if got := outcome(Solve(t.Context(), r, problem)); got != want {
			t.Fatalf("%#v\ngot %s\nwant %s", w, got, want)
		}
	}
}

func TestPrefetch(t *testing.T) {
	for want, w := range map[string]scenario{
		"a 2.0.0; c 1.5.0": {published: threeOfC + "a 1.0.0 x; a 2.0.0 c@^1; a 3.0.0 +min=3 x; a 4.0.0-rc.1; x 1.0.0", command: "install a"},
		"b 1.0.0":          {published: threeOfC + "b 1.0.0 c@^1; b 2.0.0 c@^2", installed: "c 1.0.0", command: "install b"},
		"b 2.0.0; c 2.0.0": {published: threeOfC + "b 2.0.0 c@^2", installed: "c 1.0.0", command: "install b"},
		"c 1.5.0":          {published: threeOfC + "a 1.0.0 c@^1", installed: "a 1.0.0 c@^1; c 1.0.0", command: "update"},
		"c 2.0.0":          {published: threeOfC, files: "a 1.0.0 c", command: "install"},
		"a 2.0.0":          {published: "a 2.0.0 missing; a 1.0.0 x; x 1.0.0", command: "install a"},
	} {
		r, problem := w.build(t)
		var mu sync.Mutex
		var seen []*extension.Release
		problem.Prefetch = func(m *extension.Release) {
			mu.Lock()
			defer mu.Unlock()
			seen = append(seen, m)
		}
		must(Solve(t.Context(), r, problem))
		slices.SortFunc(seen, byID)
		if spell(seen) != want {
			t.Errorf("prefetched %q, want %q", spell(seen), want)
		}
	}
}

func TestWhyNot(t *testing.T) {
	for _, tc := range []struct{ published, installed, want string }{
		{"c 2.0.0", "c 1.0.0", ""},
		{"c 1.0.0", "c 1.0.0", ""},
		{"c 2.0.0", "c 1.0.0 +pinned", "pinned"},
		{"c 2.0.0 +withdrawn", "c 1.0.0", "withdrawn"},
		{"c 0.9.0", "c 1.0.0", "older than the installed version"},
		{"c 2.0.0 +min=3.0", "c 1.0.0", "needs host version 3.0 or newer, but the host is 2.0.0"},
		{"c 2.0.0-rc.1", "c 1.0.0", "a pre-release, which needs --pre"},
		{"c 2.0.0", "c 1.0.0; a 1.0.0 c@^1", "a 1.0.0 needs c@^1"},
		{"c 2.0.0; a 2.0.0 c@<2", "c 1.0.0; a 1.0.0 c", "a 2.0.0 needs c@<2"},
		{"c 2.0.0; a 2.0.0 c@^2", "c 1.0.0; a 1.0.0 c@^1", ""},
		{"c 2.0.0 missing", "c 1.0.0", "c 2.0.0 needs missing; missing is neither installed nor in a registry"},
		{"c 2.0.0 d@^2; d 2.0.0", "c 1.0.0; d 1.0.0 +pinned", "c 2.0.0 needs d@^2; d is pinned at 1.0.0"},
		{"c 2.0.0 d@^2; d 2.0.0", "c 1.0.0 d; d 1.0.0; a 1.0.0 d@^1", "c 2.0.0 needs d@^2; a 1.0.0 (installed) needs d@^1; no version of d matches both ^1 and ^2"},
	} {
		r, problem := scenario{published: tc.published, installed: tc.installed, command: "update"}.build(t)
		if got := must(NewObstacles(r, problem).WhyNot(t.Context(), r.all[0])); got != tc.want {
			t.Errorf("%s with %s: got %q, want %q", tc.published, tc.installed, got, tc.want)
		}
	}
}

func TestWhyNotHasAReasonForEveryNewerRow(t *testing.T) {
	for seed := range uint64(sampletest.Rounds(1500)) {
		w := randomScenario(rand.New(rand.NewPCG(seed, 3)))
		w.command, w.files = "update", ""
		r, problem := w.build(t)
		after := NewGraph(must(Solve(t.Context(), r, problem)).Releases)
		for _, installed := range problem.Installed {
			for _, published := range r.byID[installed.ID] {
				chosen := after.Find(published.ID)
				reason := must(NewObstacles(r, problem).WhyNot(t.Context(), published))
				if (published.Compare(chosen) > 0 && reason == "") || (published == chosen && reason != "") {
					t.Fatalf("%#v\n%s is chosen, and the reason for %s is %q", w, chosen, published, reason)
				}
			}
		}
	}
}
