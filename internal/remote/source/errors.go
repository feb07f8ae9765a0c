package source

import "errors"

// ErrOtherKind is how a Kind passes an address on to the next one.
var ErrOtherKind = errors.New("the address is of another kind of registry")

// ErrAbsentOrDenied is in the chain of a denial from a registry that may give the same answer for an id that it does not have.
var ErrAbsentOrDenied = errors.New("does not exist, or you may not read it")

// CannotListError says that a registry has no way to name its extensions, although it serves each by its id.
type CannotListError struct{ error }

func (e CannotListError) Unwrap() error { return e.error }

// CannotList marks an error as a CannotListError.
func CannotList(err error) error { return CannotListError{err} }

// IsCannotList reports whether a CannotListError is in the chain of err.
func IsCannotList(err error) bool { return errors.As(err, new(CannotListError)) }

// MismatchError says that an address did not answer as the source's kind of registry does. The client then tries the kinds
// that can be recognised only by their content, so that no other kind pays a request for them. If none fits, it reports Err.
type MismatchError struct {
	Err error
	// Seen is the content at the address, if the source has read it.
	Seen *Document
}

func (e *MismatchError) Error() string { return e.Err.Error() }
func (e *MismatchError) Unwrap() error { return e.Err }
