package workspace

import (
	"os"
	"strings"
	"unicode"
)

// QuoteArgument returns a word as it is typed into a shell, for a command that ext suggests. It prefers double quotes, which
// sh, PowerShell and cmd.exe all understand. A word in which one of them would still find something to expand gets the single
// quotes of sh, since it may come from a registry and must stay text.
func QuoteArgument(word string) string {
	needsQuotes := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("@+=:./_-"+string(os.PathSeparator), r)
	}
	switch {
	case word != "" && !strings.ContainsFunc(word, needsQuotes):
		return word
	case strings.ContainsAny(word, "\"“”„$`!%") || strings.HasSuffix(word, `\`) || (os.PathSeparator != '\\' && strings.Contains(word, `\`)):
		return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
	}
	return `"` + word + `"`
}
