package deps

import (
	"slices"

	"ext/internal/extension"
)

// likelihood says how sure it is that an extension will be needed. A possible one has its releases fetched, and a likely one
// also has its download started. A wrong guess costs a request, but never changes the solution.
type likelihood int

const (
	possible likelihood = iota + 1
	likely
)

// prefetchRequest is a requirement that the fetcher follows ahead of the solver.
type prefetchRequest struct {
	Request
	likelihood likelihood
}

// prefetchRequests starts on the requests that no local release meets, and on the dependencies of given files.
func (f *fetcher) prefetchRequests() {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, request := range f.problem.Requests {
		if f.problem.files[request.ID] != nil {
			continue
		}
		installed := f.problem.installed(request.ID)
		held := installed != nil && f.problem.pins[request.ID] && request.Range.Admits(installed)
		if !held && (request.Newest || !f.problem.hasLocal(request.ID, request.Range)) {
			f.followWhenFetched(prefetchRequest{request, likely}, true)
		}
	}
	for _, file := range f.problem.files {
		if f.problem.fit(file).unfit == nil {
			f.followRequirements(file.Requires, likely)
		}
	}
}

// prefetchRequirements starts on the dependencies of a candidate that the solver is trying.
func (f *fetcher) prefetchRequirements(needs []extension.Requirement) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.ctx.Err() == nil {
		f.followRequirements(needs, possible)
	}
}

// followRequirements starts the fetch of each dependency that has no local release. If one has, only the solver can tell
// whether it must move, so its releases are followed only once the solver has asked for them.
func (f *fetcher) followRequirements(needs []extension.Requirement, chance likelihood) {
	for _, requirement := range needs {
		if provided, err := f.problem.provided(requirement); provided || err != nil {
			continue
		}
		if id := f.problem.idOf(requirement.ID); id == "" {
			f.followWhenFetched(prefetchRequest{Request{Requirement: requirement}, chance}, true)
		} else if !f.problem.hasLocal(id, requirement.Range) {
			requirement.ID = id
			f.followWhenFetched(prefetchRequest{Request{Requirement: requirement}, chance}, false)
		}
	}
}

// followWhenFetched follows a request now if its releases are there, and otherwise when they arrive.
func (f *fetcher) followWhenFetched(request prefetchRequest, startNow bool) {
	next := f.fetchOf(request.ID)
	if next.finished {
		f.follow(request, next.releases)
		return
	}
	next.waiting = append(next.waiting, request)
	if startNow {
		f.start(next)
	}
}

// follow guesses which release a request leads to, and goes on to the dependencies of that release.
func (f *fetcher) follow(request prefetchRequest, releases []checkedRelease) {
	if len(releases) == 0 {
		return
	}
	id := releases[0].ID
	// If the name stands for a local release with another id, or this id is local under another name, no guess is safe.
	uncertain := id != request.ID && (f.problem.idOf(id) == id || f.problem.idOf(request.ID) != "")
	if uncertain || f.followed[id] >= request.likelihood || f.problem.files[id] != nil {
		return
	}
	release := f.problem.likelyRelease(request.Request, releases)
	if release == nil {
		return
	}
	f.followed[id] = request.likelihood
	if request.likelihood == likely && f.problem.Prefetch != nil {
		f.problem.Prefetch(release)
	}
	f.followRequirements(release.Requires, request.likelihood)
}

// hasLocal reports whether a file, the installed release or a preferred one lies in a range.
func (p *indexedProblem) hasLocal(id string, versions extension.Range) bool {
	if file := p.files[id]; file != nil {
		return versions.Admits(file)
	}
	installed := p.installed(id)
	return (installed != nil && versions.Admits(installed)) || slices.ContainsFunc(p.locked[id], versions.Admits)
}

// likelyRelease guesses the release that a request leads to. It returns nil if none will do, or the installed release is likely to stay.
func (p *indexedProblem) likelyRelease(request Request, releases []checkedRelease) *extension.Release {
	installed := p.installed(releases[0].ID)
	canStay := installed != nil && request.Range.Admits(installed)
	c := criteria{required: []extension.Range{request.Range}, optIns: []extension.Range{request.Range}}
	if canStay {
		for _, l := range p.limits()[installed] {
			c.required = append(c.required, l.requirement.Range)
		}
	}
	// A release that lets everything local stay is preferred, as it is by the solver.
	var withMoves *extension.Release
	for _, r := range releases {
		if canStay && r.Compare(installed) <= 0 {
			break
		}
		if !p.accepts(c, r.Release) {
			continue
		}
		switch moves, can := p.movesFor(r.Release); {
		case !can:
		case !moves || request.Newest:
			return r.Release
		case withMoves == nil:
			withMoves = r.Release
		}
	}
	return withMoves
}

// movesFor says whether a release needs a local release to be replaced, and whether pins and given files allow that.
func (p *indexedProblem) movesFor(release *extension.Release) (moves, can bool) {
	for _, requirement := range release.Requires {
		provided, _ := p.provided(requirement) // A conflict with the host has ruled the release out already.
		if id := p.idOf(requirement.ID); !provided && id != "" && !p.hasLocal(id, requirement.Range) {
			if p.pins[id] || p.files[id] != nil {
				return true, false
			}
			moves = true
		}
	}
	return moves, true
}
