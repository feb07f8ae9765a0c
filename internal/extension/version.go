package extension

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/Masterminds/semver/v3"
)

// Version is the version of a release or of a host. Masterminds/semver orders it.
//
// Publishers write more than SemVer allows, so a Version may also have a leading v, leading zeros, only one or
// two numbers, or the fourth number of .NET. The zero Version means "no version", and orders as 0.0.0.
type Version struct {
	text string
	// core holds the first three numbers, without any label.
	core semver.Version
	// revision is the fourth number. It outranks the pre-release label, which is why core cannot hold that label.
	revision uint64
	// parts is how many numbers were written.
	parts int
	// labels is nil if there are none, as for most versions. That keeps a large index quick to read.
	labels *labels
}

// labels are the texts after the numbers of a version. Copies of a Version share them, so they must not be changed.
type labels struct {
	preRelease, build string
	// order and lowerCaseOrder are the pre-release label in the form that semver compares, as written and in lower case.
	order, lowerCaseOrder *semver.Version
	ignoreCase            bool
}

// ParseVersion reads a version and keeps its spelling.
func ParseVersion(text string) (Version, error) {
	text = strings.TrimSpace(text)
	rest := text
	if strings.HasPrefix(rest, "v") || strings.HasPrefix(rest, "V") {
		rest = rest[1:]
	}
	rest, build, hasBuild := strings.Cut(rest, "+")
	rest, pre, hasPre := strings.Cut(rest, "-")
	version, ok := parseNumbers(rest)
	if !ok || (hasPre && !validLabel(pre)) || (hasBuild && !validLabel(build)) {
		return Version{}, notAVersion(text)
	}
	version.text = text
	if hasPre || hasBuild {
		order := labelOrder(pre)
		version.labels = &labels{preRelease: pre, build: build, order: order, lowerCaseOrder: order}
		if lower := strings.ToLower(pre); lower != pre {
			version.labels.lowerCaseOrder = labelOrder(lower)
		}
	}
	return version, nil
}

// parseNumbers reads one to four numbers with dots between them. Each has at most 63 bits, so that callers can add to it.
func parseNumbers(text string) (v Version, ok bool) {
	if core, err := semver.StrictNewVersion(text); err == nil {
		return Version{core: *core, parts: 3}, max(core.Major(), core.Minor(), core.Patch()) <= math.MaxInt64
	}
	var numbers [4]uint64
	for part := range strings.SplitSeq(text, ".") {
		number, err := strconv.ParseUint(part, 10, 63)
		if err != nil || v.parts == len(numbers) {
			return Version{}, false
		}
		numbers[v.parts] = number
		v.parts++
	}
	v.core, v.revision = *semver.New(numbers[0], numbers[1], numbers[2], "", ""), numbers[3]
	return v, true
}

func notAVersion(text string) error {
	return fmt.Errorf("%q is not a version such as 1.2.3", text)
}

// validLabel accepts dot-separated words of ASCII letters, digits and hyphens. Unlike SemVer it allows leading zeros.
func validLabel(label string) bool {
	for identifier := range strings.SplitSeq(label, ".") {
		if identifier == "" || strings.ContainsFunc(identifier, func(r rune) bool {
			return r != '-' && (r < '0' || r > '9') && (r < 'a' || r > 'z') && (r < 'A' || r > 'Z')
		}) {
			return false
		}
	}
	return true
}

// labelOrder returns the version 0.0.0-label, by which semver can compare one pre-release label with another.
// It removes leading zeros, because semver takes each of rc.1 and rc.01 to be older than the other.
func labelOrder(label string) *semver.Version {
	identifiers := strings.Split(label, ".")
	for i, identifier := range identifiers {
		if strings.HasPrefix(identifier, "0") {
			if number, err := strconv.ParseUint(identifier, 10, 64); err == nil {
				identifiers[i] = strconv.FormatUint(number, 10)
			}
		}
	}
	return semver.New(0, 0, 0, strings.Join(identifiers, "."), "")
}

// String returns the version as it was written.
func (v Version) String() string { return v.text }

// IsZero reports whether there is no version.
func (v Version) IsZero() bool { return v.text == "" }

// Major returns the first number.
func (v Version) Major() uint64 { return v.core.Major() }

// Minor returns the second number, or 0 if there is none.
func (v Version) Minor() uint64 { return v.core.Minor() }

// Patch returns the third number, or 0 if there is none.
func (v Version) Patch() uint64 { return v.core.Patch() }

// Parts returns how many numbers were written.
func (v Version) Parts() int { return v.parts }

// IsPreRelease reports whether the version has a label such as -rc.1.
func (v Version) IsPreRelease() bool { return v.labels.isPreRelease() }

// FollowsPreRelease reports whether both are pre-releases of the same version, and v is the later one.
// Whoever has 2.0.0-beta.1 gets beta.2 and rc.1 without asking, but not 2.1.0-alpha.1.
func (v Version) FollowsPreRelease(earlier Version) bool {
	isSameVersion := v.Major() == earlier.Major() && v.Minor() == earlier.Minor() && v.Patch() == earlier.Patch()
	return v.IsPreRelease() && earlier.IsPreRelease() && isSameVersion && v.Compare(earlier) > 0
}

func (l *labels) isPreRelease() bool { return l != nil && l.preRelease != "" }

// Build returns the label after the plus sign, or "".
func (v Version) Build() string {
	if v.labels == nil {
		return ""
	}
	return v.labels.build
}

// WithoutBuild returns the version without its build label.
func (v Version) WithoutBuild() Version {
	if v.Build() != "" {
		v.text, _, _ = strings.Cut(v.text, "+")
		v.labels = new(*v.labels)
		v.labels.build = ""
	}
	return v
}

// IgnoringCase returns the version with a pre-release label that compares without regard to case, as NuGet's do.
// It is enough that one of two versions is marked so, which lets an ordinary range or a typed version match it.
func (v Version) IgnoringCase() Version {
	if v.IsPreRelease() {
		v.labels = new(*v.labels)
		v.labels.ignoreCase = true
	}
	return v
}

// Normalized spells the version as NuGet does in addresses and folder names: three numbers, a fourth only if it is
// not zero, no leading zeros and no build label. The case of a pre-release label is kept.
func (v Version) Normalized() string {
	text := v.core.String()
	if v.revision != 0 {
		text += "." + strconv.FormatUint(v.revision, 10)
	}
	if v.IsPreRelease() {
		text += "-" + v.labels.preRelease
	}
	return text
}

// threeParts spells the version with exactly three numbers and its pre-release label, as SemVer does.
func (v Version) threeParts() string {
	v.revision = 0
	return v.Normalized()
}

// Compare returns -1, 0 or 1 if v is older than, equal to or newer than other. Like NuGet, it compares all four
// numbers first, and then the pre-release labels. The build label does not count.
func (v Version) Compare(other Version) int { return compareVersions(&v, &other) }

// compareVersions takes pointers, because the solver compares millions of versions and copying them would slow it.
func compareVersions(v, other *Version) int {
	if order := v.core.Compare(&other.core); order != 0 {
		return order
	}
	if v.revision != other.revision {
		return cmp.Compare(v.revision, other.revision)
	}
	switch ours, theirs := v.labels.isPreRelease(), other.labels.isPreRelease(); {
	case ours && theirs:
		return v.labels.compare(other.labels)
	case ours:
		return -1
	case theirs:
		return 1
	}
	return 0
}

// compare orders two pre-release labels. If they differ only in leading zeros, the spelling decides,
// so that they remain two versions: rc.1 < rc.01 < rc.2.
func (l *labels) compare(other *labels) int {
	ours, theirs, ourOrder, theirOrder := l.preRelease, other.preRelease, l.order, other.order
	if l.ignoreCase || other.ignoreCase {
		ours, theirs, ourOrder, theirOrder = strings.ToLower(ours), strings.ToLower(theirs), l.lowerCaseOrder, other.lowerCaseOrder
	}
	if ours == theirs {
		return 0
	}
	return cmp.Or(ourOrder.Compare(theirOrder), cmp.Compare(len(ours), len(theirs)), strings.Compare(theirs, ours))
}

// CompareSemVer orders two versions while ignoring their fourth numbers, as the bounds on a host's version do.
func (v Version) CompareSemVer(other Version) int {
	v.revision, other.revision = 0, 0
	return v.Compare(other)
}

// CompareCompat orders two versions as Mono.Addins does, where the longer spelling is newer: 2 < 2.0 < 2.0.0.
func (v Version) CompareCompat(other Version) int {
	return cmp.Or(v.Compare(other), cmp.Compare(v.parts, other.parts))
}

// Matches reports whether two versions can name the same package: they are equal, and do not name two different builds.
func (v Version) Matches(other Version) bool {
	return v.Compare(other) == 0 && (v.Build() == other.Build() || v.Build() == "" || other.Build() == "")
}
