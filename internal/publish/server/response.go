package server

import (
	"encoding/json"
	"errors"
	"net/http"
	"strconv"

	"ext/internal/base/failure"
)

// envelope is the shape of every JSON response. Hint is ext's addition.
type envelope[T any] struct {
	Code    string
	Message string
	Hint    string `json:",omitempty"`
	Body    *T
}

// statusError is an error that has its own status.
type statusError struct {
	status        int
	message, hint string
}

func (r *statusError) Error() string { return r.message }

func respond[T any](w http.ResponseWriter, status int, body T) {
	send(w, status, envelope[T]{Message: http.StatusText(status), Body: &body})
}

func send[T any](w http.ResponseWriter, status int, document envelope[T]) {
	document.Code = strconv.Itoa(status)
	w.Header().Set("Content-Type", "application/json; charset=utf-8")
	w.WriteHeader(status)
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(document) // only a client that has gone can fail it
}

func respondError(w http.ResponseWriter, err error) {
	r := statusErrorOf(err)
	if r.status == http.StatusServiceUnavailable {
		w.Header().Set("Retry-After", "1")
	}
	send(w, r.status, envelope[struct{}]{Message: r.message, Hint: r.hint})
}

// statusErrorOf returns the HTTP status and the message for an error. The system's own errors name the server's paths, so the
// client gets a general message and only the log has the cause.
func statusErrorOf(err error) *statusError {
	if own, ok := errors.AsType[*statusError](err); ok {
		return own
	}
	if _, classified := errors.AsType[*failure.Error](err); !classified {
		return &statusError{http.StatusInternalServerError, "the server could not use its folder", "its log has the cause; tell its operator"}
	}
	status := http.StatusConflict
	switch failure.KindOf(err) {
	case failure.Usage:
		status = http.StatusBadRequest
	case failure.NotFound:
		status = http.StatusNotFound
	case failure.Integrity:
		status = http.StatusUnprocessableEntity
	case failure.Busy:
		status = http.StatusServiceUnavailable
	}
	return &statusError{status, err.Error(), failure.HintOf(err)}
}
