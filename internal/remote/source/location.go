package source

import (
	"net/http"
	"net/url"
	"path/filepath"
	"strings"

	"ext/internal/base/disk"
	"ext/internal/base/failure"
	"ext/internal/extension"
	"ext/internal/remote/web"
)

// Location is one place that may have a package: a URL or a local path.
type Location struct {
	URL        *url.URL
	Credential web.Credential
	// Header is sent with every request for the package. It may be nil.
	// It follows redirects to other origins, so secrets belong in Credential.
	Header http.Header
	Path   string
	// AnyVersion marks Download/{id}, which a plain server answers with whatever version it likes.
	AnyVersion bool
	// Shared marks a Download/{id} that is a release's only location while the id has other releases too.
	// A wrong hash then probably means that the server sent another version.
	Shared bool
	// NoSignatureFile marks a URL that names no file, so that there can be no FILE.minisig beside it.
	NoSignatureFile bool
}

// Request returns the request that downloads from a location with a URL.
func (l Location) Request() web.Request {
	return web.Request{URL: l.URL, Header: l.Header, Credential: l.Credential}
}

// String identifies the location. It may hold secrets, so it is not for messages.
func (l Location) String() string {
	if l.URL == nil {
		return l.Path
	}
	// An address that refused a plain token is worth another try once the server has turned out to be a feed.
	if l.Credential.SignsIn() {
		return "sign in to " + l.URL.String()
	}
	return l.URL.String()
}

// Resolve turns a remote release's DownloadURL into a location, which is never a local file.
func (a Address) Resolve(base *url.URL, release *extension.Release) (Location, error) {
	address, ok := ResolveReference(base, Reference(release))
	if !ok {
		return Location{}, UnusableAddress(release)
	}
	return Location{URL: address, Credential: a.Credential}, nil
}

// UnusableAddress returns the error for a DownloadURL that leads nowhere, or to a file that the registry may not name.
func UnusableAddress(release *extension.Release) error {
	return failure.Network.Errorf("the DownloadUrl of %s, %q, is neither an http address nor a relative path", release, release.DownloadURL).
		WithHint("a registry may not name a file on this machine; tell its operator")
}

// Reference returns the release's DownloadURL, else the name that its package would have beside the index.
func Reference(release *extension.Release) string {
	if release.DownloadURL != "" {
		return release.DownloadURL
	}
	return EscapeSegment(FileNameOf(release))
}

// FileNameOf returns a safe name for the package of a release, even if its own name is unusable.
func FileNameOf(release *extension.Release) string {
	if name, err := release.FileName(0, false); err == nil {
		return name
	}
	return "package_" + release.Version.String() + ".zip"
}

// ParseReference parses an absolute or relative address from an index. It also takes what people write by hand:
// backslashes, spaces and a bare %.
func ParseReference(text string) (*url.URL, bool) {
	path, query, hasQuery := strings.Cut(text, "?")
	path = strings.ReplaceAll(path, `\`, "/")
	if _, err := url.PathUnescape(path); err != nil {
		path = strings.ReplaceAll(path, "%", "%25")
	}
	if hasQuery {
		path += "?" + query
	}
	address, err := url.Parse(strings.ReplaceAll(path, " ", "%20"))
	return address, err == nil
}

// IsAbsolute reports whether a reference names its own scheme or host.
func IsAbsolute(text string) bool {
	address, ok := ParseReference(text)
	return ok && (address.Scheme != "" || address.Host != "")
}

// ResolveReference resolves an address from an index against the index's own, and reports whether the result is an http address.
// A relative address gets the base's query, which may be the key to every file, as Azure's SAS is.
func ResolveReference(base *url.URL, text string) (*url.URL, bool) {
	relative, ok := ParseReference(text)
	if !ok {
		return nil, false
	}
	if relative.Scheme != "" || relative.Host != "" || relative.RawQuery != "" {
		address := base.ResolveReference(relative)
		return address, web.IsHTTP(address)
	}
	// Buckets read a plus as a space. The base's own path stays as it was typed, since that is known to work.
	relative.RawPath = strings.ReplaceAll(relative.EscapedPath(), "+", "%2B")
	address := base.ResolveReference(relative)
	address.RawQuery = base.RawQuery
	return address, web.IsHTTP(address)
}

// EscapeSegment escapes a name for use as one segment of a path. Unlike url.PathEscape, it also escapes the plus,
// which buckets read as a space, and the names . and .., which would leave the folder.
func EscapeSegment(name string) string {
	if name == "." || name == ".." {
		return strings.Repeat("%2E", len(name))
	}
	return strings.NewReplacer("+", "%2B", ":", "%3A").Replace(url.PathEscape(name))
}

// samePackage returns a listing's releases for the same package as release. Only if none has its hash
// do the others of its version and platform count, so that other bytes are reported as such.
func samePackage(listing *Listing, release *extension.Release) []*extension.Release {
	var same, others []*extension.Release
	for _, candidate := range listing.byID[release.ID] {
		switch {
		case release.Hash != "" && candidate.Hash == release.Hash:
			same = append(same, candidate)
		case extension.SameIdentity(candidate, release):
			others = append(others, candidate)
		}
	}
	if len(same) > 0 {
		return same
	}
	return others
}

// YieldListed yields the locations that a listing has for the same package as release. It returns false if yield did.
func (a Address) YieldListed(listing *Listing, release *extension.Release, resolve func(*extension.Release) (Location, error), yield func(Location, error) bool) bool {
	found := samePackage(listing, release)
	if len(found) == 0 {
		return yield(Location{}, failure.NotFound.Errorf("%s does not have %s", a.Label, release).WithHint("add the package there, or name a registry that has it with --server"))
	}
	for _, listed := range found {
		if !yield(resolve(listed)) {
			return false
		}
	}
	return true
}

// LocalLocation resolves what an index on disk names: an http address, or a path relative to dir.
func LocalLocation(dir, text string) (Location, bool) {
	address, ok := ParseReference(text)
	switch {
	case ok && web.IsHTTP(address):
		return Location{URL: address}, true
	case !ok || address.Scheme != "" || address.Host != "" || strings.HasPrefix(address.Path, "/"):
		return Location{}, false
	}
	path := filepath.Join(dir, filepath.FromSlash(address.Path))
	// An index written by hand may not have escaped a # or a %.
	if literal := filepath.Join(dir, filepath.FromSlash(text)); literal != path && !disk.Found(path) && disk.Found(literal) {
		path = literal
	}
	return Location{Path: path}, true
}
