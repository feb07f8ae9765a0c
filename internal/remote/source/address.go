package source

import (
	"fmt"
	"net/url"
	"path"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/base/redact"
	"ext/internal/remote/cache"
	"ext/internal/remote/web"
)

// Address says where a registry is. It has either a URL or a Path.
type Address struct {
	URL *url.URL
	// Path is absolute.
	Path string
	// TypedPath is Path as the user wrote it, or "". It tells whether a web address may have been meant.
	TypedPath string
	// Credential is sent only to the origin of URL.
	Credential web.Credential
	// Token is the one that was set for the server, for a kind that also needs it in another form than Credential.
	Token string
	// Anonymous marks an address that the user did not configure, such as one from a lock file. No kind looks for credentials for it.
	Anonymous bool
	// Label is what messages and Release.Source call the registry. It holds no secret.
	Label string
	// Key names the registry in the cache.
	Key string
	// text is the address as it was typed.
	text string
}

// ParseAddress reads a path or a URL, and binds the token to it. It takes any scheme, since the kinds decide which ones exist.
func ParseAddress(text, authScheme, token string) (Address, error) {
	text = strings.TrimSpace(text)
	if path, local := LocalPath(text); local {
		path, err := filepath.Abs(path)
		return Address{Path: path, Label: path, Key: cache.Key(path)}, err
	}
	address, err := parseURL(text)
	if err != nil {
		return Address{}, err
	}
	address.Path = strings.TrimRight(address.Path, "/")
	address.RawPath = strings.TrimRight(address.RawPath, "/")
	return Address{
		URL: address, Credential: web.NewCredential(address, authScheme, token), Token: strings.TrimSpace(token),
		Label: redact.URL(address.String()), Key: URLKey(address), text: text,
	}, nil
}

// IsHTTP reports whether the registry is on a web server.
func (a Address) IsHTTP() bool { return a.URL != nil && web.IsHTTP(a.URL) }

// AnswerFor returns the words by which a message refers to the registry's answer about one id or name.
func (a Address) AnswerFor(name string) string {
	return fmt.Sprintf("what %s has for %q", a.Label, name)
}

// MalformedKind returns the kind of error for an index that cannot be used. On this machine that is damaged data, and no fault of a network.
func (a Address) MalformedKind() failure.Kind {
	if a.URL == nil {
		return failure.Integrity
	}
	return failure.Network
}

// Unsupported returns the error for an address that no kind takes.
func (a Address) Unsupported() error {
	return failure.Usage.Errorf("%w", invalidURL(a.text)).WithHint("write it as https://host/path, or as oci://host/prefix for an OCI registry")
}

// IsAddress reports whether a server is named by a URL rather than by a path.
func IsAddress(server string) bool {
	scheme, _, ok := strings.Cut(server, "://")
	return ok && !strings.ContainsAny(scheme, `/\`)
}

// LocalPath returns the path of a server on this machine, which may be named by a file: URL.
func LocalPath(server string) (path string, local bool) {
	if !IsAddress(server) {
		return server, true
	}
	if address, err := url.Parse(filepath.ToSlash(server)); err == nil && address.Scheme == "file" {
		return filePath(address), true
	}
	return "", false
}

// filePath converts a file: URL, which may name a network share or a Windows drive.
func filePath(address *url.URL) string {
	path := address.Path
	switch {
	case len(address.Host) == len("C:") && filepath.VolumeName(address.Host) != "":
		path = address.Host + path
	case address.Host != "" && address.Host != "localhost":
		path = "//" + address.Host + path
	case runtime.GOOS == "windows" && strings.Index(path, ":") == len("/C"):
		path = path[1:]
	}
	return filepath.FromSlash(path)
}

// ParseHTTP reads an address that the user typed.
func ParseHTTP(text string) (*url.URL, error) {
	address, err := parseURL(text)
	if err != nil || !web.IsHTTP(address) {
		return nil, invalidURL(text)
	}
	return address, nil
}

// parseURL parses an address and has its secrets masked in the output. It drops the fragment, which is never sent,
// and escapes the spaces that url.Parse leaves in a query.
func parseURL(text string) (*url.URL, error) {
	redact.AddAddress(text)
	address, err := url.Parse(text)
	if err != nil {
		return nil, invalidURL(text)
	}
	address.Fragment, address.RawFragment = "", ""
	address.RawQuery = strings.ReplaceAll(address.RawQuery, " ", "%20")
	return address, nil
}

func invalidURL(text string) error {
	// A password with a slash in it is a likely cause, and hides from redact.
	if scheme, _, _ := strings.Cut(text, "://"); strings.LastIndexByte(text, '@') > len(scheme) {
		text = scheme + "://" + text[strings.LastIndexByte(text, '@')+1:]
	}
	return failure.Usage.Errorf("%q is not a valid http or https address", text).
		WithHint("write it as https://host/path, with special characters in a password percent-encoded")
}

// URLKey names a URL in the cache. It includes the query, which may be all that tells two feeds apart.
func URLKey(address *url.URL) string {
	return cache.Key(address.Scheme, strings.ToLower(address.Host), address.Path, address.RawQuery)
}

// WithoutFile returns the address of the folder if the path ends in one of the names, and otherwise the address itself.
func (a Address) WithoutFile(names ...string) Address {
	if a.URL == nil {
		if slices.Contains(names, filepath.Base(a.Path)) {
			a.Path = filepath.Dir(a.Path)
			a.Label, a.Key = a.Path, cache.Key(a.Path)
		}
		return a
	}
	if name := path.Base(a.URL.Path); slices.Contains(names, name) {
		folder := *a.URL
		folder.Path, folder.RawPath = strings.TrimSuffix(folder.Path, "/"+name), strings.TrimSuffix(folder.RawPath, "/"+name)
		a.URL, a.Label, a.Key = &folder, redact.URL(folder.String()), URLKey(&folder)
	}
	return a
}
