package web

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"strings"
	"time"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/base/textfile"
)

// TLS names the files that certificates are read from. Each may be empty.
type TLS struct {
	// CAFile holds roots to trust beside the system's.
	CAFile string
	// ClientCert is offered to the configured servers. Without a ClientKey it holds the key too.
	ClientCert, ClientKey string
}

// trustedRoots returns the system's root certificates with those of CAFile added, or nil, which stands for the system's alone.
func (t TLS) trustedRoots() (*x509.CertPool, error) {
	if t.CAFile == "" {
		return nil, nil
	}
	const hint = "ca_file must name a file of PEM certificates"
	data, err := readCertificateFile(t.CAFile)
	if err != nil {
		return nil, failure.Usage.Errorf("cannot read ca_file: %w", err).WithHint(hint)
	}
	roots, err := x509.SystemCertPool()
	if err != nil {
		roots = x509.NewCertPool()
	}
	// Windows exports DER by default.
	if certificate, err := x509.ParseCertificate(data); err == nil {
		roots.AddCert(certificate)
		return roots, nil
	}
	if !roots.AppendCertsFromPEM(data) {
		return nil, failure.Usage.Errorf("ca_file %s holds no certificate", t.CAFile).WithHint(hint)
	}
	return roots, nil
}

// readCertificateFile returns PEM as UTF-8, however it was saved, and a binary file as it is.
func readCertificateFile(path string) ([]byte, error) {
	data, err := textfile.ReadFile(path)
	if text, decodeErr := textfile.Decode(data); decodeErr == nil && isPEM(text) {
		return text, err
	}
	return data, err
}

func isPEM(data []byte) bool { return bytes.Contains(data, []byte("-----BEGIN ")) }

// clientCertificate loads the client certificate and its key. It returns nil if none is set.
func (t TLS) clientCertificate(log Log) (*tls.Certificate, error) {
	if t.ClientCert == "" && t.ClientKey == "" {
		return nil, nil
	}
	if t.ClientCert == "" {
		return nil, failure.Usage.Errorf("client_key is set, but client_cert is not").WithHint("name the key's certificate with --client-cert or client_cert")
	}
	chain, err := readPEM("client_cert", t.ClientCert)
	if err != nil {
		return nil, err
	}
	key, keyFile := chain, t.ClientCert
	if t.ClientKey != "" {
		keyFile = t.ClientKey
		key, err = readPEM("client_key", keyFile)
		if err != nil {
			return nil, err
		}
	}
	switch {
	case !bytes.Contains(chain, []byte("BEGIN CERTIFICATE-")):
		return nil, failure.Usage.Errorf("client_cert %s holds no certificate", t.ClientCert).WithHint("client_cert names the certificate, and client_key its private key")
	case !bytes.Contains(key, []byte("PRIVATE KEY-")):
		return nil, failure.Usage.Errorf("%s holds no private key", keyFile).WithHint("name the certificate's key with --client-key or client_key")
	case bytes.Contains(key, []byte("BEGIN ENCRYPTED ")), bytes.Contains(key, []byte("Proc-Type: 4,ENCRYPTED")):
		return nil, failure.Usage.Errorf("the private key in %s is protected by a password", keyFile).
			WithHint("make a copy without one, which only you can read: `openssl pkey -in KEY -out COPY`")
	}
	certificate, err := tls.X509KeyPair(chain, key)
	if err != nil {
		return nil, failure.Usage.Errorf("cannot use client_cert %s with the key in %s: %s", t.ClientCert, keyFile, strings.TrimPrefix(err.Error(), "tls: ")).
			WithHint("the key must belong to the first certificate in client_cert")
	}
	// The server decides, but it seldom says why it refuses a certificate.
	if leaf := certificate.Leaf; leaf != nil && time.Now().After(leaf.NotAfter) {
		log.Warn("client_cert %s expired on %s", t.ClientCert, leaf.NotAfter.Format(time.DateOnly))
	}
	return &certificate, nil
}

// readPEM reads the file that a setting names.
func readPEM(setting, path string) ([]byte, error) {
	data, err := readCertificateFile(path)
	if err != nil {
		return nil, failure.Usage.Errorf("cannot read %s %s: %w", setting, path, disk.Cause(err)).WithHint("check its path and its permissions")
	}
	if !isPEM(data) {
		return nil, failure.Usage.Errorf("%s %s is not a PEM file", setting, path).
			WithHint("convert a .pfx or .p12 file with `openssl pkcs12 -in FILE -out client.pem -nodes`, and a DER file with `openssl x509` or `openssl pkey`")
	}
	return data, nil
}

// clientCertificateHint says what to do about a server that wants a client certificate.
func (r Request) clientCertificateHint() string {
	if r.offersCertificate {
		return "the server did not accept client_cert: check that it is current, and that the server trusts its issuer"
	}
	return "if the server wants a client certificate, set --client-cert and --client-key; they are offered only to the configured servers"
}
