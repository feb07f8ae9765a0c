package ui

import (
	"crypto/sha256"
	"fmt"
	"strings"

	"ext/internal/base/redact"
)

const (
	// maxWarningsOfKind bounds the warnings that share a format, since a listing or a package can cause one for each of its entries.
	maxWarningsOfKind = 50
	// maxLineLength bounds a line of a warning or an error, which may quote a value of any size.
	maxLineLength = 1500
	// maxErrorLines bounds an error that has a line for each fault of its input.
	maxErrorLines = 200
)

// Warn writes a warning to stderr, unless the same one was written before. Callers need not remember what they have said.
// Without --verbose, only the first warnings of each format are written, and Finish counts the rest.
func (u *UI) Warn(format string, args ...any) {
	if message := render(false, format, args); u.countWarning(format, message) {
		u.writeMessage(Yellow.Text("warning: "), u.shortened(redact.Message(message)))
	}
}

// WarnOfChange writes a warning that is never left out or shortened. It is for what a command has changed,
// such as where it saved the operator's files, which running it again with --verbose would not show.
func (u *UI) WarnOfChange(message string) {
	message = render(false, "%s", []any{message})
	u.writeMessage(Yellow.Text("warning: "), message)
	u.mutex.Lock()
	defer u.mutex.Unlock()
	u.keepForDocument(message)
}

// keepForDocument adds a warning to the result of --json. The caller holds the mutex.
func (u *UI) keepForDocument(message string) {
	if u.JSON {
		u.allWarnings = append(u.allWarnings, redact.Message(message))
	}
}

// countWarning counts a warning, and reports whether it is to be written.
func (u *UI) countWarning(format, message string) bool {
	u.mutex.Lock()
	defer u.mutex.Unlock()
	hash := sha256.Sum256([]byte(message)) // a message can quote a value of any size
	if u.warned[hash] {
		return false
	}
	u.warned[hash] = true
	u.warnings[format]++
	u.keepForDocument(message)
	return u.Verbose || u.warnings[format] <= maxWarningsOfKind
}

// reportOmittedWarnings says how many warnings were left out, if any were.
func (u *UI) reportOmittedWarnings() {
	omitted := 0
	u.mutex.Lock()
	for _, count := range u.warnings {
		omitted += max(count-maxWarningsOfKind, 0)
	}
	u.mutex.Unlock()
	if omitted > 0 && !u.Verbose {
		u.writeMessage(Yellow.Text("warning: "), fmt.Sprintf("and %d more like those above; --verbose shows them all", omitted))
	}
}

// shortened takes the middle out of a line that is too long to read, unless --verbose is on.
// Secrets must be masked before, since a part of one would no longer be recognised.
func (u *UI) shortened(line string) string {
	if u.Verbose || len(line) <= maxLineLength {
		return line
	}
	start, end := line[:maxLineLength/2], line[len(line)-maxLineLength/2:]
	return strings.ToValidUTF8(start+" [...] "+end, "")
}
