package remote

import (
	"cmp"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/remote/cache"
)

func downloadListKey(command []string) string {
	return cache.Key(append([]string{"downloads"}, command...)...)
}

// SaveDownloadList stores the names of the releases that a command has downloaded for a later run. An empty list ends that.
// It fails if the cache could not take the list or one of this run's packages, since that run would not find them.
func (c *Client) SaveDownloadList(command, releases []string) error {
	err := c.cache.SaveEntry(downloadListKey(command), []byte(strings.Join(releases, "\n")))
	if err = cmp.Or(c.cacheErr, err); err != nil {
		return failure.Failed.Errorf("cannot keep the downloads in the cache: %w", err).WithHint("name a folder that you may write with --cache-dir")
	}
	return nil
}

// DownloadList returns what SaveDownloadList stored for a command, or nil.
func (c *Client) DownloadList(command []string) []string {
	list, _ := c.cache.Entry(downloadListKey(command))
	if len(list) == 0 {
		return nil
	}
	return strings.Split(string(list), "\n")
}

// IsOffline reports whether the client may use only the cache and local folders.
func (c *Client) IsOffline() bool { return c.options.Offline }
