package web

import (
	"cmp"
	"encoding/base64"
	"net/http"
	"net/url"
	"strings"
	"unicode"

	"ext/internal/base/failure"
	"ext/internal/base/redact"
)

// Credential is an Authorization header and the only origin that may see it. Its zero value sends nothing.
type Credential struct {
	origin        *url.URL
	scheme, token string
	// netrcFile is the path of the .netrc that the credential came from, or "".
	netrcFile string
	// sender, if set, sends every request with this credential, and the other fields are unused: see SignIn.
	sender *Sender
}

// NewCredential returns the credential for an address: the token if there is one, else the user and password in the address.
// From now on, both are masked in the output.
func NewCredential(address *url.URL, scheme, token string) Credential {
	token = strings.TrimSpace(token)
	redact.Add(token)
	if address.User != nil {
		redact.AddAddress((&url.URL{Scheme: address.Scheme, User: address.User, Host: address.Host}).String())
	}
	if token != "" {
		return Credential{origin: address, scheme: cmp.Or(strings.TrimSpace(scheme), "Bearer"), token: token}
	}
	if address.User != nil {
		password, _ := address.User.Password()
		return Credential{origin: address, scheme: "Basic", token: base64.StdEncoding.EncodeToString([]byte(address.User.Username() + ":" + password))}
	}
	return Credential{}
}

// NewLogin returns the credential that sends a user and a password to the origin of address, by Basic authentication.
func NewLogin(address *url.URL, user, password string) Credential {
	return NewCredential(&url.URL{Scheme: address.Scheme, Host: address.Host, User: url.UserPassword(user, password)}, "", "")
}

// AsLogin returns the credential as a user and a password, for a server that asks for those.
// USER:PASSWORD is a login whatever the scheme says, since no bearer token holds a colon, and then isLogin is set.
// Any other token becomes the password of a made-up user, whose name the servers that allow this ignore.
func (c Credential) AsLogin() (user, password string, isLogin bool) {
	const tokenUser = "token"
	text := c.token
	if decoded, err := base64.StdEncoding.DecodeString(text); err == nil && strings.EqualFold(c.scheme, "Basic") {
		text = string(decoded)
	}
	user, password, isLogin = strings.Cut(text, ":")
	if !isLogin {
		return tokenUser, c.token, false
	}
	return cmp.Or(user, tokenUser), password, true
}

// SameOrigin reports whether two addresses have the same scheme, host and port.
func SameOrigin(a, b *url.URL) bool {
	return a.Scheme == b.Scheme && strings.EqualFold(a.Hostname(), b.Hostname()) && port(a) == port(b)
}

func port(address *url.URL) string {
	if address.Scheme == "https" {
		return cmp.Or(address.Port(), "443")
	}
	return cmp.Or(address.Port(), "80")
}

// credentialToSend returns the request's credential at its own origin, and elsewhere only the user and password of that URL.
func (r Request) credentialToSend() Credential {
	if r.Credential.token != "" && SameOrigin(r.Credential.origin, r.URL) {
		return r.Credential
	}
	return NewCredential(r.URL, "", "")
}

// authorize sets the Authorization header.
func (r Request) authorize(header http.Header) error {
	header.Del("Authorization")
	credential := r.credentialToSend()
	if credential.token == "" {
		return nil
	}
	value := credential.scheme + " " + credential.token
	if strings.ContainsFunc(value, unicode.IsControl) {
		return failure.Usage.Errorf("the token or its scheme holds a line break or another control character").
			WithHint("a token is one line of text: check EXT_TOKEN or the token file")
	}
	header.Set("Authorization", value)
	return nil
}

// Where returns the request's address without its secrets.
func (r Request) Where() string { return redact.URL(r.URL.String()) }

// Equal reports whether two credentials make the same Authorization header.
func (c Credential) Equal(other Credential) bool {
	return c.scheme == other.scheme && c.token == other.token
}
