package extension

import (
	"errors"
	"fmt"
	"strings"
)

// Requirement names an extension and its acceptable versions. It represents both a spec on the
// command line and a dependency in a manifest.
type Requirement struct {
	ID    string
	Range Range
}

// ParseRequirement reads ID, ID@VERSION or ID@RANGE. A leading @ belongs to the id.
func ParseRequirement(text string) (Requirement, error) {
	id, versions := strings.TrimSpace(text), ""
	if at := strings.LastIndexByte(id, '@'); at > 0 {
		id, versions = id[:at], id[at+1:]
	}
	return newRequirement(id, versions)
}

// newRequirement parses a range for an id. If the range is invalid it returns the id along with the error, so that a flawed
// manifest still shows its dependency.
func newRequirement(id, versions string) (Requirement, error) {
	id = strings.TrimSpace(id)
	if id == "" {
		return Requirement{}, errors.New("an extension's id is empty")
	}
	parsed, err := ParseRange(versions)
	if err != nil {
		return Requirement{ID: id}, fmt.Errorf("%s: %w", id, err)
	}
	return Requirement{id, parsed}, nil
}

func (r Requirement) String() string {
	if r.Range.IsAny() {
		return r.ID
	}
	return r.ID + "@" + r.Range.String()
}

// splitRequirements cuts a list at commas and semicolons. A piece that starts with <, > or ! continues the range before it.
func splitRequirements(list string) []string {
	var requirements, pieces []string
	for piece := range strings.FieldsFuncSeq(list, func(r rune) bool { return r == ',' || r == ';' }) {
		piece = strings.TrimSpace(piece)
		switch {
		case piece == "":
		case len(pieces) == 0 || strings.ContainsAny(piece[:1], "<>!"):
			pieces = append(pieces, piece)
		default:
			requirements, pieces = append(requirements, strings.Join(pieces, " ")), append(pieces[:0], piece)
		}
	}
	if len(pieces) > 0 {
		requirements = append(requirements, strings.Join(pieces, " "))
	}
	return requirements
}

// withoutRepeats removes repeated requirements from a list, in place. If an id is listed both with and without a range, the
// one with the range stays.
func withoutRepeats(list []Requirement) []Requirement {
	if len(list) < 2 {
		return list
	}
	type spelling struct{ id, versions string }
	first, seen := map[string]int{}, map[spelling]bool{}
	kept := list[:0]
	for _, next := range list {
		id := strings.ToLower(next.ID)
		at, isKnown := first[id]
		switch {
		case !isKnown:
			first[id], kept = len(kept), append(kept, next)
		case next.Range.IsAny():
		case kept[at].Range.IsAny():
			kept[at].Range = next.Range
		case next.Range.String() != kept[at].Range.String() && !seen[spelling{id, next.Range.String()}]:
			seen[spelling{id, next.Range.String()}], kept = true, append(kept, next)
		}
	}
	return kept
}
