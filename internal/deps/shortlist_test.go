package deps

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"ext/internal/base/sampletest"
	"ext/internal/extension"
)

// lazyRegistry answers only what a query asks for, and records which versions it had to read.
type lazyRegistry struct {
	*registry
	// whole, if not empty, is an id whose releases are always at hand.
	whole string

	mu      sync.Mutex
	read    map[string]bool
	readAll bool
}

func (r *lazyRegistry) Query(ctx context.Context, name string, query extension.Query) ([]*extension.Release, bool, error) {
	releases, err := r.releases(ctx, name)
	releases = slices.SortedFunc(slices.Values(releases), extension.NewestFirst)
	r.mu.Lock()
	r.readAll = r.readAll || query.IsAll()
	r.mu.Unlock()
	if query.IsAll() || len(releases) == 0 || name == r.whole {
		return releases, true, err
	}
	releases = slices.DeleteFunc(releases, func(release *extension.Release) bool { return !query.Has(release.Version) })
	for countVersions(releases) > query.Newest {
		releases = releases[:len(releases)-1]
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, release := range releases {
		r.read[release.String()] = true
	}
	return releases, false, nil
}

func (r *lazyRegistry) cost() (versions int, all bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.read), r.readAll
}

func TestLazyReadingChangesNoAnswer(t *testing.T) {
	worlds := sampletest.Rounds(2000)
	spared := 0
	for seed := range uint64(worlds) {
		rng := rand.New(rand.NewPCG(seed, 2))
		w := randomScenario(rng)
		if seed%4 == 0 {
			// A lock file holds at most one published release of each id.
			published := items(w.published)
			shuffle(rng, published)
			w.locked = ""
			for _, line := range published[:len(published)/3] {
				if !strings.Contains(w.locked, ";"+line[:2]) {
					w.locked += ";" + line
				}
			}
		}
		for _, line := range items(w.published) {
			if words := strings.Fields(line); seed%5 == 0 && rng.IntN(3) == 0 {
				w.published += fmt.Sprintf("%s %s+other +min=%d;", words[0], words[1], 1+rng.IntN(3))
			}
		}
		r, problem := w.build(t)
		problem.HostKnown = seed%2 == 0
		lazy := &lazyRegistry{registry: r, whole: []string{"", "", "b"}[seed%3], read: map[string]bool{}}
		want, got := outcome(Solve(t.Context(), r, problem)), outcome(Solve(t.Context(), lazy, problem))
		if got != want {
			t.Fatalf("seed %d: %#v\nlazily: %s\nwant: %s", seed, w, got, want)
		}
		if versions, all := lazy.cost(); versions > 0 && !all {
			spared++
		}
		if len(problem.Installed) == 0 || len(r.byID[problem.Installed[0].ID]) == 0 {
			continue
		}
		releases := r.byID[problem.Installed[0].ID]
		release := releases[rng.IntN(len(releases))]
		want, got = fmt.Sprint(NewObstacles(r, problem).WhyNot(t.Context(), release)), fmt.Sprint(NewObstacles(lazy, problem).WhyNot(t.Context(), release))
		if got != want {
			t.Fatalf("seed %d, why not %s: %#v\nlazily: %s\nwant: %s", seed, release, w, got, want)
		}
	}
	if spared < worlds/10 {
		t.Errorf("only %d of %d worlds were solved from a shortlist", spared, worlds)
	}
}

func TestUsualCasesReadFewVersions(t *testing.T) {
	var published strings.Builder
	for minor := range 100 {
		fmt.Fprintf(&published, "app 1.%d.0 lib@^1; app 2.0.0-nightly.%[1]d;", minor)
		fmt.Fprintf(&published, "lib 1.%d.0 core@^1; lib 2.%[1]d.0 core@^2; core 1.%[1]d.0; core 2.%[1]d.0;", minor)
	}
	published.WriteString("app 1.100.0 +withdrawn; app 1.101.0 +min=9")
	const old = "app 1.0.0 lib@^1; lib 1.0.0 core@^1; core 1.0.0"
	for _, c := range []struct {
		scenario
		want string
		most int
	}{
		{scenario{command: "install lib"}, "core 2.99.0; lib 2.99.0", 2},
		{scenario{command: "install lib@1.5.0"}, "core 1.99.0; lib 1.5.0", 2},
		{scenario{command: "install app"}, "core 1.99.0; lib 1.99.0; app 1.99.0", 6},
		{scenario{command: "install app", locked: "lib 1.3.0 core@^1"}, "core 1.99.0; lib 1.3.0; app 1.99.0", 5},
		{scenario{command: "update", installed: old}, "core 1.99.0; lib 1.99.0; app 1.99.0", 8},
		{scenario{command: "update lib", installed: old}, "core 1.0.0; lib 1.99.0; app 1.0.0", 2},
		{scenario{command: "update", installed: "core 2.99.0"}, "core 2.99.0", 1},
		{scenario{command: "update", installed: "lib 2.0.0 core@^2 +pinned; core 2.0.0"}, "core 2.99.0; lib 2.0.0", 1},
	} {
		c.published = published.String()
		r, problem := c.build(t)
		lazy := &lazyRegistry{registry: r, read: map[string]bool{}}
		got := outcome(Solve(t.Context(), lazy, problem))
		if versions, all := lazy.cost(); got != c.want || all || versions > c.most {
			t.Errorf("%s with %q installed gives %s after reading %d versions (all: %t), want %s after at most %d",
				c.command, c.installed, got, versions, all, c.want, c.most)
		}
	}
}
