package web

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"ext/internal/base/failure"
)

// Fault is a failure of the network or the server, as opposed to one of the disk, the settings or the user's cancellation.
type Fault struct {
	Err error
	// Status is the HTTP status, or 0 if the fault is of another kind.
	Status int
	// Reason is the server's own explanation of the status, without secrets, or "".
	Reason string
	// Transient marks a fault that may be gone at the next try.
	Transient bool
	// NoToken marks a denial by a server for which no token was set.
	NoToken bool
	// Cut marks a connection that was made and then broke.
	Cut bool
	// Dropped marks a connection that was cut or refused.
	Dropped bool
	// Crowded marks a request that the server refused as one too many while it was serving others of ours.
	// The client sends fewer at a time from then on.
	Crowded bool
	// Redirected marks a refusal that came from where a redirect led.
	Redirected bool
	// Expired marks a refusal which says that a signed address has expired.
	Expired bool
	// Advanced marks a failed download that got further than any try before it. It does not count against the retries.
	Advanced   bool
	RetryAfter time.Duration
}

func (f *Fault) Error() string { return f.Err.Error() }
func (f *Fault) Unwrap() error { return f.Err }

// FaultOf returns the Fault in err's chain, or an empty one.
func FaultOf(err error) Fault {
	if fault, ok := errors.AsType[*Fault](err); ok {
		return *fault
	}
	return Fault{}
}

// IsMissing reports whether the server said that it has nothing at that address.
func IsMissing(err error) bool {
	status := FaultOf(err).Status
	return status == http.StatusNotFound || status == http.StatusGone
}

// IsDenial reports whether a status says that the request's credential, or its lack of one, was refused.
func IsDenial(status int) bool {
	return status == http.StatusUnauthorized || status == http.StatusForbidden
}

// MayHaveExpired reports whether err is how servers refuse a signed address whose time has run out.
// S3 and Azure answer 403, Google 400 with that reason, and nginx's secure_link 410.
func MayHaveExpired(err error) bool {
	fault := FaultOf(err)
	return fault.Status == http.StatusForbidden || fault.Status == http.StatusGone || fault.Expired
}

// transportFault turns an error of the connection into a Fault. It quotes the cause without wrapping it,
// since the cause may hold a cancellation that would be mistaken for the user's.
func transportFault(request Request, err error) error {
	if fault, ok := errors.AsType[*Fault](err); ok {
		return fault
	}
	peer, hint := request.Where(), "check the address, and that the server is running"
	operation, isOperation := errors.AsType[*net.OpError](err)
	if isOperation && operation.Op == "proxyconnect" {
		peer, hint = "the proxy for "+peer, "check HTTPS_PROXY, HTTP_PROXY and NO_PROXY"
	}
	cause := err.Error()
	if lookup, ok := errors.AsType[*net.DNSError](err); ok {
		return &Fault{Transient: !lookup.IsNotFound, Err: failure.Network.Errorf("cannot reach %s: the DNS lookup of %s failed: %s", peer, lookup.Name, lookup.Err).
			WithHint("check the spelling of the host name and the network; behind a proxy, set HTTPS_PROXY")}
	}
	if untrusted, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return &Fault{Err: failure.Network.Errorf("the TLS certificate of %s is not trusted: %s", peer, untrusted.Err.Error()).WithHint("%s", certificateHint(untrusted.Err))}
	}
	if _, ok := errors.AsType[tls.RecordHeaderError](err); ok {
		return &Fault{Err: failure.Network.Errorf("%s does not speak TLS", peer).WithHint("check the port, and whether the address should start with http://, or with oci+http:// for an OCI registry")}
	}
	switch {
	case isOperation && operation.Op == "remote error":
		return &Fault{Err: failure.Network.Errorf("%s refused the TLS handshake: %s", peer, cause).
			WithHint("%s", handshakeHint(request, cause))}
	case isOperation && (operation.Op == "dial" || operation.Op == "proxyconnect"):
		// The error's number differs between systems, but each says "refused".
		if strings.Contains(cause, "refused") {
			cause = "connection refused"
		}
		return &Fault{Transient: true, Dropped: true, Err: failure.Network.Errorf("cannot reach %s: %s", peer, cause).WithHint("%s", hint)}
	}
	return &Fault{Transient: true, Cut: true, Dropped: true, Err: failure.Network.Errorf("the connection to %s was cut: %s", peer, cause).
		WithHint("try again; the download resumes where it stopped")}
}

// handshakeHint says what to do about a failed TLS handshake, going by the name of the server's alert.
// Before TLS 1.3, a server reports a missing client certificate only as a "handshake failure".
func handshakeHint(request Request, alert string) string {
	if strings.Contains(alert, "protocol version") {
		return "the server must offer TLS 1.2 or later; tell its operator"
	}
	return request.clientCertificateHint()
}

func certificateHint(err error) string {
	if _, ok := errors.AsType[x509.HostnameError](err); ok {
		return "use a host name that the certificate lists; ca_file cannot fix this"
	}
	if invalid, ok := errors.AsType[x509.CertificateInvalidError](err); ok && invalid.Reason == x509.Expired {
		return "check this machine's clock, else the server needs a new certificate; ca_file cannot fix this"
	}
	return "if your organisation issued it, name its root certificate with --ca-file or ca_file"
}

// checkTunnel returns an error that names the proxy if that refuses a CONNECT. The transport would keep only the status text.
func checkTunnel(_ context.Context, proxy *url.URL, connect *http.Request, response *http.Response) error {
	status := response.StatusCode
	if status == http.StatusOK {
		return nil
	}
	return &Fault{Transient: isTransient(status), Err: failure.Network.Errorf("the proxy %s answered %s when asked for %s", proxy.Host, statusName(status), connect.Host).
		WithHint("check HTTPS_PROXY, with its user and password, or exempt the host in NO_PROXY")}
}
