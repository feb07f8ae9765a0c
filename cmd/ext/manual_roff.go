package main

import (
	"fmt"
	"strings"
	"unicode"
)

// roff is a manual page in the man(7) macros.
type roff struct{ strings.Builder }

func (r *roff) header(name, date, source string) {
	// Hyphenation would split flags and paths, and without it justified lines get gaps.
	fmt.Fprintf(&r.Builder, ".TH %s 1 %s \"%s\" \"ext manual\"\n.nh\n.ad l\n", escapeRoff(strings.ToUpper(name)), date, source)
}

// section writes a section, unless its body is empty. The body is roff already.
func (r *roff) section(title, body string) {
	if body != "" {
		r.WriteString(".SH " + title + "\n" + strings.TrimPrefix(body, ".PP\n"))
	}
}

// escapeRoff escapes a line of plain text for roff. A leading dot would start a request, and hyphens and quotes would become
// typographic signs that do not work when they are pasted into a shell.
func escapeRoff(line string) string {
	names := map[rune]string{'\\': `\e`, '-': `\-`, '\'': `\(aq`, '"': `\(dq`, '`': `\(ga`, '^': `\(ha`, '~': `\(ti`}
	var out strings.Builder
	if strings.HasPrefix(line, ".") {
		out.WriteString(`\&`)
	}
	for _, r := range line {
		switch name, special := names[r]; {
		case special:
			out.WriteString(name)
		case r > unicode.MaxASCII:
			fmt.Fprintf(&out, `\[u%04X]`, r)
		default:
			out.WriteRune(r)
		}
	}
	return out.String()
}

func roffBold(text string) string { return `\fB` + escapeRoff(text) + `\fR` }

func roffLink(page string) string { return roffBold(page) + "(1)" }

// roffEntry returns one item of a list of terms. The term is roff already, and the meaning is plain text.
func roffEntry(term, meaning string) string {
	return ".TP\n" + term + "\n" + escapeRoff(meaning) + "\n"
}

// roffProse converts a help text to roff. Its paragraphs are wrapped by man. Its indented lines are tables and examples, and
// stay as they are.
func roffProse(text string) string {
	var out strings.Builder
	for paragraph := range strings.SplitSeq(text, "\n\n") {
		paragraph = strings.Trim(paragraph, "\n")
		if paragraph == "" {
			continue
		}
		out.WriteString(".PP\n")
		verbatim := false
		for line := range strings.SplitSeq(paragraph, "\n") {
			line, indented := strings.CutPrefix(line, "  ")
			if indented && !verbatim {
				out.WriteString(".EX\n")
			} else if verbatim && !indented {
				out.WriteString(".EE\n")
			}
			verbatim = indented
			out.WriteString(escapeRoff(line) + "\n")
		}
		if verbatim {
			out.WriteString(".EE\n")
		}
	}
	return out.String()
}
