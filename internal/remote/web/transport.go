package web

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"net"
	"net/http"
	"net/url"
	"slices"
	"time"
)

// transports are the connection pools of a client. A connection that was made with the client certificate stays in a pool
// of its own, so that it never carries a request for another server.
type transports struct {
	proxies proxies
	plain   *http.Transport
	// certified and certifiedViaTLSProxy are nil without a client certificate.
	certified, certifiedViaTLSProxy *http.Transport
}

func (c *Client) newTransports() (*transports, error) {
	c.used.Store(true)
	roots, err := c.options.TLS.trustedRoots()
	if err != nil {
		return nil, err
	}
	certificate, err := c.options.TLS.clientCertificate(c.options.Log)
	if err != nil {
		return nil, err
	}
	t := &transports{proxies: proxiesFromEnvironment()}
	t.plain = c.newTransport(t.proxies, roots, &tls.Certificate{})
	if certificate == nil {
		return t, nil
	}
	t.certified = c.newTransport(t.proxies, roots, certificate)
	// net/http uses one TLS configuration for an https proxy and for the server behind it, unless the first hop has its own dialer.
	t.certifiedViaTLSProxy = c.newTransport(t.proxies, roots, certificate)
	t.certifiedViaTLSProxy.DialTLSContext = func(ctx context.Context, network, address string) (net.Conn, error) {
		dialer := tls.Dialer{NetDialer: &net.Dialer{Timeout: 2 * c.options.Timeout}, Config: &tls.Config{RootCAs: roots}}
		return dialer.DialContext(ctx, network, address)
	}
	return t, nil
}

// offering returns the function that answers a server's request for a client certificate. That sends none if certificate is empty,
// and tells the request's watchdog that one was asked for. Config.Certificates would send nothing to a server
// that does not list the certificate's issuer, although many such servers accept it.
func offering(certificate *tls.Certificate) func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
	return func(info *tls.CertificateRequestInfo) (*tls.Certificate, error) {
		if watch, ok := info.Context().Value(watchdogKey{}).(*watchdog); ok {
			watch.askedForCertificate.Store(true)
		}
		return certificate, nil
	}
}

// newTransport returns a pool of connections that offer the certificate, which may be empty.
//
// IIS asks for a client certificate only once it has seen the request, by renegotiating TLS 1.2. HTTP/2 forbids that, and IIS
// then resets the stream, so a connection with a certificate speaks HTTP/1.1.
func (c *Client) newTransport(proxies proxies, roots *x509.CertPool, certificate *tls.Certificate) *http.Transport {
	timeout := c.options.Timeout
	return &http.Transport{
		Proxy:                  func(request *http.Request) (*url.URL, error) { return proxies.choose(request.URL) },
		OnProxyConnectResponse: checkTunnel,
		// The watchdog ends the request sooner. These two only end a dial that it leaves behind.
		DialContext:         (&net.Dialer{Timeout: 2 * timeout}).DialContext,
		TLSHandshakeTimeout: 2 * timeout,
		TLSClientConfig:     &tls.Config{RootCAs: roots, GetClientCertificate: offering(certificate), Renegotiation: tls.RenegotiateFreelyAsClient},
		ForceAttemptHTTP2:   len(certificate.Certificate) == 0,
		// Without pings, the retry after a stall would go down the same dead HTTP/2 connection.
		HTTP2:                 &http.HTTP2Config{SendPingTimeout: timeout / 2, PingTimeout: timeout},
		MaxIdleConnsPerHost:   c.options.Connections,
		IdleConnTimeout:       time.Minute,
		ExpectContinueTimeout: time.Second,
	}
}

// transportFor returns the transport for an address, and whether it offers the client certificate.
func (c *Client) transportFor(address *url.URL) (transport *http.Transport, certified bool, err error) {
	t, err := c.transports()
	if err != nil {
		return nil, false, err
	}
	proxy, err := t.proxies.choose(address)
	switch {
	case err != nil:
		return nil, false, err
	case t.certified == nil || address.Scheme != "https" || !c.isServer(address):
		return t.plain, false, nil
	case proxy != nil && proxy.Scheme == "https":
		return t.certifiedViaTLSProxy, true, nil
	}
	return t.certified, true, nil
}

// isServer reports whether an address has the origin of a configured server.
func (c *Client) isServer(address *url.URL) bool {
	return slices.ContainsFunc(c.options.Servers, func(server *url.URL) bool { return SameOrigin(server, address) })
}

// Close drops the idle connections.
func (c *Client) Close() {
	if !c.used.Load() {
		return
	}
	t, err := c.transports()
	if err != nil {
		return
	}
	for _, transport := range []*http.Transport{t.plain, t.certified, t.certifiedViaTLSProxy} {
		if transport != nil {
			transport.CloseIdleConnections()
		}
	}
}
