package extension

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
)

const compatPrefix = "compat:"

// Range is a set of versions, such as 1.2.3, 1.2, ^1.2, ~1.2.3, ">=1 <3", "1 - 2" or "^1 || ^3".
// The form "compat:1.2" is a dependency of a Mono add-in: see CompatRange. The zero Range admits every version.
type Range struct {
	text string
	// alternatives are the parts between the || signs. A version must meet every term of at least one of them.
	alternatives [][]term
	// compat is the version of a compat: range, which has no alternatives.
	compat          *Version
	namesPreRelease bool
}

// parsedRanges holds ranges by their text. An index repeats a few ranges thousands of times, and semver takes
// microseconds to parse a constraint, so equal texts share one Range.
var parsedRanges struct {
	byText sync.Map
	// bytes is the total length of the texts that were offered to the cache.
	bytes atomic.Int64
}

// maxCachedRangeBytes keeps the cache from growing for ever in a server, which goes on reading new manifests.
const maxCachedRangeBytes = 128 << 10

// ParseRange reads a range and keeps its spelling.
func ParseRange(text string) (Range, error) {
	text = strings.TrimSpace(text)
	if text == "" || text == "*" || strings.EqualFold(text, "latest") {
		return Range{}, nil
	}
	if wanted, ok := strings.CutPrefix(text, compatPrefix); ok {
		version, err := ParseVersion(wanted)
		if err != nil {
			return Range{}, err
		}
		return CompatRange(version), nil
	}
	if cached, found := parsedRanges.byText.Load(text); found {
		return cached.(Range), nil
	}
	// The text is often a part of a whole index, which the cache must not keep in memory.
	r := Range{text: strings.Clone(text)}
	for alternative := range strings.SplitSeq(r.text, "||") {
		terms, ok := parseTerms(alternative)
		if !ok {
			return Range{}, fmt.Errorf("%q is not a version or a range such as 1.2.3, ^1.2 or \">=1 <3\"", r.text)
		}
		r.alternatives = append(r.alternatives, terms)
		r.namesPreRelease = r.namesPreRelease || slices.ContainsFunc(terms, term.namesPreRelease)
	}
	if parsedRanges.bytes.Add(int64(len(text))) <= maxCachedRangeBytes {
		parsedRanges.byText.Store(r.text, r)
	}
	return r, nil
}

// Exactly returns the range of one version.
func Exactly(version Version) Range {
	text := version.String()
	// A short spelling would be read back as a range: 1.2 is 1.2.x.
	if version.parts < 3 && !version.IsPreRelease() {
		text = strings.TrimSuffix(version.threeParts()+"+"+version.Build(), "+")
	}
	return Range{text: text, alternatives: [][]term{{{operator: equal, version: version}}}, namesPreRelease: version.IsPreRelease()}
}

// CompatRange returns a dependency on one version of a Mono add-in. A release meets it if it is at least that new,
// and is still compatible with that version: Release.Compat <= wanted <= Release.Version.
func CompatRange(wanted Version) Range {
	return Range{text: compatPrefix + wanted.String(), compat: &wanted}
}

// String returns the range as it was written, and "" for the range of every version.
func (r Range) String() string { return r.text }

// IsAny reports whether the range sets no condition.
func (r Range) IsAny() bool { return r.text == "" }

// IsExact reports whether the range names one version.
func (r Range) IsExact() bool {
	return len(r.alternatives) == 1 && len(r.alternatives[0]) == 1 && r.alternatives[0][0].isExact()
}

// IsCompat reports whether the range is a dependency of a Mono add-in. Such a dependency matches its id
// case-sensitively, and may name a part of the host itself.
func (r Range) IsCompat() bool { return r.compat != nil }

// NamesPreRelease reports whether the range opts in to pre-releases. An exact version does,
// since a registry can mark a plain version as a pre-release.
func (r Range) NamesPreRelease() bool { return r.namesPreRelease || r.IsExact() }

// Admits reports whether the release lies in the range. Whether a pre-release may be chosen is for the solver to decide.
func (r Range) Admits(release *Release) bool {
	if r.compat != nil && !release.Compat.IsZero() && release.Compat.CompareCompat(*r.compat) > 0 {
		return false
	}
	return r.Contains(release.Version)
}

// Contains reports whether the version lies in the range. Use Admits if you have the release,
// because a compat: range also depends on how far back that release is compatible.
func (r Range) Contains(v Version) bool {
	if r.compat != nil {
		return r.compat.CompareCompat(v) <= 0
	}
	return r.holds(func(t *term) bool { return t.contains(&v) })
}

// MayContainBetween reports whether the range may contain a version from low to high, both included. It is never false
// for a range that does. A registry uses it to skip a page of versions.
func (r Range) MayContainBetween(low, high Version) bool {
	if r.compat != nil {
		return r.compat.Compare(high) <= 0
	}
	return r.holds(func(t *term) bool { return t.mayContainBetween(&low, &high) })
}

// holds reports whether the test passes for every term of at least one alternative.
func (r Range) holds(test func(*term) bool) bool {
alternatives:
	for _, terms := range r.alternatives {
		for i := range terms {
			if !test(&terms[i]) {
				continue alternatives
			}
		}
		return true
	}
	return r.IsAny()
}
