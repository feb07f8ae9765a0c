package deps

import (
	"cmp"
	"fmt"
	"slices"

	"ext/internal/extension"
)

// variableFor returns the variable that a name stands for, and asks the provider if it must. An unknown name gets a variable
// with no candidates, which is not in byID.
func (s *solver) variableFor(name string) (*variable, error) {
	if v := s.lookUp(name); v != nil {
		return v, nil
	}
	releases, err := s.fetcher.releases(name)
	if err != nil {
		return nil, err
	}
	var v *variable
	switch {
	case len(releases) == 0:
		v = newVariable(name)
		s.markComplete(structural, v)
	case s.byID[releases[0].ID] != nil:
		v = s.byID[releases[0].ID]
	default:
		v = s.newVariable(releases[0].ID)
	}
	s.byName[name] = v
	return v, nil
}

// load adds the provider's releases to a variable's candidates.
func (s *solver) load(v *variable) error {
	releases, err := s.fetcher.releases(v.id)
	if err != nil {
		return err
	}
	// Another extension may go by the name of an installed one that the provider does not have.
	if len(releases) > 0 && releases[0].ID == v.id {
		s.addPublished(v, releases)
	}
	if v.newest {
		s.preferNewest(v)
	}
	v.listed = true
	s.markComplete(structural, v)
	for _, f := range v.provisional {
		s.addRequirement(f)
	}
	return nil
}

// markComplete records that a variable has all its candidates, by ruling out every position beyond them.
func (s *solver) markComplete(why factKind, v *variable) {
	v.complete = true
	s.exclude(why, v, upTo(len(v.candidates)).not())
}

// addPublished adds the provider's releases as candidates. Those that cannot be chosen are added too and then ruled out, so
// that an explanation can name them.
func (s *solver) addPublished(v *variable, releases []checkedRelease) {
	local := v.candidates[absent+1:]
	v.candidates = slices.Grow(v.candidates, len(releases))
	var older, withdrawnOnes, unfitting set
	for _, r := range releases {
		// An update may exchange an installed package that does not fit for that of the same version which does.
		mayExchange := v.newest && r.usable() && v.installed != nil && v.installed.IsSameBuild(r.Release) && s.problem.fit(v.installed).unfit != nil
		if !mayExchange && slices.ContainsFunc(local, func(c candidate) bool { return v.replaces(c.Release, r.Release) }) {
			continue
		}
		position := v.add(candidate{checkedRelease: r, published: true, needsOptIn: s.problem.needsOptIn(r.Release) && !v.requestsOptIn(r.Release)})
		switch {
		case s.isDowngrade(v, r.Release):
			older.insert(position)
		case r.withdrawn:
			withdrawnOnes.insert(position)
		case r.unfit != nil:
			unfitting.insert(position)
		}
	}
	s.exclude(downgrade, v, older)
	s.exclude(withdrawn, v, withdrawnOnes)
	s.exclude(unfit, v, unfitting)
}

// replaces reports whether a local release, which may be nil, makes another of the same version needless.
func (v *variable) replaces(local, other *extension.Release) bool {
	return local != nil && local.IsSameBuild(other) && v.requestsAdmit(local)
}

func (v *variable) requestsOptIn(release *extension.Release) bool {
	return slices.ContainsFunc(v.requests, func(r Request) bool { return optsIn(r.Range, release) })
}

// optsIn reports whether a range allows a pre-release: it must hold the release, and name a pre-release itself.
func optsIn(versions extension.Range, release *extension.Release) bool {
	return versions.NamesPreRelease() && versions.Admits(release)
}

func (s *solver) isDowngrade(v *variable, release *extension.Release) bool {
	return s.problem.NoDowngrade && v.installed != nil && release.Compare(v.installed) < 0 && v.requestsAdmit(v.installed)
}

// preferNewest sorts local and published releases together, newest first. An installed release that does not fit comes last.
func (s *solver) preferNewest(v *variable) {
	slices.SortStableFunc(v.preference, func(a, b int) int {
		first, second := v.candidates[a].Release, v.candidates[b].Release
		// Without the host's version, nothing says that another build of the installed version would suit it better.
		if !s.problem.HostKnown && v.stay.has(a) != v.stay.has(b) && first.Compare(second) == 0 {
			return cmp.Compare(a, b) // the installed release is the first candidate
		}
		return extension.NewestFirst(first, second)
	})
	if v.installed != nil && s.problem.fit(v.installed).unfit != nil {
		v.preference = slices.AppendSeq(slices.DeleteFunc(v.preference, v.stay.has), v.stay.below(len(v.candidates)))
	}
}

// expand adds a candidate's dependencies as facts, one step for each call. Each step may rule the candidate out, and so
// spare the next. First come the dependencies that need no fetch, then those that can be fetched. A failed fetch is an error
// only if the candidate is still the best after that.
func (s *solver) expand(v *variable, position int) error {
	c := &v.candidates[position]
	if c.fetchErr != nil {
		return c.fetchErr
	}
	if !c.knownExpanded {
		s.expandKnown(v, position)
		return nil
	}
	s.fetcher.prefetchRequirements(c.pending)
	var failed []extension.Requirement
	for _, requirement := range c.pending {
		target, err := s.variableFor(requirement.ID)
		// A variable with no local release can be met only by a published one.
		if err == nil && !target.complete && len(target.candidates) == absent+1 {
			err = s.load(target)
		}
		if err == nil {
			s.addDependency(v, position, requirement, target)
			continue
		}
		failed = append(failed, requirement)
		if c.fetchErr == nil {
			c.fetchErr = fmt.Errorf("%s needs %s: %w", c.Release, requirement, err)
		}
	}
	c.pending = failed
	return nil
}

// expandKnown adds the dependencies that need no fetch, and leaves the others in pending.
func (s *solver) expandKnown(v *variable, position int) {
	c := &v.candidates[position]
	c.knownExpanded = true
	for _, requirement := range c.Requires {
		provided, err := s.problem.provided(requirement)
		switch target := s.lookUp(requirement.ID); {
		case err != nil:
			if versions := v.takeWithSameRequirement(position, requirement); !versions.isEmpty() {
				s.addFact(&fact{kind: hostConflict, subject: v, versions: versions, requirement: requirement, reason: err}, term{v, versions})
			}
		case provided:
		// An installed release may rely on a built-in extension of a host that cannot be examined.
		case v.stay.has(position) && s.problem.mayBeBuiltIn(requirement) && s.problem.folder.Find(requirement.ID) == nil:
		case target != nil:
			s.addDependency(v, position, requirement, target)
		default:
			c.pending = append(c.pending, requirement)
		}
	}
}

// addDependency adds the fact that a candidate depends on target.
func (s *solver) addDependency(v *variable, position int, requirement extension.Requirement, target *variable) {
	c := &v.candidates[position]
	c.needs = append(c.needs, target)
	if v.movable {
		s.allowMove(target)
	}
	if versions := v.takeWithSameRequirement(position, requirement); !versions.isEmpty() {
		s.require(&fact{kind: depends, subject: v, versions: versions, requirement: requirement, target: target})
	}
}

// takeWithSameRequirement returns all candidates that share a requirement with the one at position, or none if it returned
// them before. With one incompatibility for them all, one conflict rules them all out.
func (v *variable) takeWithSameRequirement(position int, requirement extension.Requirement) set {
	if !v.candidates[position].published {
		return setOf(position)
	}
	if v.byRequirement == nil {
		v.byRequirement = map[requirementKey]set{}
		for other, c := range v.each(v.where(func(c *candidate) bool { return c.published })) {
			for _, shared := range c.Requires {
				alike := v.byRequirement[keyOf(shared)]
				alike.insert(other)
				v.byRequirement[keyOf(shared)] = alike
			}
		}
	}
	alike := v.byRequirement[keyOf(requirement)]
	delete(v.byRequirement, keyOf(requirement))
	return alike
}

// loadReachable loads all that any version of the requested extensions leads to. What cannot be fetched is left out.
func (s *solver) loadReachable() {
	seen := map[*variable]bool{}
	open := slices.DeleteFunc(slices.Clone(s.roots), func(v *variable) bool { return len(v.requests) == 0 })
	for len(open) > 0 {
		var needs []extension.Requirement
		for _, v := range open {
			if seen[v] {
				continue
			}
			seen[v] = true
			if !v.complete {
				if err := s.load(v); err != nil {
					continue
				}
			}
			needs = append(needs, s.possibleRequirements(v)...)
		}
		s.fetcher.prefetchRequirements(needs)
		open = nil
		for _, requirement := range needs {
			if target, err := s.variableFor(requirement.ID); err == nil {
				open = append(open, target)
			}
		}
	}
}

// possibleRequirements returns the requirements of every candidate that could be chosen, without those that the host
// decides.
func (s *solver) possibleRequirements(v *variable) (needs []extension.Requirement) {
	for _, c := range v.each(v.where(func(c *candidate) bool { return !c.published || c.usable() })) {
		for _, requirement := range c.Requires {
			if provided, err := s.problem.provided(requirement); !provided && err == nil {
				needs = append(needs, requirement)
			}
		}
	}
	return needs
}
