package web

import (
	"net/url"
	"os"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/http/httpproxy"

	"ext/internal/base/failure"
	"ext/internal/base/redact"
)

// proxies chooses the proxy for an address from the environment. Unlike net/http, it refuses a proxy address that it
// cannot read: ignoring it would send requests past a proxy that may be required.
type proxies struct {
	// exemptions returns nil for an address that is reached directly, whatever the variables say.
	exemptions func(*url.URL) (*url.URL, error)
	// byScheme is keyed by the scheme of the address that is requested.
	byScheme map[string]proxySetting
}

// proxySetting is a variable's value. Both fields are nil if it is not set.
type proxySetting struct {
	address *url.URL
	err     error
}

func proxiesFromEnvironment() proxies {
	// httpproxy is asked only whether NO_PROXY or loopback exempts an address, so any proxy will do.
	const placeholder = "http://proxy.invalid"
	config := httpproxy.Config{HTTPProxy: placeholder, HTTPSProxy: placeholder, NoProxy: httpproxy.FromEnvironment().NoProxy}
	return proxies{
		exemptions: config.ProxyFunc(),
		byScheme:   map[string]proxySetting{"http": readProxy("HTTP_PROXY"), "https": readProxy("HTTPS_PROXY")},
	}
}

// choose returns the proxy for an address, or nil if it is reached directly. A bad variable fails only the requests that would use it.
func (p proxies) choose(address *url.URL) (*url.URL, error) {
	if proxy, err := p.exemptions(address); proxy == nil || err != nil {
		return nil, err
	}
	setting := p.byScheme[address.Scheme]
	return setting.address, setting.err
}

// readProxy reads a variable, or else its lower-case form. Its errors quote nothing of the value, which may hold a password.
func readProxy(variable string) proxySetting {
	if os.Getenv(variable) == "" {
		variable = strings.ToLower(variable)
	}
	text := strings.TrimSpace(os.Getenv(variable))
	if text == "" {
		return proxySetting{}
	}
	if !strings.Contains(text, "://") {
		text = "http://" + text
	}
	redact.AddAddress(text)
	if address, ok := parseProxy(text); ok {
		return proxySetting{address: address}
	}
	hint := "write it as http://host:port, without quotes; https:// and socks5:// work too"
	if strings.Contains(text, "@") {
		hint = `after http://, write user:password@host:port, and percent-encode special characters in the user and the password: ` +
			`%23 for #, %2F for /, %3F for ?, %25 for %, %5C for \ and %20 for a space`
	}
	return proxySetting{err: failure.Usage.Errorf("%s is not a valid proxy address", variable).WithHint("%s", hint)}
}

func parseProxy(text string) (*url.URL, bool) {
	address, err := url.Parse(text)
	if err != nil || address.Hostname() == "" || !slices.Contains([]string{"http", "https", "socks5", "socks5h"}, address.Scheme) {
		return nil, false
	}
	// In http://me:12#34@host the user parses as the host, and the start of the password as its port.
	if strings.Contains(address.Path+address.RawQuery+address.Fragment, "@") {
		return nil, false
	}
	// A doubled or mistyped scheme, as in http//host, parses as a host called http.
	if strings.HasPrefix(address.Path, "//") || strings.HasSuffix(address.Host, ":") {
		return nil, false
	}
	_, err = strconv.ParseUint(port(address), 10, 16)
	return address, err == nil
}
