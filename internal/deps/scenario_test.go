package deps

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"

	"ext/internal/extension"
	"ext/internal/platform"
	"ext/internal/policy"
)

// release reads "ID VERSION" followed by requirements and by words such as +withdrawn, +os=windows or +min=3.0.
func release(tb testing.TB, line string) *extension.Release {
	tb.Helper()
	words := strings.Fields(line)
	m := &extension.Release{ID: words[0], Name: words[0], Version: must(extension.ParseVersion(words[1])), Platforms: extension.AllPlatforms}
	for _, word := range words[2:] {
		switch key, value, _ := strings.Cut(word, "="); key {
		case "+withdrawn":
			m.Withdrawn = true
		case "+pinned":
		case "+name":
			m.Name = value
		case "+os":
			m.Platforms = must(extension.ParsePlatforms(value))
		case "+arch":
			m.Arch = []string{value}
		case "+min":
			m.MinHost = value
		default:
			m.Requires = append(m.Requires, must(extension.ParseRequirement(word)))
		}
	}
	return m
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func items(text string) (found []string) {
	for item := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ';' || r == '\n' }) {
		item = strings.TrimSpace(item)
		if item != "" {
			found = append(found, item)
		}
	}
	return found
}

func releases(tb testing.TB, text string) (found []*extension.Release) {
	tb.Helper()
	for _, line := range items(text) {
		found = append(found, release(tb, line))
	}
	return found
}

// scenario is a problem and its registry as text. The command is "install" or "update", then SPECs, --pre and --down.
type scenario struct {
	published, installed, locked, files, command string
}

func (w scenario) build(tb testing.TB) (*registry, Problem) {
	tb.Helper()
	target := platform.Target{OS: extension.Linux, Arch: "amd64", Host: must(extension.ParseVersion("2.0.0"))}
	words := strings.Fields(w.command)
	update := words[0] == "update"
	check := func(release *extension.Release) Verdict {
		return Verdict{Unfit: policy.Policy{Target: target}.Misfit(release), Withdrawn: release.Withdrawn}
	}
	problem := Problem{Check: check, NoDowngrade: update, Preferred: releases(tb, w.locked)}
	for _, line := range items(w.installed) {
		problem.Installed = append(problem.Installed, Installed{release(tb, line), strings.Contains(line, "+pinned")})
	}
	for _, word := range words[1:] {
		switch word {
		case "--pre":
			problem.Pre = true
		case "--down":
			problem.NoDowngrade = false
		default:
			problem.Requests = append(problem.Requests, Request{Requirement: must(extension.ParseRequirement(word)), Newest: update})
		}
	}
	if update && len(problem.Requests) == 0 {
		for _, installed := range problem.Installed {
			problem.Requests = append(problem.Requests, Request{Requirement: extension.Requirement{ID: installed.ID}, Newest: true})
		}
	}
	for _, file := range releases(tb, w.files) {
		problem.Requests = append(problem.Requests, Request{Only: file})
	}
	return newRegistry(releases(tb, w.published)), problem
}

var errDown = errors.New("the server is down")

// registry is a Provider in memory. The name "down" fails, and "slow" answers only when it is cancelled.
type registry struct {
	all    []*extension.Release
	byID   map[string][]*extension.Release
	before func(name string)

	mu    sync.Mutex
	asked []string
}

func newRegistry(all []*extension.Release) *registry {
	r := &registry{all: all, byID: map[string][]*extension.Release{}}
	for _, published := range all {
		r.byID[published.ID] = append(r.byID[published.ID], published)
	}
	return r
}

func (r *registry) Query(ctx context.Context, name string, _ extension.Query) ([]*extension.Release, bool, error) {
	releases, err := r.releases(ctx, name)
	return releases, true, err
}

func (r *registry) releases(ctx context.Context, name string) ([]*extension.Release, error) {
	r.mu.Lock()
	r.asked = append(r.asked, name)
	r.mu.Unlock()
	if r.before != nil {
		r.before(name)
	}
	switch {
	case name == "down":
		return nil, errDown
	case name == "slow":
		<-ctx.Done()
		return nil, ctx.Err()
	case r.byID[name] != nil || strings.HasPrefix(name, "missing"):
		return r.byID[name], nil
	}
	id, err := extension.MatchID(name, r.all)
	return r.byID[id], err
}

func (r *registry) queries() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Sorted(slices.Values(r.asked))
}

func spell(list []*extension.Release) string {
	names := make([]string, len(list))
	for i, m := range list {
		names[i] = m.String()
	}
	return strings.Join(names, "; ")
}
