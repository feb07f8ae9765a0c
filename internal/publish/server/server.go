// Package server serves a registry's folder over HTTP: GeneralUpdate's protocol, the static indexes, uploads and a page to browse.
package server

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"ext/internal/publish"
)

const (
	// shutdownTimeout is how long requests that are under way may go on after the signal to stop.
	shutdownTimeout = 10 * time.Second
	// maxHeader leaves room for a signature.
	maxHeader = 64 << 10
)

// Options configure a Server.
type Options struct {
	// Without a ReadToken anyone may read. Without a PublishToken nobody may publish.
	ReadToken, PublishToken string
	// MaxUpload bounds a package, in bytes.
	MaxUpload int64
	// Stall is the longest time without progress.
	Stall time.Duration
	// PublicURL, if set, is the address that the page's commands name.
	PublicURL string
	// TLS may be nil.
	TLS *tls.Config
	Log *slog.Logger
}

// Server serves one folder.
type Server struct {
	options Options
	folder  *publish.Folder
	watcher *watcher
	page    func() *pageTemplate
	abouts  aboutCache
	// requests is read-locked by each request, so that Serve can wait until the last has cleaned up.
	requests sync.RWMutex
}

// New scans the folder, and returns a server that is ready to serve it.
func New(ctx context.Context, folder *publish.Folder, options Options) (*Server, error) {
	w := newWatcher(folder, options.Log)
	if err := w.scan(ctx); err != nil {
		return nil, err
	}
	return &Server{options: options, folder: folder, watcher: w, page: sync.OnceValue(parsePage)}, nil
}

// Serve answers on the listener until ctx ends, and then lets the requests that are under way finish.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	alive, end := context.WithCancel(context.WithoutCancel(ctx))
	var background sync.WaitGroup
	defer background.Wait()
	defer end()
	background.Go(func() { s.watcher.run(alive) })
	server := &http.Server{
		Handler: http.HandlerFunc(s.handle), TLSConfig: s.options.TLS,
		ReadHeaderTimeout: s.options.Stall, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: maxHeader,
		ErrorLog:    slog.NewLogLogger(s.options.Log.Handler(), slog.LevelWarn),
		BaseContext: func(net.Listener) context.Context { return alive },
		ConnContext: withConnection,
	}
	listener = stallListener{listener, s.options.Stall}
	failed := make(chan error, 1)
	background.Go(func() {
		if s.options.TLS != nil {
			failed <- server.ServeTLS(listener, "", "")
		} else {
			failed <- server.Serve(listener)
		}
	})
	select {
	case err := <-failed:
		return errors.Join(err, server.Close())
	case <-ctx.Done():
	}
	s.options.Log.Info("stopping")
	deadline, cancel := context.WithTimeout(alive, shutdownTimeout)
	defer cancel()
	if server.Shutdown(deadline) != nil {
		s.options.Log.Warn("closed the requests that were still in progress", "after", shutdownTimeout)
		_ = server.Close() // the listener is closed already
	}
	end()
	s.requests.Lock()
	defer s.requests.Unlock()
	return nil
}
