package server

import (
	"cmp"
	"io"
	"log/slog"
	"net/http"
	"time"
)

// responseWriter writes the response to one request. It records the status and the size for the log, and disconnects a client
// that stalls, but never one that is only slow.
type responseWriter struct {
	http.ResponseWriter
	control *http.ResponseController
	stall   time.Duration
	// multiplexed is the connection of an HTTP/2 request, and otherwise nil.
	multiplexed *connection
	status      int
	sent        int64
}

// handle answers one request and logs it.
func (s *Server) handle(w http.ResponseWriter, r *http.Request) {
	s.requests.RLock()
	defer s.requests.RUnlock()
	began := time.Now()
	rw := &responseWriter{ResponseWriter: w, control: http.NewResponseController(w), stall: s.options.Stall}
	if r.ProtoMajor > 1 {
		rw.multiplexed, _ = r.Context().Value(connectionKey{}).(*connection)
	}
	defer rw.finish()
	if r.ContentLength != 0 {
		// A copy, since net/http goes by the original's body to tell whether one that was refused is still to come.
		r = r.WithContext(r.Context())
		r.Body = &timeoutBody{r.Body, rw}
		rw.extendReadDeadline()
	}
	rw.Header().Set("X-Content-Type-Options", "nosniff")
	rw.Header().Set("Cache-Control", "no-cache")
	level := slog.LevelInfo
	err := s.route(rw, r)
	// Neither the query nor any header is logged: they can hold secrets.
	attrs := []slog.Attr{slog.String("method", r.Method), slog.String("path", r.URL.Path)}
	if err != nil {
		respondError(rw, err)
	}
	attrs = append(attrs, slog.Int("status", cmp.Or(rw.status, http.StatusOK)), slog.Int64("bytes", rw.sent),
		slog.Duration("took", time.Since(began).Round(time.Microsecond)), slog.String("client", r.RemoteAddr))
	if rw.status == http.StatusInternalServerError {
		level, attrs = slog.LevelError, append(attrs, slog.Any("error", err))
	}
	s.options.Log.LogAttrs(r.Context(), level, "request", attrs...)
}

func (rw *responseWriter) WriteHeader(status int) {
	rw.status = status
	rw.ResponseWriter.WriteHeader(status)
}

func (rw *responseWriter) Write(data []byte) (int, error) {
	if rw.multiplexed != nil {
		defer rw.multiplexed.closeIfStalled()()
	}
	n, err := rw.ResponseWriter.Write(data)
	rw.sent += int64(n)
	return n, err
}

// finish sends the end of an HTTP/2 response, for which net/http would wait without any limit.
func (rw *responseWriter) finish() {
	if rw.multiplexed != nil {
		defer rw.multiplexed.closeIfStalled()()
		_ = rw.control.Flush() // nobody is left to tell of a failure
	}
}

// extendReadDeadline gives the client more time to send the body. That fails only on a closed connection, where the read fails
// too.
func (rw *responseWriter) extendReadDeadline() {
	_ = rw.control.SetReadDeadline(time.Now().Add(rw.stall))
}

// timeoutBody is a request body whose deadline moves on with each read.
type timeoutBody struct {
	io.ReadCloser
	responseWriter *responseWriter
}

func (b *timeoutBody) Read(buffer []byte) (int, error) {
	b.responseWriter.extendReadDeadline()
	n, err := b.ReadCloser.Read(buffer)
	switch {
	case err == io.EOF:
		_ = b.responseWriter.control.SetReadDeadline(time.Time{}) // what follows is the server's own work
	case err != nil:
		err = &statusError{http.StatusRequestTimeout, "the request's body was cut or stalled", "try again"}
	}
	return n, err
}
