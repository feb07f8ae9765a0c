package server

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"os"
	"runtime"
	"sync/atomic"
	"time"
)

// triesPerStall is how often a blocked write is tried again within the time that a reader may stall.
const triesPerStall = 8

// stallListener accepts connections that cut a reader which has stopped, but never one that is only slow.
type stallListener struct {
	net.Listener
	stall time.Duration
}

func (l stallListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return &connection{Conn: conn, stall: l.stall}, nil
}

// connection is a client's connection, which is closed when the client stops reading. It wraps the TCP connection and not the
// TLS one, because TLS cannot go on after a write has timed out.
type connection struct {
	net.Conn
	stall time.Duration
	// written counts the bytes that the system has taken.
	written atomic.Int64
}

// Write fails only when the reader has taken nothing for as long as stall.
//
// One deadline for each write would not do. The system wakes a blocked writer only once a large part of its buffer, which
// holds megabytes, is free again, and a slow reader needs minutes for that. A new try succeeds as soon as there is any room.
func (c *connection) Write(data []byte) (int, error) {
	wait := c.stall / triesPerStall
	if runtime.GOOS == "windows" {
		wait = c.stall // there, a write that timed out does not say how much it sent
	}
	written := 0
	for moved := time.Now(); ; {
		_ = c.SetWriteDeadline(time.Now().Add(wait)) // on a closed connection the write fails too
		n, err := c.Conn.Write(data[written:])
		written += n
		if n > 0 {
			c.written.Add(int64(n))
			moved = time.Now()
		}
		if !errors.Is(err, os.ErrDeadlineExceeded) {
			return written, err
		}
		if time.Since(moved) >= c.stall {
			_ = c.Close() // otherwise TLS would wait as long again to say goodbye
			return written, err
		}
	}
}

// CloseWrite lets net/http end a connection so that a client which is still sending gets to read the refusal.
func (c *connection) CloseWrite() error {
	if tcp, ok := c.Conn.(*net.TCPConn); ok {
		return tcp.CloseWrite()
	}
	return nil
}

// closeIfStalled closes the connection if nothing is written to it for as long as stall, until stop is called.
// HTTP/2 needs this, because there a reader that stops holds back its permission to send, and no Write ever blocks.
func (c *connection) closeIfStalled() (stop func()) {
	stopped := make(chan struct{})
	before := c.written.Load()
	timer := time.AfterFunc(c.stall, func() {
		for now := c.written.Load(); now != before; now = c.written.Load() {
			before = now
			select {
			case <-stopped:
				return
			case <-time.After(c.stall):
			}
		}
		_ = c.Close() // the handler's write then fails
	})
	return func() {
		timer.Stop()
		close(stopped)
	}
}

type connectionKey struct{}

// withConnection lets the handlers find the connection of their request.
func withConnection(ctx context.Context, conn net.Conn) context.Context {
	if secured, ok := conn.(*tls.Conn); ok {
		conn = secured.NetConn()
	}
	return context.WithValue(ctx, connectionKey{}, conn)
}
