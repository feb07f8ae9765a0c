package server

import (
	"crypto/sha256"
	"crypto/subtle"
	"net/http"
	"strings"
)

// permission is what a request may do. Each includes those before it.
type permission int

const (
	mayProbe permission = iota
	mayRead
	mayPublish
)

// authorize fails with status 401 or 403 unless the request's token gives the needed permission.
func (s *Server) authorize(w http.ResponseWriter, r *http.Request, needed permission) error {
	reader, publisher := hasToken(r, s.options.ReadToken), hasToken(r, s.options.PublishToken)
	switch {
	case needed == mayProbe, publisher, needed == mayRead && (reader || s.options.ReadToken == ""):
		return nil
	case needed == mayPublish && s.options.PublishToken == "":
		return &statusError{http.StatusForbidden, "this registry takes no uploads: it runs without --publish-token-file",
			"ask its operator to start `ext serve` with that flag, or publish into its folder"}
	case reader:
		return &statusError{http.StatusForbidden, "this token may only read", "use the publish token"}
	}
	// Basic is what makes a browser ask.
	w.Header().Set("WWW-Authenticate", `Basic realm="ext registry: the token is the password", charset="UTF-8"`)
	if needed == mayPublish {
		return &statusError{http.StatusUnauthorized, "publishing needs the publish token", ""}
	}
	return &statusError{http.StatusUnauthorized, "this registry needs a token", "in a browser, give it as the password, with any user name"}
}

// hasToken reports whether a request carries the token. It may follow any scheme, as GeneralUpdate sends it, or be the password
// of Basic authentication.
func hasToken(r *http.Request, token string) bool {
	header := r.Header.Get("Authorization")
	_, afterScheme, _ := strings.Cut(header, " ")
	_, password, _ := r.BasicAuth()
	// Digests have one length, so the time taken does not tell the token's.
	wanted, matches := sha256.Sum256([]byte(token)), 0
	for _, candidate := range []string{strings.TrimSpace(afterScheme), password} {
		digest := sha256.Sum256([]byte(candidate))
		matches |= subtle.ConstantTimeCompare(wanted[:], digest[:])
	}
	return token != "" && matches == 1
}
