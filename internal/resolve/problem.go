package resolve

import (
	"ext/internal/catalog"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/fetch"
)

// Request is one extension that a command asks for.
type Request struct {
	extension.Requirement
	// Given is set for a file, a URL or a linked folder, which is then the only candidate for its id.
	Given *fetch.DirectPackage
	// Newest asks for the newest version that fits, although the installed one would do.
	Newest bool
	// Latest is set for ID@latest. Unlike Newest, it also moves up the extensions that hold this one back.
	Latest bool
	// Implied marks a request that the user did not make. Its extension counts as a dependency, and not as named.
	Implied bool
	// Err is why a file or URL could not be read, or why a name is unknown. It fails the solution.
	Err error
}

// Problem is what a command asks for.
type Problem struct {
	Requests []Request
	// Installed are the extensions that must stay installed and keep working.
	Installed []*catalog.Entry
	// Held are the ids of installed extensions that must not move, in addition to the pinned ones.
	Held []string
	// Preferred are releases, such as a lock file's, that an extension gets if it must be installed or moved, and if they fit.
	Preferred []*extension.Release
	// Limits refuse releases that the policy would accept. An error continues a sentence that starts with the release's name.
	// An installed release that they refuse may still stay.
	Limits []func(*extension.Release) error
	// Reinstall gets a package for each named extension even if that version is installed.
	Reinstall bool
	// NoDowngrade keeps an installed extension from a lower version, unless its own request rules out the installed one.
	NoDowngrade bool
	// Available, if set, reports whether a dependency is met without the solver, in addition to those that the host meets.
	Available func(extension.Requirement) bool
	// Present, if set, reports whether a release is in place already although it is not among Installed, as in a store.
	Present func(*extension.Release) bool
	// Verb names the purpose in the explanation of a conflict, if that is neither to install nor to update.
	Verb string
}

// Solution is a set of releases that work together, each as its package really is.
type Solution struct {
	// Choices hold everything that is installed afterwards, dependencies first.
	Choices []Choice
	// Requested holds the id that each request stands for, by the request's index.
	Requested []string
	// Needs holds the ids of each extension's direct dependencies.
	Needs    map[string][]string
	Warnings []string
}

// Choice is the release that one extension gets.
type Choice struct {
	*extension.Release
	// Origin says where its package comes from.
	Origin catalog.Origin
	// Request is nil unless the user named this extension.
	Request *Request
	// Stays is set if this version is in place already, so that no package is needed.
	Stays bool
}

// Involved returns the ids that were requested, and those of all that they need.
func (s *Solution) Involved() map[string]bool {
	return deps.Reachable(func(id string) []string { return s.Needs[id] }, s.Requested...)
}

// Releases returns the release of each choice.
func (s *Solution) Releases() []*extension.Release {
	releases := make([]*extension.Release, len(s.Choices))
	for i, choice := range s.Choices {
		releases[i] = choice.Release
	}
	return releases
}
