package archive

import (
	"context"
	"fmt"

	"ext/internal/base/failure"
)

// Refuse records a fault that makes the archive unusable, and lets the caller go on to check the other entries. Err returns it
// later.
func (a *Archive) Refuse(fault error) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	if a.options.Fault != nil {
		a.options.Fault(fault)
	} else if a.fault == nil {
		a.fault = fault
	}
}

// Refusef formats and records a fault that needs no hint.
func (a *Archive) Refusef(format string, args ...any) {
	a.Refuse(failure.Integrity.Errorf(format, args...))
}

// Tolerate lets validation go on after an error. If Options.Fault is set and err is the archive's fault, it records err and
// returns nil. Otherwise it returns err.
func (a *Archive) Tolerate(err error) error {
	if a.options.Fault == nil || failure.KindOf(err) != failure.Integrity {
		return err
	}
	a.Refuse(err)
	return nil
}

// Warn reports something that does not keep the archive from being used.
func (a *Archive) Warn(message string) { a.options.Warn(message) }

// Err returns the outcome of listing and checking, given the error that those steps returned. It must be nil before Unpack.
// A recorded fault comes first, because it is often the cause of the later error.
func (a *Archive) Err(ctx context.Context, err error) error {
	if a.fault != nil && ctx.Err() == nil {
		err = a.fault
	}
	return a.Named(err)
}

// Named puts the file's name before an error that is the archive's fault.
func (a *Archive) Named(err error) error {
	if failure.KindOf(err) == failure.Integrity {
		return fmt.Errorf("%s: %w", a.FileName, err)
	}
	return err
}
