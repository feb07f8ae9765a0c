package suggest

import (
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// IsTypo reports whether typed differs from meant by at most one slip: a letter more, less or wrong, or two neighbours swapped.
// Case does not count. It is stricter than Near, for places where a wrong suggestion would do harm. Words of one or two letters
// never match, since one slip turns them into almost anything.
func IsTypo(typed, meant string) bool {
	a, b := []rune(strings.ToLower(typed)), []rune(strings.ToLower(meant))
	if min(len(a), len(b)) < 3 || len(a) > maxWordLength {
		return false
	}
	if levenshtein.ComputeDistance(string(a), string(b)) <= 1 {
		return true
	}
	for i := 1; i < len(a); i++ {
		swapped := slices.Clone(a)
		swapped[i-1], swapped[i] = a[i], a[i-1]
		if slices.Equal(swapped, b) {
			return true
		}
	}
	return false
}

// IsNearMiss reports whether typed differs from meant by one slip, or by two if both words are long. With two, the first two
// letters must be right, because another start usually makes another word, as with reinstall and uninstall.
func IsNearMiss(typed, meant string) bool {
	const longWord = 7
	typed, meant = strings.ToLower(typed), strings.ToLower(meant)
	if min(len(typed), len(meant)) < longWord || len(typed) > maxWordLength || typed[:2] != meant[:2] {
		return IsTypo(typed, meant)
	}
	return levenshtein.ComputeDistance(typed, meant) <= 2
}
