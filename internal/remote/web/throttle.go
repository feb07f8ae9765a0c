package web

import (
	"context"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
)

// longestStreak is the most successes that it can take before a throttle tries one more request at a time.
const longestStreak = 32

// throttle bounds the requests in flight to one origin. It has no limit until the server pushes back.
// It then allows as many requests as the server was still serving, and tries one more after each streak of successes.
type throttle struct {
	mutex sync.Mutex
	// limit is 0 while there is none.
	limit int
	// active counts the requests in flight, and answered those of them whose response is being read.
	active, answered int
	// waiting is in order of arrival. Closing a channel admits its request.
	waiting []chan struct{}
	// successes counts the requests that succeeded in a row, and streak is how many it takes to raise the limit.
	// Each raise that the server refuses doubles streak, and each that it takes halves it.
	successes, streak int
	// raised is set from a raise of the limit until the next refusal.
	raised bool
}

// slot is one request's place in a throttle.
type slot struct {
	throttle *throttle
	// hadCompany is set if other requests were in flight when this one started.
	hadCompany          bool
	succeeded, released bool
}

// throttleFor returns the throttle of an address's origin.
func (c *Client) throttleFor(address *url.URL) *throttle {
	origin := strings.ToLower(address.Hostname()) + ":" + port(address)
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.throttles[origin] == nil {
		c.throttles[origin] = &throttle{streak: 1}
	}
	return c.throttles[origin]
}

// acquire waits until one more request may start. The caller must release the slot.
func (t *throttle) acquire(ctx context.Context) (*slot, error) {
	admitted := make(chan struct{})
	t.mutex.Lock()
	t.waiting = append(t.waiting, admitted)
	t.admit()
	t.mutex.Unlock()
	select {
	case <-admitted:
	case <-ctx.Done():
	}
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if i := slices.Index(t.waiting, admitted); i >= 0 {
		t.waiting = slices.Delete(t.waiting, i, i+1)
		return nil, ctx.Err()
	}
	return &slot{throttle: t, hadCompany: t.active > 1}, nil
}

// admit starts as many waiting requests as the limit allows. The caller holds the mutex.
func (t *throttle) admit() {
	for len(t.waiting) > 0 && (t.limit == 0 || t.active < t.limit) {
		close(t.waiting[0])
		t.waiting = t.waiting[1:]
		t.active++
	}
}

// pushesBack reports whether a server may mean by this status that it has too many requests.
func pushesBack(status int) bool {
	return status == http.StatusTooManyRequests || status == http.StatusServiceUnavailable
}

// succeed records that the server took the request.
func (s *slot) succeed() {
	s.throttle.mutex.Lock()
	defer s.throttle.mutex.Unlock()
	s.succeeded = true
	s.throttle.answered++
}

// othersAreServed reports whether the server is sending a response to another request, and so cannot be down.
func (s *slot) othersAreServed() bool {
	s.throttle.mutex.Lock()
	defer s.throttle.mutex.Unlock()
	return s.throttle.answered > 0
}

// refuse releases the slot of a request that the server pushed back, and returns the lowered limit.
// It returns 0 if the request ran alone, since fewer requests are then no cure.
func (s *slot) refuse() (limit int) {
	t := s.throttle
	t.mutex.Lock()
	defer t.mutex.Unlock()
	s.released = true
	t.active--
	defer t.admit()
	if t.active == 0 && !s.hadCompany {
		return 0
	}
	if t.limit == 0 || t.active < t.limit {
		t.limit = max(t.active, 1)
	}
	if t.raised {
		t.streak = min(2*t.streak, longestStreak)
	}
	t.successes, t.raised = 0, false
	return t.limit
}

// release gives the slot back, so that a waiting request can start. It may be called more than once.
func (s *slot) release() {
	t := s.throttle
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if s.released {
		return
	}
	s.released = true
	t.active--
	if s.succeeded {
		t.answered--
		t.countSuccess()
	}
	t.admit()
}

// countSuccess raises the limit at the end of a streak. The caller holds the mutex.
func (t *throttle) countSuccess() {
	t.successes++
	if t.limit == 0 || t.successes < t.streak {
		return
	}
	if t.raised {
		t.streak = max(t.streak/2, 1)
	}
	t.limit++
	t.successes, t.raised = 0, true
}
