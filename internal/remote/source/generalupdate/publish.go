package generalupdate

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"io"
	"net/http"
	"net/url"

	"ext/internal/base/failure"
	"ext/internal/base/textfile"
	"ext/internal/extension"
	"ext/internal/publish"
	"ext/internal/remote/source"
	"ext/internal/remote/web"
)

// changeResponse is the body with which `ext serve` answers an upload or a withdrawal.
type changeResponse struct {
	Message, Hint string
	Body          []publish.Outcome
}

var _ source.Publisher = (*service)(nil)

// Publish implements source.Publisher.
func (s *service) Publish(ctx context.Context, file source.Upload) (publish.Outcome, error) {
	// With Expect, a refusal arrives before the package is sent.
	header := http.Header{"Content-Type": {"application/octet-stream"}, "Expect": {"100-continue"}, publish.HashHeader: {file.Hash}}
	if file.Signature != "" {
		header.Set(publish.SignatureHeader, base64.StdEncoding.EncodeToString([]byte(file.Signature)))
	}
	outcomes, err := s.change(ctx, http.MethodPut, "Publish/"+url.PathEscape(file.FileName), header, func() (io.ReadCloser, int64, error) {
		content, err := file.Open()
		return content, file.Size, err
	})
	if err != nil {
		return publish.Outcome{}, err
	}
	return outcomes[0], nil
}

// SetWithdrawn implements source.Publisher.
func (s *service) SetWithdrawn(ctx context.Context, id string, version extension.Version, withdrawn bool, reason string) ([]publish.Outcome, error) {
	method := http.MethodDelete
	if withdrawn {
		method = http.MethodPut
	}
	parameters := url.Values{"version": {version.String()}}
	if reason != "" {
		parameters.Set("reason", reason)
	}
	return s.change(ctx, method, "Withdraw/"+url.PathEscape(id)+"?"+parameters.Encode(), nil, nil)
}

// change sends an upload or a withdrawal, and returns at least one outcome. It retries after a fault that may pass,
// which is safe because making a change twice has the same result as making it once.
func (s *service) change(ctx context.Context, method, endpoint string, header http.Header, body func() (io.ReadCloser, int64, error)) (outcomes []publish.Outcome, err error) {
	err = s.env.Web.Retry(ctx, func() error {
		response, err := s.Send(ctx, method, endpoint, body, header)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		outcomes, err = readOutcomes(response)
		return err
	})
	return outcomes, err
}

// readOutcomes returns the outcomes or the error in the response of an `ext serve`.
// For the response of any other server, the error says that the server takes no changes.
func readOutcomes(response *http.Response) ([]publish.Outcome, error) {
	request, status := web.Request{URL: response.Request.URL}, response.StatusCode
	kind, isVerdict := verdict(status)
	if !isVerdict {
		return nil, web.Refusal(request, response)
	}
	data, err := textfile.ReadAll(response.Body, textfile.MaxSize)
	if web.FaultOf(err).Transient {
		return nil, err
	}
	var said changeResponse
	_ = json.Unmarshal(data, &said) // any other response is from another kind of server
	switch {
	case status < http.StatusMultipleChoices && len(said.Body) > 0:
		return said.Body, nil
	case status >= http.StatusBadRequest && said.Hint != "":
		return nil, kind.Errorf("%s", said.Message).WithHint("%s", said.Hint)
	case status == http.StatusRequestEntityTooLarge:
		return nil, kind.Errorf("%s answered that the package is too large", request.Where()).
			WithHint("a proxy in front of the registry has a limit of its own, such as nginx's client_max_body_size")
	}
	return nil, failure.Network.Errorf("%s is not an `ext serve`, or takes no changes: it answered %d %s", request.Where(), status, http.StatusText(status)).
		WithHint("check the address; for a static registry, publish into its folder and copy that to the web server")
}

// verdict returns the kind of error that `ext serve` means by a status, and false for trouble of the network or the server.
func verdict(status int) (failure.Kind, bool) {
	switch status {
	case http.StatusBadRequest:
		return failure.Usage, true
	case http.StatusNotFound:
		return failure.NotFound, true
	case http.StatusRequestEntityTooLarge, http.StatusUnprocessableEntity:
		return failure.Integrity, true
	case http.StatusOK, http.StatusCreated, http.StatusConflict, http.StatusMethodNotAllowed, http.StatusNotImplemented:
		return failure.Failed, true
	}
	return 0, false
}
