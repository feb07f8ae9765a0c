package deps_test

import (
	"context"
	"fmt"

	"ext/internal/deps"
	"ext/internal/extension"
)

// published is a Provider in memory.
type published map[string][]*extension.Release

func (p published) Query(_ context.Context, name string, _ extension.Query) ([]*extension.Release, bool, error) {
	return p[name], true, nil
}

func (p published) add(id, version string, requires ...extension.Requirement) {
	parsed, err := extension.ParseVersion(version)
	if err != nil {
		panic(err)
	}
	p[id] = append(p[id], &extension.Release{ID: id, Name: id, Version: parsed, Requires: requires})
}

func requirement(text string) extension.Requirement {
	parsed, err := extension.ParseRequirement(text)
	if err != nil {
		panic(err)
	}
	return parsed
}

// The package comment follows the solver through this problem step by step.
func Example() {
	registry := published{}
	registry.add("app", "2.0.0", requirement("lib@^2"))
	registry.add("app", "1.0.0", requirement("lib@^1"))
	registry.add("theme", "1.0.0", requirement("lib@^1"))
	registry.add("lib", "2.0.0")
	registry.add("lib", "1.0.0")

	for _, app := range []string{"app", "app@2.0.0"} {
		requests := []deps.Request{{Requirement: requirement(app)}, {Requirement: requirement("theme")}}
		solution, err := deps.Solve(context.Background(), registry, deps.Problem{Requests: requests})
		if err != nil {
			fmt.Println(err)
			continue
		}
		fmt.Println(solution.Releases)
	}
	// Output:
	// [lib 1.0.0 app 1.0.0 theme 1.0.0]
	// cannot install app@2.0.0 and theme together:
	//   app 2.0.0 needs lib@^2
	//   theme 1.0.0 needs lib@^1
	//   no version of lib matches both ^2 and ^1
}
