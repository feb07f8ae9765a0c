// Package suggest finds what a mistyped word was meant to be.
package suggest

import (
	"cmp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
)

const (
	maxMatches    = 3
	maxWordLength = 200
)

// Near returns up to three of the known words that are close to word, the closest first.
func Near(word string, known []string) []string {
	type match struct {
		word     string
		distance int
	}
	word = strings.ToLower(word)
	length := utf8.RuneCountInString(word)
	// One typing mistake is allowed for every three letters, and at most three.
	allowed := min(max((length+2)/3, 1), 3)
	var matches []match
	for _, candidate := range known {
		if len(candidate) > maxWordLength {
			continue
		}
		lower := strings.ToLower(candidate)
		if distance := levenshtein.ComputeDistance(word, lower); distance <= allowed && distance < length {
			matches = append(matches, match{candidate, distance})
		} else if length >= 3 && strings.Contains(lower, word) {
			// A word that only contains the typed one ranks after every misspelling.
			matches = append(matches, match{candidate, allowed + 1})
		}
	}
	slices.SortFunc(matches, func(a, b match) int { return cmp.Or(a.distance-b.distance, strings.Compare(a.word, b.word)) })
	matches = slices.Compact(matches)
	var words []string
	for _, m := range matches[:min(len(matches), maxMatches)] {
		words = append(words, m.word)
	}
	return words
}

// Hint returns "did you mean ...?" with the known words that are close to word. If there are none, it returns otherwise.
func Hint(word string, known []string, otherwise string) string {
	if near := Near(word, known); len(near) > 0 {
		return "did you mean " + strings.Join(near, " or ") + "?"
	}
	return otherwise
}
