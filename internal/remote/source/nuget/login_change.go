package nuget

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"regexp"
	"slices"

	"ext/internal/base/failure"
	"ext/internal/remote/web"
)

// placeholderKey goes to a feed that signs in by password, and yet refuses a change that has no API key.
// It is too short to be masked in the output as a secret.
const placeholderKey = "ext"

// change sends a push, an unlisting or a relisting. Feeds differ in what they take for that: GitLab refuses a password
// together with an API key, and Azure Artifacts needs both. So it sends the key alone, then each login alone,
// and a login with a key only after the feed has refused the two apart.
func (l *login) change(ctx context.Context, request web.Request) error {
	key := l.address.Token
	var challenges []string
	send := func(credential web.Credential, key string) error {
		request.Credential, request.Key = credential, web.NewKey(request.URL, "X-NuGet-ApiKey", key)
		response, err := l.do(ctx, request, credential)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		challenges = response.Header.Values("WWW-Authenticate")
		return checkChange(request, response)
	}
	result := send(web.Credential{}, key)
	accepted := *l.accepted.Load()
	isPrivate := !accepted.Equal(web.Credential{})
	// A 403 from a feed that anyone may read is about the key, and asks for no login.
	asks := refusesLogin(result) && (key == "" || web.FaultOf(result).Status != http.StatusForbidden)
	if isPrivate {
		asks = refusesLogin(result) || web.IsMissing(result)
	}
	if !asks || !l.isAtFeed(request.URL) {
		return l.explainChange(result)
	}
	credentials := l.candidates(challenges)
	if isPrivate {
		credentials = slices.Insert(slices.DeleteFunc(credentials, accepted.Equal), 0, accepted)
	}
	for _, credential := range credentials {
		for _, withKey := range []string{"", cmp.Or(key, placeholderKey)} {
			err := send(credential, withKey)
			isMalformed := web.FaultOf(err).Status == http.StatusBadRequest
			if !isMalformed && !refusesLogin(err) {
				return err
			}
			result = moreTelling(result, err)
			if key == "" && !isMalformed {
				break // a made-up key does not mend a denial
			}
		}
		if !refusesLogin(result) {
			break
		}
	}
	return l.explainChange(result)
}

// moreTelling chooses which of two refusals of a change to report. One that is about the package says most, and then a 403.
// A 400 about credentials says least, since it is about the combination that ext has tried.
func moreTelling(earlier, later error) error {
	rank := func(err error) int {
		return slices.Index([]int{http.StatusUnauthorized, http.StatusForbidden}, web.FaultOf(err).Status)
	}
	if !refusesLogin(earlier) || (refusesLogin(later) && rank(later) < rank(earlier)) {
		return earlier
	}
	return later
}

// checkChange fails unless the response says that the change was made. A redirect to a sign-in page also ends in a 200.
func checkChange(request web.Request, response *http.Response) error {
	if response.StatusCode < http.StatusOK || response.StatusCode >= http.StatusMultipleChoices {
		return web.Refusal(request, response)
	}
	head, _ := io.ReadAll(io.LimitReader(response.Body, web.SniffLength)) // the status says enough without it
	return web.CheckNotHTML(request, response, head)
}

// refusesLogin reports whether a change failed for its credentials. Some feeds say that with a 400, which only its reason tells from a faulty package.
func refusesLogin(err error) bool {
	fault := web.FaultOf(err)
	if fault.Status == http.StatusBadRequest {
		return regexp.MustCompile(`(?i)api.?key| credential`).MatchString(fault.Reason)
	}
	return web.IsDenial(fault.Status) || errors.Is(err, web.ErrHTML)
}

// explainChange gives a refused login its kind and its hint, and returns any other error as it is.
func (l *login) explainChange(err error) error {
	denied := failure.Denied.Errorf("%w", err)
	switch {
	case !refusesLogin(err), errors.Is(err, web.ErrHTML):
		return err
	case l.address.Token != "":
		return denied.WithHint("the token was sent as the API key: check that it is current and may change this package. " +
			"A feed that also wants a password gets it from nuget.config")
	case len(l.candidates(nil)) > 0:
		return denied.WithHint("check that your login is current and may change this package. If the feed wants an API key, give it as EXT_TOKEN or with --token-file")
	}
	return denied.WithHint("no API key was sent: give it as EXT_TOKEN or with --token-file")
}
