package deps

import (
	"slices"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/extension"
)

// setUp makes the variables of the local and the requested extensions, with their facts and their goals.
func (s *solver) setUp() error {
	for _, release := range s.problem.local.releases {
		if s.byID[release.ID] == nil {
			s.newVariable(release.ID).installed = s.problem.installed(release.ID)
		}
	}
	named, err := s.resolveRequests()
	if err != nil {
		return err
	}
	var updated []int
	for _, v := range named {
		if v.newest && v.installed != nil {
			updated = append(updated, s.problem.folder.exact[v.id])
		}
	}
	// An update repairs what it can and tolerates the rest, so unmet requirements below it do not count as broken.
	underUpdate := Reachable(func(node int) []int { return s.problem.folder.needs[node] }, updated...)
	broken := s.problem.broken(underUpdate)
	for _, v := range s.variables {
		s.addLocalCandidates(v, v.installed != nil && broken[s.problem.folder.exact[v.id]])
	}
	s.roots = slices.Clone(named)
	for _, release := range s.problem.folder.releases {
		s.addInstalled(s.byID[release.ID])
	}
	for _, v := range named {
		if err := s.addRequests(v); err != nil {
			return err
		}
	}
	s.rank(named, underUpdate)
	return nil
}

func (s *solver) newVariable(id string) *variable {
	v := newVariable(id)
	s.byID[id] = v
	s.variables = append(s.variables, v)
	return v
}

// resolveRequests returns the requested variables, sorted by id.
func (s *solver) resolveRequests() ([]*variable, error) {
	var named []*variable
	for _, request := range slices.SortedFunc(slices.Values(s.problem.Requests), byRequest) {
		v, err := s.variableFor(request.ID)
		if err != nil {
			return nil, err
		}
		if s.byID[v.id] != v {
			return nil, failure.NotFound.Errorf("%w", &UnknownError{request.ID}).WithHint("check the spelling, or look for it with `ext query`")
		}
		if len(v.requests) == 0 {
			named = append(named, v)
		}
		v.requests = append(v.requests, request)
		v.newest = v.newest || request.Newest
	}
	slices.SortFunc(named, func(a, b *variable) int { return strings.Compare(a.id, b.id) })
	return named, nil
}

// addLocalCandidates adds the candidates that need no query. A given file or a pin leaves no other choice.
func (s *solver) addLocalCandidates(v *variable, broken bool) {
	if file := s.problem.files[v.id]; file != nil {
		checked := s.problem.fit(file)
		only := setOf(v.add(candidate{checkedRelease: checked}))
		s.markComplete(givenAsFile, v)
		if checked.unfit != nil {
			s.exclude(unfit, v, only)
		}
		return
	}
	if v.installed != nil {
		// The requirements that it meets today are added by addInstalled, so it needs no expanding.
		v.stay = setOf(v.add(candidate{checkedRelease: checkedRelease{Release: v.installed}, knownExpanded: true}))
		if broken {
			// The second candidate is the same release with all its requirements in force.
			v.leavesUnmet = v.stay
			v.stay = v.stay.or(setOf(v.add(candidate{checkedRelease: checkedRelease{Release: v.installed}})))
		}
		if s.problem.pins[v.id] && v.requestsAdmit(v.installed) {
			s.markComplete(pinned, v)
			return
		}
	}
	for _, release := range s.problem.locked[v.id] {
		if !v.replaces(v.installed, release) && !s.isDowngrade(v, release) {
			v.locked.insert(v.add(candidate{checkedRelease: checkedRelease{Release: release}}))
		}
	}
}

// addInstalled adds the facts that an extension stays installed, and that its release keeps the requirements that it meets
// today.
func (s *solver) addInstalled(v *variable) {
	if len(v.requests) == 0 {
		s.roots = append(s.roots, v)
		s.exclude(structural, v, setOf(absent))
	}
	if v.stay.isEmpty() {
		return
	}
	unchanged := &v.candidates[absent+1]
	for _, requirement := range v.installed.Requires {
		if release := s.problem.metBy(requirement); release != nil {
			target := s.byID[release.ID]
			unchanged.needs = append(unchanged.needs, target)
			s.require(&fact{kind: depends, subject: v, versions: v.stay, requirement: requirement, target: target, lenient: true})
		}
	}
}

// addRequests adds a fact for each request. A version that is not published fails here as not found, rather than later as a
// conflict.
func (s *solver) addRequests(v *variable) error {
	for _, request := range v.requests {
		if !v.complete && v.admitted(request.Range).isEmpty() {
			if err := s.load(v); err != nil {
				return err
			}
		}
		if v.listed {
			if err := checkPublished(v, request.Requirement); err != nil {
				return err
			}
		}
		s.require(&fact{kind: requested, requirement: request.Requirement, target: v, lenient: request.Newest})
	}
	return nil
}

// rank creates the goals that are known from the start, and so sets the order of preference.
func (s *solver) rank(named []*variable, underUpdate map[int]bool) {
	folder := s.problem.folder
	// A dependent is decided before its dependencies, so that it is they that give way in a conflict.
	dependentsFirst := topological(folder.neededBy, folder.needs)
	for _, node := range dependentsFirst {
		if v := s.byID[folder.releases[node].ID]; v.newest {
			v.pickAt = s.newGoal(takeNewest, v)
			s.addRepairs(v, s.problem.unmet[node])
		}
	}
	for _, v := range named {
		if !v.newest {
			v.pickAt = s.newGoal(pickRequested, v)
		} else if v.installed == nil {
			v.pickAt = s.newGoal(takeNewest, v)
		}
	}
	for _, node := range dependentsFirst {
		if v := s.byID[folder.releases[node].ID]; !v.newest {
			s.rankInstalled(v)
			if underUpdate[node] {
				s.addRepairs(v, s.problem.unmet[node])
			}
		}
	}
	for _, v := range s.roots {
		if v.newest || v.isRepair {
			s.allowMove(v)
		}
		s.enqueueGoals(v)
	}
}

// rankInstalled creates the goals of an installed extension that no Newest request names.
func (s *solver) rankInstalled(v *variable) {
	if len(v.requests) > 0 {
		v.keepAt = s.newGoal(keepRequested, v)
	} else {
		v.keepAt = s.newGoal(keepInstalled, v)
		v.pickAt = s.newGoal(pickOthers, v)
	}
	if !v.leavesUnmet.isEmpty() {
		v.settleAt = s.newGoal(settleUnmet, v)
	}
}

// addRepairs makes it a preference, not a condition, that each unmet requirement of an installed release be met. Each gets a
// made-up extension that has only this requirement, and that the solver chooses if it can.
func (s *solver) addRepairs(owner *variable, unmet []extension.Requirement) {
	for _, requirement := range unmet {
		release := &extension.Release{ID: owner.id, Version: owner.installed.Version, Requires: []extension.Requirement{requirement}}
		repair := newVariable(owner.id)
		repair.isRepair = true
		repair.locked = setOf(repair.add(candidate{checkedRelease: checkedRelease{Release: release}}))
		repair.keepAt = s.newGoal(takeNewest, repair)
		s.markComplete(structural, repair)
		// A repair applies only while its owner stays at the installed release.
		s.addFact(&fact{kind: structural}, term{repair, repair.locked}, term{owner, owner.stay.not()})
		s.roots = append(s.roots, repair)
	}
}
