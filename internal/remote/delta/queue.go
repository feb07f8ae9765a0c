package delta

import (
	"bytes"
	"context"
	"io"
	"sync"
)

const (
	// A queue fetches up to readAhead spans before their turn, each of at most largestAhead bytes, which bounds its memory.
	readAhead    = 8
	largestAhead = 256 << 10
)

// queue hands out spans in their order. It fetches the small ones ahead, since their time is nearly all latency.
// One that is fetched ahead is read to its end at once, so it never keeps a throttled server from serving the one whose turn it is.
type queue struct {
	server *server
	spans  []span
	// next is the index of the span whose turn it is.
	next int
	// ahead holds the spans that were started early, by index. Their requests run under aheadCtx, which stop cancels.
	ahead    map[int]*earlyFetch
	aheadCtx context.Context
	cancel   context.CancelFunc
	running  sync.WaitGroup
}

// earlyFetch is a span that was requested before its turn. Its fields may be read once done is closed.
// After an error, data holds what arrived before it.
type earlyFetch struct {
	done chan struct{}
	data bytes.Buffer
	err  error
}

// newQueue returns a queue of the spans. It makes no request. The caller must call stop.
func (s *server) newQueue(ctx context.Context, spans []span) *queue {
	q := &queue{server: s, spans: spans, ahead: map[int]*earlyFetch{}}
	q.aheadCtx, q.cancel = context.WithCancel(ctx)
	return q
}

func (q *queue) stop() {
	q.cancel()
	q.running.Wait()
}

// copyNext writes the next span to out.
func (q *queue) copyNext(ctx context.Context, out io.Writer) error {
	turn := q.next
	q.next++
	// The first span goes alone. A server that has stopped honouring Range then starts to send the whole file only once.
	if turn > 0 {
		q.startAhead()
	}
	early := q.ahead[turn]
	if early == nil {
		return q.server.fetch(ctx, q.spans[turn], out, true)
	}
	delete(q.ahead, turn)
	<-early.done
	if _, err := out.Write(early.data.Bytes()); err != nil {
		return err
	}
	return early.err
}

// startAhead starts the coming spans, as far as the run has download slots to spare.
func (q *queue) startAhead() {
	for i := q.next; i < min(q.next+readAhead, len(q.spans)); i++ {
		if q.ahead[i] != nil || q.spans[i].size() > largestAhead {
			continue
		}
		if !q.server.slots.TryAcquire(1) {
			return
		}
		early := &earlyFetch{done: make(chan struct{})}
		early.data.Grow(int(q.spans[i].size()))
		q.ahead[i] = early
		q.running.Go(func() {
			defer close(early.done)
			defer q.server.slots.Release(1)
			early.err = q.server.fetch(q.aheadCtx, q.spans[i], &early.data, false)
		})
	}
}

// fetchEach returns the bytes of small spans, with one request for each.
func (s *server) fetchEach(ctx context.Context, spans []span) ([][]byte, error) {
	q := s.newQueue(ctx, spans)
	defer q.stop()
	fetched := make([][]byte, len(spans))
	for i := range spans {
		var data bytes.Buffer
		if err := q.copyNext(ctx, &data); err != nil {
			return nil, err
		}
		fetched[i] = data.Bytes()
	}
	return fetched, nil
}
