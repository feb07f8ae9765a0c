package generalupdate

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/base/jsondoc"
	"ext/internal/extension"
	"ext/internal/remote/cache"
	"ext/internal/remote/source"
	"ext/internal/remote/web"
)

// errUnusable is in the chain of the error for a response that is no page of releases.
var errUnusable = errors.New("unusable")

// page is one response to a query. Its numbers are 0 where the server gave none.
type page struct {
	items                        []item
	size, totalCount, totalPages int
	bytes                        int
}

// item is a release, or the reason why it cannot be read.
type item struct {
	// identity is the same when the release comes again, even with a freshly signed address.
	identity string
	release  *extension.Release
	err      error
}

// declined is a response that has a Code and a Message in place of releases.
type declined struct{ code, message string }

func (d *declined) Error() string { return "no Body" }

// sendQuery requests one page, without retries.
func (s *service) sendQuery(ctx context.Context, m method, filter extension.Filter, number int) (*page, error) {
	done, err := source.Acquire(ctx, s.env.Queries)
	if err != nil {
		return nil, err
	}
	defer done()
	request := s.queryRequest(m, filter, number)
	response, err := s.env.Web.Do(ctx, request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, web.Refusal(request, response)
	}
	data, err := web.ReadDocument(request, response, source.MaxListingSize)
	if err != nil {
		return nil, err
	}
	parsed, err := parsePage(data)
	if refusal, ok := errors.AsType[*declined](err); ok {
		return nil, refusal.fault(request, response)
	}
	if err != nil {
		return nil, failure.Network.Errorf("the answer of %s is %w: %s", request.Where(), errUnusable, err.Error()).
			WithHint("check that the address is that of an extension service")
	}
	return parsed, nil
}

// fault returns the error for a response without releases. It treats the response's Code like the HTTP status of the same number.
func (d *declined) fault(request web.Request, response *http.Response) error {
	said := "without releases"
	if d.code != "" {
		said = "with Code " + d.code
	}
	said += request.Quote(d.message)
	status, _ := strconv.Atoi(d.code)
	switch status {
	case http.StatusUnauthorized, http.StatusForbidden:
		return web.Denial(request, response, status, said)
	case http.StatusTooManyRequests:
		return &web.Fault{Status: status, Transient: true, Err: failure.Network.Errorf("throttled: %s answered %s", request.Where(), said).WithHint("wait a while")}
	}
	return &web.Fault{Status: http.StatusOK, Err: failure.Network.Errorf("%s answered %s", request.Where(), said).
		WithHint("check that the address is that of an extension service, or ask its operator")}
}

// parsePage reads a response whose Body is a page or a bare list. One without a Body gives a *declined.
func parsePage(data []byte) (*page, error) {
	doc, err := jsondoc.ParseObject(data)
	if err != nil {
		return nil, err
	}
	envelope := jsondoc.Fields(doc, "Code", "Message", "Body")
	refusal := &declined{strings.TrimSpace(jsondoc.Text(envelope[0])), jsondoc.Text(envelope[1])}
	body := jsondoc.Fields(envelope[2], "Items", "PageSize", "TotalCount", "TotalPages")
	items := body[0]
	if envelope[2].IsArray() {
		items = envelope[2]
	} else if !envelope[2].IsObject() {
		return nil, refusal
	}
	if !items.IsArray() && !jsondoc.IsNull(items) {
		return nil, errors.New("its Items are not a list")
	}
	p := &page{size: count(body[1]), totalCount: count(body[2]), totalPages: count(body[3]), bytes: len(data)}
	if items.IsArray() {
		for _, value := range items.ForEach {
			p.items = append(p.items, readItem(value))
		}
	}
	// A failure that comes with an empty Body must not pass for "no such id", which would hand the id to the next server.
	if code, _ := strconv.Atoi(refusal.code); len(p.items) == 0 && code >= http.StatusBadRequest && code < 600 && code != http.StatusNotFound {
		return nil, refusal
	}
	return p, nil
}

// count bounds a number from the server, so that arithmetic on it cannot overflow.
func count(value jsondoc.Value) int { return int(min(max(value.Int(), 0), 1<<30)) }

func readItem(value jsondoc.Value) item {
	release, err := extension.ParseRelease(value)
	if err != nil {
		return item{identity: cache.Key(value.Raw), err: err}
	}
	return item{identity: fmt.Sprintf("%s\x00%s\x00%t", source.Identity(release), release.Hash, release.Withdrawn), release: release}
}
