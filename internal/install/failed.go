package install

import (
	"errors"

	"ext/internal/base/failure"
)

// changeError ties a failure to the extension that caused it.
type changeError struct {
	id  string
	err error
}

func (e *changeError) Error() string { return e.err.Error() }
func (e *changeError) Unwrap() error { return e.err }

// FailureOf marks err as the failure of one extension, which --keep-going can then leave out.
func FailureOf(id string, err error) error {
	if err == nil {
		return nil
	}
	return &changeError{id, failure.KindOf(err).Errorf("%w", err).WithIDs(id)}
}

// FailedID returns the id of the extension that caused a failure of Apply, or "" if it was no single one.
func FailedID(err error) string {
	if failed, ok := errors.AsType[*changeError](err); ok {
		return failed.id
	}
	return ""
}
