package platform

import (
	"slices"
	"strings"
)

// List holds the platforms that a project's settings name. One without an architecture stands for its whole system.
type List []Target

// ParseListed reads OS or OS/ARCH as an item of a List. A file that a team shares must mean the same on every machine,
// so a missing architecture stays open.
func ParseListed(text string) (Target, error) {
	target, err := Parse(text)
	if !strings.Contains(text, "/") {
		target.Arch = ""
	}
	return target, err
}

// Includes reports whether a target is one of the platforms, or belongs to one of the systems.
func (l List) Includes(target Target) bool {
	return slices.ContainsFunc(l, func(listed Target) bool {
		return listed.OS == target.OS && (listed.Arch == "" || listed.Arch == target.Arch)
	})
}

func (l List) String() string {
	names := make([]string, len(l))
	for i, target := range l {
		names[i] = target.String()
	}
	return strings.Join(names, ", ")
}

// IsSamePlatform reports whether two targets have the same system and architecture.
func (t Target) IsSamePlatform(other Target) bool { return t.OS == other.OS && t.Arch == other.Arch }
