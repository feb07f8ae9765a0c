package web

import (
	"net/http"
	"net/url"

	"ext/internal/base/redact"
)

// Key is a secret that travels in a header of its own, beside the Credential. Its zero value sends nothing.
type Key struct {
	origin         *url.URL
	header, secret string
}

// NewKey returns a key that is sent only to the origin of address, wherever redirects lead.
func NewKey(address *url.URL, header, secret string) Key {
	redact.Add(secret)
	return Key{address, header, secret}
}

func (k Key) addTo(header http.Header, address *url.URL) {
	if k.secret != "" && SameOrigin(k.origin, address) {
		header.Set(k.header, k.secret)
	}
}
