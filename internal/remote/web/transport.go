package web

import (
	"context"
	"crypto/tls"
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
	t.plain = c.newTransport(t.proxies, &tls.Config{RootCAs: roots, GetClientCertificate: offering(&tls.Certificate{})})
	if certificate == nil {
		return t, nil
	}
	offer := offering(certificate)
	t.certified = c.newTransport(t.proxies, &tls.Config{RootCAs: roots, GetClientCertificate: offer})
	// net/http uses one TLS configuration for an https proxy and for the server behind it, unless the first hop has its own dialer.
	t.certifiedViaTLSProxy = c.newTransport(t.proxies, &tls.Config{RootCAs: roots, GetClientCertificate: offer})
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

func (c *Client) newTransport(proxies proxies, config *tls.Config) *http.Transport {
	timeout := c.options.Timeout
	return &http.Transport{
		Proxy:                  func(request *http.Request) (*url.URL, error) { return proxies.choose(request.URL) },
		OnProxyConnectResponse: checkTunnel,
		// The watchdog ends the request sooner. These two only end a dial that it leaves behind.
		DialContext:         (&net.Dialer{Timeout: 2 * timeout}).DialContext,
		TLSHandshakeTimeout: 2 * timeout,
		TLSClientConfig:     config,
		ForceAttemptHTTP2:   true,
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
