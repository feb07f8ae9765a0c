package ui

import (
	"cmp"
	"encoding/json"

	"ext/internal/base/progress"
)

// stage is a stage of a change, as GeneralUpdate names it.
type stage string

// The stages, in their order. One of the last two ends a change.
const (
	queued           stage = "Queued"
	updating         stage = "Updating"
	updateSuccessful stage = "UpdateSuccessful"
	updateFailed     stage = "UpdateFailed"
)

// event is one line of --progress json.
type event struct {
	ID       string  `json:"id"`
	Name     string  `json:"name"`
	Status   stage   `json:"status"`
	Progress int     `json:"progress"`
	Error    *string `json:"error"`
	// Bytes have been transferred so far, of Total, which is 0 while it is not known.
	Bytes int64 `json:"bytes"`
	Total int64 `json:"total"`
}

// Begin announces a change for --progress json. Announcing one again has no effect.
func (u *UI) Begin(id, name string) {
	u.emit(event{ID: id, Name: name, Status: queued})
}

// End reports how a change ended, and any stage of it that was not reported yet.
func (u *UI) End(id, name string, err error) {
	u.Begin(id, name)
	if err != nil {
		u.emit(event{ID: id, Name: name, Status: updateFailed, Error: &Describe(err).Message})
		return
	}
	u.emit(event{ID: id, Name: name, Status: updating, Progress: 100})
	u.emit(event{ID: id, Name: name, Status: updateSuccessful, Progress: 100})
}

// watchAsEvents writes an event whenever a meter has moved.
func (u *UI) watchAsEvents(meters []*progress.Meter) (stop func()) {
	report := func() {
		for _, meter := range meters {
			reading := meter.Read()
			u.emit(event{meter.ID, meter.Name, updating, reading.Percent(), nil, reading.Downloaded, reading.Size})
		}
	}
	for _, meter := range meters {
		u.Begin(meter.ID, meter.Name)
		u.emit(event{ID: meter.ID, Name: meter.Name, Status: updating, Total: meter.Read().Size})
	}
	stopPolling := poll(report)
	return func() {
		stopPolling()
		report()
	}
}

// emit writes an event unless it repeats the last one of its extension, or belongs to an earlier stage.
// The percentage and the bytes never fall, even if a download starts again.
func (u *UI) emit(next event) {
	// A URL has no id until it is downloaded.
	if u.Progress != "json" || next.ID == "" {
		return
	}
	u.mutex.Lock()
	defer u.mutex.Unlock()
	last, seen := u.events[next.ID]
	next.Progress, next.Bytes = max(next.Progress, last.Progress), max(next.Bytes, last.Bytes)
	if next.Total = cmp.Or(next.Total, last.Total); next.Total > 0 {
		next.Total = max(next.Total, next.Bytes)
	}
	ended := last.Status == updateSuccessful || last.Status == updateFailed
	if seen && (ended || next.Status == queued || next == last) {
		return
	}
	u.events[next.ID] = next
	line, _ := json.Marshal(next) // strings and numbers always marshal
	u.err.write(escapeControls(line) + "\n")
}
