package server

import (
	"bytes"
	"io"
	"log/slog"
	"sync/atomic"
	"time"
)

// logBacklog is how many lines may wait for a slow reader.
const logBacklog = 4096

// logQueue keeps a log that nobody reads, such as a full pipe or a paused terminal, from stopping the server.
type logQueue struct {
	lines   chan []byte
	dropped atomic.Int64
}

// NewLog returns a log that never blocks: if out is too slow, it drops lines and later says how many. flush waits briefly for
// the last lines to be written.
func NewLog(out io.Writer, handler func(io.Writer) slog.Handler) (log *slog.Logger, flush func()) {
	queue, drained := &logQueue{lines: make(chan []byte, logBacklog)}, make(chan struct{})
	go func() {
		defer close(drained)
		for line := <-queue.lines; line != nil; line = <-queue.lines {
			_, _ = out.Write(line) // there is nowhere to report it
			if count := queue.dropped.Swap(0); count > 0 {
				slog.New(handler(out)).Warn("dropped log lines that were not read in time", "lines", count)
			}
		}
	}()
	return slog.New(handler(queue)), func() {
		_, _ = queue.Write(nil)
		select {
		case <-drained:
		case <-time.After(maxWait):
		}
	}
}

func (q *logQueue) Write(line []byte) (int, error) {
	select {
	case q.lines <- bytes.Clone(line):
	default:
		q.dropped.Add(1)
	}
	return len(line), nil
}
