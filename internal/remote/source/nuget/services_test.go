package nuget_test

import (
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"ext/internal/base/failure"
	"ext/internal/publish"
	"ext/internal/publish/publishtest"
	"ext/internal/remote"
	"ext/internal/remote/source/nuget/feedtest"
)

var services = []feedtest.Service{feedtest.GitHub, feedtest.GitLab, feedtest.Azure, feedtest.NuGetOrg}

// job returns the client of a CI job, which remembers nothing.
func job(t *testing.T, address, token string) *remote.Client {
	return open(t, remote.Options{CacheDir: t.TempDir(), Servers: []remote.Server{{URL: address, Token: token}}})
}

func withPassword(address, password string) string {
	return strings.Replace(address, "://", "://ci:"+password+"@", 1)
}

func otherContent(t *testing.T) string {
	return publishtest.Write(t, t.TempDir(), "App.1.0.0.nupkg", feedtest.Package("App", "1.0.0", "", "lib/net8.0/App.dll", "APP"))
}

func wantNoChange(t *testing.T, feed *feedtest.Feed) {
	t.Helper()
	if requests := fmt.Sprint(feed.Requests()); strings.Contains(requests, "/push") {
		t.Errorf("a change was sent: %s", requests)
	}
}

func TestPublishingFromCI(t *testing.T) {
	for _, service := range services {
		for name, way := range map[string]struct{ token, password string }{
			"a token":              {token: feedtest.APIKey},
			"a user and a token":   {token: "ci:" + feedtest.APIKey},
			"a password":           {password: feedtest.APIKey},
			"a password and a key": {token: feedtest.APIKey, password: feedtest.APIKey},
		} {
			if service == feedtest.NuGetOrg && way.token != feedtest.APIKey {
				continue
			}
			t.Run(string(service)+" with "+name, func(t *testing.T) {
				feed, path := start(t, feedtest.Habits{Service: service}), writePackage(t)
				address := feed.URL
				if way.password != "" {
					address = withPassword(address, way.password)
				}
				for _, want := range []publish.Status{publish.Published, publish.Unchanged} {
					outcome, err := pushWith(t, job(t, address, way.token), path)
					publishtest.Must(t, err)
					equal(t, outcome.Status, want)
					feed.Validate()
				}
				_, err := pushWith(t, job(t, address, way.token), otherContent(t))
				fails(t, err, failure.Failed, "with different content")

				// Nothing tells this client beforehand that the address is a feed's.
				for _, address := range []string{address, strings.Replace(address, "index.json", "feed", 1)} {
					reader := job(t, address, way.token)
					releases, err := reader.Releases(t.Context(), "App")
					publishtest.Must(t, err)
					// The second has the release as from a lock file, and makes no query.
					for _, client := range []*remote.Client{reader, job(t, address, way.token)} {
						_, err = client.Fetch(t.Context(), releases[0], remote.Transfer{NoQuery: true})
						publishtest.Must(t, err)
					}
				}

				outcomes, err := job(t, address, way.token).SetWithdrawn(t.Context(), "App", version("1.0.0"), true, "")
				publishtest.Must(t, err)
				equal(t, outcomes[0].Deleted, service == feedtest.GitLab)
			})
		}
	}
}

func TestAGuardThatCannotBeCheckedRefuses(t *testing.T) {
	for name, c := range map[string]struct {
		token, failing string
		status         int
		kind           failure.Kind
	}{
		"the key may not read":      {token: feedtest.WriteOnlyKey, kind: failure.Denied},
		"the registration is down":  {feedtest.APIKey, "/registration/", http.StatusInternalServerError, failure.Network},
		"the registration is empty": {feedtest.APIKey, "/registration/", http.StatusOK, failure.Network},
		"the storage is down":       {feedtest.APIKey, "/flat/", http.StatusBadGateway, failure.Network},
		"the storage denies access": {feedtest.APIKey, "/flat/", http.StatusForbidden, failure.Denied},
		"the storage has lost it":   {feedtest.APIKey, "/flat/", http.StatusNotFound, failure.Failed},
	} {
		t.Run(name, func(t *testing.T) {
			feed := start(t, feedtest.Habits{Service: feedtest.GitLab})
			feed.Add(feedtest.Package("App", "1.0.0", ""))
			failAt(feed, c.failing, c.status)
			_, err := pushWith(t, job(t, feed.URL, c.token), writePackage(t))
			fails(t, err, c.kind, "cannot")
			_, err = job(t, feed.URL, c.token).SetWithdrawn(t.Context(), "App", version("1.0.0"), true, "")
			fails(t, err, c.kind, "was not withdrawn")
			wantNoChange(t, feed)
		})
	}
}

// failAt makes the feed answer with a bare status below a path.
func failAt(feed *feedtest.Feed, path string, status int) {
	feed.Intercept = func(w http.ResponseWriter, r *http.Request) bool {
		isMeant := path != "" && strings.HasPrefix(r.URL.Path, path)
		if isMeant {
			w.WriteHeader(status)
		}
		return isMeant
	}
}

func TestAVersionThatTheRegistrationLacksIsStillGuarded(t *testing.T) {
	feed, original := start(t, feedtest.Habits{Service: feedtest.GitLab}), feedtest.Package("App", "1.0.0", "")
	feed.Add(original)
	failAt(feed, "/registration/", http.StatusNotFound)
	_, err := pushWith(t, job(t, feed.URL, feedtest.APIKey), writePackage(t))
	fails(t, err, failure.Failed, "with different content")
	withoutCache := open(t, remote.Options{Servers: []remote.Server{{URL: feed.URL, Token: feedtest.APIKey}}})
	_, err = withoutCache.SetWithdrawn(t.Context(), "App", version("1.0.0"), true, "")
	fails(t, err, failure.Failed, "the cache cannot be written")
	wantNoChange(t, feed)

	outcomes, err := job(t, feed.URL, feedtest.APIKey).SetWithdrawn(t.Context(), "App", version("1.0.0"), true, "")
	publishtest.Must(t, err)
	_, rest, _ := strings.Cut(outcomes[0].Warnings[0], "the copy at ")
	path, _, _ := strings.Cut(rest, ", which")
	kept, err := os.ReadFile(path)
	publishtest.Must(t, err)
	equal(t, string(kept), string(original))
}

func TestAWithdrawalWhoseResultIsUnknownNamesTheCopy(t *testing.T) {
	feed := start(t, feedtest.Habits{Service: feedtest.GitLab})
	feed.Add(feedtest.Package("App", "1.0.0", ""))
	deleted := false
	feed.Intercept = func(w http.ResponseWriter, r *http.Request) bool {
		if deleted {
			w.WriteHeader(http.StatusServiceUnavailable)
			return true
		}
		deleted = r.Method == http.MethodDelete
		return false
	}
	_, err := job(t, feed.URL, feedtest.APIKey).SetWithdrawn(t.Context(), "App", version("1.0.0"), true, "")
	fails(t, err, failure.Network, "may have deleted it; to bring it back, publish the copy at")
}

func TestConflictsAtNuGetOrg(t *testing.T) {
	feed, path := start(t, feedtest.Habits{Service: feedtest.NuGetOrg}), writePackage(t)
	_, err := push(t, feed.URL, path)
	publishtest.Must(t, err)
	_, err = push(t, feed.URL, path)
	fails(t, err, failure.Failed, "may still be validating")
	_, err = push(t, feed.URL, publishtest.Write(t, t.TempDir(), "a.nupkg", feedtest.Package("Reserved.App", "1.0.0", "")))
	fails(t, err, failure.Failed, "has been reserved\"\nchoose another id")
}

func TestTheTellingRefusalIsReported(t *testing.T) {
	for _, service := range services {
		for status, kind := range map[int]failure.Kind{http.StatusBadRequest: failure.Integrity, http.StatusForbidden: failure.Denied} {
			feed := start(t, feedtest.Habits{Service: service, RefusesChanges: status})
			_, err := pushWith(t, job(t, withPassword(feed.URL, feedtest.APIKey), feedtest.APIKey), writePackage(t))
			fails(t, err, kind, "a rule of the feed")
		}
	}
}

func TestPushWaitsLongerAndShowsWarnings(t *testing.T) {
	const timeout = 500 * time.Millisecond
	feed, log := start(t, feedtest.Habits{Service: feedtest.NuGetOrg}), &warnings{}
	feed.Intercept = func(w http.ResponseWriter, r *http.Request) bool {
		w.Header().Set("X-NuGet-Warning", "the key expires soon")
		if r.Method == http.MethodPut {
			time.Sleep(2 * timeout)
		}
		return false
	}
	client := open(t, remote.Options{Timeout: timeout, Log: log, Servers: []remote.Server{{URL: feed.URL, Token: feedtest.APIKey}}})
	_, err := pushWith(t, client, writePackage(t))
	publishtest.Must(t, err)
	equal(t, fmt.Sprint(log.warned), "["+feed.URL+` warns: "the key expires soon"]`)
}

// A feed that takes only a bearer token may ask for it in any of these ways.
func TestBearerTokenIsSentOnceTheFeedAsks(t *testing.T) {
	for _, status := range []int{http.StatusUnauthorized, http.StatusForbidden, http.StatusNotFound, http.StatusFound} {
		feed := start(t, feedtest.Habits{})
		feed.Intercept = func(w http.ResponseWriter, r *http.Request) bool {
			switch {
			case r.Header.Get("Authorization") == "Bearer "+feedtest.APIKey:
				return false
			case r.URL.Path == "/sign-in":
				_, _ = w.Write([]byte("<html>Sign in</html>"))
			default:
				w.Header().Set("Location", "/sign-in")
				w.WriteHeader(status)
			}
			return true
		}
		if _, err := push(t, feed.URL, writePackage(t)); err != nil {
			t.Errorf("after a %d: %v", status, err)
		}
	}
}
