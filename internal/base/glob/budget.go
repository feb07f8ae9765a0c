// Package glob bounds the lists of file name patterns that come from outside.
// Every file is matched against every pattern of a list, so the size of the list decides how long a command takes.
package glob

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"ext/internal/base/quantity"
)

const maxPatternLength = 4096

// ErrTooLarge marks a pattern, or a list of them, that passes a limit.
var ErrTooLarge = errors.New("passes the limit")

// Budget counts the patterns of one list against its limits. A pattern that is refused does not count.
type Budget struct {
	limit, used size
}

// size is a number of patterns and their total length. Braces can multiply both beyond what an integer holds.
type size struct{ patterns, bytes float64 }

// PackageBudget returns the budget for a list in a package's manifest.
func PackageBudget() *Budget { return &Budget{limit: size{1000, 64 << 10}} }

// UserBudget returns the budget for a list in a file of the user's, which a tool may have filled with single names.
func UserBudget() *Budget { return &Budget{limit: size{10_000, 1 << 20}} }

// Add counts a pattern in which braces have no special meaning.
func (b *Budget) Add(pattern string) error {
	return b.spend(pattern, size{1, float64(len(pattern))})
}

// AddWithAlternatives counts a pattern as all those that it stands for: {a,b}.{c,d} counts as four.
func (b *Budget) AddWithAlternatives(pattern string) error {
	return b.spend(pattern, expandedSize(pattern[:min(len(pattern), maxPatternLength)]))
}

// spend adds the cost of a pattern to the budget, or fails with ErrTooLarge if that would pass a limit.
func (b *Budget) spend(pattern string, cost size) error {
	if len(pattern) > maxPatternLength {
		return fmt.Errorf("the pattern that starts with %.40q %w of %d bytes", pattern, ErrTooLarge, maxPatternLength)
	}
	total := b.used.plus(cost)
	if total.patterns <= b.limit.patterns && total.bytes <= b.limit.bytes {
		b.used = total
		return nil
	}
	counting := ""
	if cost.patterns > 1 {
		counting = ", counting each combination of the alternatives in braces"
	}
	return fmt.Errorf("the list %w of %.0f patterns or %s%s", ErrTooLarge, b.limit.patterns, quantity.Limit(int64(b.limit.bytes)), counting)
}

func (s size) plus(other size) size { return size{s.patterns + other.patterns, s.bytes + other.bytes} }

// followedBy returns the size of all the ways to join one of these patterns with one of the next.
func (s size) followedBy(next size) size {
	return size{s.patterns * next.patterns, s.bytes*next.patterns + next.bytes*s.patterns}
}

// expandedSize measures the patterns that result if all braces are written out.
func expandedSize(pattern string) size {
	if hasBraceSyntaxInClass(pattern) {
		// It is unclear where such braces end, so this assumes the worst: that each comma doubles the count.
		count := math.Pow(2, float64(strings.Count(pattern, ",")))
		return size{count, count * float64(len(pattern))}
	}
	// A group is a pair of braces that is still open: what stands before it, and its alternatives so far.
	type group struct{ before, alternatives size }
	var open []group
	current, oneByte := size{1, 0}, size{1, 1}
	for _, c := range []byte(pattern) {
		switch last := len(open) - 1; {
		case c == '{':
			open, current = append(open, group{before: current.followedBy(oneByte)}), size{1, 0}
		case c == ',' && last >= 0:
			open[last].alternatives, current = open[last].alternatives.plus(current), size{1, 0}
		case c == '}' && last >= 0:
			open, current = open[:last], open[last].before.followedBy(open[last].alternatives.plus(current))
		default:
			current = current.followedBy(oneByte)
		}
	}
	for _, unclosed := range open {
		current = unclosed.before.followedBy(unclosed.alternatives.plus(current))
	}
	return current
}

// hasBraceSyntaxInClass reports whether a brace or a comma stands between square brackets, as in [{,].
func hasBraceSyntaxInClass(pattern string) bool {
	for {
		_, rest, found := strings.Cut(pattern, "[")
		if !found {
			return false
		}
		// A ] that comes first is a member of the class.
		class, after, _ := strings.Cut(strings.TrimPrefix(strings.TrimLeft(rest, "!^"), "]"), "]")
		if strings.ContainsAny(class, "{,}") {
			return true
		}
		pattern = after
	}
}
