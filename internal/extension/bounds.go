package extension

import (
	"fmt"
	"strings"
)

// anyPart fills the numbers that a short MaxHostVersion leaves open. GeneralUpdate reads only bounds of three 32-bit
// numbers, so the maximum 6.0 is written as 6.0.2147483647.
const anyPart = ".2147483647"

// shortMax removes the filler numbers from a MaxHostVersion that ext wrote, so that messages show it as its author typed it.
func shortMax(bound string) string {
	if strings.Count(bound, ".") != 2 {
		return bound
	}
	return strings.TrimSuffix(strings.TrimSuffix(bound, anyPart), anyPart)
}

// longMin spells a MinHostVersion with the three numbers that GeneralUpdate needs. A bound that cannot be read is returned
// unchanged, so that the release is still refused later.
func longMin(bound string) string {
	v, err := ParseVersion(bound)
	if err != nil {
		return bound
	}
	return v.threeParts()
}

// longMax spells a MaxHostVersion with the three numbers that GeneralUpdate needs. It fills up
// a short one, so that 6.0 still admits 6.0.9.
func longMax(bound string) string {
	v, err := ParseVersion(bound)
	switch {
	case err != nil || v.IsPreRelease() || v.parts > 2:
		return longMin(bound)
	case v.parts == 1:
		return fmt.Sprintf("%d%s%s", v.Major(), anyPart, anyPart)
	}
	return fmt.Sprintf("%d.%d%s", v.Major(), v.Minor(), anyPart)
}
