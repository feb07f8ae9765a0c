// Package ui owns the standard streams: results go to stdout, and everything else to stderr.
//
// It keeps these invariants:
//   - Control characters in arguments and in Text values are escaped, so text from outside cannot control a terminal.
//   - Secrets are masked in all that is written, except through Stdout. Text is redacted before it is cut or wrapped.
//   - With --json, the result is exactly one document, which Finish writes.
//   - A failed write does not stop a command. Finish reports it afterwards.
package ui

import (
	"crypto/sha256"
	"errors"
	"io"
	"os"
	"slices"
	"strings"
	"sync"

	"golang.org/x/term"

	"ext/internal/base/failure"
	"ext/internal/base/redact"
)

// Options are the user's choices of output.
type Options struct {
	JSON, Quiet, Verbose bool
	// Progress is auto, json or none.
	Progress string
	// Color is auto, always or never.
	Color string
}

// UI is safe for concurrent use once its options are set.
type UI struct {
	Options
	in       *os.File
	out, err *stream

	// mutex guards the streams and the progress state.
	mutex sync.Mutex
	// document is the result for --json, already marshalled.
	document []byte
	// isStandard is set by SetStandardDocument.
	isStandard bool
	// allWarnings holds the warnings for --json, those that were left out of stderr too.
	allWarnings []string
	// events holds the last event of each extension.
	events map[string]event
	// warnings counts the warnings of each format.
	warnings map[string]int
	// warned holds the hash of every warning so far.
	warned map[[sha256.Size]byte]bool
	// bar is the progress line that is on the screen, if any.
	bar *bar
}

// stream is stdout or stderr.
type stream struct {
	file     *os.File
	terminal bool
	// failed is the first error of a write. Nothing is written after it.
	failed error
}

// New returns the UI of these streams.
func New(in, out, err *os.File) *UI {
	return &UI{in: in, out: newStream(out), err: newStream(err), events: map[string]event{}, warnings: map[string]int{}, warned: map[[sha256.Size]byte]bool{}}
}

func newStream(file *os.File) *stream {
	return &stream{file: file, terminal: term.IsTerminal(int(file.Fd())) && enableEscapes(file)}
}

func (s *stream) write(text string) { s.writeUnredacted(redact.Result(text)) }

func (s *stream) writeUnredacted(text string) {
	if s.failed == nil {
		_, s.failed = io.WriteString(s.file, text)
	}
}

// width returns the width of the terminal, or 0 if lines may be of any length.
func (s *stream) width() int {
	if !s.terminal {
		return 0
	}
	if width, _, err := term.GetSize(int(s.file.Fd())); err == nil && width > 0 {
		return width
	}
	return 80
}

// colored reports whether a stream gets colour. --color always outranks NO_COLOR.
func (u *UI) colored(s *stream) bool {
	if u.Color == "always" {
		return true
	}
	return u.Color != "never" && s.terminal && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb"
}

func (u *UI) write(s *stream, text string) {
	if s == u.out && u.JSON {
		return
	}
	u.mutex.Lock()
	defer u.mutex.Unlock()
	// The progress line is erased first, and its next refresh draws it again below the text.
	u.bar.clear()
	s.write(text)
}

// Printf writes a line of the result. With --json it writes nothing: see SetDocument.
// The arguments have their control characters escaped, and one made by Style.Text keeps its colour.
func (u *UI) Printf(format string, args ...any) {
	u.write(u.out, render(u.colored(u.out), format, args)+"\n")
}

// Summary writes a line of the result that --quiet leaves out, such as a total.
func (u *UI) Summary(format string, args ...any) {
	if !u.Quiet {
		u.Printf(format, args...)
	}
}

// Note writes a message to stderr, unless --quiet is on.
func (u *UI) Note(format string, args ...any) {
	if !u.Quiet {
		u.writeMessage(Text{}, render(u.colored(u.err), format, args))
	}
}

// Debug writes to stderr if --verbose is on.
func (u *UI) Debug(format string, args ...any) {
	if u.Verbose {
		u.writeMessage(Dim.Text("debug: "), render(false, format, args))
	}
}

// Error writes an error and its hint to stderr. Further lines are indented, so that none can pass for a message of its own.
func (u *UI) Error(err error) {
	lines := strings.Split(strings.TrimSpace(redact.Message(err.Error())), "\n")
	if omitted := len(lines) - maxErrorLines; omitted > 0 && !u.Verbose {
		lines = slices.Replace(lines, maxErrorLines/2, maxErrorLines/2+omitted, "[...]")
	}
	for i, line := range lines {
		lines[i] = u.shortened(Clean(line))
	}
	u.writeMessage(Red.Text("error: "), strings.Join(lines, "\n"))
	if hint := failure.HintOf(err); hint != "" {
		u.writeMessage(Cyan.Text("hint: "), Clean(hint))
	}
}

// writeMessage writes to stderr, wrapped to the terminal and with further lines indented below the label.
func (u *UI) writeMessage(label Text, message string) {
	indent := strings.Repeat(" ", len(label.text))
	wrapped := wrap(redact.Message(message), u.err.width()-len(indent))
	u.write(u.err, label.styled(u.colored(u.err))+strings.ReplaceAll(wrapped, "\n", "\n"+indent)+"\n")
}

// Width returns the width of the terminal that shows the result, or 0 if there is none.
func (u *UI) Width() int { return u.out.width() }

// Stdout returns a writer for text of our own that needs no escaping and holds no secret, such as help and completion scripts.
func (u *UI) Stdout() io.Writer { return resultWriter{u} }

type resultWriter struct{ ui *UI }

func (w resultWriter) Write(data []byte) (int, error) {
	w.ui.mutex.Lock()
	defer w.ui.mutex.Unlock()
	w.ui.out.writeUnredacted(string(data))
	return len(data), nil
}

// Stderr returns a writer for the output of hooks and for logs, which masks secrets and changes nothing else.
// Each write must hold whole lines. One that blocks does not hold up other output.
func (u *UI) Stderr() io.Writer { return logWriter{u.err.file} }

type logWriter struct{ file *os.File }

func (w logWriter) Write(lines []byte) (int, error) {
	if _, err := w.file.WriteString(redact.Message(string(lines))); err != nil {
		return 0, err
	}
	return len(lines), nil
}

// Finish reports how the command ended, and returns the exit code.
func (u *UI) Finish(err error) int {
	u.reportOmittedWarnings()
	if u.JSON && (u.document != nil || err != nil) {
		u.out.write(u.finalDocument(err))
	}
	// A reader that has seen enough, such as head, is no failure.
	if err == nil && u.out.failed != nil && !isClosedPipe(u.out.failed) {
		err = failure.Failed.Errorf("cannot write the result: %w", errors.Unwrap(u.out.failed))
	}
	if err == nil {
		return 0
	}
	u.Error(err)
	return int(failure.KindOf(err))
}
