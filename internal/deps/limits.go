package deps

import (
	"errors"

	"ext/internal/base/failure"
)

// These limits end the search of a registry that makes up dependencies without end.
const (
	// MaxDepth bounds a chain of dependencies, each link of which costs a round trip.
	MaxDepth = 2000
	// maxDependencies bounds the names that one search looks up, besides those that are requested, installed or locked.
	maxDependencies = 30_000
)

// errPastLimit marks the error that ends a search for good. Reading more releases cannot help then.
var errPastLimit = errors.New("passes the limit")

const hintPastLimit = "the registry may be making up dependencies without end; tell its operator"

// chain says how the search first came to a name: from which name it set out, and over how many dependencies.
type chain struct {
	start string
	depth int
}

// chainTo returns the chain that leads to a name. One that no fetched release depends on starts a chain of its own.
func (f *fetcher) chainTo(name string) chain {
	if known, found := f.chains[name]; found {
		return known
	}
	return chain{start: name}
}

// extendChains records that the dependencies of a name's releases are one link further on, unless they were reached before.
func (f *fetcher) extendChains(name string, releases []checkedRelease) {
	reached := f.chainTo(name)
	// The solver goes on to ask for the id, which can differ from the name.
	f.chains[releases[0].ID] = reached
	for _, release := range releases {
		for _, requirement := range release.Requires {
			if _, found := f.chains[requirement.ID]; !found {
				f.chains[requirement.ID] = chain{reached.start, reached.depth + 1}
			}
		}
	}
}

// countQuery counts the query for a name, and fails if it would pass a limit.
func (f *fetcher) countQuery(name string) error {
	reached := f.chainTo(name)
	if reached.depth > MaxDepth {
		return failure.Unresolvable.Errorf("the chain of dependencies from %s to %s %w of %d levels", reached.start, name, errPastLimit, MaxDepth).
			WithHint(hintPastLimit)
	}
	if f.queries++; f.queries > maxDependencies+len(f.problem.Requests)+len(f.problem.local.releases) {
		return failure.Unresolvable.Errorf("the number of dependencies %w of %d, at %s", errPastLimit, maxDependencies, name).WithHint(hintPastLimit)
	}
	return nil
}
