package extension

import (
	"strings"
	"sync"

	"github.com/Masterminds/semver/v3"
)

// term is one condition of a range, such as >=1.2.3 or ^1.2.
//
// Masterminds/semver decides which versions ^1.2, ~1.2.3, 1.2 and 1.x stand for. It is given one term at a time and
// only three numbers, because it cannot read a fourth number or a label such as rc.01, and ignores a build label.
// A comparison with one whole version, which is also how NuGet's intervals are stored, needs only Version.Compare.
type term struct {
	operator operator
	version  Version
	// series is nil if the term names one whole version. Otherwise it returns the constraint on the first three numbers.
	// It parses on first use, since most ranges in an index are never checked.
	series func() *semver.Constraints
}

// operator says where a version must lie, relative to the version or the series that a term names.
type operator uint8

const (
	equal operator = iota
	notEqual
	greater
	greaterOrEqual
	less
	lessOrEqual
)

// parseTerms reads the text between two || signs. Spaces or commas separate its terms.
func parseTerms(text string) (terms []term, ok bool) {
	words := strings.Fields(strings.ReplaceAll(text, ",", " "))
	if len(words) == 3 && words[1] == "-" {
		words = []string{">=" + words[0], "<=" + words[2]}
	}
	for i := 0; i < len(words); i++ {
		operand := strings.TrimLeft(words[i], "<>=!^~")
		sign := strings.TrimSuffix(words[i], operand)
		// A space may stand between an operator and its version.
		if operand == "" && i+1 < len(words) {
			i++
			operand = words[i]
		}
		operand, hasWildcard := cutWildcards(operand)
		// A bare * sets no condition.
		if hasWildcard && operand == "" && (sign == "" || sign == ">=") {
			continue
		}
		version, err := ParseVersion(operand)
		if err != nil {
			return nil, false
		}
		next, ok := newTerm(sign, version, hasWildcard)
		if !ok {
			return nil, false
		}
		terms = append(terms, next)
	}
	return terms, len(words) > 0
}

// cutWildcards strips the trailing *, x and X parts. After a - or +, an x belongs to a label.
func cutWildcards(operand string) (rest string, found bool) {
	for !strings.ContainsAny(operand, "-+") {
		dot := strings.LastIndexByte(operand, '.')
		if last := operand[dot+1:]; last != "*" && last != "x" && last != "X" {
			break
		}
		operand, found = operand[:max(dot, 0)], true
	}
	return operand, found
}

// newTerm returns the term for an operator's sign and a version. It returns false if the sign is unknown.
func newTerm(sign string, v Version, hasWildcard bool) (t term, ok bool) {
	t.version = v
	// A short version without a label stands for a series: 1.2 is 1.2.x, and 1.2.3.* allows any fourth number.
	if (v.parts < 3 || (hasWildcard && v.parts == 3)) && v.labels == nil {
		t.series = seriesOf("=", v, v.parts)
	}
	switch sign {
	case "", "=", "==":
	case "!=", "!":
		t.operator = notEqual
	case ">":
		t.operator = greater
	case ">=":
		t.operator = greaterOrEqual
	case "<":
		t.operator = less
	case "<=":
		t.operator = lessOrEqual
	case "^":
		t.series = seriesOf("^", v, min(v.parts, 3))
	case "~", "~>":
		// The patch number is left out, because semver takes ~0.0.0 to mean any version.
		t.series = seriesOf("~", v, min(v.parts, 2))
	default:
		return term{}, false
	}
	return t, true
}

// seriesOf returns a function that parses the constraint made of a sign and the first count numbers of v.
func seriesOf(sign string, v Version, count int) func() *semver.Constraints {
	return sync.OnceValue(func() *semver.Constraints {
		numbers := strings.Split(v.core.String(), ".")[:count]
		constraints, _ := semver.NewConstraint(sign + strings.Join(numbers, ".")) // a sign and up to three numbers always parse
		return constraints
	})
}

func (t term) isExact() bool { return t.operator == equal && t.series == nil }

func (t term) namesPreRelease() bool { return t.version.IsPreRelease() && t.operator != notEqual }

// contains reports whether v meets the term.
func (t *term) contains(v *Version) bool {
	order := compareVersions(v, &t.version)
	switch t.operator {
	case greater:
		return order > 0 && !t.inSeries(v)
	case greaterOrEqual:
		return order >= 0
	case less:
		// <2 excludes 2.0.0-rc.1, which is older than 2.0.0 but belongs to the series 2.x.
		return order < 0 && !t.inSeries(v)
	case lessOrEqual:
		return order <= 0 || t.inSeries(v)
	}
	// The order ignores build labels, but an exact version that has one means that very build.
	isEqual := order == 0 && (t.version.Build() == "" || t.version.Build() == v.Build())
	if t.series != nil {
		isEqual = order >= 0 && t.inSeries(v)
	}
	return isEqual == (t.operator == equal)
}

// inSeries reports whether the term names a series, and the first three numbers of v belong to it.
func (t *term) inSeries(v *Version) bool {
	// A series holds the term's own numbers, and never spans two major versions. Testing that first matters to the solver,
	// because semver formats an error message for every version that it rejects.
	if t.series == nil || v.core.Major() != t.version.core.Major() {
		return false
	}
	return v.core.Compare(&t.version.core) == 0 || t.series().Check(new(v.core))
}

// mayContainBetween reports whether a version from low to high may meet the term.
// Apart from !=, every term is an interval. One that holds neither low nor high can only lie wholly between them,
// and then it has two ends, of which the lower is the term's own version.
func (t *term) mayContainBetween(low, high *Version) bool {
	return t.operator == notEqual || t.contains(low) || t.contains(high) ||
		(t.operator == equal && compareVersions(low, &t.version) <= 0 && compareVersions(&t.version, high) <= 0)
}
