// Package resolve chooses versions. Every command that needs a version from a registry asks a [Resolver].
//
// A registry's listing may say too little. A NuGet feed does not tell which frameworks a package is built for, and an add-in
// repository may leave out dependencies. An [Inspector] reads such a package and returns the release as it really is.
// [Resolver.settle] is the one loop that deals with this: it lets the solver of package deps choose, inspects what was
// chosen, and chooses again, until every chosen release has been inspected. What comes out is therefore final, and a plan
// made from it never has to be made again.
//
// The resolver writes nothing to the extensions folder or to the project's files, so a dry run uses it unchanged.
//
// A new rule of resolution goes to one of three places:
//   - If it says that a release may not be in the folder, it is a check in package policy, and the solver obeys it.
//   - If it narrows one command, as the ranges in ext.yaml narrow an update, it is a [Problem.Limits] function.
//   - If it needs a fact that only the package has, an Inspector puts that fact into the release.
package resolve

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"ext/internal/base/progress"
	"ext/internal/catalog"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/lockfile"
	"ext/internal/policy"
	"ext/internal/remote"
)

// Options are what a Resolver works with.
type Options struct {
	Registry *remote.Client
	// ServerOptional makes the registry count as empty if no server is set. A command that was given only package files then
	// reports a missing dependency as just that.
	ServerOptional bool
	Policy         policy.Policy
	// Pre admits pre-releases.
	Pre bool
	// Host is nil if the application's folder is not known.
	Host Host
	// Folder is what is installed. It is nil for a command that does not read the extensions folder.
	Folder *catalog.Catalog
	// Locked is the project's lock file, or nil. A version that it lists must have the locked hash, whatever the registry says.
	Locked *lockfile.File
	// FetchAddress may be nil for a resolver that makes no lock file.
	FetchAddress FetchAddress

	// Inspectors are applied in order, each to the result of the one before.
	Inspectors []Inspector
	// MayDownload, if set, is asked before a package is inspected. If it says no, the listing is taken at its word.
	MayDownload func(id string) bool
	// Prefetch, if set, hears of each release that will probably be chosen and needs no inspection, while the solver still runs.
	// The inspection of the others then starts early too.
	Prefetch func(*extension.Release)

	Display progress.Display
	Warn    func(format string, args ...any)
}

// Host is the application that loads the extensions.
type Host interface {
	// BuiltIns lists the extensions that ship with it.
	BuiltIns() ([]extension.BuiltIn, error)
}

// Resolver serves one command, and remembers every package that it has inspected.
type Resolver struct {
	options     Options
	inspections *inspections
	registry    *registry
}

// New returns a resolver, which the caller must close. Work that it starts in the background ends with ctx.
func New(ctx context.Context, options Options) *Resolver {
	inspections := newInspections(ctx, options)
	return &Resolver{options: options, inspections: inspections, registry: &registry{options: options, inspections: inspections, byURL: map[string]*extension.Release{}}}
}

// Close stops the inspections that were started early and turned out not to be needed.
func (r *Resolver) Close() { r.inspections.stop() }

// Registry returns the published releases as the solver sees them.
func (r *Resolver) Registry() deps.Provider { return r.registry }

// settle calls choose until every package among its choices has been inspected. choose must get its releases from the
// resolver's registry or from inspections.view, which show what the inspections so far have found.
//
// The loop ends because each round inspects at least one more release, each release is inspected only once, and the rounds
// have a limit.
// A package that cannot be inspected fails only the last round, since an earlier one may not end up with that version.
func (r *Resolver) settle(ctx context.Context, choose func() ([]Choice, error)) error {
	var rounds rounds
	for {
		choices, err := choose()
		if err != nil {
			return err
		}
		inspected, err := r.inspections.inspect(ctx, choices)
		if err != nil {
			return err
		}
		if len(inspected) == 0 {
			return cmp.Or(r.checkHashes(choices), r.inspections.report(choices))
		}
		if err := rounds.add(inspected); err != nil {
			return err
		}
	}
}

// PackageError says that versions were chosen, but that the package of one of them cannot be used.
type PackageError struct {
	ID  string
	Err error
	// Solution holds the chosen versions, so that a command can report what it would have changed. Only Solve sets it.
	Solution *Solution
}

func (e *PackageError) Error() string { return e.Err.Error() }
func (e *PackageError) Unwrap() error { return e.Err }

// checkHashes refuses a choice that the policy will not let anyone download. The listing tells that, so a dry run
// and the question need not wait for the download to fail.
func (r *Resolver) checkHashes(choices []Choice) error {
	for _, choice := range choices {
		if choice.Stays || choice.Origin.Link != "" {
			continue
		}
		if err := r.options.Policy.Check(policy.Listed(choice.Release), policy.Hash).Refusal(choice.Release); err != nil {
			return &PackageError{ID: choice.ID, Err: err}
		}
	}
	return nil
}

// Solve returns a finished solution of a problem.
func (r *Resolver) Solve(ctx context.Context, problem Problem) (solution *Solution, err error) {
	for _, request := range problem.Requests {
		if request.Err != nil {
			return nil, request.Err
		}
	}
	err = r.settle(ctx, func() ([]Choice, error) {
		if solution, err = r.solveOnce(ctx, problem); err != nil {
			return nil, err
		}
		return solution.Choices, nil
	})
	if unusable, ok := errors.AsType[*PackageError](err); ok {
		unusable.Solution = solution
	}
	if err != nil {
		return nil, err
	}
	r.warnOfUnknownAges(problem, solution.Choices)
	return solution, nil
}

// SolveEach solves every request on its own and joins the solutions, so that one extension can be had in several versions.
// A release may be among the choices more than once.
func (r *Resolver) SolveEach(ctx context.Context, problem Problem) (*Solution, error) {
	joined := &Solution{}
	for _, request := range slices.Clone(problem.Requests) {
		problem.Requests = []Request{request}
		solution, err := r.Solve(ctx, problem)
		if err != nil {
			return nil, err
		}
		joined.Choices, joined.Requested = append(joined.Choices, solution.Choices...), append(joined.Requested, solution.Requested...)
	}
	return joined, nil
}

// solveOnce runs the solver on what is known so far.
func (r *Resolver) solveOnce(ctx context.Context, problem Problem) (*Solution, error) {
	solved, warnings, err := r.solveAroundMisfits(ctx, r.forSolver(problem, r.options.Policy))
	if err != nil {
		return nil, err
	}
	// If an extension is named twice, a file or URL outranks a name.
	named := make(map[string]*Request, len(problem.Requests))
	for i, id := range solved.Requested {
		if request := &problem.Requests[i]; !request.Implied && (named[id] == nil || named[id].Given == nil) {
			named[id] = request
		}
	}
	installed := make(map[string]*catalog.Entry, len(problem.Installed))
	for _, entry := range problem.Installed {
		installed[entry.ID] = entry
	}
	solution := &Solution{Choices: make([]Choice, len(solved.Releases)), Requested: solved.Requested, Needs: solved.Needs, Warnings: warnings}
	for i, release := range solved.Releases {
		if solution.Choices[i], err = r.choiceOf(ctx, problem, release, named[release.ID], installed[release.ID]); err != nil {
			return nil, err
		}
	}
	r.chooseFilesAgain(problem, solution, installed)
	return solution, nil
}

// choiceOf works out whether a release that the solver chose needs a package, and where that comes from.
// The request and the installed entry may be nil.
func (r *Resolver) choiceOf(ctx context.Context, problem Problem, release *extension.Release, request *Request, entry *catalog.Entry) (Choice, error) {
	choice := Choice{Release: release, Origin: catalog.OriginOf(release), Request: request}
	isGiven := request != nil && request.Given != nil
	if isGiven {
		choice.Origin = request.Given.Origin
	}
	// A request that names a build label, such as a@1.0.0+2, rules out the installed package although its version is equal.
	isInstalled := entry != nil && release.IsSameBuild(entry.Release) && (request == nil || isGiven || request.Range.Admits(entry.Release))
	// The package of the same version for this platform takes the place of another platform's.
	if isInstalled && release != entry.Release && !r.options.Policy.Fits(entry.Release) && r.options.Policy.Fits(release) {
		return choice, nil
	}
	// So does the package that a project lists by its URL, if the installed one has other bytes.
	if isInstalled && release.Address.URL != "" && entry.Hash != "" && entry.Hash != release.Hash {
		return choice, nil
	}
	isPresent := isInstalled || (problem.Present != nil && problem.Present(release))
	choice.Stays = isPresent && (request == nil || !problem.Reinstall)
	// Naming a version that no trusted key covers takes its new signature, or fails. An update of many only warns of it.
	if choice.Stays && isInstalled && request != nil && !request.Newest {
		choice.Stays = len(r.options.Policy.Check(policy.InFolder(r.options.Folder, entry), policy.Signer)) == 0
	}
	if choice.Stays || !isInstalled || isGiven {
		return choice, nil
	}
	var err error
	choice.Release, choice.Origin, err = r.packageToReinstall(ctx, entry)
	return choice, err
}
