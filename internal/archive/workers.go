package archive

import (
	"bufio"
	"context"
	"io"
	"runtime"
)

const (
	// bufferSize lets most files be written at once, and still fits a core's cache.
	bufferSize = 256 << 10
	// mostWorkers keeps the buffers of a large machine near 20 MiB.
	mostWorkers = 32
)

// Workers bounds inflating to the machine's cores and owns what is reused between entries.
// One value serves all packages of a run.
type Workers struct {
	idle       chan *worker
	bufferSize int
}

// worker is the right to use one core. Its parts are made on first use.
type worker struct {
	buffer   []byte
	input    *bufio.Reader
	inflater io.ReadCloser
}

// NewWorkers returns one worker for each core.
func NewWorkers() *Workers {
	return newWorkers(min(runtime.GOMAXPROCS(0), mostWorkers), bufferSize)
}

// oneSmallWorker returns a private worker with a small buffer, for a read that is too short to wait for the shared ones.
func oneSmallWorker() *Workers { return newWorkers(1, 16<<10) }

func newWorkers(count, bufferSize int) *Workers {
	workers := &Workers{idle: make(chan *worker, count), bufferSize: bufferSize}
	for range count {
		workers.idle <- new(worker)
	}
	return workers
}

// acquire waits for an idle worker, which the caller must release.
func (w *Workers) acquire(ctx context.Context) (*worker, error) {
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case free := <-w.idle:
		if free.buffer == nil {
			free.buffer = make([]byte, w.bufferSize)
			free.input = bufio.NewReaderSize(nil, w.bufferSize)
		}
		return free, nil
	}
}

func (w *Workers) release(done *worker) { w.idle <- done }

// span reads a part of a file until its context ends.
type span struct {
	ctx      context.Context
	file     io.ReaderAt
	at, stop int64
}

func (s *span) Read(buffer []byte) (int, error) {
	if err := s.ctx.Err(); err != nil {
		return 0, err
	}
	if s.at >= s.stop {
		return 0, io.EOF
	}
	n, err := s.file.ReadAt(buffer[:min(int64(len(buffer)), s.stop-s.at)], s.at)
	s.at += int64(n)
	return n, err
}
