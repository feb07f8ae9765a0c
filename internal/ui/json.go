package ui

import (
	"bytes"
	"fmt"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/base/jsondoc"
	"ext/internal/base/redact"
)

// SetDocument makes a struct the command's result for --json. It is written when the command ends, with the error if there is one.
func (u *UI) SetDocument(document any) error {
	if !u.JSON {
		return nil
	}
	data, err := jsondoc.Marshal(document)
	if err == nil {
		u.document = data
	}
	return err
}

// Failure is an error as JSON output gives it.
type Failure struct {
	Code    string `json:"code"`
	Message string `json:"message"`
	Hint    string `json:"hint"`
}

// Describe returns the JSON form of an error, or nil for no error.
func Describe(err error) *Failure {
	if err == nil {
		return nil
	}
	return &Failure{failure.KindOf(err).String(), redact.Message(err.Error()), redact.Message(failure.HintOf(err))}
}

// withError returns the document, which may be nil, with an "error" member if there is an error.
// The member is appended as text, so that the other members keep their order.
func withError(document []byte, err error) string {
	if err == nil {
		return escapeControls(document)
	}
	addition, _ := jsondoc.Marshal(struct { // strings always marshal
		Error *Failure `json:"error"`
	}{Describe(err)})
	if members, ok := bytes.CutSuffix(document, []byte("\n}\n")); ok {
		addition = fmt.Appendf(members, ",%s", addition[1:])
	}
	return escapeControls(addition)
}

// escapeControls escapes what JSON allows in a string although a terminal would obey it.
func escapeControls(document []byte) string {
	needsEscape := func(r rune) bool { return r >= 0x7f && isControl(r) }
	if !bytes.ContainsFunc(document, needsEscape) {
		return string(document)
	}
	var out strings.Builder
	for _, r := range string(document) {
		if needsEscape(r) {
			fmt.Fprintf(&out, `\u%04x`, r)
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}
