package disk

import (
	"cmp"
	"errors"
	"sync"
)

const (
	// earlyFlushEvery is how much may be written before another early flush starts.
	earlyFlushEvery = 8 << 20
	// smallestBlock is what even a tiny file makes the disk write.
	smallestBlock = 4 << 10
)

// earlyFlusher flushes the file system in the background while many files are being written,
// which leaves the final Flush little to wait for. It is safe for concurrent use, and a nil one does nothing.
type earlyFlusher struct {
	mutex sync.Mutex
	// files counts all that were written, and pending the bytes since the last flush began.
	files   int
	pending int64
	// done is closed when the running flush ends. It is nil while none runs.
	done chan struct{}
	// err is the first failure. Linux reports a failed write to only one syncfs, so the final Flush would not hear of it.
	err error
}

// wrote counts a file that has been written to its end, and starts a flush if one is due.
func (e *earlyFlusher) wrote(path string, size int64) {
	if e == nil {
		return
	}
	e.mutex.Lock()
	defer e.mutex.Unlock()
	e.files++
	e.pending += max(size, smallestBlock)
	// A few files are flushed one by one, and must not wait for other programs' data.
	if e.files <= fewFiles || e.pending < earlyFlushEvery || e.done != nil {
		return
	}
	e.pending = 0
	e.done = make(chan struct{})
	go e.flush(path)
}

// FlushSoon says that the bulk of the files has been written. If they are many, the next file starts a background flush,
// so that the disk does not idle while the caller prepares the final one.
func (d Disk) FlushSoon() {
	if d.early == nil {
		return
	}
	d.early.mutex.Lock()
	defer d.early.mutex.Unlock()
	if d.early.files > fewFiles {
		d.early.pending += earlyFlushEvery
	}
}

func (e *earlyFlusher) flush(path string) {
	err := syncFileSystem(path)
	e.mutex.Lock()
	defer e.mutex.Unlock()
	if !errors.Is(err, errors.ErrUnsupported) {
		e.err = cmp.Or(e.err, err)
	}
	close(e.done)
	e.done = nil
}

// wait returns the first failure of any early flush, once the running one has ended.
func (e *earlyFlusher) wait() error {
	if e == nil {
		return nil
	}
	e.mutex.Lock()
	done := e.done
	e.mutex.Unlock()
	if done != nil {
		<-done
	}
	e.mutex.Lock()
	defer e.mutex.Unlock()
	return e.err
}
