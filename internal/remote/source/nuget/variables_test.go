package nuget

import (
	"net/url"
	"strings"
	"testing"
)

func TestLoginsOfAzurePipelines(t *testing.T) {
	const feed = "https://pkgs.example.com/acme/_packaging/main/nuget/v3/index.json"
	address, _ := url.Parse(feed)
	for _, c := range []struct{ prefixes, endpoints, want string }{
		{"https://other.example.com/; https://PKGS.example.com/Acme/", "", "VssSessionToken:token"},
		{"https://pkgs.example.com", "", "VssSessionToken:token"},
		{"https://pkgs.example.com/ac;https://pkgs.example;http://pkgs.example.com/;", "", ":"},
		{"https://pkgs.example.com", `{"endpointCredentials": [{"endpoint": "FEED", "username": "ci", "password": "word"}]}`, "ci:word"},
		{"", `{"endpointCredentials": [{"endpoint": "FEED/other", "password": "no"}, {"endpoint": "FEED", "password": "word"}]}`, "VssSessionToken:word"},
		{"", `{"endpointCredentials": [`, "malformed"},
	} {
		t.Setenv("VSS_NUGET_ACCESSTOKEN", "token")
		t.Setenv("VSS_NUGET_URI_PREFIXES", c.prefixes)
		t.Setenv("VSS_NUGET_EXTERNAL_FEED_ENDPOINTS", strings.ReplaceAll(c.endpoints, "FEED", feed))
		found := findInPipeline(address)
		got := found.user + ":" + found.password
		if found.problem != nil {
			got = "malformed"
		}
		if got != c.want {
			t.Errorf("%q and %q give %q, want %q", c.prefixes, c.endpoints, got, c.want)
		}
	}
}
