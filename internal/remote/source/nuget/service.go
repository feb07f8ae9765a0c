package nuget

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/base/jsondoc"
	"ext/internal/base/textfile"
	"ext/internal/remote/cache"
	"ext/internal/remote/source"
	"ext/internal/remote/web"
)

// maxDocumentSize bounds one response of a feed, after it is decompressed.
const maxDocumentSize = 64 << 20

// serviceIndex holds the addresses of a feed's resources. Each is nil if the feed does not have it.
type serviceIndex struct {
	registrations, flatContainer, search, publish *url.URL
}

// indexKey names the cache entry which records that the address is a feed.
func (f *feed) indexKey() string { return cache.Key("feed", f.Key) }

// resources returns the service index, which is downloaded once in a run.
func (f *feed) resources(ctx context.Context) (*serviceIndex, error) {
	return f.index.Get(ctx, "", func() (*serviceIndex, error) {
		document, err := f.get(ctx, f.URL)
		if err != nil {
			if isNoFeed(err) {
				return nil, &source.MismatchError{Err: err}
			}
			return nil, err
		}
		index, err := f.readServiceIndex(document)
		if errors.Is(err, source.ErrOtherKind) {
			f.env.SaveEntry(f.indexKey(), nil)
			return nil, &source.MismatchError{Err: f.unusable(f.URL, errors.New("it is not a service index"))}
		}
		return index, err
	})
}

// isNoFeed reports whether a failure to get the service index is how a service of another kind answers at its own address.
func isNoFeed(err error) bool {
	return web.IsMissing(err) || web.FaultOf(err).Status == http.StatusMethodNotAllowed || errors.Is(err, web.ErrHTML)
}

// readServiceIndex finds the feed's resources in a service index, and records in the cache that the address is a feed.
// It returns source.ErrOtherKind for a document that is not NuGet's.
func (f *feed) readServiceIndex(document source.Document) (*serviceIndex, error) {
	doc, err := parseDocument(document.Data)
	if err != nil && bytes.Contains(document.Data, []byte("<service")) && bytes.Contains(document.Data, []byte(`href="Packages"`)) {
		return nil, failure.Network.Errorf("%s is a NuGet v2 feed, and ext reads only v3", f.Label).
			WithHint("use the feed's v3 address, which usually ends in /v3/index.json")
	}
	version, resources := jsondoc.Text(jsondoc.Field(doc, "version")), jsondoc.Field(doc, "resources")
	if err != nil || version == "" || !resources.IsArray() {
		return nil, source.ErrOtherKind
	}
	if major, _, _ := strings.Cut(version, "."); major != "3" {
		return nil, failure.Network.Errorf("%s is a NuGet feed of version %q, and ext reads only version 3", f.Label, version).
			WithHint("use the feed's v3 address")
	}
	index := &serviceIndex{}
	for _, wanted := range []struct {
		into **url.URL
		// types are in order of preference.
		types []string
	}{
		// Only the first two kinds of registration have the versions that need SemVer 2.
		{&index.registrations, withVersions("RegistrationsBaseUrl", "3.6.0", "Versioned", "3.4.0", "3.0.0-rc", "3.0.0-beta")},
		{&index.flatContainer, withVersions("PackageBaseAddress", "3.0.0")},
		{&index.search, withVersions("SearchQueryService", "3.5.0", "Versioned", "3.4.0", "3.0.0-rc", "3.0.0-beta")},
		{&index.publish, withVersions("PackagePublish", "2.0.0")},
	} {
		if address := findResource(resources, wanted.types); address != "" {
			if *wanted.into, err = f.resolve(document.URL, address); err != nil {
				return nil, err
			}
		}
	}
	if cached, _ := f.env.Cache.Entry(f.indexKey()); len(cached) == 0 {
		f.env.SaveEntry(f.indexKey(), []byte("3\n"))
	}
	return index, nil
}

// withVersions returns the types of a resource in the given order, and then its bare name.
func withVersions(name string, versions ...string) []string {
	types := make([]string, 0, len(versions)+1)
	for _, version := range versions {
		types = append(types, name+"/"+version)
	}
	return append(types, name)
}

// findResource returns the address of the first resource of the best type, or "". A resource may have a list of types.
func findResource(resources jsondoc.Value, types []string) string {
	for _, wanted := range types {
		isWanted := func(given jsondoc.Value) bool { return strings.EqualFold(jsondoc.Text(given), wanted) }
		for _, resource := range resources.Array() {
			address := jsondoc.Text(jsondoc.Field(resource, "@id"))
			if address != "" && slices.ContainsFunc(jsondoc.Field(resource, "@type").Array(), isWanted) {
				return address
			}
		}
	}
	return ""
}

// resolve reads an address that the feed gave in the document at base.
// A feed has no hashes, so only TLS vouches for its packages, and an https feed may not lead to http.
func (f *feed) resolve(base *url.URL, text string) (*url.URL, error) {
	address, ok := source.ResolveReference(base, strings.TrimSpace(text))
	switch {
	case !ok:
		return nil, failure.Network.Errorf("%s names %q, which is not an http address", f.Label, text).WithHint("tell the feed's operator")
	case f.URL.Scheme == "https" && address.Scheme == "http":
		return nil, failure.Network.Errorf("refused to go from https to http: %s names %s", f.Label, text).
			WithHint("the feed must name https addresses; behind a proxy, its operator has to set its public address")
	}
	return address, nil
}

// below returns the address of a path below a resource, whose own address may or may not end in a slash.
func below(resource *url.URL, segments ...string) *url.URL {
	address := *resource
	address.RawPath = strings.TrimRight(resource.EscapedPath(), "/")
	for _, segment := range segments {
		address.RawPath += "/" + source.EscapeSegment(segment)
	}
	address.Path, _ = url.PathUnescape(address.RawPath) // every part is escaped
	return &address
}

// get downloads one document of the feed.
func (f *feed) get(ctx context.Context, address *url.URL) (source.Document, error) {
	return f.env.ReadDocument(ctx, web.Request{URL: address, Credential: web.SignIn(f.login.read)}, maxDocumentSize)
}

// getObject downloads a JSON object, and also returns where the redirects ended.
func (f *feed) getObject(ctx context.Context, address *url.URL) (jsondoc.Value, *url.URL, error) {
	document, err := f.get(ctx, address)
	if err != nil {
		return jsondoc.Value{}, nil, err
	}
	doc, err := parseDocument(document.Data)
	if err != nil {
		return doc, nil, f.unusable(address, err)
	}
	return doc, document.URL, nil
}

// parseDocument parses a JSON object. It also takes gzip that came without a Content-Encoding,
// as from a plain web server that mirrors a feed.
func parseDocument(data []byte) (jsondoc.Value, error) {
	if unzipped, err := gzip.NewReader(bytes.NewReader(data)); err == nil {
		if data, err = textfile.ReadAll(unzipped, maxDocumentSize); err != nil {
			return jsondoc.Value{}, err
		}
	}
	return jsondoc.ParseObject(data)
}

// unusable returns the error for a response that does not follow the protocol.
func (f *feed) unusable(address *url.URL, cause error) error {
	return failure.Network.Errorf("the answer of %s is unusable: %s", web.Request{URL: address}.Where(), cause.Error()).
		WithHint("check that %s is the address of a NuGet v3 feed, or tell its operator", f.Label)
}

// lacks returns the error for a feed whose service index does not have a resource.
func (f *feed) lacks(resource, consequence, hint string) error {
	return failure.Network.Errorf("%s has no %s, so %s", f.Label, resource, consequence).WithHint("%s", hint)
}
