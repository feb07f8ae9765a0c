// Package delta downloads a zip by fetching only what an older zip lacks, from any server that honours Range.
//
// It fetches the new zip's directory, finds the entries whose compressed bytes the old zip has, derives their local
// headers, and fetches the gaps between them. All of that is a guess, and only the new zip's SHA-256 confirms it.
//
// It keeps these invariants:
//   - Run succeeds wherever download.Run would, and leaves the same bytes. Any doubt leads to the plain download.
//   - A fallback throws away at most 15% of the package's size. If more has been fetched, it is kept, and only the rest is
//     fetched. The exception is a server that stops honouring Range halfway, or that sends wrong bytes.
//   - The partial file is written from its start to its end, so that a later run can continue it in either way.
//   - Memory holds the two directories and a few small ranges, and does not grow with the size of the entries.
package delta

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"

	"golang.org/x/sync/semaphore"

	"ext/internal/archive"
	"ext/internal/remote/cache"
	"ext/internal/remote/download"
	"ext/internal/remote/web"
)

const (
	// smallestPackage is the size below which one request is quicker than several.
	smallestPackage = 1 << 20
	// leastGainPercent is how much of the package the old zip must supply.
	leastGainPercent = 20
	// wastePercent is how much of the package's size a fallback may throw away.
	wastePercent = 15
)

// Job says what to fetch, and what there is to build on.
type Job struct {
	download.Job
	// Old is the package of another version. It is not trusted, and need not be a zip.
	Old *os.File
	// Slots bounds the downloads of the whole run. The caller holds one, and Run borrows those that are free.
	Slots *semaphore.Weighted
	Log   web.Log
}

// Result is what Run learned.
type Result struct {
	// FileName is the name that the server suggests, if any.
	FileName string
	// Saved is how many bytes fewer were fetched than the package has.
	Saved int64
}

// doubt is a reason to take the plain download. It never reaches the user as an error.
type doubt string

func (d doubt) Error() string { return string(d) }

const errWrongGuess = doubt("the rebuilt package has the wrong hash")

// Run leaves the wanted bytes in partial, as download.Run does.
func Run(ctx context.Context, client *web.Client, partial *cache.Partial, job Job) (Result, error) {
	u := &update{Job: job, partial: partial, server: &server{client: client, request: job.Request, slots: job.Slots}}
	err := u.run(ctx)
	if err == nil {
		saved := max(u.server.size-u.server.received.Load(), 0)
		job.Log.Debug("%s: fetched %d of %d bytes in %d requests", job.Expected.Name, u.server.size-saved, u.server.size, u.server.requests.Load())
		return Result{FileName: u.server.fileName, Saved: saved}, nil
	}
	if !u.mayFallBack(ctx, err) {
		if u.server.whole != nil {
			u.server.whole.Body.Close()
		}
		return Result{}, err
	}
	job.Log.Debug("%s is downloaded whole: %v", job.Expected.Name, err)
	job.Response = u.server.whole
	fileName, err := download.Run(ctx, client, partial, job.Job)
	return Result{FileName: fileName}, err
}

// update is the state of one Run.
type update struct {
	Job
	partial *cache.Partial
	server  *server
}

// mayFallBack reports whether the plain download could do better.
// It cannot if the network is down or the disk is full, and a later run then continues where this one stopped.
func (u *update) mayFallBack(ctx context.Context, err error) bool {
	fault, isFault := errors.AsType[*web.Fault](err)
	switch {
	case ctx.Err() != nil:
		return false
	case !isFault:
		return isDoubt(err)
	case fault.Status == http.StatusTooManyRequests, fault.Status == http.StatusServiceUnavailable:
		return false
	case fault.Status == 0 && fault.Transient:
		// Some proxies cut every request that has a Range.
		return fault.Cut && u.server.received.Load() == 0
	}
	return true
}

func isDoubt(err error) bool { return errors.As(err, new(doubt)) }

// run builds the new zip from the old one and the server's ranges. It returns nil only if the partial file then holds the package.
func (u *update) run(ctx context.Context) error {
	old, err := u.readOld()
	if err != nil {
		return err
	}
	if err := u.fetchTail(ctx, old); err != nil {
		return err
	}
	parts, err := u.plan(ctx, old)
	if isDoubt(err) && u.server.whole == nil && !u.mayDiscard(0) {
		// The directory is a large share of this package, so it is kept, and all before it is fetched.
		parts, err = nil, nil
	}
	if err != nil {
		return err
	}
	parts = u.server.withTail(parts)
	// What an earlier run fetched counts as well, both against the saving and as too much to throw away.
	for _, gap := range gapsOf(parts, span{0, u.partial.Size()}) {
		u.server.received.Add(gap.size())
	}
	err = u.build(ctx, parts)
	if errors.Is(err, errWrongGuess) {
		err = u.correct(ctx, parts)
	}
	if errors.Is(err, errWrongGuess) {
		if err := u.partial.Reset(); err != nil {
			return err
		}
	}
	return err
}

// readOld makes every check that needs no request, and reads the old zip's directory.
func (u *update) readOld() (*directory, error) {
	switch size := u.Expected.Size; {
	case u.Expected.Hash == "":
		return nil, doubt("its hash is not known")
	case size > 0 && size < smallestPackage, u.Limit > 0 && size > u.Limit:
		return nil, doubt("it is too small or too large")
	case u.partial.Size() > 0 && u.partial.Hash() == u.Expected.Hash:
		return nil, doubt("an earlier run has fetched all of it")
	}
	info, err := u.Old.Stat()
	if err != nil || info.Size() < max(u.Expected.Size, smallestPackage)*leastGainPercent/100 {
		return nil, doubt("the installed package is too small to supply much")
	}
	old, err := readDirectory(info.Size(), archive.TailOf(u.Old, info.Size()))
	if err != nil {
		return nil, doubt(fmt.Sprint("of the installed package, ", err))
	}
	return old, nil
}

// fetchTail makes the first request. It asks for a little more than the old directory takes, which is usually all of the new one.
func (u *update) fetchTail(ctx context.Context, old *directory) error {
	const mostPercent = 5
	size := u.Expected.Size
	length := old.size - old.start
	length += length/16 + shortTail
	if size > 0 {
		length = min(length, size*mostPercent/100)
	}
	if err := u.server.fetchTail(ctx, size, length); err != nil {
		return err
	}
	if u.Limit > 0 && u.server.size > u.Limit {
		return doubt("it is too large")
	}
	if u.partial.Size() > u.server.size {
		return u.partial.Reset()
	}
	return nil
}

// plan returns the parts of the new zip that need not be fetched.
func (u *update) plan(ctx context.Context, old *directory) ([]part, error) {
	size := u.server.size
	if size < smallestPackage {
		return nil, doubt("it is too small")
	}
	current, err := readDirectory(size, func(offset int64) ([]byte, error) { return u.server.tailFrom(ctx, offset) })
	if err != nil {
		return nil, err
	}
	parts := longestRuns(reusableParts(current, old, u.Old), size)
	if sizeOf(parts) < size*leastGainPercent/100 {
		return nil, doubt("too much of it has changed")
	}
	return parts, u.checkGuesses(ctx, parts)
}

// correct tries to save a build that came out with the wrong hash. It keeps all that was fetched, and replaces the guesses with the
// server's bytes: first only the headers that were uncertain, and then everything, unless the plain download wastes little enough.
func (u *update) correct(ctx context.Context, parts []part) error {
	if uncertain := uncertainHeaders(parts); len(uncertain) > 0 {
		switch err := u.fetchHeaders(ctx, uncertain); {
		case err == nil:
			if err := u.rebuild(ctx, parts, parts); !errors.Is(err, errWrongGuess) {
				return err
			}
		case !u.mayFallBack(ctx, err):
			return err
		}
	}
	if u.server.whole != nil || u.mayDiscard(0) {
		return errWrongGuess
	}
	tail := parts[len(parts)-1:]
	return u.rebuild(ctx, parts, tail)
}

// mayDiscard reports whether all that was fetched, and this many more bytes, could be thrown away within the bound.
func (u *update) mayDiscard(more int64) bool {
	fetched := u.server.received.Load() + u.server.requests.Load()*requestCost
	return fetched+more <= u.server.size*wastePercent/100
}
