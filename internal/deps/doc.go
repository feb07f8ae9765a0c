// Package deps chooses versions that work together, and orders extensions by their dependencies.
//
// [Solve] chooses, [Obstacles] says why a release was not chosen, and [Graph] orders a fixed set of releases.
// These always hold:
//
//   - The package does no I/O but through a [Provider], and asks it only about extensions that the search reaches.
//   - A solution is found whenever there is one. It depends neither on the order of the input nor on the timing of fetches.
//   - Whatever is installed stays installed, and a requirement that is met today stays met.
//
// # The algorithm
//
// The solver follows PubGrub (https://github.com/dart-lang/pub/blob/master/doc/solver.md). It decides on one version at a
// time and derives what follows from that. When it meets a conflict, it learns a rule that keeps it from meeting that
// conflict again. PubGrub's terms are found here as follows:
//
//	PubGrub                    Here                                   File
//	package                    variable, with its candidates          variable.go
//	version range              set, of positions among candidates     set.go
//	term                       term                                   incompatibility.go
//	incompatibility            incompatibility                        incompatibility.go
//	external incompatibility   one that has a fact                    incompatibility.go
//	derived incompatibility    one that has parents                   conflict.go
//	root package               the facts of requests and installs     setup.go
//	partial solution           each variable's assignments            propagate.go
//	decision, derivation       assignment without, and with, a cause  propagate.go
//	satisfier                  term.satisfier                         propagate.go
//	unit propagation           solver.propagate                       propagate.go
//	conflict resolution        resolveConflict                        conflict.go
//	decision making            solver.advance, solver.expand          search.go, load.go
//	decision level             level                                  search.go
//	derivation graph           proof                                  conflict.go
//	error reporting            solver.explain                         explain*.go
//
// Start reading at solver.search, which is the main loop. The solver differs from PubGrub in four ways:
//
//   - "Not installed" is a candidate like any other, called absent. A negative term is thus the complement of a set.
//   - A level says how important a decision is, not when it was made. In a conflict the least important decision is undone,
//     with only what was derived from it. This is how the preferences that [Solve] lists come about.
//   - A variable starts with its local releases: a given file, the installed release and those of the lock file. Published
//     ones are added when those do not do, so an install that the lock file covers needs no query. Meanwhile the fetcher
//     (fetch.go, prefetch.go) loads in the background what the solver is likely to ask for next.
//   - Three rules concern a whole selection and are checked last (selection.go): there may be no new cycle, no
//     pre-release that nothing opts in to, and no release without a package for a platform that needs it (platforms.go).
//
// # Reading few releases
//
// Some registries charge a request for each version. Solve therefore first searches a shortlist of the likely releases
// (shortlist.go), and keeps that solution if it can show that the others would not have changed it (first_choice.go).
// Otherwise it searches again with all releases, so neither a solution nor an explanation depends on the kind of registry.
//
// # An example
//
// Nothing is installed, the user asks for app and theme, and these releases are published:
//
//	app 2.0.0 needs lib@^2      theme 1.0.0 needs lib@^1      lib 2.0.0
//	app 1.0.0 needs lib@^1                                    lib 1.0.0
//
// An incompatibility is written in braces, and says that its terms cannot all hold.
//
//  1. The requests give {app is absent} and {theme is absent}. Propagation derives that both must be present.
//  2. Requests are decided in the order of their ids. The best candidate of app is 2.0.0, and expanding it adds
//     {app is 2.0.0, lib is not 2.0.0}. The solver decides on app 2.0.0, and derives that lib is 2.0.0.
//  3. Expanding theme 1.0.0 adds {theme is 1.0.0, lib is not 1.0.0}. Both terms hold, since theme has no other release.
//     That is a conflict.
//  4. The term on theme holds whatever is decided, so only that on lib can give way. The solver undoes lib 2.0.0 and derives
//     for certain that lib is 1.0.0.
//  5. Now both terms of {app is 2.0.0, lib is not 2.0.0} hold. The one on app rests on a decision, which is undone.
//     The solver derives that app is not 2.0.0.
//  6. The best candidate that is left is app 1.0.0, whose requirement is met. The solution is lib, app and theme at 1.0.0.
//
// Here each conflict had a single term to blame. If several terms rest on the same decision, resolveConflict replaces them
// with their causes until one is left, and the solver keeps the result as a derived incompatibility.
//
// Had the user asked for app@2.0.0, no term in the conflict would rest on a decision. The facts behind it are then the
// proof that there is no solution, and become the error message. The package's example runs both cases.
package deps
