package deps

import (
	"cmp"
	"slices"
	"strings"
	"sync"

	"ext/internal/base/failure"
	"ext/internal/extension"
)

// indexedProblem is a Problem in a fixed order, with its local releases indexed. A release is local if it is known without a
// query: a given file, an installed release or one of the lock file. Once made, it is safe for concurrent use.
type indexedProblem struct {
	Problem
	// folder links the installed releases, and unmet holds the requirements of each that it does not meet.
	folder *Graph
	unmet  [][]extension.Requirement
	pins   map[string]bool
	// preReleases are the installed versions that are pre-releases.
	preReleases []extension.Version
	// files holds the release of each Request.Only, by id.
	files map[string]*extension.Release
	// locked holds the preferred releases that fit, newest first.
	locked map[string][]*extension.Release
	// local finds every local release by name.
	local *index
	// limits returns the ranges that each installed release meets for its installed dependents.
	limits func() map[*extension.Release][]limit
	// providedMu keeps Provided from being called by two goroutines at once.
	providedMu sync.Mutex
}

// limit is a requirement of the installed release by.
type limit struct {
	by          *extension.Release
	requirement extension.Requirement
}

// indexProblem fails if two different files have one id, or if a request's name could mean several local releases.
func indexProblem(problem Problem) (*indexedProblem, error) {
	p := &indexedProblem{
		Problem: problem, pins: map[string]bool{}, files: map[string]*extension.Release{}, locked: map[string][]*extension.Release{},
	}
	p.readFolder()
	for _, installed := range p.Installed {
		if installed.Version.IsPreRelease() {
			p.preReleases = append(p.preReleases, installed.Version)
		}
	}
	p.limits = sync.OnceValue(p.findLimits)
	p.Requests = slices.Clone(p.Requests)
	var others []*extension.Release
	for i, request := range p.Requests {
		if file := request.Only; file != nil {
			if other := p.files[file.ID]; other != nil && (other.Compare(file) != 0 || other.Hash != file.Hash) {
				return nil, failure.Unresolvable.Errorf("two different packages of %s were given", file.ID).WithHint("name only one of them")
			}
			p.Requests[i].ID = file.ID
			p.files[file.ID] = file
			others = append(others, file)
		}
	}
	for _, release := range slices.SortedFunc(slices.Values(p.Preferred), byID) {
		if p.fit(release).unfit == nil {
			p.locked[release.ID] = append(p.locked[release.ID], release)
			others = append(others, release)
		}
	}
	p.local = p.folder.index
	if len(others) > 0 {
		p.local = newIndex(slices.Concat(others, p.folder.releases))
	}
	return p, p.resolveRequestIDs()
}

// readFolder links the installed releases, and finds the requirements that are unmet today.
func (p *indexedProblem) readFolder() {
	releases := make([]*extension.Release, len(p.Installed))
	for i, installed := range p.Installed {
		releases[i] = installed.Release
		if installed.Pinned {
			p.pins[installed.ID] = true
		}
	}
	p.folder = unlinkedGraph(releases)
	p.unmet = make([][]extension.Requirement, len(p.folder.releases))
	p.folder.link(func(node int, requirement extension.Requirement) (int, bool) {
		provided, err := p.provided(requirement)
		target, found := p.folder.find(requirement.ID)
		wrongVersion := !provided && found && !requirement.Range.Admits(p.folder.releases[target])
		missing := !provided && !found && !p.mayBeBuiltIn(requirement)
		if err != nil || wrongVersion || missing {
			p.unmet[node] = append(p.unmet[node], requirement)
		}
		return target, found && !provided && err == nil
	})
}

// resolveRequestIDs replaces the name in each request for a local release with its exact id.
func (p *indexedProblem) resolveRequestIDs() error {
	for i, request := range p.Requests {
		position, found := p.local.find(request.ID)
		if found {
			p.Requests[i].ID = p.local.releases[position].ID
		} else if position == ambiguous {
			_, err := extension.MatchID(request.ID, p.local.releases)
			return err
		}
	}
	return nil
}

func byRequest(a, b Request) int {
	return cmp.Or(strings.Compare(a.ID, b.ID), strings.Compare(a.Range.String(), b.Range.String()))
}

// idOf returns the id of the file, installed release or preferred release that name stands for, or "".
func (p *indexedProblem) idOf(name string) string {
	if position, found := p.local.find(name); found {
		return p.local.releases[position].ID
	}
	return ""
}

func (p *indexedProblem) installed(id string) *extension.Release {
	if node, found := p.folder.exact[id]; found {
		return p.folder.releases[node]
	}
	return nil
}

// fit pairs a release with the verdict on it.
func (p *indexedProblem) fit(release *extension.Release) checkedRelease {
	if p.Check == nil {
		return checkedRelease{Release: release}
	}
	verdict := p.Check(release)
	return checkedRelease{release, verdict.Unfit, verdict.Withdrawn}
}

// provided reports whether the host itself meets a requirement. An error says that the host has another version.
func (p *indexedProblem) provided(requirement extension.Requirement) (bool, error) {
	if p.Provided == nil {
		return false, nil
	}
	p.providedMu.Lock()
	defer p.providedMu.Unlock()
	return p.Provided(requirement)
}

// mayBeBuiltIn reports whether a requirement could be met by a part of the host, with no way to check.
func (p *indexedProblem) mayBeBuiltIn(requirement extension.Requirement) bool {
	return p.Provided == nil && requirement.Range.IsCompat()
}

// metBy returns the installed release that meets a requirement today, or nil.
func (p *indexedProblem) metBy(requirement extension.Requirement) *extension.Release {
	if provided, err := p.provided(requirement); provided || err != nil {
		return nil
	}
	if release := p.folder.Find(requirement.ID); release != nil && requirement.Range.Admits(release) {
		return release
	}
	return nil
}

// findLimits returns, for each installed release, the ranges that its installed dependents hold it to.
func (p *indexedProblem) findLimits() map[*extension.Release][]limit {
	limits := map[*extension.Release][]limit{}
	for _, dependent := range p.folder.releases {
		for _, requirement := range dependent.Requires {
			if release := p.metBy(requirement); release != nil && release != dependent && !requirement.Range.IsAny() {
				limits[release] = append(limits[release], limit{dependent, requirement})
			}
		}
	}
	return limits
}

// broken marks the installed releases that have an unmet requirement, or depend on one that has.
// The unmet requirements of those marked in except do not count.
func (p *indexedProblem) broken(except map[int]bool) map[int]bool {
	var starts []int
	for node, unmet := range p.unmet {
		if len(unmet) > 0 && !except[node] {
			starts = append(starts, node)
		}
	}
	return Reachable(func(node int) []int { return p.folder.neededBy[node] }, starts...)
}

// satisfied returns the folder as it is if that already meets every request, else nil. This spares the search and all
// queries.
func (p *indexedProblem) satisfied() *Solution {
	broken := p.broken(nil)
	ids := make([]string, len(p.Requests))
	for i, request := range p.Requests {
		node, found := p.folder.exact[request.ID]
		if !found || request.Newest || request.Only != nil || broken[node] || !request.Range.Admits(p.folder.releases[node]) {
			return nil
		}
		ids[i] = request.ID
	}
	return newSolution(p.folder, ids)
}
