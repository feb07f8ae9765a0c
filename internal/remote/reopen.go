package remote

import (
	"context"
	"errors"

	"ext/internal/remote/source"
	"ext/internal/remote/source/kinds"
)

// ask makes a call to a registry's source. If the answer shows that the address is of another kind, it makes the call again
// with a source of that kind, which then serves the rest of the run.
func ask[T any](ctx context.Context, r *registry, call func(source.Source) (T, error)) (result T, err error) {
	opened, err := r.open(ctx)
	if err != nil {
		return result, err
	}
	result, err = call(opened)
	other, err := r.reopenAfter(ctx, opened, err)
	if other == nil {
		return result, err
	}
	return call(other)
}

// reopenAfter returns the source to use after opened has failed as another kind of registry would. For any other cause, or if no other
// kind takes the address, it returns no source and the error to report. A registry changes its kind at most once in a run.
func (r *registry) reopenAfter(ctx context.Context, opened source.Source, cause error) (source.Source, error) {
	mismatch, ok := kinds.AsMismatch(r.Address, opened, cause)
	if !ok {
		return nil, cause
	}
	other, err := r.reopened.Get(ctx, "", func() (source.Source, error) { return kinds.Reopen(ctx, r.env, r.Address, opened, mismatch) })
	if errors.Is(err, source.ErrOtherKind) || other == opened {
		return nil, cause
	}
	return other, err
}
