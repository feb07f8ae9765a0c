package deps

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"testing"

	"ext/internal/base/failure"
	"ext/internal/extension"
)

// inventingRegistry has an extension for every number. Each below last depends on width others that nothing else needs.
type inventingRegistry struct{ width, last int }

func (r inventingRegistry) Query(_ context.Context, name string, _ extension.Query) ([]*extension.Release, bool, error) {
	number := must(strconv.Atoi(name[1:]))
	release := &extension.Release{ID: name, Version: must(extension.ParseVersion("1.0.0"))}
	for i := 1; i <= r.width && number < r.last; i++ {
		release.Requires = append(release.Requires, extension.Requirement{ID: fmt.Sprint("e", number*r.width+i)})
	}
	return []*extension.Release{release}, true, nil
}

func (r inventingRegistry) solve() (*Solution, error) {
	return Solve(context.Background(), r, Problem{
		Requests: []Request{{Requirement: extension.Requirement{ID: "e0"}}},
	})
}

func TestEndlessDependenciesAreRefused(t *testing.T) {
	for registry, want := range map[inventingRegistry]string{
		{width: 1, last: 1 << 30}:   "from e0 to e2001 passes the limit of 2000 levels",
		{width: 200, last: 1 << 30}: "the number of dependencies passes the limit of 30000",
	} {
		_, err := registry.solve()
		if !errors.Is(err, errPastLimit) || failure.KindOf(err) != failure.Unresolvable || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v", registry, err)
		}
	}
}

func TestDeepAndWideGraphsAreSolved(t *testing.T) {
	for _, registry := range []inventingRegistry{{width: 1, last: MaxDepth}, {width: 20_000, last: 1}} {
		solution, err := registry.solve()
		if err != nil || len(solution.Releases) != registry.width*registry.last+1 {
			t.Errorf("%+v: got %v", registry, err)
		}
	}
}
