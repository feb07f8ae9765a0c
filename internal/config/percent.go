package config

import (
	"os"
	"regexp"
	"strings"

	"ext/internal/remote/source"
)

// withDollarVariables rewrites the %NAME% of Windows as ${NAME}, and %% as %, so that both spellings follow the same rules.
// The escapes of an address stay, such as those of caf%C3%A9.
func withDollarVariables(text string) string {
	if !strings.Contains(text, "%") {
		return text
	}
	variable, escape := regexp.MustCompile(`^%([A-Za-z_][\w()]*)%`), regexp.MustCompile(`^%[[:xdigit:]]{2}`)
	isAddress := source.IsAddress(text)
	var out strings.Builder
	for text != "" {
		match := variable.FindStringSubmatch(text)
		if match != nil && isAddress && escape.MatchString(text) {
			// %FEED_KEY% begins like an escape too. It is none if it is set, or if no escape follows it.
			name := match[1]
			if len(name) == 2 || (os.Getenv(name) == "" && escape.MatchString(text[1+len(name):])) {
				match = nil
			}
		}
		switch {
		case match != nil:
			isAddress = isAddress || source.IsAddress(os.Getenv(match[1]))
			out.WriteString("${" + match[1] + "}")
			text = text[len(match[0]):]
		case strings.HasPrefix(text, "%%"):
			out.WriteByte('%')
			text = text[2:]
		case strings.HasPrefix(text, "$$"):
			out.WriteString("$$")
			text = text[2:]
		case text[0] == '$' && variable.MatchString(text[1:]) && !isAddress:
			out.WriteString("$$") // it must not join the dollar sign that follows
			text = text[1:]
		default:
			name, _, _ := cutVariable(text)
			isAddress = isAddress || (name != "" && source.IsAddress(os.Getenv(name)))
			out.WriteByte(text[0])
			text = text[1:]
		}
	}
	return out.String()
}
