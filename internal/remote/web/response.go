package web

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"ext/internal/base/failure"
	"ext/internal/base/jsondoc"
	"ext/internal/base/redact"
	"ext/internal/base/textfile"
)

const (
	// SniffLength is how much of a response CheckNotHTML looks at.
	SniffLength = 512

	longestRefusal = 16 << 10
	longestQuote   = 300
	// refusalTimeout bounds the wait for a body that only explains a status.
	refusalTimeout = 250 * time.Millisecond
)

// Discard closes a response, reading a short one first so that its connection serves again.
func Discard(response *http.Response) { readRefusal(response) }

// readRefusal reads the start of a body that only explains a status, and closes it.
func readRefusal(response *http.Response) []byte {
	defer response.Body.Close()
	if body, ok := response.Body.(*watchedBody); ok {
		defer time.AfterFunc(refusalTimeout, body.watch.release).Stop()
	}
	data, _ := io.ReadAll(io.LimitReader(response.Body, longestRefusal)) // the status says enough without it
	return data
}

// Refusal closes a response whose status is not the one hoped for, and returns it as a Fault.
func Refusal(request Request, response *http.Response) error {
	status, body, watch := response.StatusCode, readRefusal(response), watchdogOf(response)
	bucket := parseBucketError(body)
	reason := cmp.Or(bucket.String(), explanation(response.Header, body))
	if phrase := reasonPhrase(response); bucket.Code == "" && !strings.Contains(reason, phrase) {
		reason = strings.TrimSuffix(phrase+": "+reason, ": ")
	}
	reason = redact.Echo(reason, watch.request.URL.String())
	said := statusName(status) + request.Quote(reason)
	fault := &Fault{
		Status: status, Reason: reason, Transient: isTransient(status), RetryAfter: retryAfter(response.Header, time.Now()),
		Crowded: watch.crowded, Redirected: watch.request.redirected, Expired: bucket.isExpiry(),
	}
	where := finalAddress(request, response)
	switch hint := bucket.hint(response); {
	case IsDenial(status):
		fault = denial(request, response, status, said, cmp.Or(hint, serverAdvice(watch.request, status, body)))
		fault.Reason = reason
	case status == http.StatusTooManyRequests:
		fault.Err = failure.Network.Errorf("throttled: %s answered %s", where, said).WithHint("wait a while, or lower --jobs")
	case status == http.StatusProxyAuthRequired:
		fault.Err = failure.Network.Errorf("the proxy for %s answered %s", where, said).WithHint("put the user and password into HTTP_PROXY")
	case fault.Transient:
		fault.Err = failure.Network.Errorf("%s answered %s", where, said).WithHint("the server has a problem: try again later")
	// nginx completes the handshake without a good client certificate, and then says so on a page.
	case status == http.StatusBadRequest && bytes.Contains(body, []byte("SSL certificate")):
		fault.Err = failure.Network.Errorf("%s answered %s, because it requires a valid client certificate", where, said).WithHint("%s", watch.request.clientCertificateHint())
	default:
		fault.Err = failure.Network.Errorf("%s answered %s", where, said).WithHint("%s", cmp.Or(hint, "check the address, or ask the server's operator"))
	}
	return fault
}

// Denial returns the Fault for a 401 or 403, whether that is the response's status or a code in its body.
func Denial(request Request, response *http.Response, status int, said string) error {
	return denial(request, response, status, said, "")
}

// denial builds the Fault for a refused request. Its hint is about the credential, unless betterHint is set.
func denial(request Request, response *http.Response, status int, said, betterHint string) *Fault {
	last := watchdogOf(response).request
	sent := response.Request.Header.Get("Authorization") != ""
	var hint string
	switch origin, netrcFile := request.Credential.origin, last.credentialToSend().netrcFile; {
	case netrcFile != "":
		hint = "the login for " + last.URL.Hostname() + " in " + netrcFile + " was sent and refused: check that it is current and has the required permission"
	case sent:
		hint = "the token or password was sent and refused: check that it is current and has the required permission, and check --scheme"
	case origin != nil:
		hint = "no token was sent, because it goes only to " + origin.Scheme + "://" + origin.Host + "; if the server has moved, use its new address"
	default:
		hint = "no token was sent: set EXT_TOKEN or --token-file, or token_env for one of several servers, or add a login to ~/.netrc"
	}
	return &Fault{
		Status: status, NoToken: !sent && request.Credential.origin == nil && betterHint == "", Redirected: last.redirected,
		Err: failure.Denied.Errorf("access denied: %s answered %s", finalAddress(request, response), said).WithHint("%s", cmp.Or(betterHint, hint)),
	}
}

// finalAddress returns the words by which a message names the address at which the redirects ended.
func finalAddress(request Request, response *http.Response) string {
	request.URL = response.Request.URL
	return request.Where()
}

// Quote returns a server's words, shortened and without secrets, to follow a message. No words give "".
// The secrets are masked here already, since the part of one that the shortening leaves would not be recognised later.
func (r Request) Quote(words string) string {
	words = strings.Join(strings.Fields(redact.Echo(words, r.URL.String())), " ")
	if words == "" {
		return ""
	}
	if len(words) > longestQuote {
		words = strings.ToValidUTF8(words[:longestQuote], "") + "..."
	}
	return `: "` + words + `"`
}

// serverAdvice returns the hint with which `ext serve` says why a token is not enough, or "".
func serverAdvice(request Request, status int, body []byte) string {
	doc, err := jsondoc.ParseObject(body)
	if err != nil || status != http.StatusForbidden {
		return ""
	}
	advice := request.Quote(jsondoc.Text(jsondoc.Field(doc, "hint")))
	if advice == "" {
		return ""
	}
	return "the server advises" + advice
}

// explanation returns the message in a JSON or plain text body, or "".
func explanation(header http.Header, body []byte) string {
	doc, err := jsondoc.ParseObject(body)
	if err != nil {
		// nuget.org does not say that its reasons are plain text.
		isText := strings.HasPrefix(http.DetectContentType(body), "text/plain") && !bytes.Contains(body, []byte("</"))
		if isText || strings.HasPrefix(header.Get("Content-Type"), "text/plain") {
			return strings.TrimSpace(string(body))
		}
		return ""
	}
	// An OCI registry sends a list of errors.
	if first := doc.Get("errors.0"); first.IsObject() && !doc.Get("message").Exists() {
		doc = first
	}
	message := cmp.Or(jsondoc.Text(jsondoc.Field(doc, "message")), jsondoc.Text(jsondoc.Field(doc, "title")), jsondoc.Text(jsondoc.Field(doc, "error")))
	// The message may only name the class of the error. The cause is then in the detail, which can be any JSON value.
	detail := jsondoc.Field(doc, "detail")
	cause := jsondoc.Text(detail)
	if (detail.IsObject() || detail.IsArray()) && strings.Trim(detail.Raw, "{}[] ") != "" {
		cause = detail.Raw
	}
	if strings.Contains(message, cause) {
		return message
	}
	return strings.TrimPrefix(message+": "+cause, ": ")
}

// reasonPhrase returns the words after the status in an HTTP/1 response, unless they are the standard ones.
func reasonPhrase(response *http.Response) string {
	_, phrase, _ := strings.Cut(response.Status, " ")
	if strings.EqualFold(phrase, http.StatusText(response.StatusCode)) {
		return ""
	}
	return phrase
}

func statusName(status int) string {
	return strings.TrimSpace(strconv.Itoa(status) + " " + http.StatusText(status))
}

// isTransient reports whether the same request may succeed later.
func isTransient(status int) bool {
	return status == http.StatusTooManyRequests || status == http.StatusRequestTimeout ||
		(status >= http.StatusInternalServerError && status != http.StatusNotImplemented)
}

// ReadDocument reads and closes a response of at most limit bytes that should not be a web page.
func ReadDocument(request Request, response *http.Response, limit int64) ([]byte, error) {
	defer response.Body.Close()
	data, err := textfile.ReadAll(response.Body, limit)
	if errors.Is(err, textfile.ErrTooLarge) {
		return nil, failure.Integrity.Errorf("the answer of %s is %w", request.Where(), err).WithHint("check that the address is a registry's")
	}
	if err != nil {
		return nil, err
	}
	return data, CheckNotHTML(request, response, data)
}

// ErrHTML is in the chain of the error for a web page.
var ErrHTML = errors.New("an HTML page instead of data")

// CheckNotHTML fails if a response that starts with head is a web page.
func CheckNotHTML(request Request, response *http.Response, head []byte) error {
	if !isHTML(response.Header.Get("Content-Type"), head[:min(len(head), SniffLength)]) {
		return nil
	}
	return &Fault{Err: failure.Network.Errorf("%s answered with %w", finalAddress(request, response), ErrHTML).
		WithHint("a sign-in page or a proxy may be in the way: open the address in a browser, and check the server and the token")}
}

// isHTML reports whether a response is a web page. It goes by the content first, since servers label packages and JSON as text/html too.
func isHTML(contentType string, head []byte) bool {
	text := string(bytes.ToLower(bytes.TrimLeft(head, "\ufeff \t\r\n")))
	has := func(part string) bool { return strings.Contains(text, part) }
	if text == "" || has("<repository") || has("<package") {
		return false
	}
	if text[0] == '<' && slices.ContainsFunc([]string{"<!doctype html", "<html", "<head", "<body", "<title", "<meta", "<script", "<form"}, has) {
		return true
	}
	return strings.Contains(strings.ToLower(contentType), "html") && (text[0] == '<' || !has("{")) &&
		!has("\x00") && !has("untrusted comment:") && strings.HasPrefix(http.DetectContentType(head), "text/")
}
