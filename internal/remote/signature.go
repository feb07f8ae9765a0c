package remote

import (
	"context"
	"strings"

	"ext/internal/base/textfile"
	"ext/internal/extension"
	"ext/internal/remote/cache"
	"ext/internal/remote/source"
	"ext/internal/remote/web"
)

// findSignature returns the package's signature from a .minisig file, or "" if there is none. It looks beside the address
// that the package came from. If the package came from the cache, or from Download/{id}, which names no file,
// it looks beside the release's other locations.
func (j *fetchJob) findSignature(ctx context.Context, pkg Package, from source.Location) (string, error) {
	key := cache.Key("signature", pkg.Hash)
	if kept, ok := j.client.cache.Entry(key); ok && j.client.options.Offline {
		return string(kept), nil
	}
	locations := j.locations
	if from.URL != nil && !from.AnyVersion {
		locations = func(yield func(source.Location, error) bool) { yield(from, nil) }
	}
	for location, err := range locations {
		if err != nil || location.AnyVersion || location.NoSignatureFile {
			continue
		}
		signature, err := j.client.signatureAt(ctx, location)
		if err != nil {
			return "", err
		}
		if signature != "" {
			j.remember(key, signature)
			return signature, nil
		}
	}
	return "", ctx.Err()
}

// signatureAt returns the signature beside one location, or "". A fault that may pass is an error,
// so that an outage is not reported as an unsigned package.
func (c *Client) signatureAt(ctx context.Context, location source.Location) (string, error) {
	if location.URL == nil {
		return signatureBeside(location.Path), nil
	}
	if c.options.Offline {
		return "", nil
	}
	address := *location.URL
	address.Path, address.RawPath = address.Path+extension.SignatureSuffix, address.EscapedPath()+extension.SignatureSuffix
	doc, err := c.env.ReadDocument(ctx, web.Request{URL: &address, Header: location.Header, Credential: location.Credential}, textfile.MaxSize)
	if ctx.Err() != nil || web.FaultOf(err).Transient {
		return "", err
	}
	// For a file that they lack, servers answer 404, 403, or a page of their own.
	text, _ := extension.DecodeMinisign(doc.Data)
	if err != nil || !strings.HasPrefix(strings.TrimSpace(string(text)), "untrusted comment:") {
		c.options.Log.Debug("no signature beside %s", location.Request().Where())
		return "", nil
	}
	return string(text), nil
}
