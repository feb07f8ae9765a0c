package server

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"ext/internal/publish"
)

const (
	// The pause between scans is intervalFactor times as long as the last scan took, within minInterval and maxInterval.
	minInterval    = time.Second
	intervalFactor = 20
	maxInterval    = time.Minute
	// maxWait is how long a request waits for a scan before it makes do with the last listing.
	maxWait = time.Second
)

// watcher keeps the listing fresh. Requests that find it stale share one scan.
type watcher struct {
	folder  *publish.Folder
	log     *slog.Logger
	listing atomic.Pointer[publish.Listing]
	failing atomic.Bool
	wake    chan struct{}
	// logged holds the problems of the last scan, so that each is logged once.
	logged map[publish.Problem]bool

	mutex sync.Mutex
	// next is closed at the end of the scan that starts next.
	next chan struct{}
}

func newWatcher(folder *publish.Folder, log *slog.Logger) *watcher {
	return &watcher{folder: folder, log: log, wake: make(chan struct{}, 1), next: make(chan struct{})}
}

// run scans the folder at intervals, and whenever refresh asks for it, until ctx ends.
func (w *watcher) run(ctx context.Context) {
	for interval := minInterval; ; {
		select {
		case <-ctx.Done():
			return
		case <-w.wake:
		case <-time.After(interval):
		}
		w.mutex.Lock()
		done := w.next
		w.next = make(chan struct{})
		w.mutex.Unlock()
		began := time.Now()
		err := w.scan(ctx)
		if wasFailing := w.failing.Swap(err != nil); err != nil && !wasFailing && ctx.Err() == nil {
			w.log.Error("cannot read the folder", "error", err)
		}
		close(done)
		interval = min(max(intervalFactor*time.Since(began), minInterval), maxInterval)
	}
}

// scan replaces the listing, and logs the problems that the last one did not have.
func (w *watcher) scan(ctx context.Context) error {
	listing, err := w.folder.Scan(ctx)
	if err != nil {
		return err
	}
	last := w.listing.Swap(listing)
	if last == listing {
		return nil
	}
	problems := map[publish.Problem]bool{}
	report := func(message string, found []publish.Problem) {
		for _, problem := range found {
			problems[problem] = true
			if !w.logged[problem] {
				w.log.Warn(message, "file", problem.File, "reason", problem.Message)
			}
		}
	}
	report("skipped a package", listing.Skipped)
	report("serving a package with a warning", listing.Warnings())
	w.logged = problems
	if last == nil || len(last.Packages) != len(listing.Packages) {
		w.log.Info("read the folder", "packages", len(listing.Packages), "skipped", len(listing.Skipped))
	}
	return nil
}

// current returns the listing, after a scan if the folder, or the files of the id if there is one, show a change.
func (w *watcher) current(ctx context.Context, id string) *publish.Listing {
	const newest = 8
	listing := w.listing.Load()
	packages := listing.Find(id)
	if listing.IsCurrent(packages[:min(len(packages), newest)]...) {
		return listing
	}
	ctx, cancel := context.WithTimeout(ctx, maxWait)
	defer cancel()
	return w.refresh(ctx)
}

// refresh waits for a scan that starts after this call, or for the end of ctx.
func (w *watcher) refresh(ctx context.Context) *publish.Listing {
	w.mutex.Lock()
	done := w.next
	w.mutex.Unlock()
	select {
	case w.wake <- struct{}{}:
	default:
	}
	select {
	case <-done:
	case <-ctx.Done():
	}
	return w.listing.Load()
}
