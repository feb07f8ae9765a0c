package nuget_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"ext/internal/base/failure"
	"ext/internal/base/progress"
	"ext/internal/publish"
	"ext/internal/publish/publishtest"
	"ext/internal/remote"
	"ext/internal/remote/source/nuget/feedtest"
	"ext/internal/workspace/upload"
)

func writePackage(t *testing.T) string {
	return publishtest.Write(t, t.TempDir(), "App.1.0.0.nupkg", feedtest.Package("App", "1.0.0", "", "lib/net8.0/App.dll", "app"))
}

func push(t *testing.T, server, path string) (publish.Outcome, error) {
	return pushWith(t, open(t, remote.Options{Retries: 1, Servers: []remote.Server{{URL: server, Token: feedtest.APIKey}}}), path)
}

func pushWith(t *testing.T, client *remote.Client, path string) (publish.Outcome, error) {
	file, err := upload.Prepare(t.Context(), path, publish.Options{})
	publishtest.Must(t, err)
	return client.Publish(t.Context(), file.Upload(progress.NewMeter("App", "App", file.Size)))
}

// pushesTo makes the feed name another address for publishing.
func pushesTo(feed *feedtest.Feed, address string) {
	answers(feed, map[string]string{"/v3/index.json": `{"version": "3.0.0", "resources": [
		{"@type": "RegistrationsBaseUrl", "@id": "ORIGIN/registration"}, {"@type": "PackagePublish/2.0.0", "@id": "` + address + `"}]}`})
}

func TestPushLooksLikeThatOfNuGet(t *testing.T) {
	publishtest.Need(t, "dotnet")
	feed, path := start(t, feedtest.Habits{}), writePackage(t)
	var pushes []string
	feed.Intercept = func(w http.ResponseWriter, r *http.Request) bool {
		if r.Method != http.MethodPut {
			return false
		}
		form, err := r.MultipartReader()
		publishtest.Must(t, err)
		part, err := form.NextPart()
		publishtest.Must(t, err)
		content, err := io.ReadAll(part)
		publishtest.Must(t, err)
		pushes = append(pushes, fmt.Sprintf("%s %s %s %s %s %x", r.URL, r.Header.Get("X-NuGet-ApiKey"), part.FormName(), part.FileName(), part.Header.Get("Content-Type"), content))
		w.WriteHeader(http.StatusCreated)
		return true
	}
	dir := filepath.Dir(path)
	publishtest.Write(t, dir, "nuget.config", `<configuration><packageSources><clear/><add key="feed" value="`+feed.URL+`" allowInsecureConnections="true"/></packageSources></configuration>`)
	dotnet := exec.CommandContext(t.Context(), "dotnet", "nuget", "push", path, "--source", "feed", "--api-key", feedtest.APIKey)
	dotnet.Dir, dotnet.Env = dir, append(os.Environ(), "HOME="+t.TempDir(), "DOTNET_CLI_TELEMETRY_OPTOUT=1", "DOTNET_NOLOGO=1",
		"DOTNET_SYSTEM_GLOBALIZATION_INVARIANT=1", "DOTNET_GENERATE_ASPNET_CERTIFICATE=false", "DOTNET_LTTNG=0")
	if out, err := dotnet.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	_, err := push(t, feed.URL, path)
	publishtest.Must(t, err)
	if len(pushes) != 2 || pushes[0] != pushes[1] {
		t.Errorf("the pushes differ:\n%s", strings.Join(pushes, "\n"))
	}
}

func TestAPIKeyGoesToThePublishResourceAndNoFurther(t *testing.T) {
	var seen []string
	record := func(name string, r *http.Request) {
		seen = append(seen, name+":"+r.Header.Get("X-NuGet-ApiKey")+":"+r.Header.Get("Authorization"))
	}
	storage := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		record("storage", r)
		w.WriteHeader(http.StatusAccepted)
	}))
	defer storage.Close()
	gallery := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		record("gallery", r)
		http.Redirect(w, r, storage.URL, http.StatusTemporaryRedirect)
	}))
	defer gallery.Close()
	feed := start(t, feedtest.Habits{})
	pushesTo(feed, gallery.URL)
	outcome, err := push(t, feed.URL, writePackage(t))
	publishtest.Must(t, err)
	equal(t, outcome.Status, publish.Published)
	equal(t, fmt.Sprint(seen), "[gallery:"+feedtest.APIKey+": storage::]")
}

func TestPushWhoseResponseIsLost(t *testing.T) {
	feed, path := start(t, feedtest.Habits{}), writePackage(t)
	nupkg, err := os.ReadFile(path)
	publishtest.Must(t, err)
	tries := 0
	feed.Intercept = func(w http.ResponseWriter, r *http.Request) bool {
		if r.Method != http.MethodPut {
			return false
		}
		if tries++; tries > 1 {
			return false
		}
		feed.Add(nupkg)
		w.WriteHeader(http.StatusBadGateway)
		return true
	}
	outcome, err := push(t, feed.URL, path)
	publishtest.Must(t, err)
	equal(t, outcome.Status, publish.Unchanged)
	equal(t, tries, 2)
}

func TestUnlistingOnAFeedThatDoesNotNormalise(t *testing.T) {
	feed := start(t, feedtest.Habits{})
	feed.Add(feedtest.Package("Short", "1.0", ""))
	feed.Intercept = func(w http.ResponseWriter, r *http.Request) bool {
		if r.Method == http.MethodDelete && r.URL.Path != "/push/Short/1.0" {
			http.NotFound(w, r)
		}
		return r.Method == http.MethodDelete
	}
	outcomes, err := job(t, feed.URL, feedtest.APIKey).SetWithdrawn(t.Context(), "short", version("1.0.0"), true, "")
	publishtest.Must(t, err)
	equal(t, outcomes[0].Status, publish.Withdrawn)
}

func TestRefusedPushes(t *testing.T) {
	for _, refusal := range []struct {
		status      int
		body, words string
		kind        failure.Kind
	}{
		{http.StatusBadRequest, `{"message": "No license, ` + feedtest.APIKey + `"}`, "No license, ***", failure.Integrity},
		{http.StatusRequestEntityTooLarge, "", "too large", failure.Integrity},
		{http.StatusConflict, "", "does not show this version yet", failure.Failed},
		{http.StatusOK, "<html>Sign in</html>", "HTML page", failure.Network},
	} {
		feed := start(t, feedtest.Habits{})
		feed.Intercept = func(w http.ResponseWriter, r *http.Request) bool {
			if r.Method == http.MethodPut {
				w.WriteHeader(refusal.status)
				_, _ = w.Write([]byte(refusal.body))
			}
			return r.Method == http.MethodPut
		}
		_, err := push(t, feed.URL, writePackage(t))
		fails(t, err, refusal.kind, refusal.words)
	}

	readOnly := start(t, feedtest.Habits{})
	pushesTo(readOnly, "")
	_, err := push(t, readOnly.URL, writePackage(t))
	fails(t, err, failure.Usage, "takes no uploads")
}
