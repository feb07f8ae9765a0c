package server

import (
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/base/jsondoc"
	"ext/internal/base/textfile"
	"ext/internal/extension"
)

const (
	maxQuery        = 64 << 10
	defaultPageSize = 10
	maxPageSize     = 1000
)

// query is what a client searches for. A zero field sets no condition.
type query struct {
	extension.Filter
	host           extension.Version
	preRelease     *bool
	page, pageSize int
}

// parameters are a request's values in their order. Of several with one name, in any case, the last counts.
type parameters []extension.Property

func parametersOf(r *http.Request) parameters {
	var params parameters
	// Each pair is parsed alone, since the map of a whole query loses the order.
	for pair := range strings.SplitSeq(r.URL.RawQuery, "&") {
		parsed, _ := url.ParseQuery(pair) // a malformed pair is left out
		for name, values := range parsed {
			params = append(params, extension.Property{Key: name, Value: values[0]})
		}
	}
	return params
}

func (params parameters) get(name string) (value string) {
	for _, parameter := range params {
		if strings.EqualFold(parameter.Key, name) {
			value = strings.TrimSpace(parameter.Value)
		}
	}
	return value
}

// readQuery reads a query from a request's address and its JSON body. Where both set a parameter, the body wins.
func readQuery(r *http.Request) (query, error) {
	body, err := textfile.ReadAll(r.Body, maxQuery)
	if errors.Is(err, textfile.ErrTooLarge) {
		return query{}, &statusError{http.StatusRequestEntityTooLarge, fmt.Sprintf("a query may have %d bytes", maxQuery), ""}
	} else if err != nil {
		return query{}, err
	}
	return parseQuery(parametersOf(r), body)
}

func parseQuery(params parameters, body []byte) (query, error) {
	if len(bytes.TrimSpace(body)) > 0 {
		doc, err := jsondoc.ParseObject(body)
		if err != nil {
			return query{}, failure.Usage.Errorf("the query's body is unusable: %w", err).WithHint(`send a JSON object such as {"Id": "report"}`)
		}
		for name, value := range doc.ForEach {
			if text, isSet := fieldText(value); isSet {
				params = append(params, extension.Property{Key: name.Str, Value: text})
			}
		}
	}
	q := query{Filter: extension.Filter{ID: params.get("Id"), Name: params.get("Name"), Publisher: params.get("Publisher"), Category: params.get("Category")}}
	err := errors.Join(
		parseParameter(params, "Platform", &q.Platforms, extension.ParsePlatforms),
		parseParameter(params, "Version", &q.Version, parseVersion),
		parseParameter(params, "HostVersion", &q.host, parseVersion),
		parseParameter(params, "Status", &q.Status, parseStatus),
		parseParameter(params, "IsPreRelease", &q.preRelease, parseBool),
		parseParameter(params, "BeginDate", &q.Since, extension.ParseSince),
		parseParameter(params, "EndDate", &q.Until, extension.ParseUntil),
		parseParameter(params, "PageNumber", &q.page, parseCount),
		parseParameter(params, "PageSize", &q.pageSize, parseCount),
	)
	if q.pageSize < 1 {
		q.pageSize = defaultPageSize
	}
	q.page, q.pageSize = max(q.page, 1), min(q.pageSize, maxPageSize)
	return q, err
}

// fieldText returns a field of a query's body as text. Some serializers write a .NET nullable as {"HasValue": true, "Value": 1},
// and a set of platforms as a list.
func fieldText(value jsondoc.Value) (text string, isSet bool) {
	if inner, hasValue := jsondoc.Field(value, "Value"), jsondoc.Field(value, "HasValue"); hasValue.Raw == "false" {
		return "", false
	} else if inner.Exists() {
		value = inner
	}
	if !value.IsArray() {
		return value.String(), !jsondoc.IsNull(value)
	}
	var items []string
	for _, item := range value.Array() {
		items = append(items, item.String())
	}
	return strings.Join(items, ","), true
}

// parseParameter parses the parameter of that name into field. It leaves the field as it is if the parameter is absent or
// empty.
func parseParameter[T any](params parameters, name string, field *T, parse func(string) (T, error)) (err error) {
	if text := params.get(name); text != "" {
		if *field, err = parse(text); err != nil {
			return failure.Usage.Errorf("%s: %w", name, err).WithHint("correct the value, or leave it out")
		}
	}
	return nil
}

// parseVersion reads a version from a query, where an unescaped plus arrives as a space.
func parseVersion(text string) (extension.Version, error) {
	return extension.ParseVersion(strings.ReplaceAll(text, " ", "+"))
}

func parseBool(text string) (*bool, error) {
	value, err := strconv.ParseBool(text)
	if err != nil {
		return nil, fmt.Errorf("%q is neither true nor false", text)
	}
	return &value, nil
}

func parseStatus(text string) (extension.Status, error) {
	active, err := parseBool(text)
	if err == nil && !*active {
		return extension.OnlyWithdrawn, nil
	}
	return extension.OnlyActive, err
}

func parseCount(text string) (int, error) {
	count, err := strconv.ParseInt(text, 10, 32)
	if err != nil && !errors.Is(err, strconv.ErrRange) {
		return 0, fmt.Errorf("%q is not a whole number", text)
	}
	return int(count), nil
}

func (q query) matches(release *extension.Release) bool {
	return q.Matches(release) && (q.preRelease == nil || *q.preRelease == release.IsPreRelease())
}
