package feedtest

import (
	"archive/zip"
	"bytes"
	"io"
	"net/http"
	"strings"
)

// Service is a hosted feed that a Feed stands in for. Its habits come from its documentation and its issue tracker.
type Service string

// At all of these but nuget.org, APIKey is also the password of any user.
const (
	// GitHub takes a password, or for a change a real API key. It refuses a made-up key.
	GitHub Service = "GitHub"
	// GitLab has a public index. A read needs a password, and a change either that or a key, but not both.
	// A push replaces a version, and unlisting deletes it.
	GitLab Service = "GitLab"
	// Azure always needs a password, and for a change also an API key of any value.
	Azure Service = "Azure Artifacts"
	// NuGetOrg refuses any Authorization, and ids that start with "Reserved.". It hides a pushed package until Validate has signed it.
	NuGetOrg Service = "nuget.org"
)

// WriteOnlyKey may change a feed at GitLab, but not read it.
const WriteOnlyKey = "may-only-write"

// refusal returns the status and the reason with which the feed turns a request down for its credentials, or 0.
func (f *Feed) refusal(r *http.Request) (status int, reason string) {
	user, password, hasLogin := r.BasicAuth()
	key, isChange := r.Header.Get("X-NuGet-ApiKey"), strings.HasPrefix(r.URL.Path, "/push")
	switch f.Service {
	case GitHub:
		if isChange && key != "" {
			password = key
		}
	case GitLab:
		switch {
		case strings.HasPrefix(r.URL.Path, "/v3/"):
			return 0, ""
		case isChange && hasLogin && key != "":
			return http.StatusBadRequest, "more than one set of credentials"
		case isChange && (key == APIKey || key == WriteOnlyKey):
			return 0, ""
		case password == WriteOnlyKey:
			return http.StatusForbidden, "the token lacks a scope"
		}
	case Azure:
		if password == APIKey && isChange && key == "" {
			return http.StatusBadRequest, "the header X-NuGet-ApiKey is missing"
		}
	default:
		switch {
		case f.Service == NuGetOrg && r.Header.Get("Authorization") != "":
			return http.StatusBadRequest, "the storage knows no such token"
		case f.Login != "" && user+":"+password != f.Login:
			return http.StatusUnauthorized, ""
		case isChange && key != APIKey:
			return http.StatusForbidden, "the key is not valid"
		}
		return 0, ""
	}
	if password != APIKey {
		return http.StatusUnauthorized, ""
	}
	return 0, ""
}

// push stores a package as the feed's service does, and returns the status and the reason.
func (f *Feed) push(pushed *version) (status int, reason string) {
	name := strings.ToLower(pushed.id) + " " + pushed.key()
	switch {
	case f.Service == NuGetOrg && strings.HasPrefix(pushed.id, "Reserved."):
		return http.StatusConflict, "this id has been reserved"
	case f.Service != GitLab && (f.validating[name] != nil || f.position(pushed.id, pushed.key()) >= 0):
		return http.StatusConflict, "this version exists"
	case f.Service == NuGetOrg:
		f.validating[name] = pushed
	default:
		f.add(pushed)
	}
	return http.StatusCreated, ""
}

// Validate signs and shows the packages that nuget.org has been hiding.
func (f *Feed) Validate() {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	for _, v := range f.validating {
		var signed bytes.Buffer
		out := zip.NewWriter(&signed)
		for _, file := range must(zip.NewReader(bytes.NewReader(v.data), int64(len(v.data)))).File {
			must(0, out.Copy(file))
		}
		must(io.WriteString(must(out.Create(".signature.p7s")), "the feed's signature"))
		must(0, out.Close())
		v.data = signed.Bytes()
		f.add(v)
	}
	clear(f.validating)
}
