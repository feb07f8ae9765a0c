package resolve

import (
	"context"
	"errors"
	"maps"
	"slices"

	"ext/internal/base/failure"
	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/policy"
)

// Faults describes a set of releases, such as a folder's or a lock file's, of which some should be replaced.
type Faults struct {
	Current *deps.Graph
	// Unusable are the ids of the releases that must go, and Vulnerable of those that should if a newer one is safe.
	Unusable, Vulnerable map[string]bool
	// Limit refuses releases as a function of Problem.Limits does. So does Ranges, but it is overruled where nothing else helps.
	Limit, Ranges func(*extension.Release) error
}

// Replace returns a set of releases that work together and of which none is unusable. It keeps as many of the current
// extensions as it can, and moves few that have no fault. An extension that is missing from the result has no way out:
// each of its versions is unusable, needs one that is, or conflicts with the others.
func (r *Resolver) Replace(ctx context.Context, faults Faults) (*deps.Graph, error) {
	s := &replacement{Faults: faults, resolver: r, usable: map[string]*extension.Release{}, safe: map[string]bool{}, refused: map[releaseKey]error{}}
	affected := deps.Reachable(faults.Current.NeededBy, slices.Collect(maps.Keys(faults.Unusable))...)
	var waiting []string
	for _, release := range faults.Current.Order() {
		if !faults.Unusable[release.ID] {
			s.usable[release.ID] = withMetRequirements(release, faults.Current)
		}
		if affected[release.ID] {
			waiting = append(waiting, release.ID)
		} else {
			s.chosen = append(s.chosen, s.usable[release.ID])
		}
	}
	for _, s.ignoreRanges = range []bool{false, true} {
		promising, err := s.solvableAlone(ctx, waiting)
		if err == nil {
			err = addInHalves(promising, func(ids []string) (bool, error) { return s.add(ctx, ids) })
		}
		if err != nil {
			return nil, err
		}
		chosen := deps.NewGraph(s.chosen)
		waiting = slices.DeleteFunc(waiting, func(id string) bool { return chosen.Find(id) != nil })
	}
	for _, s.ignoreRanges = range []bool{false, true} {
		var vulnerable []string
		for _, release := range s.chosen {
			if faults.Vulnerable[release.ID] && !s.safe[release.ID] {
				vulnerable = append(vulnerable, release.ID)
			}
		}
		if err := addInHalves(vulnerable, func(ids []string) (bool, error) { return s.makeSafe(ctx, ids) }); err != nil {
			return nil, err
		}
	}
	return deps.NewGraph(s.chosen), nil
}

// replacement is the state of one call of Replace.
type replacement struct {
	Faults
	resolver *Resolver
	// usable holds the current releases that may stay.
	usable map[string]*extension.Release
	// chosen is the best set so far, and safe holds the ids in it that may not have a vulnerable release.
	chosen []*extension.Release
	safe   map[string]bool
	// refused holds the releases whose packages have turned out to be unusable.
	refused      map[releaseKey]error
	ignoreRanges bool
}

// withMetRequirements returns a copy of a release without the requirements that are unmet today, which bind no change.
func withMetRequirements(release *extension.Release, current *deps.Graph) *extension.Release {
	met := *release
	met.Requires = slices.DeleteFunc(slices.Clone(release.Requires), func(need extension.Requirement) bool {
		found := current.Find(need.ID)
		return found == nil || !need.Range.Admits(found)
	})
	return &met
}

// addInHalves offers all ids to add at once, since that usually works. Where it does not, it offers each half in the same way.
func addInHalves(ids []string, add func([]string) (added bool, err error)) error {
	if len(ids) == 0 {
		return nil
	}
	if added, err := add(ids); added || err != nil || len(ids) == 1 {
		return err
	}
	if err := addInHalves(ids[:len(ids)/2], add); err != nil {
		return err
	}
	return addInHalves(ids[len(ids)/2:], add)
}

// solvableAlone returns the ids that could be had in an empty folder, judged by the listings. Such a search is quick,
// and spares each hopeless extension the searches over the whole set.
func (s *replacement) solvableAlone(ctx context.Context, ids []string) (solvable []string, _ error) {
	for _, id := range ids {
		problem := s.resolver.forSolver(s.problem([]string{id}, nil), s.resolver.options.Policy)
		if _, err := deps.Solve(ctx, withCurrent{s.resolver.registry, s.usable}, problem); err == nil {
			solvable = append(solvable, id)
		} else if !isDeadEnd(err) {
			return nil, err
		}
	}
	return solvable, nil
}

// withCurrent is a registry that also has the usable current releases, of which some may never have been published.
type withCurrent struct {
	deps.Provider
	usable map[string]*extension.Release
}

func (w withCurrent) Query(ctx context.Context, name string, query extension.Query) ([]*extension.Release, bool, error) {
	releases, all, err := w.Provider.Query(ctx, name, query)
	if current := w.usable[name]; current != nil {
		releases = append(slices.DeleteFunc(releases, current.IsSameBuild), current)
	}
	return releases, all, err
}

// add solves the chosen extensions together with further ones, and reports whether that worked. If so, they are all chosen.
func (s *replacement) add(ctx context.Context, further []string) (bool, error) {
	ids, preferred := slices.Clone(further), maps.Clone(s.usable)
	for _, release := range s.chosen {
		ids, preferred[release.ID] = append(ids, release.ID), release
	}
	for {
		solution, err := s.resolver.Solve(ctx, s.problem(ids, slices.Collect(maps.Values(preferred))))
		if err == nil {
			s.chosen = solution.Releases()
			return true, nil
		}
		if !isDeadEnd(err) {
			return false, err
		}
		failed, ok := errors.AsType[*PackageError](err)
		if !ok {
			return false, nil
		}
		key := keyOf(deps.NewGraph(failed.Solution.Releases()).Find(failed.ID))
		if s.refused[key] != nil {
			return false, nil
		}
		s.refused[key] = failed
	}
}

// makeSafe moves chosen extensions to releases without known vulnerabilities, and reports whether that worked for all of them.
func (s *replacement) makeSafe(ctx context.Context, ids []string) (bool, error) {
	for _, id := range ids {
		s.safe[id] = true
	}
	moved, err := s.add(ctx, nil)
	for _, id := range ids {
		s.safe[id] = moved
	}
	return moved, err
}

// isDeadEnd reports whether a search failed for what is published, and not for want of an answer.
func isDeadEnd(err error) bool {
	kind := failure.KindOf(err)
	return kind == failure.Unresolvable || kind == failure.NotFound || kind == failure.Integrity
}

func (s *replacement) problem(ids []string, preferred []*extension.Release) Problem {
	problem := Problem{Preferred: preferred, Limits: []func(*extension.Release) error{s.check}, Present: s.isCurrent}
	for _, id := range ids {
		problem.Requests = append(problem.Requests, Request{Requirement: extension.Requirement{ID: id}})
	}
	return problem
}

// isCurrent reports whether a release is a current one, or the registry's listing of it.
func (s *replacement) isCurrent(release *extension.Release) bool {
	current := s.Current.Find(release.ID)
	return current != nil && IsSamePackage(current, release)
}

// IsSamePackage reports whether two releases of one extension stand for the same package, as far as their hashes tell.
func IsSamePackage(a, b *extension.Release) bool {
	return a.IsSameBuild(b) && (a.Hash == "" || b.Hash == "" || a.Hash == b.Hash)
}

// check refuses the releases that are no way out.
func (s *replacement) check(release *extension.Release) error {
	rules := s.resolver.options.Policy
	switch isCurrent := s.isCurrent(release); {
	case isCurrent && s.Unusable[release.ID]:
		return errors.New("is the one to be replaced")
	case s.safe[release.ID] && (isCurrent || IsVulnerable(rules, release)):
		return errors.New("is vulnerable")
	case s.safe[release.ID] && !s.Unusable[release.ID] && release.Compare(s.Current.Find(release.ID)) < 0:
		// An older version may only be too old for anyone to have examined it.
		return errors.New("is older than the vulnerable version")
	case isCurrent:
		return nil
	}
	if err := s.refused[keyOf(release)]; err != nil {
		return err
	}
	// A signature that is not listed is checked when the package is inspected.
	if release.Signature != "" {
		if err := rules.Check(policy.Recorded(release), policy.Signer).Err(); err != nil {
			return err
		}
	}
	if err := s.Limit(release); err != nil || s.ignoreRanges {
		return err
	}
	return s.Ranges(release)
}

// IsVulnerable reports whether a registry's release, or one of the libraries that were resolved for it, has a known vulnerability.
func IsVulnerable(rules policy.Policy, release *extension.Release) bool {
	return len(rules.Check(policy.Listed(release), policy.Vulnerability)) > 0 ||
		slices.ContainsFunc(release.Libraries.Installed(), func(library extension.Library) bool { return IsVulnerable(rules, library.Release) })
}
