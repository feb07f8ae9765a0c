package nuget_test

import (
	"os"
	"path/filepath"
	"testing"

	"ext/internal/publish/publishtest"
	"ext/internal/remote/source/nuget/feedtest"
	"ext/internal/remote/source/sourcetest"
)

func TestContract(t *testing.T) {
	for name, habits := range map[string]feedtest.Habits{
		"usual":                 {},
		"paged, no flat":        {PageSize: 1, NoFlatContainer: true},
		"only a flat container": {NoRegistrations: true},
		"GitHub":                {Service: feedtest.GitHub},
		"GitLab":                {Service: feedtest.GitLab},
		"Azure Artifacts":       {Service: feedtest.Azure},
		"nuget.org":             {Service: feedtest.NuGetOrg},
	} {
		for _, path := range []string{"/v3/index.json", "/v3/feed"} {
			t.Run(name+path, func(t *testing.T) {
				sourcetest.Run(t, func(content sourcetest.Content) string {
					feed := start(t, habits)
					for _, release := range content.Releases {
						data, err := os.ReadFile(filepath.Join(content.Dir, release.DownloadURL))
						publishtest.Must(t, err)
						feed.AddAs(release.ID, release.Version, data)
						// A lock file has these from the feed that it was written against.
						release.Format, release.FromFeed, release.PrivateLibraries = ".nupkg", true, true
					}
					if habits.Service == "" || habits.Service == feedtest.NuGetOrg {
						return feed.Origin + path
					}
					return withPassword(feed.Origin+path, feedtest.APIKey)
				})
			})
		}
	}
}

func start(t *testing.T, habits feedtest.Habits) *feedtest.Feed {
	feed := feedtest.New(habits)
	t.Cleanup(feed.Close)
	return feed
}
