// Package failure classifies errors and carries the hint that goes with them.
//
// A kind's number is an exit code and its name is in JSON output, so scripts rely on both and neither may change. Wrapping
// an error with %w keeps its kind and its hint.
package failure

import (
	"context"
	"errors"
	"fmt"
)

// Kind is the class of an error. Its value is the process's exit code.
type Kind int

// The kinds that scripts can tell apart.
const (
	Failed       Kind = 1
	Usage        Kind = 2
	NotFound     Kind = 3
	Unresolvable Kind = 4
	Integrity    Kind = 5
	Network      Kind = 6
	Denied       Kind = 7
	Busy         Kind = 8
	Interrupted  Kind = 130
)

// String returns the kind's spelling in JSON output.
func (k Kind) String() string {
	switch k {
	case Usage:
		return "usage"
	case NotFound:
		return "not_found"
	case Unresolvable:
		return "unresolvable"
	case Integrity:
		return "integrity"
	case Network:
		return "network"
	case Denied:
		return "denied"
	case Busy:
		return "busy"
	case Interrupted:
		return "interrupted"
	default:
		return "failed"
	}
}

// Errorf makes an error of this kind. The format may wrap a cause with %w.
func (k Kind) Errorf(format string, args ...any) *Error {
	return &Error{kind: k, err: fmt.Errorf(format, args...)}
}

// Error says what failed and why and, in its hint, what to do next.
type Error struct {
	kind Kind
	err  error
	hint string
	ids  []string
}

func (e *Error) Error() string { return e.err.Error() }
func (e *Error) Unwrap() error { return e.err }

// WithHint returns a copy of the error that also names the next step.
func (e *Error) WithHint(format string, args ...any) *Error {
	return &Error{e.kind, e.err, fmt.Sprintf(format, args...), e.ids}
}

// WithIDs returns a copy of the error that also lists the extensions in its way, for a program that cannot read the message.
func (e *Error) WithIDs(ids ...string) *Error { return &Error{e.kind, e.err, e.hint, ids} }

// IDsOf returns the innermost list of extensions in err's chain, since the cause knows best what is in the way. It is never nil.
func IDsOf(err error) []string {
	ids := []string{}
	for known, ok := errors.AsType[*Error](err); ok; known, ok = errors.AsType[*Error](known.err) {
		if len(known.ids) > 0 {
			ids = known.ids
		}
	}
	return ids
}

// KindOf returns the outermost kind in err's chain. A cancellation anywhere in the chain wins.
func KindOf(err error) Kind {
	if errors.Is(err, context.Canceled) {
		return Interrupted
	}
	if known, ok := errors.AsType[*Error](err); ok {
		return known.kind
	}
	return Failed
}

// HintOf returns the outermost hint in err's chain, or "".
func HintOf(err error) string {
	for {
		known, ok := errors.AsType[*Error](err)
		if !ok {
			return ""
		}
		if known.hint != "" {
			return known.hint
		}
		err = known.err
	}
}
