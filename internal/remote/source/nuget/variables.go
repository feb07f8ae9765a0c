package nuget

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"regexp"
	"strings"

	"ext/internal/remote/web"
)

// This file reads the logins that CI systems pass in environment variables.

// credentialsInEnvironment reads "Username=...;Password=..." from NuGet's variable for a source. The password may hold a semicolon.
func credentialsInEnvironment(sourceName string) configuredSource {
	variable := "NuGetPackageSourceCredentials_" + sourceName
	text := strings.TrimSpace(os.Getenv(variable))
	if text == "" {
		return configuredSource{}
	}
	parts := regexp.MustCompile(`(?i)^Username=(.*?);\s*Password=(.*?)(;ValidAuthenticationTypes=.*)?$`).FindStringSubmatch(text)
	if parts == nil {
		return configuredSource{problem: fmt.Errorf("%s is not of the form Username=NAME;Password=SECRET", variable)}
	}
	return configuredSource{user: parts[1], password: parts[2], from: variable}
}

// findInPipeline returns the login for an address that Azure Pipelines has set up, as its NuGetAuthenticate task does.
func findInPipeline(address *url.URL) configuredSource {
	const (
		endpointsVariable = "VSS_NUGET_EXTERNAL_FEED_ENDPOINTS"
		tokenVariable     = "VSS_NUGET_ACCESSTOKEN"
		// defaultUser is the name under which Azure's own credential provider sends a token.
		defaultUser = "VssSessionToken"
	)
	var result configuredSource
	var external struct {
		EndpointCredentials []struct{ Endpoint, Username, Password string }
	}
	if text := os.Getenv(endpointsVariable); text != "" && json.Unmarshal([]byte(text), &external) != nil {
		// The parser's own message may quote a part of a password.
		result.problem = fmt.Errorf(`%s is not JSON of the form {"endpointCredentials": [{"endpoint": "...", "password": "..."}]}`, endpointsVariable)
	}
	for _, login := range external.EndpointCredentials {
		if sameAddress(login.Endpoint, address) {
			return configuredSource{found: true, user: cmp.Or(login.Username, defaultUser), password: login.Password, from: endpointsVariable}
		}
	}
	token := strings.TrimSpace(os.Getenv(tokenVariable))
	for prefix := range strings.SplitSeq(os.Getenv("VSS_NUGET_URI_PREFIXES"), ";") {
		if token != "" && isAtOrBelow(address, prefix) {
			return configuredSource{found: true, user: defaultUser, password: token, from: tokenVariable}
		}
	}
	return result
}

// isAtOrBelow reports whether an address starts with a prefix. Only whole names count, so that the token
// of one organisation goes to no other whose host or path merely starts alike.
func isAtOrBelow(address *url.URL, prefix string) bool {
	parent, err := url.Parse(strings.TrimSpace(prefix))
	return err == nil && web.SameOrigin(parent, address) &&
		strings.HasPrefix(strings.ToLower(address.Path)+"/", strings.ToLower(strings.TrimRight(parent.Path, "/"))+"/")
}
