package loadplan

import (
	"slices"
	"strings"

	"ext/internal/deps"
	"ext/internal/extension"
	"ext/internal/host/classes"
	"ext/internal/host/monoaddins"
	"ext/internal/policy"
)

// Discovered returns the valid extension classes in the host's folder. They satisfy dependencies, and can be switched by id.
func Discovered(scanner *classes.Scanner) ([]*extension.Release, error) {
	found, _, err := discover(scanner)
	return releasesOf(found), err
}

// discover returns a candidate for each extension class in the host's folder. Like the host, it ignores invalid classes and
// repeated ids.
func discover(scanner *classes.Scanner) ([]*candidate, []classes.Problem, error) {
	if scanner.Settings().HostDir == "" {
		return nil, nil, nil
	}
	result, err := scanner.Discover(scanner.Settings().HostDir)
	if err != nil {
		return nil, nil, err
	}
	var found []*candidate
	taken := map[string]bool{}
	for _, class := range result.Extensions {
		m := releaseOf(class)
		if key := strings.ToLower(m.ID); len(class.Faults) == 0 && !taken[key] {
			taken[key] = true
			found = append(found, &candidate{Installed: Installed{Release: m, Path: class.Assembly}, builtIn: true, classes: []classes.Extension{class}})
		}
	}
	return found, result.Problems, nil
}

// releaseOf describes a built-in class. If the class computes its id, its name is used instead.
func releaseOf(class classes.Extension) *extension.Release {
	m := &extension.Release{ID: class.Class, Platforms: extension.AllPlatforms}
	if class.ID != nil {
		m.ID = *class.ID
	}
	if class.Version != nil {
		m.Version, _ = extension.ParseVersion(*class.Version) // An invalid one is a fault of the class.
	}
	m.Name = m.ID
	return m
}

// builtIns returns the host's extension classes, followed by its other built-ins in the order of their dependencies.
func (p *planner) builtIns() ([]*candidate, error) {
	found, problems, err := discover(p.scanner)
	if err != nil {
		return nil, err
	}
	p.warnOfProblems(problems)
	for _, c := range found {
		c.disabled = !extension.BuiltIn{Release: c.Release}.Enabled(p.Switched)
	}
	var given []*candidate
	for _, b := range p.BuiltIns {
		if !p.isSuperseded(b) {
			given = append(given, &candidate{Installed: Installed{Release: b.Release, Path: b.Path}, builtIn: true, disabled: !b.Enabled(p.Switched)})
		}
	}
	return append(found, inOrder(given)...), nil
}

// isSuperseded reports whether an installed copy of a built-in add-in counts in its place, as it does in the extension tree.
func (p *planner) isSuperseded(b extension.BuiltIn) bool {
	return slices.ContainsFunc(p.Installed, func(e Installed) bool {
		return monoaddins.Replaces(e.Release, b, p.Switched) && !e.Disabled && policy.Policy{Target: p.Target}.Fits(e.Release)
	})
}

// inOrder sorts candidates with dependencies first, and otherwise by id. Candidates that repeat an id come last.
func inOrder(candidates []*candidate) []*candidate {
	var distinct, repeated []*candidate
	byID := map[string]*candidate{}
	for _, c := range candidates {
		if byID[c.ID] != nil {
			repeated = append(repeated, c)
			continue
		}
		byID[c.ID] = c
		distinct = append(distinct, c)
	}
	for i, release := range deps.NewGraph(releasesOf(distinct)).Order() {
		distinct[i] = byID[release.ID]
	}
	return append(distinct, repeated...)
}

func releasesOf(candidates []*candidate) []*extension.Release {
	releases := make([]*extension.Release, len(candidates))
	for i, c := range candidates {
		releases[i] = c.Release
	}
	return releases
}
