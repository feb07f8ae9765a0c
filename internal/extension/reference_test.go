package extension

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// This file defines what stored versions and ranges mean, without the semver library: a range is a set of intervals.
// Manifests, receipts and lock files depend on that meaning, so do not change it to make a test pass.

type refVersion struct {
	text    string
	numbers [4]uint64
	parts   int
	labels  *refLabels
}

type refLabels struct {
	preRelease, build string
	ignoreCase        bool
}

func refParseVersion(text string) (refVersion, error) {
	text = strings.TrimSpace(text)
	rest := text
	if strings.HasPrefix(rest, "v") || strings.HasPrefix(rest, "V") {
		rest = rest[1:]
	}
	rest, build, hasBuild := strings.Cut(rest, "+")
	rest, pre, hasPre := strings.Cut(rest, "-")
	var numbers [4]uint64
	parts := 0
	for part := range strings.SplitSeq(rest, ".") {
		number, err := strconv.ParseUint(part, 10, 63)
		if err != nil || parts == len(numbers) {
			return refVersion{}, notAVersion(text)
		}
		numbers[parts] = number
		parts++
	}
	if (hasPre && !refValidLabel(pre)) || (hasBuild && !refValidLabel(build)) {
		return refVersion{}, notAVersion(text)
	}
	version := refVersion{text: text, numbers: numbers, parts: parts}
	if hasPre || hasBuild {
		version.labels = &refLabels{preRelease: pre, build: build}
	}
	return version, nil
}

func refValidLabel(label string) bool {
	for identifier := range strings.SplitSeq(label, ".") {
		if identifier == "" || strings.ContainsFunc(identifier, func(r rune) bool {
			return r != '-' && (r < '0' || r > '9') && (r < 'a' || r > 'z') && (r < 'A' || r > 'Z')
		}) {
			return false
		}
	}
	return true
}

func (v refVersion) String() string { return v.text }

func (v refVersion) Major() uint64 { return v.numbers[0] }

func (v refVersion) Minor() uint64 { return v.numbers[1] }

func (v refVersion) Patch() uint64 { return v.numbers[2] }

func (v refVersion) IsPreRelease() bool { return v.preRelease() != "" }

func (v refVersion) preRelease() string {
	if v.labels == nil {
		return ""
	}
	return v.labels.preRelease
}

func (v refVersion) Build() string {
	if v.labels == nil {
		return ""
	}
	return v.labels.build
}

func (v refVersion) threeParts() string {
	text := fmt.Sprintf("%d.%d.%d", v.Major(), v.Minor(), v.Patch())
	if v.IsPreRelease() {
		text += "-" + v.preRelease()
	}
	return text
}

func (v refVersion) Compare(other refVersion) int {
	if order := slices.Compare(v.numbers[:], other.numbers[:]); order != 0 {
		return order
	}
	return v.comparePreRelease(other)
}

func (v refVersion) CompareSemVer(other refVersion) int {
	v.numbers[3], other.numbers[3] = 0, 0
	return v.Compare(other)
}

func (v refVersion) Matches(other refVersion) bool {
	return v.Compare(other) == 0 && (v.Build() == other.Build() || v.Build() == "" || other.Build() == "")
}

func (v refVersion) comparePreRelease(other refVersion) int {
	ours, theirs := v.preRelease(), other.preRelease()
	if ours != "" && theirs != "" && (v.labels.ignoreCase || other.labels.ignoreCase) {
		ours, theirs = strings.ToLower(ours), strings.ToLower(theirs)
	}
	switch {
	case ours == theirs:
		return 0
	case ours == "":
		return 1
	case theirs == "":
		return -1
	}
	return cmp.Or(
		slices.CompareFunc(strings.Split(ours, "."), strings.Split(theirs, "."), compareIdentifiers),
		cmp.Compare(len(ours), len(theirs)),
		strings.Compare(theirs, ours),
	)
}

func compareIdentifiers(a, b string) int {
	numberA, errA := strconv.ParseUint(a, 10, 64)
	numberB, errB := strconv.ParseUint(b, 10, 64)
	switch {
	case errA == nil && errB == nil:
		return cmp.Compare(numberA, numberB)
	case errA == nil:
		return -1
	case errB == nil:
		return 1
	}
	return strings.Compare(a, b)
}

func (v refVersion) CompareCompat(other refVersion) int {
	return cmp.Or(v.Compare(other), cmp.Compare(v.parts, other.parts))
}

func (v refVersion) nextLine(part int) refVersion {
	v.numbers[part-1]++
	clear(v.numbers[part:])
	return v.firstPreRelease()
}

func (v refVersion) firstPreRelease() refVersion {
	return refVersion{numbers: [4]uint64{v.Major(), v.Minor(), v.Patch()}, labels: &refLabels{preRelease: "0"}}
}

type refRange struct {
	text            string
	alternatives    [][]refTerm
	compat          *refVersion
	namesPreRelease bool
}

type refTerm struct {
	low, high         *refVersion
	lowOpen, highOpen bool
	negated           bool
}

func refParseRange(text string) (refRange, error) {
	r := refRange{text: strings.TrimSpace(text)}
	if r.text == "" || r.text == "*" || strings.EqualFold(r.text, "latest") {
		return refRange{}, nil
	}
	if wanted, ok := strings.CutPrefix(r.text, compatPrefix); ok {
		version, err := refParseVersion(wanted)
		if err != nil {
			return refRange{}, err
		}
		return refCompatRange(version), nil
	}
	for alternative := range strings.SplitSeq(r.text, "||") {
		if err := r.addAlternative(alternative); err != nil {
			return refRange{}, fmt.Errorf("%q is not a version or a range such as 1.2.3, ^1.2 or \">=1 <3\"", r.text)
		}
	}
	return r, nil
}

func refExactly(version refVersion) refRange {
	text := version.String()
	if version.parts < 3 && !version.IsPreRelease() {
		text = strings.TrimSuffix(version.threeParts()+"+"+version.Build(), "+")
	}
	return refRange{text: text, alternatives: [][]refTerm{{{low: &version, high: &version}}}, namesPreRelease: version.IsPreRelease()}
}

func refCompatRange(wanted refVersion) refRange {
	return refRange{text: compatPrefix + wanted.String(), compat: &wanted}
}

func (r *refRange) addAlternative(text string) error {
	words := strings.Fields(strings.ReplaceAll(text, ",", " "))
	if len(words) == 3 && words[1] == "-" {
		words = []string{">=" + words[0], "<=" + words[2]}
	}
	if len(words) == 0 {
		return errors.New("no terms")
	}
	var terms []refTerm
	for i := 0; i < len(words); i++ {
		operand := strings.TrimLeft(words[i], "<>=!^~")
		operator := strings.TrimSuffix(words[i], operand)
		if operand == "" && i+1 < len(words) {
			i++
			operand = words[i]
		}
		operand, wild := refCutWildcards(operand)
		if wild && operand == "" && (operator == "" || operator == ">=") {
			continue
		}
		version, err := refParseVersion(operand)
		if err != nil {
			return err
		}
		next, err := refNewTerm(operator, version, wild)
		if err != nil {
			return err
		}
		terms = append(terms, next)
		r.namesPreRelease = r.namesPreRelease || (version.IsPreRelease() && !next.negated)
	}
	r.alternatives = append(r.alternatives, terms)
	return nil
}

func refCutWildcards(operand string) (rest string, found bool) {
	for !strings.ContainsAny(operand, "-+") {
		dot := strings.LastIndexByte(operand, '.')
		if last := operand[dot+1:]; last != "*" && last != "x" && last != "X" {
			break
		}
		operand, found = operand[:max(dot, 0)], true
	}
	return operand, found
}

func refNewTerm(operator string, v refVersion, wild bool) (refTerm, error) {
	line := refTerm{low: &v, high: &v}
	short := (v.parts < 3 || (wild && v.parts == 3)) && !v.IsPreRelease() && v.Build() == ""
	if short {
		line = upToNext(v, v.parts)
	}
	switch operator {
	case "", "=", "==":
		return line, nil
	case "!=", "!":
		line.negated = true
		return line, nil
	case ">=":
		return refTerm{low: &v}, nil
	case ">":
		return refTerm{low: line.high, lowOpen: !short}, nil
	case "<=":
		return refTerm{high: line.high, highOpen: short}, nil
	case "<":
		if short {
			v = v.firstPreRelease()
		}
		return refTerm{high: &v, highOpen: true}, nil
	case "~", "~>":
		return upToNext(v, min(v.parts, 2)), nil
	case "^":
		return upToNext(v, firstSignificantPart(v)), nil
	}
	return refTerm{}, fmt.Errorf("unknown operator %q", operator)
}

func upToNext(v refVersion, part int) refTerm {
	return refTerm{low: &v, high: new(v.nextLine(part)), highOpen: true}
}

func firstSignificantPart(v refVersion) int {
	switch {
	case v.Major() > 0 || v.parts == 1:
		return 1
	case v.Minor() > 0 || v.parts == 2:
		return 2
	}
	return 3
}

func (t refTerm) contains(v refVersion) bool {
	inside := true
	if t.low != nil {
		order := v.Compare(*t.low)
		inside = order > 0 || (order == 0 && !t.lowOpen)
	}
	if inside && t.high != nil {
		order := v.Compare(*t.high)
		inside = order < 0 || (order == 0 && !t.highOpen)
	}
	if t.isPoint() && t.low.Build() != "" {
		inside = inside && t.low.Build() == v.Build()
	}
	return inside != t.negated
}

func (t refTerm) isPoint() bool { return t.low != nil && t.low == t.high }

func (r refRange) String() string { return r.text }

func (r refRange) IsAny() bool { return r.text == "" }

func (r refRange) IsExact() bool {
	return len(r.alternatives) == 1 && len(r.alternatives[0]) == 1 && r.alternatives[0][0].isPoint() && !r.alternatives[0][0].negated
}

func (r refRange) NamesPreRelease() bool { return r.namesPreRelease || r.IsExact() }

func (r refRange) Contains(v refVersion) bool {
	if r.compat != nil {
		return r.compat.CompareCompat(v) <= 0
	}
	excludes := func(t refTerm) bool { return !t.contains(v) }
	return r.IsAny() || slices.ContainsFunc(r.alternatives, func(terms []refTerm) bool { return !slices.ContainsFunc(terms, excludes) })
}

func (r refRange) MayContainBetween(low, high refVersion) bool {
	if r.compat != nil {
		return r.compat.Compare(high) <= 0
	}
	misses := func(t refTerm) bool { return !t.negated && (t.endsBelow(low) || t.startsAbove(high)) }
	return r.IsAny() || slices.ContainsFunc(r.alternatives, func(terms []refTerm) bool { return !slices.ContainsFunc(terms, misses) })
}

func (t refTerm) endsBelow(v refVersion) bool {
	return t.high != nil && (t.high.Compare(v) < 0 || (t.highOpen && t.high.Compare(v) == 0))
}

func (t refTerm) startsAbove(v refVersion) bool {
	return t.low != nil && (t.low.Compare(v) > 0 || (t.lowOpen && t.low.Compare(v) == 0))
}

func (v refVersion) IgnoringCase() refVersion {
	if v.IsPreRelease() {
		v.labels = new(*v.labels)
		v.labels.ignoreCase = true
	}
	return v
}
