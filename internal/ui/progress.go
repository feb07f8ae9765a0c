package ui

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"

	"ext/internal/base/progress"
	"ext/internal/base/quantity"
)

const (
	refreshEvery = 100 * time.Millisecond
	barSteps     = 1000
	barWidth     = 16
	eraseLine    = "\r\x1b[K"
)

// Watch shows the progress of the meters until stop is called: as one line on a terminal, or as events with --progress json.
// Elsewhere it shows nothing.
func (u *UI) Watch(meters []*progress.Meter) (stop func()) {
	switch {
	case len(meters) == 0:
	case u.Progress == "json":
		return u.watchAsEvents(meters)
	case u.Progress != "none" && !u.Quiet && u.err.terminal && os.Getenv("TERM") != "dumb":
		return u.watchAsBar(meters)
	}
	return func() {}
}

// poll calls refresh regularly until the returned function is called.
func poll(refresh func()) (stop func()) {
	done := make(chan struct{})
	var group sync.WaitGroup
	group.Go(func() {
		ticker := time.NewTicker(refreshEvery)
		defer ticker.Stop()
		for {
			select {
			case <-done:
				return
			case <-ticker.C:
				refresh()
			}
		}
	})
	return func() {
		close(done)
		group.Wait()
	}
}

// bar is the progress line for all packages of a command. The UI's mutex guards it.
type bar struct {
	stream *stream
	widget *progressbar.ProgressBar
	meters []*progress.Meter
	drawn  bool
	// history holds the last few seconds, over which the speed is measured.
	history []sample
}

// sample is the number of bytes that had been downloaded at one moment.
type sample struct {
	at    time.Time
	bytes int64
}

// watchAsBar draws the progress line until stop is called. The first drawing waits for one interval, so a fast command
// shows none. The library only formats the bar: the UI writes it, to keep it apart from other output.
func (u *UI) watchAsBar(meters []*progress.Meter) (stop func()) {
	widget := progressbar.NewOptions(barSteps,
		progressbar.OptionSetWriter(io.Discard), progressbar.OptionSetWidth(barWidth),
		progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false),
		progressbar.OptionSetTheme(progressbar.Theme{Saucer: "=", SaucerHead: ">", SaucerPadding: " ", BarStart: "[", BarEnd: "]"}))
	shown := &bar{stream: u.err, widget: widget, meters: meters}
	locked := func(action func()) {
		u.mutex.Lock()
		defer u.mutex.Unlock()
		action()
	}
	locked(func() { u.bar = shown })
	stopPolling := poll(func() { locked(shown.draw) })
	return func() {
		stopPolling()
		locked(func() {
			shown.clear()
			u.bar = nil
		})
	}
}

// clear erases the line if it is on the screen. The bar may be nil.
func (b *bar) clear() {
	if b != nil && b.drawn {
		b.stream.write(eraseLine)
		b.drawn = false
	}
}

// draw replaces the line with the current state of all meters.
func (b *bar) draw() {
	var downloaded, size int64
	var work, workDone float64
	fetched, finished, busy := 0, 0, ""
	for _, meter := range b.meters {
		reading := meter.Read()
		downloaded += reading.Downloaded
		size += max(reading.Size, reading.Downloaded)
		// A package counts by its size. Adding one keeps the total above zero if no size is known.
		weight := float64(reading.Size + 1)
		work += weight
		workDone += weight * float64(reading.Percent()) / 100
		if reading.Fetched {
			fetched++
		}
		if reading.Unpacked == 1 {
			finished++
		} else if busy == "" {
			busy = meter.Name
		}
	}
	// The bar is never quite full, since the library does not draw a full one again.
	_ = b.widget.Set(min(int(barSteps*workDone/work), barSteps-1)) // it writes nowhere
	status := "unpacking"
	if fetched < len(b.meters) {
		status = b.transfer(downloaded, size)
	}
	line := fmt.Sprintf("%s %d/%d  %s  %s", strings.TrimSpace(b.widget.String()), finished, len(b.meters), status, Clean(busy))
	b.stream.write("\r" + Truncate(line, b.stream.width()-1) + "\x1b[K")
	b.drawn = true
}

// transfer records a sample, and returns the bytes so far with the speed and the time left, where those are known.
func (b *bar) transfer(downloaded, size int64) string {
	const maxSamples = int(3 * time.Second / refreshEvery)
	b.history = append(b.history[max(len(b.history)-maxSamples, 0):], sample{time.Now(), downloaded})
	status := quantity.Size(downloaded)
	if size > downloaded {
		status += "/" + quantity.Size(size)
	}
	oldest := b.history[0]
	if downloaded <= oldest.bytes {
		return status
	}
	speed := float64(downloaded-oldest.bytes) / time.Since(oldest.at).Seconds()
	status += "  " + quantity.Size(int64(speed)) + "/s"
	if size > downloaded {
		status += fmt.Sprintf("  %s left", time.Duration(float64(size-downloaded)/speed+1)*time.Second)
	}
	return status
}
