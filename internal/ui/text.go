package ui

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/rivo/uniseg"

	"ext/internal/base/redact"
)

// Style is a colour or weight.
type Style string

// The styles, as ANSI parameters.
const (
	Plain  Style = ""
	Bold   Style = "1"
	Dim    Style = "2"
	Red    Style = "31"
	Green  Style = "32"
	Yellow Style = "33"
	Cyan   Style = "36"
)

// Text is text with a style. Its control characters have been escaped.
type Text struct {
	text  string
	style Style
}

// Text returns the text in this style, with its secrets masked and its control characters escaped.
func (s Style) Text(text string) Text { return Text{Clean(redact.Result(text)), s} }

func (t Text) String() string { return t.text }

// styled returns the text, within the escape sequences of its style if colour is on.
func (t Text) styled(colored bool) string {
	if !colored || t.style == Plain || t.text == "" {
		return t.text
	}
	return "\x1b[" + string(t.style) + "m" + t.text + "\x1b[0m"
}

// render formats a message, and escapes the control characters in each argument. The format is our own text, and stays as it
// is.
func render(colored bool, format string, args []any) string {
	safe := make([]any, len(args))
	for i, arg := range args {
		safe[i] = sanitizedArg{arg, colored}
	}
	return fmt.Sprintf(format, safe...)
}

// sanitizedArg formats its value as asked, and then cleans the outcome.
type sanitizedArg struct {
	value   any
	colored bool
}

func (h sanitizedArg) Format(state fmt.State, verb rune) {
	text := Text{text: Clean(fmt.Sprintf(fmt.FormatString(state, verb), h.value))}
	if arg, ok := h.value.(Text); ok {
		text.style = arg.style
	}
	_, _ = state.Write([]byte(text.styled(h.colored))) // fmt's buffer cannot fail
}

// Clean keeps text on one line, and escapes the characters that would control a terminal or reorder what it shows.
func Clean(text string) string {
	if isPlainASCII(text) {
		return text
	}
	var out strings.Builder
	for _, r := range strings.ReplaceAll(text, "\r\n", "\n") {
		switch {
		case r == '\n' || r == '\t' || r == '\u2028' || r == '\u2029':
			out.WriteByte(' ')
		case isControl(r):
			out.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		default:
			out.WriteRune(r)
		}
	}
	return out.String()
}

// CleanLines splits a text at its line ends, and cleans each line. A tab becomes four spaces, so that indented code stays code.
func CleanLines(text string) []Text {
	var lines []Text
	for line := range strings.Lines(strings.NewReplacer("\r\n", "\n", "\r", "\n", "\t", "    ").Replace(text)) {
		lines = append(lines, Plain.Text(strings.TrimSuffix(line, "\n")))
	}
	return lines
}

// isControl reports whether a character could control a terminal. Those that change the direction of text count, since they can
// disguise a name.
func isControl(r rune) bool { return unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) }

// isPlainASCII reports whether all bytes are printable ASCII, which lets most text skip the Unicode tables.
func isPlainASCII(text string) bool {
	for i := range len(text) {
		if text[i] < ' ' || text[i] >= utf8.RuneSelf-1 {
			return false
		}
	}
	return true
}

// widthOf counts terminal cells, of which a Chinese character takes two.
func widthOf(text string) int {
	if isPlainASCII(text) {
		return len(text)
	}
	return uniseg.StringWidth(text)
}

// Truncate shortens text to at most width cells, ending it in an ellipsis.
func Truncate(text string, width int) string {
	if widthOf(text) <= width {
		return text
	}
	end, used := 0, 0
	for clusters := uniseg.NewGraphemes(text); clusters.Next() && used+clusters.Width() < width; {
		used += clusters.Width()
		_, end = clusters.Positions()
	}
	return text[:end] + "…"
}

// minWrapWidth is the least width at which wrapped text can still be read.
const minWrapWidth = 20

// wrap breaks lines at spaces, but never within a word or a `command`, which people copy.
func wrap(text string, width int) string {
	if width < minWrapWidth {
		return text
	}
	var out strings.Builder
	for line := range strings.Lines(text) {
		used := 0
		for i, word := range words(line) {
			size := widthOf(strings.TrimSuffix(word, "\n"))
			switch {
			case i == 0:
			case used+1+size > width && used > 0:
				out.WriteByte('\n')
				used = 0
			default:
				out.WriteByte(' ')
				used++
			}
			out.WriteString(word)
			used += size
		}
	}
	return out.String()
}

// words splits a line at spaces, but keeps together what stands in backquotes, provided that they come in pairs.
func words(line string) []string {
	var joined []string
	for word := range strings.SplitSeq(line, " ") {
		if last := len(joined) - 1; last >= 0 && strings.Count(joined[last], "`") == 1 && strings.Count(line, "`")%2 == 0 {
			joined[last] += " " + word
		} else {
			joined = append(joined, word)
		}
	}
	return joined
}
