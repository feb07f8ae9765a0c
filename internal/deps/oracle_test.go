package deps

import (
	"maps"
	"slices"

	"ext/internal/extension"
)

// choice maps ids to releases.
type choice map[string]*extension.Release

// oracle knows the rules, and nothing of the solver.
type oracle struct {
	Problem
	folder   choice
	updating map[string]bool
	options  map[string][]*extension.Release
}

func newOracle(r *registry, problem Problem) *oracle {
	j := &oracle{Problem: problem, folder: choice{}, updating: map[string]bool{}, options: map[string][]*extension.Release{}}
	for _, installed := range problem.Installed {
		j.folder[installed.ID], j.options[installed.ID] = installed.Release, []*extension.Release{installed.Release}
	}
	for _, request := range problem.Requests {
		if request.Newest {
			j.folder.walk(request.ID, j.updating)
		}
	}
	for _, published := range slices.Concat(r.all, problem.Preferred) {
		if j.mayChoose(published) {
			j.options[published.ID] = append(j.options[published.ID], published)
		}
	}
	j.Requests = slices.Clone(j.Requests)
	for i, request := range j.Requests {
		if file := request.Only; file != nil {
			j.Requests[i].ID, j.options[file.ID] = file.ID, []*extension.Release{file}
		}
	}
	return j
}

func (c choice) walk(id string, seen map[string]bool) {
	if c[id] != nil && !seen[id] {
		seen[id] = true
		for _, requirement := range c[id].Requires {
			c.walk(requirement.ID, seen)
		}
	}
}

func (c choice) meets(requirement extension.Requirement) bool {
	return c[requirement.ID] != nil && requirement.Range.Admits(c[requirement.ID])
}

func (j *oracle) mayChoose(published *extension.Release) bool {
	if published.Withdrawn || j.Check(published).Unfit != nil {
		return false
	}
	installed := j.folder[published.ID]
	if installed == nil || slices.ContainsFunc(j.Requests, func(r Request) bool { return r.ID == published.ID && !r.Range.Admits(installed) }) {
		return true
	}
	pinned := slices.Contains(j.Installed, Installed{installed, true})
	return !pinned && (published.Compare(installed) > 0 || (published.Compare(installed) < 0 && !j.NoDowngrade))
}

// binding returns the requirements that must hold in c, by id.
func (j *oracle) binding(c choice) map[string][]extension.Requirement {
	strict := map[string]bool{}
	var bind func(id string)
	bind = func(id string) {
		if c[id] != nil && !strict[id] && (c[id] != j.folder[id] || !j.updating[id]) {
			strict[id] = true
			for _, requirement := range c[id].Requires {
				bind(requirement.ID)
			}
		}
	}
	for id, m := range c {
		if m != j.folder[id] || slices.ContainsFunc(j.Requests, func(r Request) bool { return r.ID == id && !r.Newest }) {
			bind(id)
		}
	}
	binding := map[string][]extension.Requirement{}
	for id, m := range c {
		for _, requirement := range m.Requires {
			if strict[id] || j.folder.meets(requirement) {
				binding[id] = append(binding[id], requirement)
			}
		}
	}
	return binding
}

func follow(edges map[string][]extension.Requirement, id string, seen map[string]bool) map[string]bool {
	if !seen[id] {
		seen[id] = true
		for _, requirement := range edges[id] {
			follow(edges, requirement.ID, seen)
		}
	}
	return seen
}

// fault says what is wrong with c. A generous oracle also lets repairs bring in extensions, and any release opt in.
func (j *oracle) fault(c choice, generous bool) string {
	for _, request := range j.Requests {
		if !c.meets(request.Requirement) {
			return "a request is unmet"
		}
	}
	for id, m := range c {
		for _, requirement := range m.Requires {
			if (m != j.folder[id] || j.folder.meets(requirement)) && !c.meets(requirement) {
				return "a dependency is unmet"
			}
		}
	}
	edges := j.binding(c)
	for id, needs := range edges {
		for _, requirement := range needs {
			if !c.meets(requirement) {
				return "a dependency is not repaired"
			}
			old := j.folder[id] != nil && slices.ContainsFunc(j.folder[id].Requires, func(r extension.Requirement) bool { return r.ID == requirement.ID })
			if !old && follow(edges, requirement.ID, map[string]bool{})[id] {
				return "a new cycle"
			}
		}
	}
	for id := range j.updating {
		if generous && c[id] == j.folder[id] {
			edges[id] = slices.DeleteFunc(slices.Clone(c[id].Requires), func(requirement extension.Requirement) bool { return !c.meets(requirement) })
		}
	}
	return j.excess(c, edges, generous)
}

func (j *oracle) excess(c choice, edges map[string][]extension.Requirement, generous bool) string {
	needed := map[string]bool{}
	var optIns []extension.Requirement
	for _, request := range j.Requests {
		follow(edges, request.ID, needed)
		optIns = append(optIns, request.Requirement)
	}
	for id, m := range c {
		if generous || needed[id] || m == j.folder[id] {
			optIns = append(optIns, m.Requires...)
		}
	}
	for id := range j.folder {
		follow(edges, id, needed)
	}
	for id := range needed {
		if c[id] == nil {
			return "an extension is gone"
		}
	}
	for id, m := range c {
		if !needed[id] {
			return "an extension is not needed"
		}
		follows := j.folder[id] != nil && m.Version.FollowsPreRelease(j.folder[id].Version)
		if m.IsPreRelease() && m != j.folder[id] && !j.Pre && !follows && !slices.ContainsFunc(optIns, func(r extension.Requirement) bool {
			return r.ID == id && r.Range.NamesPreRelease() && r.Range.Admits(m)
		}) {
			return "a pre-release that nothing names"
		}
	}
	return ""
}

func (j *oracle) allSolutions() (found []choice) {
	ids := slices.Sorted(maps.Keys(j.options))
	c := choice{}
	var fill func(rest []string)
	fill = func(rest []string) {
		if len(rest) == 0 {
			if j.fault(c, false) == "" {
				found = append(found, maps.Clone(c))
			}
			return
		}
		for _, c[rest[0]] = range j.options[rest[0]] {
			fill(rest[1:])
		}
		delete(c, rest[0])
		if j.folder[rest[0]] == nil {
			fill(rest[1:])
		}
	}
	fill(ids)
	return found
}

// better says in what way other is to be preferred to got, or "".
func (j *oracle) better(other, got choice) string {
	for id, m := range other {
		if m.IsPreRelease() && m != got[id] && m != j.folder[id] && !j.Pre {
			return ""
		}
	}
	var named []string
	for _, request := range j.Requests {
		named = append(named, request.ID)
	}
	slices.Sort(named)
	named = slices.Compact(named)
	if len(named) > 0 && j.Requests[0].Newest {
		return j.betterUpdate(other, got, named)
	}
	keepsMore := false
	for id, installed := range j.folder {
		if got[id] == installed && other[id] != installed {
			return ""
		}
		keepsMore = keepsMore || (got[id] != other[id] && other[id] == installed)
	}
	if keepsMore {
		return "it moves less"
	}
	if slices.ContainsFunc(j.Preferred, func(m *extension.Release) bool { return got[m.ID] == m }) {
		return ""
	}
	for _, id := range named {
		if order := other[id].Compare(got[id]); order > 0 {
			return "a request is newer"
		} else if order < 0 {
			return ""
		}
	}
	return j.dominates(other, got)
}

func (j *oracle) betterUpdate(other, got choice, named []string) string {
	for id, m := range got {
		for _, requirement := range m.Requires {
			if got.meets(requirement) && !j.folder.meets(requirement) && m == j.folder[id] && j.updating[id] {
				return "" // A repair may come before newness.
			}
		}
	}
	reached := maps.Clone(j.updating)
	for _, id := range named {
		seen := map[string]bool{}
		got.walk(id, seen)
		maps.Copy(reached, seen)
	}
	dependencies := map[string]bool{}
	for _, id := range named {
		other.walk(id, dependencies)
	}
	sparesBystander := false
	for id, installed := range j.folder {
		if (!j.updating[id] || !dependencies[id]) && got[id] == installed && other[id] != installed {
			return ""
		}
		if !j.updating[id] && got[id] != installed && other[id] == installed && reached[id] {
			return ""
		}
		sparesBystander = sparesBystander || (!reached[id] && got[id] != installed && other[id] == installed)
	}
	if sparesBystander && !slices.ContainsFunc(slices.Collect(maps.Keys(j.folder)), func(id string) bool {
		return !slices.Contains(named, id) && got[id] == j.folder[id] && other[id] != got[id]
	}) {
		return "a bystander stays"
	}
	newer := false
	for _, id := range named {
		if other[id].Compare(got[id]) < 0 {
			return ""
		}
		newer = newer || other[id].Compare(got[id]) > 0
	}
	if newer {
		return "a named one is newer"
	}
	return ""
}

func (j *oracle) dominates(other, got choice) string {
	newer := false
	for id, m := range got {
		if other[id] == nil || other[id].Compare(m) < 0 {
			return ""
		}
		newer = newer || other[id].Compare(m) > 0
	}
	if newer && len(other) == len(got) {
		return "a dependency is newer"
	}
	return ""
}
