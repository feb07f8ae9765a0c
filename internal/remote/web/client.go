// Package web makes HTTP requests that keep credentials to their origin, notice stalls, and fail with errors that name the cause.
// Every credential is made known to package redact, and a redirect never leads from https to http.
// A server that pushes back gets fewer requests at a time, so a caller must finish with one response before it waits for another.
package web

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"sync"
	"sync/atomic"
	"time"

	"ext/internal/base/failure"
	"ext/internal/base/quantity"
	"ext/internal/remote/netrc"
)

const (
	maxRedirects   = 10
	defaultTimeout = 30 * time.Second
)

// Log receives warnings and the details for --verbose, from many goroutines.
type Log interface {
	Warn(format string, args ...any)
	Debug(format string, args ...any)
}

// Options configure a Client.
type Options struct {
	// Timeout is the longest time without progress.
	Timeout time.Duration
	Retries int
	// Connections is how many are kept open to one host.
	Connections int
	TLS         TLS
	// Servers are the addresses of the configured servers. Only their origins are offered the client certificate.
	Servers   []*url.URL
	UserAgent string
	Log       Log
	// SkipNetrc leaves the user's .netrc unread.
	SkipNetrc bool
}

// Client sends the HTTP requests of one run. It is safe for concurrent use.
type Client struct {
	options    Options
	transports func() (*transports, error)
	netrc      func() netrc.File
	// used is set by the first request. Without it, Close would load certificates for a client that sent nothing.
	used atomic.Bool
	// finished counts the calls of Retry that have succeeded.
	finished atomic.Int64

	// mutex guards throttles, which are keyed by host and port.
	mutex     sync.Mutex
	throttles map[string]*throttle
}

// Request describes an HTTP request. Unlike an http.Request, it can be sent more than once.
type Request struct {
	// Method is GET if empty.
	Method string
	URL    *url.URL
	Header http.Header
	// Body, if set, opens the content and gives its length.
	Body       func() (io.ReadCloser, int64, error)
	Credential Credential
	Key        Key
	// IfNoneMatch is what ETagOf returned for an earlier response to the same request, or "".
	IfNoneMatch string
	// SkipNetrc is for a caller that decides itself which login the origin of URL gets.
	SkipNetrc bool
	// Timeout, if set, replaces Options.Timeout for a request that the server may take long to answer.
	Timeout time.Duration

	// The client sets these two on its own copy of the request.
	redirected, offersCertificate bool
}

// New returns a client. It does no I/O: certificates and .netrc are loaded by the first request.
func New(options Options) *Client {
	options.Timeout = cmp.Or(max(options.Timeout, 0), defaultTimeout)
	c := &Client{options: options, throttles: map[string]*throttle{}}
	c.transports = sync.OnceValues(c.newTransports)
	c.netrc = sync.OnceValue(c.readNetrc)
	return c
}

// Timeout is the longest time without progress.
func (c *Client) Timeout() time.Duration { return c.options.Timeout }

// Do sends the request and follows redirects, without retries. An error status is no error here: Refusal turns it into one.
// Reading the response's body fails with a Fault when it is cut or stalls.
func (c *Client) Do(ctx context.Context, request Request) (*http.Response, error) {
	if send := request.Credential.sender; send != nil {
		return (*send)(ctx, request)
	}
	for range maxRedirects + 1 {
		response, err := c.send(ctx, request)
		if err != nil || !isRedirect(response) {
			return response, err
		}
		Discard(response)
		request, err = redirected(request, response)
		if err != nil {
			return nil, err
		}
	}
	return nil, &Fault{Err: failure.Network.Errorf("%s redirects more than %d times", request.Where(), maxRedirects).
		WithHint("check the server's address; a loop often leads through a sign-in page")}
}

func isRedirect(response *http.Response) bool {
	switch response.StatusCode {
	case http.StatusMovedPermanently, http.StatusFound, http.StatusSeeOther, http.StatusTemporaryRedirect, http.StatusPermanentRedirect:
		return response.Header.Get("Location") != ""
	}
	return false
}

// redirected returns the request that follows a redirect. It keeps the method and the body except after a 303,
// since a query or an upload means nothing without them.
func redirected(request Request, response *http.Response) (Request, error) {
	target, err := request.URL.Parse(response.Header.Get("Location"))
	if err != nil || !IsHTTP(target) {
		return request, &Fault{Err: failure.Network.Errorf("%s redirects to something that is not an HTTP address", request.Where()).
			WithHint("tell the server's operator")}
	}
	next := request
	next.URL, next.redirected = target, true
	next.SkipNetrc = request.SkipNetrc && SameOrigin(request.URL, target)
	if request.URL.Scheme == "https" && target.Scheme == "http" {
		return request, &Fault{Err: failure.Network.Errorf("refused a redirect from https to http: %s leads to %s", request.Where(), next.Where()).
			WithHint("the server must redirect to an https address")}
	}
	if response.StatusCode == http.StatusSeeOther {
		next.Method, next.Body = http.MethodGet, nil
	}
	return next, nil
}

// send makes the request for one address. A configured server gets its login from .netrc at once, and another host when it asks.
func (c *Client) send(ctx context.Context, request Request) (*http.Response, error) {
	if c.isServer(request.URL) {
		request, _ = c.withNetrc(request)
	}
	response, err := c.roundTrip(ctx, request)
	if err != nil || !asksForLogin(response) {
		return response, err
	}
	request, hasLogin := c.withNetrc(request)
	if !hasLogin {
		return response, nil
	}
	Discard(response)
	return c.roundTrip(ctx, request)
}

// roundTrip sends one request, within the origin's throttle and under a watchdog. It does not use http.Client, which adds a Referer,
// passes tokens to other ports and quotes addresses in errors.
func (c *Client) roundTrip(ctx context.Context, request Request) (*http.Response, error) {
	transport, certified, err := c.transportFor(request.URL)
	if err != nil {
		return nil, err
	}
	request.offersCertificate = certified
	slot, err := c.throttleFor(request.URL).acquire(ctx)
	if err != nil {
		return nil, err
	}
	// The timeout starts only now, since waiting for a slot is no stall.
	watch := newWatchdog(ctx, request, cmp.Or(request.Timeout, c.options.Timeout), slot)
	outgoing, err := c.prepare(watch, request)
	if err != nil {
		watch.release()
		return nil, err
	}
	began := time.Now()
	response, err := transport.RoundTrip(outgoing)
	if err != nil {
		defer watch.release()
		err = watch.explain(err)
		// Some servers and firewalls push back by dropping the connections that are too many.
		if fault, ok := errors.AsType[*Fault](err); ok && fault.Dropped && slot.othersAreServed() {
			fault.Crowded = c.lowerConcurrency(request, slot)
		}
		return nil, err
	}
	watch.answered()
	c.options.Log.Debug("%s %s: %d in %s", outgoing.Method, request.Where(), response.StatusCode, time.Since(began).Round(time.Millisecond))
	if pushesBack(response.StatusCode) {
		watch.crowded = c.lowerConcurrency(request, slot)
	} else {
		slot.succeed()
	}
	if response.ContentLength == 0 || outgoing.Method == http.MethodHead {
		slot.release()
	}
	response.Body = &watchedBody{response.Body, watch}
	return response, nil
}

// lowerConcurrency lowers the origin's limit after the server has refused a request as one too many.
// It reports whether other requests were in flight, since only then can a lower limit help.
func (c *Client) lowerConcurrency(request Request, refused *slot) bool {
	limit := refused.refuse()
	if limit > 0 {
		c.options.Log.Debug("%s is limiting requests, so ext now sends it %s at a time", request.URL.Host, quantity.Count(limit, "request"))
	}
	return limit > 0
}

// prepare builds the request for the transport, with its credential and with a body that the watchdog sees.
func (c *Client) prepare(watch *watchdog, request Request) (*http.Request, error) {
	address := *request.URL
	address.User = nil
	outgoing := (&http.Request{Method: cmp.Or(request.Method, http.MethodGet), URL: &address, Header: request.Header.Clone()}).WithContext(watch.ctx)
	if outgoing.Header == nil {
		outgoing.Header = http.Header{}
	}
	outgoing.Header.Set("User-Agent", c.options.UserAgent)
	request.Key.addTo(outgoing.Header, request.URL)
	if request.redirected {
		outgoing.Header.Del("If-None-Match")
	}
	if tag := request.knownETag(); tag != "" {
		outgoing.Header.Set("If-None-Match", tag)
	}
	if err := request.authorize(outgoing.Header); err != nil {
		return nil, err
	}
	if request.Body == nil {
		return outgoing, nil
	}
	body, length, err := request.Body()
	if err != nil {
		return nil, err
	}
	outgoing.Body, outgoing.ContentLength = &watchedUpload{body, watch}, length
	outgoing.GetBody = func() (io.ReadCloser, error) {
		body, _, err := request.Body()
		if err != nil {
			return nil, fmt.Errorf("cannot send the request again: %w", err)
		}
		return &watchedUpload{body, watch}, nil
	}
	return outgoing, nil
}

// IsHTTP reports whether a request can be sent to the address.
func IsHTTP(address *url.URL) bool {
	return (address.Scheme == "http" || address.Scheme == "https") && address.Hostname() != ""
}
