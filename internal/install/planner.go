package install

import (
	"cmp"
	"context"
	"errors"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/base/redact"
	"ext/internal/catalog"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/fetch"
	"ext/internal/platform"
	"ext/internal/remote"
)

// Host is the application whose own folder is known.
type Host interface {
	// BuiltIns lists the extensions that ship with it.
	BuiltIns() ([]extension.BuiltIn, error)
	// Admit refuses an unpacked package that the host could not load. Its manifest may be nil.
	Admit(release *extension.Release, folder string, manifest []byte) error
}

// Planner makes plans for one state of the folder.
type Planner struct {
	Catalog  *catalog.Catalog
	Registry deps.Provider
	Target   platform.Target
	// Host may be nil.
	Host    Host
	Kind    HostKind
	Loaders []Loader
	// Prefetch, if set, hears of releases that the plan will probably hold, before it is complete.
	Prefetch func(*extension.Release)
	// Pre admits pre-releases.
	Pre bool
	// Force allows taking a folder that holds something else, which is then backed up.
	Force bool
	// List is what the project asks for. Its ranges bind only a planner from WithinList.
	List List
	// Preferred are a lock file's releases, which an extension that must be installed or moved gets if they fit.
	Preferred []*extension.Release

	// limits refuse releases that suit the target: see fit.
	limits []func(*extension.Release) error
	// reinstall holds the ids that Sync installs again although their versions are right.
	reinstall map[string]bool
	// held are ids that stay where they are, as if pinned.
	held []string
	// warnings are warnings that every plan of this planner gets.
	warnings []string
}

// Request is one argument of an install or update.
type Request struct {
	extension.Requirement
	// Direct is set for a file or URL.
	Direct *fetch.DirectPackage
	// Err is why a file or URL could not be read. It fails the plan, unless KeepGoing sets it aside.
	Err error
	// Latest is set for ID@latest, which an installed version does not satisfy unless it is the newest.
	Latest bool
	// Implied marks a request that the user did not make. Its extension counts as a dependency, and not as named.
	Implied bool

	// newest asks for the newest version that fits, although the installed one would do.
	newest bool
}

// Unchanged returns the plan that changes nothing. A change of state alone, such as a pin, is made by editing its State.
func (p Planner) Unchanged() *Plan {
	return &Plan{State: p.Catalog.State.Clone(), Warnings: slices.Clone(p.warnings)}
}

// installed returns the extension with this id, or nil.
// With Force, a folder whose manifest cannot be read and that has no receipt counts as unknown files instead.
func (p Planner) installed(id string) *catalog.Entry {
	if entry := p.Catalog.GetAny(id); entry != nil && (!p.Force || entry.Damage != catalog.KnownByFolder) {
		return entry
	}
	return nil
}

func (p Planner) graph() *deps.Graph { return deps.NewGraph(catalog.ReleasesOf(p.Catalog.All())) }

// problem states the requests and the installed extensions for the solver.
func (p Planner) problem(requests []Request) deps.Problem {
	problem := deps.Problem{Fit: p.fit, HostKnown: !p.Target.Host.IsZero(), Pre: p.Pre, Prefetch: p.Prefetch, Provided: Provided(p.Host)}
	problem.Preferred = p.Preferred
	for _, request := range requests {
		asked := deps.Request{Requirement: request.Requirement, Newest: request.newest}
		if request.Direct != nil {
			asked.Only = request.Direct.Release
		}
		problem.Requests = append(problem.Requests, asked)
	}
	problem.Installed = make([]deps.Installed, 0, len(p.Catalog.Entries))
	for _, entry := range p.Catalog.All() {
		if p.installed(entry.ID) != nil {
			pinned := p.Catalog.State.Records[entry.ID].Pinned || slices.Contains(p.held, entry.ID)
			problem.Installed = append(problem.Installed, deps.Installed{Release: entry.Release, Pinned: pinned})
		}
	}
	return problem
}

// builtIns returns the host's own extensions, with Disabled as the operator has switched them.
func (p Planner) builtIns() ([]extension.BuiltIn, error) {
	if p.Host == nil {
		return nil, nil
	}
	builtIns, err := p.Host.BuiltIns()
	builtIns = slices.Clone(builtIns)
	for i, builtIn := range builtIns {
		release := *builtIn.Release
		release.Disabled = !builtIn.Enabled(p.Catalog.State.BuiltIns)
		builtIns[i].Release = &release
	}
	return builtIns, err
}

// Provided returns the solver's view of the host's built-in extensions, or nil without a host.
func Provided(host Host) func(extension.Requirement) (bool, error) {
	if host == nil {
		return nil
	}
	return func(need extension.Requirement) (bool, error) {
		builtIns, err := host.BuiltIns()
		i := slices.IndexFunc(builtIns, func(b extension.BuiltIn) bool {
			return b.ID == need.ID || (!need.Range.IsCompat() && strings.EqualFold(b.ID, need.ID))
		})
		switch {
		case i < 0:
			return false, err
		case builtIns[i].Version.IsZero() || need.Range.Admits(builtIns[i].Release):
			return true, nil
		}
		return false, failure.Unresolvable.Errorf("the host has %s built in", builtIns[i].Release).
			WithHint("choose a version that was made for this host")
	}
}

// resolve plans the moves that the solver finds for requests.
func (p Planner) resolve(ctx context.Context, requests []Request, problem deps.Problem) (*Plan, *deps.Solution, error) {
	for _, request := range requests {
		if request.Err != nil {
			return nil, nil, request.Err
		}
	}
	solution, err := deps.Solve(ctx, p.Registry, problem)
	if err != nil {
		return nil, nil, err
	}
	plan := p.Unchanged()
	plan.solved = true
	plan.requested, plan.needs = solution.Requested, solution.Needs
	return plan, solution, nil
}

// requestsByID indexes the requests by the id that each resolved to. A file or URL outranks a name.
func requestsByID(requests []Request, solution *deps.Solution) map[string]Request {
	byID := make(map[string]Request, len(requests))
	for i, id := range solution.Requested {
		if byID[id].Direct == nil && !requests[i].Implied {
			byID[id] = requests[i]
		}
	}
	return byID
}

// add appends a change that brings a package. A new extension gets a fresh record, so that it inherits no old pin.
func (p Planner) add(plan *Plan, change Change, given *fetch.DirectPackage) {
	if given != nil {
		change.To, change.given, change.Origin = given.Release, &given.Package, given.Origin
		plan.warnIfInner(given.Origin)
	}
	if p.Catalog.GetAny(change.ID()) == nil {
		plan.State.Edit(change.ID(), func(r *catalog.Record) { *r = catalog.Record{Dependency: !change.Named} })
	}
	plan.Changes = append(plan.Changes, change)
}

// warnIfInner says so if a package was taken out of the file or URL that the user named.
func (p *Plan) warnIfInner(origin catalog.Origin) {
	if origin.Inner != "" {
		outer := cmp.Or(origin.File, redact.URL(origin.URL))
		p.warn("%s only holds another package, %s, so that one is used", filepath.Base(outer), origin.Inner)
	}
}

// sameVersion finds the package to reinstall an extension from: the registry's, else the one that its receipt names.
func (p Planner) sameVersion(ctx context.Context, entry *catalog.Entry) (Change, error) {
	receipt, err := p.Catalog.CurrentReceipt(entry)
	if err != nil {
		return Change{}, err
	}
	releases, err := deps.ReleasesOfVersion(ctx, p.Registry, entry.ID, entry.Version)
	if err != nil && (receipt == nil || !errors.Is(err, remote.ErrNoServer)) {
		return Change{}, err
	}
	for _, release := range slices.SortedFunc(slices.Values(releases), extension.NewestFirst) {
		if release.ID == entry.ID && release.IsSameBuild(entry.Release) && p.Target.Runs(release) {
			change := replacing(entry, release)
			if receipt != nil {
				change.zipEncoding = receipt.ZipEncoding
			}
			return change, nil
		}
	}
	if receipt == nil {
		return Change{}, failure.NotFound.Errorf("%s cannot be reinstalled: the registry has no such version for %s", entry.Release, p.Target).
			WithHint("name its package file, or another version with `ext install %s@VERSION`", entry.ID)
	}
	return fromReceipt(entry, receipt), nil
}

// fromReceipt returns the change that installs again the very package that a receipt names.
func fromReceipt(entry *catalog.Entry, receipt *catalog.Receipt) Change {
	change := replacing(entry, receipt.Release)
	change.Origin, change.zipEncoding = receipt.Origin, receipt.ZipEncoding
	return change
}
