package extension

import (
	"strings"
	"unicode/utf8"

	"ext/internal/base/failure"
)

// longestReason is how many characters the reason of a withdrawal may have. Every client downloads it with the index.
const longestReason = 500

// CheckReason returns a usage error if the reason for a withdrawal is too long or is not valid UTF-8.
func CheckReason(reason string) error {
	if !utf8.ValidString(reason) {
		return failure.Usage.Errorf("the reason is not valid UTF-8").WithHint("type it again, in a terminal that uses UTF-8")
	}
	if length := utf8.RuneCountInString(reason); length > longestReason {
		return failure.Usage.Errorf("the reason has %d characters, and may have at most %d", length, longestReason).
			WithHint("shorten it, and give an address at which to read more")
	}
	return nil
}

// ShortReason returns the reason of a withdrawal on one line and within the limit, so that it fits into a warning.
func ShortReason(reason string) string {
	reason = strings.Join(strings.Fields(reason), " ")
	if runes := []rune(reason); len(runes) > longestReason {
		return string(runes[:longestReason-3]) + "..."
	}
	return reason
}
