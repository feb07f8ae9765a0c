package web

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strconv"
	"strings"
	"time"

	"ext/internal/base/failure"
	"ext/internal/base/pause"
)

const (
	firstBackoff   = 200 * time.Millisecond
	longestBackoff = 10 * time.Second
	// longestRetryAfter is the most that a server may ask for: beyond it a script is better off failing.
	longestRetryAfter = 2 * time.Minute
	noticeableWait    = 5 * time.Second
	// mostCrowded and mostOvertaken bound how many refusals of one request do not count as failures, so that every Retry ends.
	mostCrowded   = 8
	mostOvertaken = 100
)

// Retry calls try until it succeeds, fails for good, or has failed too often in a row without advancing.
// A refusal does not count while it is only due to the other requests of this client.
func (c *Client) Retry(ctx context.Context, try func() error) error {
	count := failureCount{finished: c.finished.Load()}
	for tries := 1; ; tries++ {
		err := try()
		if err == nil {
			c.finished.Add(1)
		}
		fault := FaultOf(err)
		if !fault.Transient || c.options.Retries <= 0 {
			return err
		}
		count.add(fault, c.finished.Load())
		if count.failures > c.options.Retries {
			return fmt.Errorf("%w (tried %d times)", err, tries)
		}
		if fault.RetryAfter > longestRetryAfter {
			return failure.Network.Errorf("%w, and its Retry-After asks for a wait of %s", err, fault.RetryAfter.Round(time.Second)).
				WithHint("ext waits at most %s: try again later", longestRetryAfter)
		}
		wait, log := fault.RetryAfter+count.backoff(), c.options.Log.Debug
		if fault.RetryAfter >= noticeableWait {
			log = c.options.Log.Warn
		}
		log("%v; trying again in %s", err, wait.Round(100*time.Millisecond))
		if err := pause.For(ctx, wait); err != nil {
			return err
		}
	}
}

// failureCount decides which faults of one Retry count against the retries.
type failureCount struct {
	failures int
	// crowded counts the refusals that were excused because too many requests were in flight,
	// and overtaken those that were excused because other requests succeeded meanwhile.
	crowded, overtaken int
	// finished is Client.finished as it was at the last fault.
	finished int64
}

func (f *failureCount) add(fault Fault, finished int64) {
	othersFinished := finished > f.finished
	f.finished = finished
	switch {
	case fault.Advanced:
		*f = failureCount{finished: finished}
	// The concurrency has just been lowered, which the next try should feel.
	case fault.Crowded && f.crowded < mostCrowded:
		f.crowded++
	// A server that limits its rate refuses even a request that runs alone. It is not down while others get through.
	case pushesBack(fault.Status) && othersFinished && f.overtaken < mostOvertaken:
		f.failures, f.crowded = 0, 0
		f.overtaken++
	default:
		f.failures++
	}
}

// backoff returns how long to wait before the next try. It also waits after a refusal that did not count as a failure,
// though for no more than about a second.
func (f *failureCount) backoff() time.Duration {
	const mostExcusedDoublings = 4
	return backoff(max(f.failures, min(f.crowded, 1), min(f.overtaken, mostExcusedDoublings)))
}

// backoff returns a wait that doubles with each failure. Half of it is random, so that parallel downloads do not come back together.
func backoff(failures int) time.Duration {
	if failures == 0 {
		return 0
	}
	ceiling := min(firstBackoff<<min(failures-1, 10), longestBackoff)
	return ceiling/2 + rand.N(ceiling/2)
}

// retryAfter returns the wait that a Retry-After header asks for, in seconds or as a date.
// A date is measured against the server's own clock, if the response tells it.
func retryAfter(header http.Header, now time.Time) time.Duration {
	value := strings.TrimSpace(header.Get("Retry-After"))
	if seconds, err := strconv.ParseUint(value, 10, 31); err == nil || errors.Is(err, strconv.ErrRange) {
		return time.Duration(seconds) * time.Second
	}
	date, err := http.ParseTime(value)
	if err != nil {
		return 0
	}
	if serverNow, err := http.ParseTime(header.Get("Date")); err == nil {
		now = serverNow
	}
	return max(date.Sub(now), 0)
}
