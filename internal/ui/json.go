package ui

import (
	"bytes"
	"fmt"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/base/jsondoc"
	"ext/internal/base/redact"
)

// SetDocument makes a struct the command's result for --json. It is written when the command ends, with all the warnings,
// unless it has such a member of its own, and with the error if there is one.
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

// SetStandardDocument is for a result whose format is not ext's own, such as a bill of materials, and has no place for warnings.
func (u *UI) SetStandardDocument(document any) error {
	u.isStandard = true
	return u.SetDocument(document)
}

// Failure is an error as JSON output gives it.
type Failure struct {
	Code    string `json:"code"`
	Message string `json:"message"`
	Hint    string `json:"hint"`
	// IDs are the extensions that are in the way, or else the one that failed.
	IDs []string `json:"ids"`
}

// Describe returns the JSON form of an error, or nil for no error.
func Describe(err error) *Failure {
	if err == nil {
		return nil
	}
	return &Failure{failure.KindOf(err).String(), redact.Message(err.Error()), redact.Message(failure.HintOf(err)), failure.IDsOf(err)}
}

// finalDocument returns the document, which may be nil, with the members "warnings" and "error".
// They are appended as text, so that the other members keep their order.
func (u *UI) finalDocument(err error) string {
	ending := struct {
		Warnings []string `json:"warnings,omitzero"`
		Error    *Failure `json:"error,omitzero"`
	}{Error: Describe(err)}
	if !u.isStandard && !bytes.Contains(u.document, []byte("\n  \"warnings\":")) {
		ending.Warnings = append([]string{}, u.allWarnings...)
	} else if err == nil {
		return escapeControls(u.document)
	}
	addition, _ := jsondoc.Marshal(ending) // strings always marshal
	if members, ok := bytes.CutSuffix(u.document, []byte("\n}\n")); ok {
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
