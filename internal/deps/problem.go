package deps

import (
	"context"
	"fmt"

	"ext/internal/extension"
)

// Provider knows what is published. It must be safe for concurrent use.
type Provider interface {
	// Query returns releases of the one extension that name stands for, in any order, and none if it is unknown. Their ID may
	// differ from name. A provider that has every release at hand may ignore the query, and then sets all.
	Query(ctx context.Context, name string, query extension.Query) (releases []*extension.Release, all bool, err error)
}

// Verdict says whether a release may be chosen. The zero Verdict allows it.
type Verdict struct {
	// Unfit is why the release does not suit the target. Its message continues a sentence that starts with the release's name.
	Unfit error
	// Withdrawn keeps a release from being newly chosen. One that is installed or locked may stay.
	Withdrawn bool
}

// Request is an extension that the user named.
type Request struct {
	extension.Requirement
	// Newest takes the newest version that works, although the installed one would do.
	Newest bool
	// Only is a local file or a URL: the only candidate for its ID. It must fit, and may be a pre-release.
	Only *extension.Release
}

// Installed is a release in the folder.
type Installed struct {
	*extension.Release
	Pinned bool
}

// Problem is what is asked for, and what constrains the solution.
type Problem struct {
	Requests []Request
	// Verb names the purpose in an explanation, if that is neither to install nor to update.
	Verb string
	// Installed extensions all stay installed, and their requirements constrain the result.
	Installed []Installed
	// Preferred are a lock file's releases. They are tried first, without asking the provider, and left out if not needed.
	Preferred []*extension.Release
	// Check judges each candidate. It is called from several goroutines at once.
	Check func(*extension.Release) Verdict
	// Platforms are those that the solution must serve, if each release stands for the packages of several.
	Platforms []Platform
	// HostKnown says that Check knows the host bounds. Only then does an update move to a better build of the installed version.
	HostKnown bool
	// Pre allows pre-releases. Those that follow an installed one are allowed anyway.
	Pre bool
	// NoDowngrade keeps an installed extension from a lower version, unless its own Request excludes the installed one.
	NoDowngrade bool
	// Provided, if set, reports whether the host itself meets a dependency.
	// An error says that the host has it in a version that does not do.
	Provided func(extension.Requirement) (bool, error)
	// Prefetch, if set, is told once per id of the release that will most likely be installed, so that its download can start.
	// It is called from any goroutine but never after Solve returns, and must not block.
	Prefetch func(*extension.Release)
}

// Solution is a set of releases that work together.
type Solution struct {
	// Releases is everything installed afterwards, dependencies first. The pointers are the problem's and the provider's.
	Releases []*extension.Release
	// Requested holds the id that each Request stands for, by index.
	Requested []string
	// Needs holds the sorted ids of each release's dependencies that are in Releases.
	Needs map[string][]string
}

// UnknownError says that the provider knows no extension of a requested name.
type UnknownError struct{ Name string }

func (e *UnknownError) Error() string { return fmt.Sprintf("no extension named %q was found", e.Name) }
