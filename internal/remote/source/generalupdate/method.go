package generalupdate

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"ext/internal/base/failure"
	"ext/internal/base/jsondoc"
	"ext/internal/extension"
	"ext/internal/remote/source"
	"ext/internal/remote/web"
)

// method is a way to send a query.
type method string

const (
	// getMethod is what GeneralUpdate sends: a GET with a JSON body, which many proxies drop or refuse.
	getMethod method = "get"
	// postMethod sends the same body with a POST.
	postMethod method = "post"
	// paramsMethod sends the filter in the query string, and no body.
	paramsMethod method = "params"
)

// methodChoice holds the methods that may still work with a service, the likeliest first.
type methodChoice struct {
	mutex   sync.Mutex
	methods []method
	// proven is the method that answered the last query.
	proven method
}

// newMethodChoice returns the choice for the setting query_method: only the method that it names, or all of them for "auto".
func newMethodChoice(setting string) *methodChoice {
	methods := []method{getMethod, postMethod, paramsMethod}
	if chosen := method(strings.ToLower(setting)); slices.Contains(methods, chosen) {
		methods = []method{chosen}
	}
	return &methodChoice{methods: methods}
}

func (c *methodChoice) candidates() []method {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return slices.Clone(c.methods)
}

func (c *methodChoice) remember(methods []method) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.methods, c.proven = methods, methods[0]
}

func (c *methodChoice) isProven(m method) bool {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return c.proven == m
}

// hasWorked reports whether any query was answered.
func (c *methodChoice) hasWorked() bool { return !c.isProven("") }

// firstPage finds a method that the service takes. It returns the candidates that are left, with that method first.
func (s *service) firstPage(ctx context.Context, filter extension.Filter, methods []method) (first *page, left []method, err error) {
	left = methods
	var refusals []error
	failures := 0
	err = s.env.Web.Retry(ctx, func() error {
		var cut error
		for _, m := range left {
			var err error
			first, err = s.requestPage(ctx, m, filter, 1)
			switch fault := web.FaultOf(err); {
			case err == nil:
				left = append([]method{m}, without(left, m)...)
				return nil
			case refusesMethod(err):
				left, refusals = without(left, m), append(refusals, err)
			case s.methods.isProven(m) || !fault.Transient || fault.Status == http.StatusTooManyRequests || fault.Status == http.StatusServiceUnavailable:
				return err
				// Some proxies cut a request for its body, so the next method is tried at once.
			case fault.Cut && m != paramsMethod:
				left, cut = append(without(left, m), m), err
			default:
				// A lost body can also end in a stall or a 500. If that happens again, the next try leads with another method.
				failures++
				if failures > 1 {
					left = append(without(left, m), m)
				}
				return err
			}
		}
		if cut != nil {
			return cut
		}
		return s.refusedByAll(refusals)
	})
	return first, left, err
}

func without(methods []method, m method) []method {
	return slices.DeleteFunc(slices.Clone(methods), func(other method) bool { return other == m })
}

// refusesMethod reports whether the same query might be taken if it were sent another way.
func refusesMethod(err error) bool {
	switch status := web.FaultOf(err).Status; status {
	case http.StatusUnauthorized, http.StatusProxyAuthRequired, http.StatusRequestTimeout, http.StatusTooManyRequests:
		return false
	case http.StatusOK, http.StatusNotImplemented: // 200 is a response without a Body
		return true
	default:
		return status >= http.StatusBadRequest && status < http.StatusInternalServerError
	}
}

// refusedByAll returns the error for a query that every method has failed with. Of the refusals, it picks the one that says most.
func (s *service) refusedByAll(refusals []error) error {
	if i := slices.IndexFunc(refusals, func(err error) bool { return failure.KindOf(err) == failure.Denied }); i >= 0 {
		return refusals[i]
	}
	for _, err := range refusals {
		if status := web.FaultOf(err).Status; status != http.StatusNotFound && status != http.StatusMethodNotAllowed && status != http.StatusNotImplemented {
			return err
		}
	}
	hint := "check the address; if it is a static registry, use " + strings.Split(s.Label, "?")[0] + "/index.json"
	if len(newMethodChoice(s.env.QueryMethod).methods) == 1 {
		hint = "try --query-method auto, or " + hint
	}
	return failure.Network.Errorf("%w", refusals[0]).WithHint("%s", hint)
}

// queryBody has GeneralUpdate's 13 keys in its order. Those that ext never sets are null.
type queryBody struct {
	ID           *string `json:"Id"`
	Name         *string
	Version      *string
	Status       *bool
	BeginDate    *string
	EndDate      *string
	Publisher    *string
	Category     *string
	Platform     *extension.Platforms
	HostVersion  *string
	IsPreRelease *bool
	PageNumber   int
	PageSize     int
}

// queryRequest builds the request for one page, counted from 1.
func (s *service) queryRequest(m method, filter extension.Filter, number int) web.Request {
	request := web.Request{Header: http.Header{"Accept": {"application/json"}}, Credential: s.Credential}
	if m == paramsMethod {
		request.URL = s.endpoint("Query", queryParameters(filter, number))
		return request
	}
	further := releaseConditions(filter)
	var active *bool
	if filter.Status != extension.AnyStatus {
		active = new(filter.Status == extension.OnlyActive)
	}
	body, _ := json.Marshal(queryBody{ // strings and numbers always encode
		Version: jsondoc.OrNull(further.Get("Version")), Status: active,
		BeginDate: jsondoc.OrNull(further.Get("BeginDate")), EndDate: jsondoc.OrNull(further.Get("EndDate")),
		ID: jsondoc.OrNull(filter.ID), Name: jsondoc.OrNull(filter.Name), Publisher: jsondoc.OrNull(filter.Publisher), Category: jsondoc.OrNull(filter.Category),
		Platform: jsondoc.OrNull(filter.Platforms), PageNumber: number, PageSize: pageSize,
	})
	request.Method, request.URL = strings.ToUpper(string(m)), s.endpoint("Query", "")
	request.Header.Set("Content-Type", "application/json; charset=utf-8")
	// All such queries share one address, so a proxy's cache would give each the response to another.
	request.Header.Set("Cache-Control", "no-cache")
	request.Body = func() (io.ReadCloser, int64, error) {
		return io.NopCloser(bytes.NewReader(body)), int64(len(body)), nil
	}
	return request
}

// releaseConditions returns those of a filter's version, status and dates that are set, as the protocol spells them.
func releaseConditions(filter extension.Filter) url.Values {
	conditions := url.Values{}
	if !filter.Version.IsZero() {
		conditions.Set("Version", filter.Version.String())
	}
	if filter.Status != extension.AnyStatus {
		conditions.Set("Status", strconv.FormatBool(filter.Status == extension.OnlyActive))
	}
	for name, date := range map[string]time.Time{"BeginDate": filter.Since, "EndDate": filter.Until} {
		if !date.IsZero() {
			// .NET reads at most seven decimals.
			conditions.Set(name, date.UTC().Format("2006-01-02T15:04:05.9999999Z"))
		}
	}
	return conditions
}

func queryParameters(filter extension.Filter, number int) string {
	parameters := releaseConditions(filter)
	parameters.Set("PageNumber", strconv.Itoa(number))
	parameters.Set("PageSize", strconv.Itoa(pageSize))
	for key, value := range map[string]string{"Id": filter.ID, "Name": filter.Name, "Publisher": filter.Publisher, "Category": filter.Category} {
		if value != "" {
			parameters.Set(key, value)
		}
	}
	if filter.Platforms != 0 {
		parameters.Set("Platform", strconv.Itoa(int(filter.Platforms)))
	}
	return parameters.Encode()
}

// asMismatch turns the failure of a query into a source.MismatchError if the address may be another kind of registry.
// That is so if the server answered, but has not yet answered any query as a service does.
func (s *service) asMismatch(err error) error {
	answered := refusesMethod(err) || errors.Is(err, web.ErrHTML) || errors.Is(err, errUnusable)
	if !answered || s.methods.hasWorked() {
		return err
	}
	return &source.MismatchError{Err: err}
}
