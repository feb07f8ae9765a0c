package oci

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"

	orasregistry "oras.land/oras-go/v2/registry"
	"oras.land/oras-go/v2/registry/remote/auth"

	"ext/internal/base/failure"
	"ext/internal/remote/source"
	"ext/internal/remote/web"
)

// call runs one operation of oras, again after a fault that may pass. what names its subject in messages.
// The operation must have closed its responses when it returns, and must not itself use call.
func (r *registry) call(ctx context.Context, what string, operation func() error) error {
	if r.env.Offline {
		return source.NotCached(what)
	}
	return r.env.Web.Retry(ctx, func() error {
		done, err := source.Acquire(ctx, r.env.Queries)
		if err != nil {
			return err
		}
		defer done()
		return r.explain(ctx, what, operation())
	})
}

// explain returns the error to report for a failure of oras. If one of ext's own errors is in the chain, it returns that,
// since oras's message quotes whole addresses. Otherwise it gives oras's error a kind and a hint.
func (r *registry) explain(ctx context.Context, what string, err error) error {
	if err == nil {
		return nil
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if fault, ok := errors.AsType[*web.Fault](err); ok {
		return fault
	}
	if known, ok := errors.AsType[*failure.Error](err); ok {
		return known
	}
	if local, ok := errors.AsType[*fs.PathError](err); ok {
		return local
	}
	return failure.Network.Errorf("the registry's answer for %s cannot be used%s", what, r.configured.request(r.origin).Quote(err.Error())).
		WithHint("check that %s is an OCI registry, and that no proxy or sign-in page is in the way", r.origin)
}

// Do sends a request of oras, which uses the session as its HTTP client.
// It turns a refusal into a web.Fault, since oras would drop its Retry-After.
func (s *session) Do(request *http.Request) (*http.Response, error) {
	response, err := s.signInAndSend(request)
	if err != nil {
		return nil, err
	}
	// oras asks with HEAD whether a blob is there.
	isAbsent := request.Method == http.MethodHead && response.StatusCode == http.StatusNotFound
	if response.StatusCode >= http.StatusBadRequest && !isAbsent {
		return nil, s.refusal(response)
	}
	return response, nil
}

// downloader returns what sends each request of a download. A token that has expired by the time a download resumes
// is then replaced like any other.
func (s *session) downloader(repository orasregistry.Reference) web.Sender {
	return func(ctx context.Context, request web.Request) (*http.Response, error) {
		ctx = auth.AppendRepositoryScope(ctx, repository, auth.ActionPull)
		outgoing := &http.Request{Method: http.MethodGet, URL: request.URL, Header: http.Header{}}
		maps.Copy(outgoing.Header, request.Header)
		response, err := s.signInAndSend(outgoing.WithContext(ctx))
		if err != nil {
			return nil, s.explain(ctx, request.Where(), err)
		}
		if s.isDenial(response) {
			return nil, s.refusal(response)
		}
		return response, nil
	}
}

// signInAndSend sends a request, and signs in if the registry asks for that.
//
// The credential from ext's settings first answers the challenge as a password. It may instead be a ready-made access token,
// or be meant for a proxy that denies access without a challenge. So after a denial it is also tried as it is.
func (s *session) signInAndSend(request *http.Request) (*http.Response, error) {
	direct := transport{session: s, target: request.URL, credential: s.configured.Credential}
	if s.takesTokenAsIs.Load() {
		return direct.RoundTrip(request)
	}
	response, err := s.answerChallenge(request)
	isDenied := web.IsDenial(web.FaultOf(err).Status) || (err == nil && s.isDenial(response))
	if !isDenied || s.configured.isEmpty() || s.takesPassword.Load() || (request.Body != nil && request.GetBody == nil) {
		return response, err
	}
	// A user and password that the token service or a challenge has refused would fare no better.
	if !s.configured.isBare && (err != nil || s.wasChallengedTo(request.Context(), auth.SchemeBasic, auth.SchemeBearer)) {
		return response, err
	}
	if err == nil {
		err = s.refusal(response)
	}
	again := request.Clone(request.Context())
	if request.GetBody != nil {
		again.Body, _ = request.GetBody() // such a body is in memory
	}
	response, directErr := direct.RoundTrip(again)
	if directErr != nil {
		return nil, directErr
	}
	if s.isDenial(response) {
		web.Discard(response)
		return nil, err
	}
	s.takesTokenAsIs.Store(response.StatusCode < http.StatusBadRequest)
	return response, nil
}

// isDenial reports whether the registry itself has denied a request, as opposed to the storage that it redirects to.
func (s *session) isDenial(response *http.Response) bool {
	return web.IsDenial(response.StatusCode) && web.SameOrigin(response.Request.URL, s.origin)
}

// answerChallenge has oras answer the registry's challenge, if there is one, and keep the token for the next request.
func (s *session) answerChallenge(request *http.Request) (*http.Response, error) {
	client := &auth.Client{
		Client: &http.Client{Transport: transport{session: s, target: request.URL}},
		Cache:  s.tokens, ClientID: "ext",
		Credential: func(ctx context.Context, _ string) (auth.Credential, error) {
			found, err := s.findLogin(ctx)
			return found.Credential, err
		},
	}
	response, err := client.Do(request)
	if errors.Is(err, auth.ErrBasicCredentialNotFound) {
		return nil, &web.Fault{
			Status: http.StatusUnauthorized, NoToken: true,
			Err: failure.Denied.Errorf("access denied: %s asks for a user and a password", s.host).WithHint("%s", s.loginHint()),
		}
	}
	return response, err
}

// wasChallengedTo reports whether the registry has asked for a scheme of authentication, and has been answered.
func (s *session) wasChallengedTo(ctx context.Context, schemes ...auth.Scheme) bool {
	scheme, err := s.tokens.GetScheme(ctx, s.origin.Host)
	return err == nil && slices.Contains(schemes, scheme)
}

// refusal closes a response with an error status and returns it as a Fault.
func (s *session) refusal(response *http.Response) error {
	err := web.Refusal(s.configured.request(response.Request.URL), response)
	fault := web.FaultOf(err)
	if response.StatusCode == http.StatusRequestEntityTooLarge {
		fault.Err = failure.Integrity.Errorf("the package is too large for the registry: %w", fault.Err).
			WithHint("have its operator raise the limit on uploads; a proxy in front of it may have its own, such as nginx's client_max_body_size")
		return &fault
	}
	if !web.IsDenial(response.StatusCode) {
		return err
	}
	fault.Err = failure.Denied.Errorf("%w", fault.Err).WithHint("%s", s.loginHint())
	fault.NoToken = s.configured.isEmpty()
	return &fault
}

// transport hands the requests of one signInAndSend to package web: the request itself, and those for its token.
type transport struct {
	*session
	target *url.URL
	// credential is for a request to which oras has given none.
	credential web.Credential
}

// RoundTrip implements http.RoundTripper.
func (t transport) RoundTrip(outgoing *http.Request) (*http.Response, error) {
	request := web.Request{
		Method: outgoing.Method, URL: outgoing.URL, Header: outgoing.Header, Body: bodyOf(outgoing),
		Credential: t.credentialOf(outgoing), SkipNetrc: true,
	}
	// oras follows the redirects of a token service itself. It checks where they lead, and sends no password along.
	send := t.env.Web.DoOnce
	isTarget := outgoing.URL.Path == t.target.Path && strings.EqualFold(outgoing.URL.Hostname(), t.target.Hostname())
	if isTarget {
		send = t.env.Web.Do
	}
	response, err := send(outgoing.Context(), request)
	if err != nil {
		return nil, err
	}
	if scheme, _ := request.Credential.SchemeAndToken(); scheme == "Basic" && response.StatusCode == http.StatusOK {
		t.takesPassword.Store(true)
	}
	if !isTarget && response.StatusCode >= http.StatusBadRequest {
		err := t.refusal(response)
		if web.IsMissing(err) {
			// This must not pass for an absent repository.
			return nil, failure.Network.Errorf("cannot sign in to %s: %s", t.host, err.Error()).WithHint("the registry names a token service that is not there; tell its operator")
		}
		return nil, err
	}
	return response, nil
}

// credentialOf binds the Authorization header that oras has set to the request's origin, so that no redirect takes it along.
func (t transport) credentialOf(outgoing *http.Request) web.Credential {
	scheme, token, found := strings.Cut(outgoing.Header.Get("Authorization"), " ")
	if !found || (t.configured.isBare && !web.SameOrigin(outgoing.URL, t.origin)) {
		return t.credential
	}
	origin := &url.URL{Scheme: outgoing.URL.Scheme, Host: outgoing.URL.Host}
	if user, password, isBasic := outgoing.BasicAuth(); isBasic {
		origin.User = url.UserPassword(user, password) // so that the password is masked if the server echoes it
	}
	return web.NewCredential(origin, scheme, token)
}

// bodyOf returns web.Request.Body for a request of oras.
func bodyOf(outgoing *http.Request) func() (io.ReadCloser, int64, error) {
	if outgoing.Body == nil || outgoing.Body == http.NoBody {
		return nil
	}
	var opened atomic.Bool
	return func() (io.ReadCloser, int64, error) {
		if !opened.Swap(true) {
			return outgoing.Body, outgoing.ContentLength, nil
		}
		if outgoing.GetBody == nil {
			// The retry starts the whole upload again.
			return nil, 0, &web.Fault{Transient: true, Err: failure.Network.Errorf("%s asked for an upload a second time", outgoing.URL.Host).
				WithHint("if the registry has moved, use its new address")}
		}
		body, err := outgoing.GetBody()
		return body, outgoing.ContentLength, err
	}
}
