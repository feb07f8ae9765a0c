package extension

import (
	"slices"
	"strings"
)

// IDPatterns name a set of ids, as acme.* does. A * stands for any run of characters, and nothing else is special.
// Case is ignored, since a NuGet feed ignores it, and ACME.pay would otherwise slip past acme.*.
type IDPatterns []string

// Match reports whether one of the patterns matches the whole id.
func (patterns IDPatterns) Match(id string) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		return matchWildcards(strings.ToLower(pattern), strings.ToLower(id))
	})
}

func (patterns IDPatterns) String() string { return strings.Join(patterns, ", ") }

// matchWildcards finds the pieces between the stars in order. Taking the first place of each is enough, so it never backtracks.
func matchWildcards(pattern, text string) bool {
	piece, pattern, hasStar := strings.Cut(pattern, "*")
	if !hasStar {
		return text == piece
	}
	text, found := strings.CutPrefix(text, piece)
	for found {
		if piece, pattern, hasStar = strings.Cut(pattern, "*"); !hasStar {
			return strings.HasSuffix(text, piece)
		}
		_, text, found = strings.Cut(text, piece)
	}
	return false
}

// Scope is the set of ids that a server may serve. The zero Scope has every id.
type Scope struct {
	// Only is set for a server that lists its ids.
	Only IDPatterns
	// Reserved are the ids that any server of the same list names. A server that lists none may serve all but these.
	Reserved IDPatterns
}

// Has reports whether the server may serve an id.
func (s Scope) Has(id string) bool {
	if s.Only != nil {
		return s.Only.Match(id)
	}
	return !s.Reserved.Match(id)
}
