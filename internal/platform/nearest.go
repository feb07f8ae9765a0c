package platform

import (
	"cmp"
	"slices"
	"strings"

	"ext/internal/extension"
)

// CanUse reports whether a host on f can load what was built for other.
func (f Framework) CanUse(other Framework) bool {
	switch {
	case f == other, f.Family == FamilyAny, other.Family == FamilyAny:
		return true
	case other.Family == FamilyOther:
		return false
	case other.Family == FamilyPortable:
		return slices.ContainsFunc(other.members(), f.CanUse)
	case other.System != "" && (other.System != f.System || compareVersions(other.systemVersion, f.systemVersion) > 0):
		return false
	case other.Family == f.Family:
		return compareVersions(other.Version, f.Version) <= 0
	}
	standard, implementsAny := f.standard()
	return other.Family == FamilyStandard && implementsAny && compareVersions(other.Version, standard) <= 0
}

// standard returns the highest version of .NET Standard that f implements.
func (f Framework) standard() (version [4]int, ok bool) {
	for _, step := range []struct {
		family         Family
		from, standard [4]int
	}{
		{FamilyCore, [4]int{3, 0}, [4]int{2, 1}},
		{FamilyCore, [4]int{2, 0}, [4]int{2, 0}},
		{FamilyCore, [4]int{1, 0}, [4]int{1, 6}},
		{FamilyFramework, [4]int{4, 6, 1}, [4]int{2, 0}},
		{FamilyFramework, [4]int{4, 6}, [4]int{1, 3}},
		{FamilyFramework, [4]int{4, 5, 1}, [4]int{1, 2}},
		{FamilyFramework, [4]int{4, 5}, [4]int{1, 1}},
	} {
		if f.Family == step.family && compareVersions(f.Version, step.from) >= 0 {
			return step.standard, true
		}
	}
	return version, false
}

// members returns the frameworks that a portable class library names.
func (f Framework) members() []Framework {
	var members []Framework
	for name := range strings.SplitSeq(strings.TrimPrefix(f.name, "portable-"), "+") {
		if member := FrameworkNamed(name); member.Family >= FamilyFramework {
			members = append(members, member)
		}
	}
	return members
}

// includesStandard reports whether a portable class library can use all of a version of .NET Standard, and so is the nearer of the two.
func (f Framework) includesStandard(standard Framework) bool {
	// These are the minor versions of .NET Standard 1 that the platforms implement. Xamarin's, which are not listed, set no limit.
	minors := map[string]int{"wp8": 0, "wp80": 0, "wp81": 0, "win": 1, "win8": 1, "win80": 1, "netcore45": 1, "win81": 2, "wpa81": 2}
	for name := range strings.SplitSeq(strings.TrimPrefix(f.name, "portable-"), "+") {
		if member := FrameworkNamed(name); member.Family == FamilyFramework && !member.CanUse(standard) {
			return false
		}
		if minor, known := minors[name]; known && compareVersions(standard.Version, [4]int{1, minor}) > 0 {
			return false
		}
	}
	return true
}

// Nearest returns the index of the candidate that NuGet chooses for f, or -1 if f can use none. It is the highest
// version of f's own family, else of .NET Standard or a portable class library, else the one for any framework.
// The order of the candidates matters only between equal ones, of which the first is taken.
func (f Framework) Nearest(candidates []Framework) int {
	best := -1
	for i, candidate := range candidates {
		if !f.CanUse(candidate) || (best >= 0 && f.compareNearness(candidate, candidates[best]) <= 0) {
			continue
		}
		includesCandidate := func(other Framework) bool {
			return other.Family == FamilyPortable && f.CanUse(other) && other.includesStandard(candidate)
		}
		// A version of .NET Standard gives way to a portable class library that can use all of it.
		if candidate.Family != FamilyStandard || f.Family == FamilyStandard || !slices.ContainsFunc(candidates, includesCandidate) {
			best = i
		}
	}
	return best
}

// compareNearness is positive if a is nearer to f than b is, and 0 only if they are equal. f can use both.
func (f Framework) compareNearness(a, b Framework) int {
	rank := func(candidate Framework) int {
		if candidate.Family == f.Family {
			return 2
		}
		return slices.Index([]Family{FamilyPortable, FamilyStandard}, candidate.Family)
	}
	if a.Family != FamilyPortable || b.Family != FamilyPortable {
		return cmp.Or(cmp.Compare(rank(a), rank(b)), a.Compare(b))
	}
	return cmp.Or(
		f.nearestMember(a).Compare(f.nearestMember(b)),
		// A library for fewer frameworks can use more of each.
		cmp.Compare(strings.Count(b.name, "+"), strings.Count(a.name, "+")),
		strings.Compare(b.name, a.name),
	)
}

// nearestMember returns the framework of a portable class library that is nearest to f. It is the zero Framework
// if the library names none that a host runs on, as with portable-win81+wpa81.
func (f Framework) nearestMember(portable Framework) Framework {
	members := portable.members()
	if i := f.Nearest(members); i >= 0 {
		return members[i]
	}
	return Framework{}
}

// ListedLibraries returns the libraries that a registry lists for a release under the target's framework.
// If that is not known, it takes those of the newest framework.
func (t Target) ListedLibraries(release *extension.Release) []extension.Requirement {
	frameworks := make([]Framework, len(release.LibraryGroups))
	for i, group := range release.LibraryGroups {
		frameworks[i] = FrameworkNamed(group.Framework)
	}
	if t.Framework.IsZero() && len(frameworks) > 0 {
		t.Framework = slices.MaxFunc(frameworks, Framework.Compare)
	}
	if i := t.Framework.Nearest(frameworks); i >= 0 {
		return release.LibraryGroups[i].Needs
	}
	return nil
}
